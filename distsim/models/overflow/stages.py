"""The reduced column's component balances, and linear systems in their Jacobian.

The unknowns are each stage's liquid fractions but the last. Murphree's efficiency makes a vapour depend on every stage
below it. Eliminating from the bottom up, with that vapour carried along, keeps the blocks as small as without it.
"""

import numpy as np

from distsim.compiled import Pinnable, entry, kernel
from distsim.models.equilibrium import Equilibrium, equilibrate, place
from distsim.models.overflow.flows import Flows, Hardware


class Column(Pinnable):
    hardware: Hardware
    flows: Flows
    equilibrium: Equilibrium
    partition: np.ndarray  # second liquid over first in a decanter, for each component; empty without one
    settings: np.ndarray
    y: np.ndarray  # (stage + 1, fraction): a row of zeros lies below the reboiler
    inverse: np.ndarray  # (stage, fraction, fraction): of the pivot
    vapor_slope: np.ndarray  # of a stage's vapour by its liquid, with all below it following
    vapor_gain: np.ndarray  # of a stage's vapour by the liquid above
    slopes: int = 0  # how many entries of the equilibrium's result a Jacobian needs


@entry
def refresh(column: Column, x: np.ndarray, count: int) -> None:
    """Bring the equilibrium to these liquids and the flows' pressures."""
    state = column.equilibrium
    place(state, x, column.flows.pressure)
    equilibrate(state, count)
    free = x.shape[1]
    if column.partition.size:
        total = 0.0
        for i in range(free + 1):
            total += column.partition[i] * state.x[i, 0]
        for i in range(free + 1):
            second = column.partition[i] * state.x[i, 0] / total
            state.result[0, i, 0], state.result[free + 1, i, 0] = second, 0.0
            for k in range(free):
                own = column.partition[i] * ((i == k) - (i == free))
                state.result[1 + k, i, 0] = (own - second * (column.partition[k] - column.partition[free])) / total


@kernel
def vapors(column: Column) -> None:
    """Fill `y`. A pressure that has moved a little since `refresh` acts through the slope."""
    state, flows, y = column.equilibrium, column.flows, column.y
    for n in range(len(y) - 2, -1, -1):
        moved = flows.pressure[n] / state.P[n] - 1.0
        for i in range(y.shape[1]):
            ideal = state.result[0, i, n] + (moved * state.result[-1, i, n] if moved else 0.0)
            y[n, i] = y[n + 1, i] + flows.efficiency[n] * (ideal - y[n + 1, i])


@entry
def rates(column: Column, x: np.ndarray, out: np.ndarray) -> None:
    """dx/dt, into one column of (stage, fraction, 1)."""
    vapors(column)
    flows, y = column.flows, column.y
    for n in range(len(x)):
        above = flows.falling[n - 1] if n else 0.0
        for i in range(x.shape[1]):
            own = x[n, i]
            gain = above * (x[n - 1, i] - own) + flows.rising[n + 1] * (y[n + 1, i] - own)
            gain += flows.fed[n, i] - flows.fed[n, -1] * own - flows.boiled[n] * (y[n, i] - own)
            out[n, i, 0] = gain / flows.holdup[n]


@kernel
def _invert(blocks: np.ndarray, n: int) -> None:
    """Gauss-Jordan in place. Holdup and throughput dominate the diagonal, so no rows are exchanged."""
    size = blocks.shape[1]
    for k in range(size):
        scale, blocks[n, k, k] = 1.0 / blocks[n, k, k], 1.0
        for j in range(size):
            blocks[n, k, j] *= scale
        for i in range(size):
            if i != k:
                multiple, blocks[n, i, k] = blocks[n, i, k], 0.0
                for j in range(size):
                    blocks[n, i, j] -= multiple * blocks[n, k, j]


@entry
def factorize(column: Column, h: float) -> None:
    """Prepare `solve` for the matrix I - h J."""
    flows, inverse, slope, gain = column.flows, column.inverse, column.vapor_slope, column.vapor_gain
    stages, free, _ = inverse.shape
    for n in range(stages - 1, -1, -1):
        above, below, e = flows.falling[n - 1] if n else 0.0, flows.rising[n + 1], flows.efficiency[n]
        for i in range(free):
            for j in range(free):
                slope[n, i, j] = (1.0 - e) * gain[n + 1, i, j] + e * column.equilibrium.result[1 + j, i, n]
                inverse[n, i, j] = flows.boiled[n] * slope[n, i, j] - below * gain[n + 1, i, j]
            inverse[n, i, i] += flows.holdup[n] / h + above + below + flows.fed[n, -1] - flows.boiled[n]
        _invert(inverse, n)
        for i in range(free):
            for j in range(free):
                total = 0.0
                for k in range(free):
                    total += slope[n, i, k] * inverse[n, k, j]
                gain[n, i, j] = above * total


@entry
def solve(column: Column, h: float, vectors: np.ndarray, carried: np.ndarray) -> None:
    """Replace each column of `vectors`, (stage, fraction, column), by its solution. `carried` is scratch."""
    flows, inverse, slope = column.flows, column.inverse, column.vapor_slope
    stages, free, count = vectors.shape
    for i in range(free):
        for c in range(count):
            carried[0, i, c] = 0.0
    for n in range(stages - 1, -1, -1):
        bypass, mass = 1.0 - flows.efficiency[n], flows.holdup[n] / h
        kept = flows.rising[n + 1] - flows.boiled[n] * bypass
        for i in range(free):
            for c in range(count):
                carried[1, i, c] = mass * vectors[n, i, c] + kept * carried[0, i, c]
                carried[0, i, c] *= bypass
                vectors[n, i, c] = 0.0
        for i in range(free):
            for k in range(free):
                weight = inverse[n, i, k]
                for c in range(count):
                    vectors[n, i, c] += weight * carried[1, k, c]
        for i in range(free):
            for k in range(free):
                weight = slope[n, i, k]
                for c in range(count):
                    carried[0, i, c] += weight * vectors[n, k, c]
    for n in range(1, stages):
        for i in range(free):
            for k in range(free):
                weight = flows.falling[n - 1] * inverse[n, i, k]
                for c in range(count):
                    vectors[n, i, c] += weight * vectors[n - 1, k, c]
