"""How well a control loop did: the size of its errors and of its moves."""

import numpy as np
from numpy.typing import ArrayLike


def ise(time: ArrayLike, error: ArrayLike) -> float:
    """The integral of the squared error, by the trapezoidal rule."""
    return float(np.trapezoid(np.square(error, dtype=float), np.asarray(time, dtype=float)))


def iae(time: ArrayLike, error: ArrayLike) -> float:
    """The integral of the absolute error, by the trapezoidal rule."""
    return float(np.trapezoid(np.abs(error, dtype=float), np.asarray(time, dtype=float)))


def isdu(output: ArrayLike) -> float:
    """The sum of a controller's squared moves. Samples at which it has no output are passed over."""
    values = np.asarray(output, dtype=float)
    return float(np.square(np.diff(values[~np.isnan(values)])).sum())
