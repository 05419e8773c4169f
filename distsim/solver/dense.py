"""Small dense matrices, stored by columns that are padded to whole vectors.

A matrix or vector is an array and the flat index where it starts. `m` is the order and `height` the padded length.
"""

import numpy as np

from distsim.compiled import kernel
from distsim.compiled.rows import WIDTH, aligned, load, spread, store

PIVOT_THRESHOLD = 20.0  # rows are exchanged only for a pivot this many times larger, which is rare


def pivot_masks(m: int, height: int) -> np.ndarray:
    """For each k, the unit vector and the vector that is one below row k."""
    masks = aligned(m, 2, height)
    masks[:, 0], masks[:, 1] = np.eye(m, height), np.triu(np.ones((m, height)), 1)
    return masks


@kernel
def times(matrices: np.ndarray, a: int, vectors: np.ndarray, x: int, m: int, height: int) -> np.ndarray:
    """Eight rows of A x, where `a` points at the first of them. Two sums halve the chain of dependent additions."""
    even = load(matrices, a) * spread(vectors, x)
    if m == 1:
        return even
    odd = load(matrices, a + height) * spread(vectors, x + 1)
    for k in range(1, m // 2):
        even += load(matrices, a + 2 * k * height) * spread(vectors, x + 2 * k)
        odd += load(matrices, a + (2 * k + 1) * height) * spread(vectors, x + 2 * k + 1)
    if m % 2:
        even += load(matrices, a + (m - 1) * height) * spread(vectors, x + m - 1)
    return even + odd


@kernel
def multiply(left: np.ndarray, a: int, right: np.ndarray, b: int, out: np.ndarray, c: int, m: int, height: int) -> None:
    """C = A B, four columns at a time so that each load of A serves four products."""
    last = (m - 1) * height
    for j in range(0, m, 4):
        first = j * height
        second, third, fourth = min(first + height, last), min(first + 2 * height, last), min(first + 3 * height, last)
        for v in range(0, height, WIDTH):
            w = x = y = z = 0.0 * spread(right, b)
            for k in range(m):
                column = load(left, a + k * height + v)
                w += column * spread(right, b + first + k)
                x += column * spread(right, b + second + k)
                y += column * spread(right, b + third + k)
                z += column * spread(right, b + fourth + k)
            store(out, c + first + v, w)
            store(out, c + second + v, x)
            store(out, c + third + v, y)
            store(out, c + fourth + v, z)


@kernel
def _exchange(flat: np.ndarray, first: int, second: int, count: int, stride: int) -> None:
    for k in range(count):
        i, j = first + k * stride, second + k * stride
        flat[i], flat[j] = flat[j], flat[i]


@kernel
def invert(flat: np.ndarray, a: int, m: int, height: int, masks: np.ndarray, pivots: np.ndarray) -> None:
    """Invert in place by Gauss-Jordan elimination with threshold pivoting. A singular matrix leaves NaN."""
    exchanged = False
    for k in range(m):
        column, unit = a + k * height, 2 * k * height
        limit, small = PIVOT_THRESHOLD * np.abs(spread(flat, column + k)), False
        for v in range(0, height, WIDTH):
            small |= bool(np.any(np.abs(load(flat, column + v)) * load(masks, unit + height + v) > limit))
        pivots[k] = k
        if small:
            exchanged = True
            for i in range(k + 1, m):
                if abs(flat[column + i]) > abs(flat[column + pivots[k]]):
                    pivots[k] = i
            _exchange(flat, a + k, a + pivots[k], m, height)
        inverse = 1.0 / spread(flat, column + k)
        v = k - k % WIDTH
        for _ in range(height // WIDTH):
            v = v + WIDTH if v + WIDTH < height else 0  # the pivot's row holds the factors, so it changes last
            is_pivot = load(masks, unit + v) > 0.0
            scaled = np.where(is_pivot, 1.0, -load(flat, column + v)) * inverse
            for j in range(m):
                other = a + j * height
                kept = np.where(is_pivot, 0.0, load(flat, other + v))
                store(flat, other + v, kept + spread(flat, other + k) * scaled)
            store(flat, column + v, scaled)
    if exchanged:
        for k in range(m - 1, -1, -1):
            if pivots[k] != k:
                _exchange(flat, a + k * height, a + pivots[k] * height, m, 1)
