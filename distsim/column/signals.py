"""The names of a column's inputs, signals and limits, and where each signal lives in memory."""

from collections.abc import Iterator

import numpy as np

from distsim.case.schema import ColumnCase
from distsim.column.advance import Accounts, Totals
from distsim.column.data import ENERGY_IN, ENERGY_OUT, Profile
from distsim.loop.plant import Limit
from distsim.loop.signals import Layout, Quantity

FLOW, STAGE, COMPONENT = "mol/s", ("stage",), ("component",)
TRAY_LIMITS = ("flood", "downcomer", "weep")

Source = tuple[Quantity, np.ndarray]


def input_quantities(case: ColumnCase) -> Iterator[Quantity]:
    column = case.column
    for name in ("reflux", "distillate", "boilup"):
        yield Quantity(name, FLOW, lower=0.0)
    yield Quantity("reflux_ratio", lower=0.0)
    yield Quantity("reboiler_duty", "W", lower=0.0)
    if column.base and column.base.area:
        yield Quantity("bottoms", FLOW, lower=0.0)
    if not case.charge:
        yield Quantity("boilup_ratio", lower=0.0)
    yield Quantity("pressure", "Pa", lower=1.0)
    if column.decanter:
        yield Quantity("decanter.temperature", "K", lower=1.0)
    else:
        yield Quantity("condenser_duty", "W", lower=0.0)
    yield Quantity("efficiency", lower=0.01, upper=1.0, manipulated=False)
    yield Quantity("heat_loss", "W", manipulated=False)
    yield Quantity("heat_transfer", lower=0.0, manipulated=False)
    if column.tanks:
        yield Quantity("tank", choices=column.tanks)
    for name in case.feeds:
        yield Quantity(f"{name}.flow", FLOW, lower=0.0, manipulated=False)
        yield Quantity(f"{name}.composition", "1", COMPONENT, lower=0.0, upper=1.0, fractions=True, manipulated=False)
        yield Quantity(f"{name}.temperature", "K", lower=1.0, manipulated=False)
        yield Quantity(f"{name}.vapor_fraction", lower=0.0, upper=1.0, manipulated=False)
    for name in case.draws:
        yield Quantity(f"{name}.flow", FLOW, lower=0.0)


def alternatives(case: ColumnCase, inputs: Layout) -> list[tuple[str, ...]]:
    """Inputs that replace each other. A drum given by holdup has one degree of freedom, and a free one has two."""
    groups: list[tuple[str, ...]] = [
        ("reflux", "reflux_ratio") if case.column.drum.area else ("reflux", "reflux_ratio", "distillate"),
        ("reboiler_duty", "boilup", "boilup_ratio"),
        ("pressure", "condenser_duty"),
        *((f"{name}.temperature", f"{name}.vapor_fraction") for name in case.feeds),
    ]
    groups = [tuple(name for name in group if name in inputs) for group in groups]
    return [group for group in groups if len(group) > 1]


def cell_sources(case: ColumnCase, seen: Profile, has_trays: bool) -> Iterator[Source]:
    """The signals in a profile, which may hold positions in place of values."""
    column = case.column
    top = int(column.decanter is not None)
    last, stages = top + column.stages - 1, slice(top, top + column.stages)
    for name, unit in (("T", "K"), ("P", "Pa"), ("L", FLOW), ("V", FLOW), ("holdup", "mol"), ("enthalpy", "J")):
        yield Quantity(name, unit, STAGE), getattr(seen, name)[stages]
    for name in ("x", "y"):
        yield Quantity(name, "1", STAGE + COMPONENT), getattr(seen, name)[:, stages].T
    yield Quantity("reflux", FLOW), seen.L[top]
    yield Quantity("reflux_ratio"), seen.reflux_ratio[top]
    yield Quantity("distillate", FLOW), seen.product[top]
    yield Quantity("bottoms", FLOW), seen.product[last]
    yield Quantity("boilup", FLOW), seen.V[last]
    if not case.charge:
        yield Quantity("boilup_ratio"), seen.boilup_ratio[last]
    yield Quantity("reboiler_duty", "W"), seen.heat_supplied[last]
    yield Quantity("pressure", "Pa"), seen.P[top]
    for name, vessel, cell in (("drum", column.drum, top), ("base", column.base, last)):
        if vessel and vessel.area:
            yield Quantity(f"{name}_level", "m"), seen.level[cell]
            yield Quantity(f"{name}_overflow", FLOW), seen.overflow[cell]
    for name, draw in case.draws.items():
        cell, vapor = top + draw.stage - 1, draw.phase == "vapor"
        yield Quantity(f"{name}.flow", FLOW), (seen.vapor_draw if vapor else seen.product)[cell]
        yield Quantity(f"{name}.composition", "1", COMPONENT), (seen.y if vapor else seen.x)[:, cell]
    if column.decanter:
        yield Quantity("decanter.flow", FLOW), seen.product[0]
        yield Quantity("decanter.composition", "1", COMPONENT), seen.x[:, 0]
        yield Quantity("decanter.holdup", "mol"), seen.holdup[0]
        yield Quantity("decanter.temperature", "K"), seen.T[0]
    if has_trays:
        yield Quantity("weeping", FLOW, STAGE), seen.weeping[stages]
        for kind in TRAY_LIMITS:
            yield Quantity(f"{kind}_margin", "1", STAGE), getattr(seen, f"{kind}_margin")[stages]
    for kind in ("dry", "overflow"):
        yield Quantity(f"{kind}_margin", "1", STAGE, recorded=False), getattr(seen, f"{kind}_margin")[stages]


def other_sources(
    case: ColumnCase, inputs: Layout, u: np.ndarray, feed_states: np.ndarray, accounts: Accounts, totals: Totals
) -> Iterator[Source]:
    n = len(accounts.inflow)
    yield Quantity("condenser_duty", "W"), totals.condenser_duty
    for name in ("efficiency", "heat_loss", "heat_transfer", "tank"):
        if name in inputs:
            yield inputs.quantity(name), u[inputs.span(name)]
    for name, state in zip(case.feeds, feed_states, strict=True):
        for key in ("flow", "composition"):
            yield inputs.quantity(f"{name}.{key}"), u[inputs.span(f"{name}.{key}")]
        yield Quantity(f"{name}.temperature", "K"), state[0]
        yield Quantity(f"{name}.vapor_fraction"), state[1]
    for k, name in enumerate(case.column.tanks):
        yield Quantity(f"{name}.amount", "mol"), totals.tank_amounts[k]
        yield Quantity(f"{name}.composition", "1", COMPONENT), totals.tank_compositions[k]
    yield Quantity("inflow", "mol", COMPONENT), accounts.inflow
    yield Quantity("outflow", "mol", COMPONENT), totals.outflow[:n]
    yield Quantity("energy_inflow", "J"), totals.outflow[n + ENERGY_IN]
    yield Quantity("energy_outflow", "J"), totals.outflow[n + ENERGY_OUT]


def limits(case: ColumnCase, signals: Layout, geometric_stages: list[int]) -> Iterator[Limit]:
    column = case.column

    def slot(kind: str, stage: int) -> int:
        return signals.span(f"{kind}_margin").start + stage - 1

    for place, vessel, stage in (("drum", column.drum, 1), ("base", column.base, column.stages)):
        yield Limit("dry", place, slot("dry", stage), ends_run=place == "base" and case.charge is not None)
        if vessel and vessel.area:
            yield Limit("overflow", place, slot("overflow", stage))
    for draw in case.draws.values():
        if draw.phase == "liquid":
            yield Limit("dry", f"stage {draw.stage}", slot("dry", draw.stage))
    for kind in TRAY_LIMITS:
        first = slot(kind, 0) if geometric_stages else 0
        for stage in geometric_stages:
            yield Limit(kind, f"stage {stage}", first + stage)
