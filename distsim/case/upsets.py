"""The tables of disturbances and faults. Values whose unit depends on a signal stay as written."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from distsim.case.data import TableFormat
from distsim.case.table import FieldError, Table
from distsim.case.units import Fraction, NonNegative, Number, Positive, Time

# For each type, the keys that it needs and those that it may have.
Keys = Mapping[str, tuple[tuple[str, ...], tuple[str, ...]]]

_DISTURBANCE_KEYS: Keys = {
    "prbs": (("size", "period"), ()),
    "sinusoid": (("size", "period"), ("phase",)),
    "noise": (("size", "time_constant"), ()),
    "steps": (("size", "period"), ()),
    "series": ((), ("times", "values", "file", "column", "interpolate", *TableFormat.model_fields)),
}
_FAULT_KEYS: Keys = {
    "bias": (("on", "size"), ()),
    "drift": (("on", "size"), ()),
    "sticking": (("on",), ()),
    "spikes": (("on", "size"), ("share",)),
    "dropout": (("on",), ("share",)),
    "saturation": (("on", "limits"), ()),
    "lag": (("on", "size"), ()),
    "quantization": (("on", "size"), ()),
    "colored-noise": (("on", "size", "time_constant"), ()),
    "rate-limit": (("on", "size"), ()),
    "stiction": (("on", "size"), ()),
    "fouling": (("size",), ("on", "over")),
    "lost-efficiency": (("size",), ("on", "over")),
    "feed-upset": (("on", "size"), ("over",)),
}


def _check_keys(table: Table, kind: str, keys: Keys, common: tuple[str, ...]) -> None:
    needed, optional = keys[kind]
    for key in needed:
        if key not in table.model_fields_set:
            raise FieldError(key, f'missing; type "{kind}" needs it')
    for key in sorted(table.model_fields_set - {"type", *common, *needed, *optional}):
        raise FieldError(key, f'does not apply to type "{kind}", which takes {", ".join(needed + optional + common)}')


class DisturbanceTable(TableFormat):
    """A signal added to an input or a set point, from `at` and for `duration`. A series may come from a `file`."""

    type: Literal["prbs", "sinusoid", "noise", "steps", "series"]
    on: str
    at: NonNegative[Time] = 0.0
    duration: Positive[Time] | None = None
    size: Any = None
    period: Positive[Time] | None = None
    phase: Number = 0.0  # in periods
    time_constant: NonNegative[Time] | None = None
    times: list[NonNegative[Time]] | None = None
    values: list[Any] | None = None
    file: str | None = None
    column: str | None = None
    interpolate: Literal["hold", "linear"] = "hold"

    @model_validator(mode="after")
    def _check(self) -> Self:
        _check_keys(self, self.type, _DISTURBANCE_KEYS, ("on", "at", "duration"))
        if self.type != "series":
            return self
        if self.file is not None:
            if self.times is not None or self.values is not None:
                raise FieldError("file", "give either a file, or times and values")
        elif not self.times or self.values is None or len(self.times) != len(self.values):
            raise FieldError("values", "give a file, or lists of times and values that are equally long")
        elif any(later <= earlier for earlier, later in zip(self.times, self.times[1:], strict=False)):
            raise FieldError("times", "must rise")
        return self


class FaultTable(Table):
    """`at`, `duration` and `size` are each a value, or `{ uniform = [low, high] }` to draw one for each run."""

    type: Literal[
        "bias", "drift", "sticking", "spikes", "dropout", "saturation", "lag", "quantization", "colored-noise",
        "rate-limit", "stiction", "fouling", "lost-efficiency", "feed-upset",
    ]  # fmt: skip
    on: str | None = None
    at: Any = "0 s"
    duration: Any = None
    probability: Fraction = 1.0
    size: Any = None
    share: Fraction | None = None
    limits: Annotated[list[Any], Field(min_length=2, max_length=2)] | None = None
    time_constant: Positive[Time] | None = None
    over: NonNegative[Time] = 0.0

    @model_validator(mode="after")
    def _check(self) -> Self:
        _check_keys(self, self.type, _FAULT_KEYS, ("at", "duration", "probability"))
        return self
