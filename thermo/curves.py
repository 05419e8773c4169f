"""Pure-component curves: a short polynomial inside its range, and a smooth, tame continuation outside it.

A column evaluates every component at every stage's temperature, which may be far above a light one's critical point
or below a heavy one's freezing point. There a bare polynomial would turn round, so a curve follows its tangent instead.
"""

from collections.abc import Sequence

import numpy as np
from numpy.polynomial import Polynomial

from distsim.thermo.packed import Array, Number, everywhere, kernel

# A row: the range; the slope at its two ends as END + END_RATE * t; the bend above it; then coefficients, lowest first.
LOW, HIGH, END, END_RATE, WIDTH, BEND, CONSTANT = range(7)

PRESSURE_DEGREE = 6  # in 1 / T
VISCOSITY_DEGREE = 3  # in 1 / T
ENTHALPY_DEGREE = 4
VOLUME_DEGREE = 3
TENSION_DEGREE = 2


@kernel
def _polynomial(rows: Array, i: int, degree: int, t: Number) -> Number:
    value = rows[i, CONSTANT + degree] * t
    for power in range(degree - 1, 0, -1):
        value = (value + rows[i, CONSTANT + power]) * t
    return value + rows[i, CONSTANT]


@kernel
def curve(rows: Array, i: int, degree: int, t: Number) -> Number:
    """Row i's polynomial at t, continued along its tangents. Above its range a parabola may bend it further."""
    if everywhere((t >= rows[i, LOW]) & (t <= rows[i, HIGH])):
        return _polynomial(rows, i, degree, t)
    inside, beyond = np.minimum(np.maximum(t, rows[i, LOW]), rows[i, HIGH]), t - rows[i, HIGH]
    tangent = (t - inside) * (rows[i, END] + rows[i, END_RATE] * inside)
    turning = np.minimum(np.maximum(beyond, 0.0), rows[i, WIDTH])
    return _polynomial(rows, i, degree, inside) + tangent + rows[i, BEND] * turning * (beyond + beyond - turning)


def make_row(coefficients: Sequence[float] | Array, degree: int, low: float, high: float) -> Array:
    """The row of a polynomial, given lowest power first, that holds from `low` to `high`."""
    row = np.zeros(CONSTANT + degree + 1)
    row[CONSTANT : CONSTANT + len(coefficients)] = coefficients
    row[LOW], row[HIGH] = low, high
    first, last = Polynomial(row[CONSTANT:]).deriv()(np.array([low, high]))
    row[END_RATE] = (last - first) / (high - low)
    row[END] = first - row[END_RATE] * low
    return row


def fit_row(t: Array, values: Array, degree: int, weights: Array | None = None) -> Array:
    """The row that fits `values` by least squares over the range of `t`."""
    return make_row(Polynomial.fit(t, values, degree, w=weights).convert().coef.astype(float), degree, t.min(), t.max())


def end_of(row: Array) -> tuple[float, float]:
    """The value and the slope at the top of the row's range."""
    return float(Polynomial(row[CONSTANT:])(row[HIGH])), float(row[END] + row[END_RATE] * row[HIGH])


def bend(row: Array, width: float, final_slope: float) -> Array:
    """A copy of `row` that turns to `final_slope` over `width` above its range."""
    row = row.copy()
    row[WIDTH], row[BEND] = width, (final_slope - end_of(row)[1]) / (2 * width)
    return row


def evaluate(row: Array, t: Number) -> Number:
    """One row at t, for callers outside the kernels."""
    return curve(row[None], 0, len(row) - CONSTANT - 1, t)
