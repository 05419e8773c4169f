"""The `[dataset]` table: what varies between runs, and what is kept of each."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from distsim.case.spans import Span, read_span
from distsim.case.table import FieldError, Table, join_path
from distsim.case.units import Fraction, Integer
from distsim.errors import InputError

SPLITS = ("train", "validation", "test")
_Pair = Annotated[list[Any], Field(min_length=2, max_length=2)]
_FIXED = {
    "run": "vary its keys one by one",
    "run.sample_time": "all runs share one time axis; vary a sensor's period instead",
    "run.seed": "each run already has a seed of its own",
}


class Distribution(Table):
    """How one case key is drawn. Values are written as that key would be, with their units."""

    uniform: _Pair | None = None  # [low, high]
    log_uniform: _Pair | None = None  # [low, high], of one sign
    normal: _Pair | None = None  # [mean, standard deviation]
    choice: Annotated[list[Any], Field(min_length=1)] | None = None  # values of any kind, equally likely

    @property
    def span(self) -> Span:
        """The two numbers of any distribution but a choice."""
        return read_span(self.uniform or self.log_uniform or self.normal or [], deviation=self.normal is not None)

    @model_validator(mode="after")
    def _check(self) -> Self:
        if sum(kind is not None for kind in (self.uniform, self.log_uniform, self.normal, self.choice)) != 1:
            raise InputError("give exactly one of uniform, log_uniform, normal and choice")
        if self.choice is not None:
            return self
        first, second, _ = self.span
        if self.normal is not None and second <= 0:
            raise FieldError("normal", "the standard deviation must be positive; write [mean, standard deviation]")
        if self.normal is None and first >= second:
            raise InputError("the first end must be below the second; write [low, high]")
        if self.log_uniform is not None and first * second <= 0:
            raise FieldError("log_uniform", "the range includes zero; give two ends of one sign, or use uniform")
        return self


class Split(Table):
    """Shares of the runs."""

    train: Fraction = 0.0
    validation: Fraction = 0.0
    test: Fraction = 0.0

    @model_validator(mode="after")
    def _check(self) -> Self:
        if abs((total := self.train + self.validation + self.test) - 1) > 1e-6:
            raise InputError(f"train, validation and test add up to {total:g}; make them add up to 1")
        return self


class DatasetPlan(Table):
    """What `distsim dataset` draws and stores. A run or a comparison ignores it."""

    vary: dict[str, Distribution] = Field(default_factory=dict)  # by case key
    sampling: Literal["random", "latin-hypercube", "sobol"] = "random"
    strata: Annotated[Integer, Field(ge=2, le=10**6)] = 100  # runs in each Latin hypercube
    signals: Annotated[list[str], Field(min_length=1)] | None = None  # left out: everything
    stride: Annotated[Integer, Field(ge=1)] = 1  # keep every n-th sample
    dtype: Literal["float64", "float32"] = "float64"
    split: Split = Split.model_construct(train=0.8, validation=0.1, test=0.1)

    @model_validator(mode="after")
    def _check(self) -> Self:
        for key in self.vary:
            reason = "it is part of the plan itself" if key.partition(".")[0] == "dataset" else _FIXED.get(key)
            if reason:
                raise FieldError(join_path(["vary", key]), f"this key cannot be drawn: {reason}")
        return self
