"""How large an error is."""

from typing import NamedTuple

import numpy as np

from distsim.compiled import kernel
from distsim.compiled.rows import WIDTH, largest, load, store, zeros


class Tolerance(NamedTuple):
    """An unknown z may err by absolute + relative * |z|. All are shaped like z, and `absolute` is positive."""

    absolute: np.ndarray
    relative: np.ndarray
    weights: np.ndarray  # one over what is allowed, at the z last given to `weigh`


@kernel
def weigh(tolerance: Tolerance, z: np.ndarray, count: int) -> None:
    for p in range(0, count, WIDTH):
        allowed = load(tolerance.absolute, p) + load(tolerance.relative, p) * np.abs(load(z, p))
        store(tolerance.weights, p, 1.0 / allowed)


@kernel
def scaled_size(tolerance: Tolerance, errors: np.ndarray, first: int, count: int) -> float:
    """The largest of `count` errors, from a flat index on, in units of its tolerance. Infinite if any is not finite."""
    worst = total = zeros()
    for p in range(0, count, WIDTH):
        ratio = np.abs(load(errors, first + p)) * load(tolerance.weights, p)
        worst, total = np.maximum(worst, ratio), total + ratio
    return largest(worst) if np.all(total < np.inf) else np.inf
