"""A storage tank with a pumped outflow, which can run dry and overflow."""

import math
from typing import NamedTuple

import numpy as np

from distsim.case.plants import TankTable
from distsim.compiled import Method, entry, pin
from distsim.loop.plant import Limit, Plant
from distsim.loop.signals import Floats, Layout, Quantity

_BRIM = 1e-9  # of the height: makes a margin negative at a level that is held at its bound

_FLOWS = (Quantity("inflow", "m^3/s", lower=0.0, manipulated=False), Quantity("outflow", "m^3/s", lower=0.0))
_SIGNALS = (
    Quantity("level", "m"),
    *_FLOWS,
    Quantity("overflow", "m^3/s"),
    Quantity("dry_margin", recorded=False),
    Quantity("overflow_margin", recorded=False),
)


class _Tank(NamedTuple):
    area: float
    height: float
    state: Floats
    u: Floats
    values: Floats


@entry
def _advance(tank: _Tank, t0: float, t1: float) -> int:
    inflow, outflow, values = tank.u[0], tank.u[1], tank.values
    level = min(max(tank.state[0] + (inflow - outflow) * (t1 - t0) / tank.area, 0.0), tank.height)
    tank.state[0] = values[0] = level
    values[1] = inflow
    values[2] = outflow if level > 0.0 else min(outflow, inflow)
    values[3] = 0.0 if level < tank.height else max(inflow - outflow, 0.0)
    values[4] = level / tank.height - _BRIM
    values[5] = 1.0 - level / tank.height - _BRIM
    return 0


def build_tank(table: TankTable) -> Plant:
    signals = Layout(_SIGNALS)
    u = np.array([table.inflow, table.inflow if table.outflow is None else table.outflow])
    tank = _Tank(math.pi * table.diameter**2 / 4, table.height, np.array([table.level]), u, np.empty(signals.size))
    advance = Method(_advance, pin(tank))
    advance(0.0, 0.0)
    limits = [Limit(kind, "tank", signals.slot(f"{kind}_margin")) for kind in ("dry", "overflow")]
    return Plant(signals, tank.values, Layout(_FLOWS), u, advance, tank.state, limits)
