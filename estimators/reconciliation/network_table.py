"""A flow network as users write it, in a file for `distsim reconcile` or under `[estimators.NAME]`."""

from typing import Annotated, Any, Self

from pydantic import Field, StrictBool, model_validator

from distsim.case.table import FieldError, Table, suggest
from distsim.case.units import Integer, NonNegative, Number, Positive, Time


class Limits(Table):
    min: Any = None
    max: Any = None


class StreamTable(Limits):
    """Without `from` it enters the network, and without `to` it leaves. `min` and `max` bound its estimate."""

    source: str | None = Field(None, alias="from")
    to: str | None = None
    meters: list[str] = Field(default_factory=list)
    noise: Any = None  # of its meters; without `meters`, of one meter that has the stream's name
    max_std: Any = None  # the guard: a less certain estimate is withheld
    lag: NonNegative[Time] = 0.0  # how it trails a change in throughput
    delay: NonNegative[Time] = 0.0


class MeterTable(Limits):
    """A reading outside `min` and `max`, or one that moves faster than `max_rate`, is not used."""

    noise: Any = None
    max_rate: Any = None
    high_range: str | None = None  # its twin: at `max` this meter counts only while the twin reads lower


class NodeTable(Table):
    inventory: dict[str, Any]  # level reading -> what the vessel holds for each unit of level


class EquipmentTable(Table):
    streams: Annotated[list[str], Field(min_length=1)]  # exactly zero while it is stopped
    votes: Annotated[dict[str, Limits], Field(min_length=1)]  # reading -> its range while the equipment runs


class SplitTable(Table):
    stream: str
    of: str
    time_constant: Positive[Time]  # of the filter on the ratio of their readings


class NetworkTable(Table):
    streams: Annotated[dict[str, StreamTable], Field(min_length=1)]
    meters: dict[str, MeterTable] = Field(default_factory=dict)
    nodes: dict[str, NodeTable] = Field(default_factory=dict)
    equipment: dict[str, EquipmentTable] = Field(default_factory=dict)
    splits: dict[str, SplitTable] = Field(default_factory=dict)
    prefilter: NonNegative[Time] = 0.0
    slope_samples: Annotated[Integer, Field(ge=2, le=10_000)] = 5
    loss_filter: Positive[Time] = 6 * 3600.0
    bias_filter: Positive[Time] | None = None
    eliminate: StrictBool = False
    significance: Annotated[Number, Field(gt=0, lt=1)] = 0.05

    def meters_of(self, name: str) -> list[str]:
        stream = self.streams[name]
        return stream.meters or ([name] if stream.noise is not None or name in self.meters else [])

    @property
    def meter_names(self) -> list[str]:
        return [meter for name in self.streams for meter in self.meters_of(name)]

    @property
    def node_names(self) -> list[str]:
        ends = (node for stream in self.streams.values() for node in (stream.source, stream.to))
        return [node for node in dict.fromkeys(ends) if node is not None]

    @property
    def reads(self) -> list[str]:
        """Every reading that the network uses, meters first."""
        levels = [level for node in self.nodes.values() for level in node.inventory]
        votes = [vote for equipment in self.equipment.values() for vote in equipment.votes]
        return list(dict.fromkeys([*self.meter_names, *levels, *votes]))

    @property
    def dynamic(self) -> bool:
        """Whether a sample's result depends on the samples before it."""
        timed = any(stream.lag or stream.delay for stream in self.streams.values())
        rated = any(meter.max_rate is not None for meter in self.meters.values())
        return bool(timed or rated or self.nodes or self.splits or self.prefilter or self.bias_filter)

    @model_validator(mode="after")
    def _check_names(self) -> Self:
        meters, nodes = self.meter_names, self.node_names
        if not meters:
            raise FieldError("streams", 'none is measured; give a stream its noise, or meters = ["..."]')
        for name, stream in self.streams.items():
            if stream.source == stream.to and stream.to is not None:
                raise FieldError(f"streams.{name}.to", "is the node that it comes from; name another")
            for meter in self.meters_of(name):
                if meters.count(meter) > 1:
                    raise FieldError(f"streams.{name}.meters", f'"{meter}" is listed twice; a meter is on one stream')
        for node in nodes:
            entering = any(stream.to == node for stream in self.streams.values())
            leaving = any(stream.source == node for stream in self.streams.values())
            if not (entering and leaving) and node not in self.nodes:
                raise FieldError(
                    "streams",
                    f'nothing {"leaves" if entering else "enters"} the node "{node}"; correct its spelling, or leave '
                    "out `from` or `to` where a stream crosses the boundary",
                )
        for name, meter_table in self.meters.items():
            _require(f"meters.{name}", name, meters, "meter on any stream")
            if meter_table.high_range is not None:
                _require(f"meters.{name}.high_range", meter_table.high_range, meters, "meter")
                if meter_table.max is None:
                    raise FieldError(f"meters.{name}.max", "missing; give the low-range meter's full scale")
        for name in self.nodes:
            _require(f"nodes.{name}", name, nodes, "node")
        for name, equipment in self.equipment.items():
            for stopped in equipment.streams:
                _require(f"equipment.{name}.streams", stopped, list(self.streams), "stream")
        measured = [name for name in self.streams if self.meters_of(name)]
        for name, split in self.splits.items():
            _require(f"splits.{name}.stream", split.stream, measured, "measured stream")
            _require(f"splits.{name}.of", split.of, [s for s in measured if s != split.stream], "other measured stream")
        return self


def _require(field: str, name: str, known: list[str], what: str) -> None:
    if name not in known:
        raise FieldError(field, f'there is no {what} called "{name}"; {suggest(name, known)}')
