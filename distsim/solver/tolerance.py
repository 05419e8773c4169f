"""How large an error is."""

from typing import NamedTuple

import numpy as np

from distsim.compiled import kernel
from distsim.compiled.rows import WIDTH, largest, load


class Tolerance(NamedTuple):
    """An unknown z may err by absolute + relative * |z|. Both are shaped like z, and `absolute` is positive."""

    absolute: np.ndarray
    relative: np.ndarray


@kernel
def scaled_size(tolerance: Tolerance, z: np.ndarray, errors: np.ndarray, first: int, count: int) -> float:
    """The largest of `count` errors, from a flat index on, in units of its tolerance. Infinite if any is not finite."""
    worst, finite = 0.0 * load(tolerance.absolute, 0), True
    for p in range(0, count, WIDTH):
        allowed = load(tolerance.absolute, p) + load(tolerance.relative, p) * np.abs(load(z, p))
        ratio = np.abs(load(errors, first + p)) / allowed
        worst, finite = np.maximum(worst, ratio), finite & bool(np.all(ratio < np.inf))
    return largest(worst) if finite else np.inf
