"""Block-tridiagonal systems `(shift M - J) x = b`, at a cost linear in the stages."""

import numpy as np

from distsim.compiled import Pinnable, entry, kernel
from distsim.compiled.rows import WIDTH, aligned, load, rows, store, transpose
from distsim.solver.dense import invert, multiply, pivot_masks, times
from distsim.solver.small_blocks import INVERSE, LOWER, UPPER, factor_small, sweep_small
from distsim.solver.system import DOWN, OWN, UP, System


class Factors(Pinnable):
    """The arrays after `vectors` have one row for each stage."""

    system: System
    vectors: np.ndarray  # right-hand sides, each shaped like the system's point
    jacobian: np.ndarray
    blocks: np.ndarray  # the inverse of the pivot block, and the multipliers of the backward and the forward sweep
    forward: np.ndarray
    backward: np.ndarray
    masks: np.ndarray
    pivots: np.ndarray
    small: int = 0  # the blocks are those of `small_blocks.py`


def new_factors(system: System, vectors: int) -> Factors:
    m, (height, width) = system.unknowns, system.point.shape
    return Factors(
        system,
        vectors=aligned(vectors, height, width),
        jacobian=aligned(width, 3 * m * height),
        blocks=aligned(width * 3 * m * height),
        forward=aligned(width, height),
        backward=aligned(width, height),
        masks=pivot_masks(m, height),
        pivots=np.zeros(m, np.int64),
    )


@kernel
def _transpose(source: np.ndarray, start: int, target: np.ndarray, offset: int, height: int, width: int) -> None:
    for n in range(0, width, WIDTH):
        for i in range(0, height, WIDTH):
            transpose(rows(source, start + i * width + n), rows(target, offset + n * height + i))


@kernel
def _factor(system: System, factors: Factors, shift: float, m: int, height: int) -> None:
    jacobian, blocks, masks, size = factors.jacobian, factors.blocks, factors.masks, m * height
    for n in range(system.stages):
        here, above, pivot = 3 * size * n, 3 * size * (n - 1), (3 * n + INVERSE) * size
        if n > 0:
            coupling = above + DOWN * size
            multiply(jacobian, coupling, blocks, above + INVERSE * size, blocks, here + LOWER * size, m, height)
            multiply(jacobian, coupling, blocks, above + UPPER * size, blocks, pivot, m, height)
        for j in range(m):
            diagonal = shift if j < system.differential else 0.0
            for k in range(j * height, (j + 1) * height, WIDTH):
                own = diagonal * load(masks, k + j * height) - load(jacobian, here + OWN * size + k)
                store(blocks, pivot + k, own - load(blocks, pivot + k) if n > 0 else own)
        invert(blocks, pivot, m, height, masks, factors.pivots)
        if n + 1 < system.stages:
            multiply(blocks, pivot, jacobian, here + (3 + UP) * size, blocks, here + UPPER * size, m, height)


@kernel
def _sweep(factors: Factors, stages: int, m: int, height: int) -> None:
    blocks, forward, backward, size = factors.blocks, factors.forward, factors.backward, m * height
    for n in range(stages):
        here, k = 3 * size * n, n * height
        if n > 0:
            for v in range(0, height, WIDTH):
                carried = times(blocks, here + LOWER * size + v, forward, k - height, m, height)
                store(forward, k + v, load(forward, k + v) + carried)
        for v in range(0, height, WIDTH):
            store(backward, k + v, times(blocks, here + INVERSE * size + v, forward, k, m, height))
    for n in range(stages - 2, -1, -1):
        here, k = 3 * size * n, n * height
        for v in range(0, height, WIDTH):
            carried = times(blocks, here + UPPER * size + v, backward, k + height, m, height)
            store(backward, k + v, load(backward, k + v) + carried)


@entry
def factor(factors: Factors, shift: float, unused: float) -> int:
    """Factorise `shift M - J` from the system's slopes."""
    system = factors.system
    m, (height, width) = system.unknowns, system.point.shape
    _transpose(system.slopes, 0, factors.jacobian, 0, 3 * m * height, width)
    factors.small = factor_small(m, factors.jacobian, factors.blocks, system.stages, system.differential, shift)
    if not factors.small:
        _factor(system, factors, shift, m, height)
    return 0


@entry
def solve(factors: Factors, index: float, unused: float) -> int:
    """Replace the right-hand side `vectors[index]` by the solution."""
    system, vectors, which = factors.system, factors.vectors, int(index)
    m, (height, width) = system.unknowns, system.point.shape
    _transpose(vectors, which * height * width, factors.forward, 0, height, width)
    if factors.small:
        sweep_small(m, factors.blocks, factors.forward, factors.backward, system.stages)
    else:
        _sweep(factors, system.stages, m, height)
    _transpose(factors.backward, 0, vectors, which * height * width, width, height)
    return 0
