"""What the tables of a column must agree on."""

import re
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

from distsim.case.table import FieldError, join_path, suggest

if TYPE_CHECKING:
    from distsim.case.schema import ColumnCase


def check_column(case: "ColumnCase") -> None:
    """Check the tables of a column against each other, and that a case without a column has none of them."""
    column = case.column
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


def _check_batch(case: "ColumnCase") -> None:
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


def _check_continuous(case: "ColumnCase") -> None:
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
