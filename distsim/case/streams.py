"""The tables that say what goes through a column and how it starts: `[feeds]`, `[draws]`, `[charge]`, `[start]`."""

import re
from collections.abc import Mapping, Sequence
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, model_validator

from distsim.case.column import Column
from distsim.case.table import FieldError, Table, join_path, suggest
from distsim.case.units import Amount, Fraction, Integer, MolarFlow, NonNegative, Positive, Pressure, Temperature
from distsim.errors import InputError

SUM_TOLERANCE = 1.5e-3  # lets thirds be written 0.333


def _normalized(fractions: dict[str, float]) -> dict[str, float]:
    total = sum(fractions.values())
    if abs(total - 1) > SUM_TOLERANCE:
        raise InputError(f"the mole fractions sum to {total:.6g}; make them sum to 1")
    return {name: fraction / total for name, fraction in fractions.items()}


Composition = Annotated[dict[str, Fraction], AfterValidator(_normalized)]  # a component left out is absent


class Feed(Table):
    stage: Integer
    flow: NonNegative[MolarFlow]
    composition: Composition
    temperature: Positive[Temperature] | None = None
    vapor_fraction: Fraction | None = None  # in place of temperature; 0 is a saturated liquid
    pressure: Positive[Pressure] | None = None  # at which those two apply; left out, the stage's at the start

    @model_validator(mode="after")
    def _check(self) -> Self:
        if (self.temperature is None) == (self.vapor_fraction is None):
            raise FieldError("temperature", "give either temperature or vapor_fraction (0 for a saturated liquid)")
        return self


class Draw(Table):
    stage: Integer
    flow: NonNegative[MolarFlow]
    phase: Literal["liquid", "vapor"] = "liquid"


class Charge(Table):
    amount: Positive[Amount]  # all the liquid in the column; the still gets what the trays and the drum do not hold
    composition: Composition


class Start(Table):
    state: Literal["steady", "total-reflux", "cold"] = "steady"
    specs: dict[str, Any]  # signal = value: two for a column with feeds, one for a batch; a cold column's design point
    hold: tuple[str, ...] = ()  # inputs that then stay as they are, in place of reflux and reboiler_duty
    temperature: Positive[Temperature] = 298.15  # of a cold column


def check_column(case: Any) -> None:
    """Check the tables of a column against each other."""
    column: Column | None = case.column
    if column is None:
        for key in ("feeds", "draws", "charge", "start"):
            if getattr(case, key):
                raise FieldError(key, "belongs to a column; add a [column] table or remove it")
        return
    for key in ("mixture", "start"):
        if getattr(case, key) is None:
            raise FieldError(key, "missing; a column needs this table")
    components = list(case.mixture.components)
    for name, feed in case.feeds.items():
        _check_stage(["feeds", name], feed.stage, 1, column.stages)
        _check_components(["feeds", name], feed.composition, components)
    for name, draw in case.draws.items():
        _check_stage(["draws", name], draw.stage, 2, column.stages - 1)
        if sum((other.stage, other.phase) == (draw.stage, draw.phase) for other in case.draws.values()) > 1:
            raise FieldError(join_path(["draws", name]), "another draw takes this phase from this stage; merge them")
    _check_names({"feeds": list(case.feeds), "draws": list(case.draws), "column.tanks": column.tanks})
    if column.decanter and column.decanter.rich_in not in components:
        raise FieldError("column.decanter.rich_in", f"not a component; {suggest(column.decanter.rich_in, components)}")
    if case.charge:
        _check_components(["charge"], case.charge.composition, components)
        _check_batch(case)
    else:
        _check_continuous(case)


def _check_batch(case: Any) -> None:
    if case.start.state == "steady":
        raise FieldError("start.state", 'a batch has no steady state; write "total-reflux" or "cold"')
    if len(case.start.specs) != 1 or not case.start.specs.keys() & {"reboiler_duty", "boilup"}:
        raise FieldError("start.specs", "a batch starts at total reflux; give reboiler_duty or boilup, and no more")
    if case.column.base and not case.column.base.area:
        raise FieldError("column.base", "the charge fixes what the still holds; give its geometry or remove the table")
    for table in ("feeds", "draws"):
        for name, stream in getattr(case, table).items():
            if stream.flow:
                raise FieldError(
                    join_path([table, name, "flow"]), "must be zero as a batch starts; raise it by an event"
                )


def _check_continuous(case: Any) -> None:
    if not any(feed.flow for feed in case.feeds.values()):
        raise FieldError("feeds", "nothing enters the column; add a feed with a flow, or a [charge] for a batch")
    if case.column.base is None:
        raise FieldError("column.base", "missing; give its holdup or its geometry")
    if case.start.state == "total-reflux":
        raise FieldError("start.state", 'total reflux needs a [charge]; add one, or write "steady"')
    if len(case.start.specs) != 2:
        example = '{ reflux_ratio = 2.5, distillate = "40 kmol/h" }'
        raise FieldError("start.specs", f"a column needs two, not {len(case.start.specs)}; for example {example}")
    if sum(draw.flow for draw in case.draws.values()) >= sum(feed.flow for feed in case.feeds.values()):
        raise FieldError("draws", "together they take the whole feed or more; lower them")


def _check_stage(path: list[str | int], stage: int, first: int, last: int) -> None:
    if not first <= stage <= last:
        raise FieldError(join_path([*path, "stage"]), f"{stage} is out of range; choose from {first} to {last}")


def _check_components(path: list[str | int], composition: Mapping[str, float], components: Sequence[str]) -> None:
    for name in composition:
        if name not in components:
            reason = f"not in mixture.components; {suggest(name, components)}"
            raise FieldError(join_path([*path, "composition", name]), reason)


def _check_names(tables: Mapping[str, Sequence[str]]) -> None:
    """These names become part of signal names and of paths in a file."""
    taken = {"decanter"}
    for table, names in tables.items():
        for name in names:
            if not re.fullmatch(r"\w[\w -]{0,63}(?<! )", name):
                raise FieldError(table, f"the name {name!r} may hold only letters, digits, spaces, - and _; rename it")
            if name in taken:
                raise FieldError(table, f"the name {name!r} is taken; rename it")
            taken.add(name)
