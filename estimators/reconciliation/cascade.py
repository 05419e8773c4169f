"""Cascade estimation: slow parameters are filtered first, and held while the flows are reconciled (Stanley, 1982)."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from distsim.errors import InputError
from distsim.estimators.reconciliation import arrays
from distsim.estimators.reconciliation.arrays import Residuals
from distsim.estimators.reconciliation.steady import Reconciliation, reconcile
from distsim.loop.signals import Floats


def propagate(function: Residuals, readings: ArrayLike, variances: ArrayLike) -> tuple[Floats, Floats]:
    """`function(readings)` and its first-order variances; NaN and inf for a result that needs a missing reading."""
    y, covariance = arrays.measurements(readings, variances)
    with np.errstate(invalid="ignore", divide="ignore"):
        values = np.ravel(np.asarray(function(y), dtype=float))
        # Stand-ins for the missing readings tell which results depend on them; a matrix product spreads NaN to all.
        point = arrays.starting_point(y, None)
        filled, slopes = arrays.linearise(function, point, arrays.typical_sizes(point, covariance.diagonal()))
        spread = ((slopes @ np.nan_to_num(covariance, posinf=0.0)) * slopes).sum(axis=1)
    known = np.isfinite(spread) & (np.isfinite(values) | ~slopes[:, np.isnan(y)].any(axis=1))
    return np.where(known, filled, np.nan), np.where(known, spread, np.inf)


class SlowParameters:
    """Filters parameters as random walks. One without information keeps its value while its variance grows.

    drift: the variance q that each gains in a step. gain: a fixed filter gain, in place of the optimal one.
    With an infinite starting variance, the first raw value is taken as it is.
    """

    def __init__(
        self, start: ArrayLike, drift: ArrayLike = 0.0, variance: ArrayLike = np.inf, gain: float | None = None
    ) -> None:
        self.values = np.atleast_1d(arrays.numbers("start", start))
        self.variances = arrays.vector("variance", variance, self.values.size)
        self.drift = arrays.vector("drift", drift, self.values.size)
        self.gain = gain
        if not ((self.drift >= 0).all() and (self.variances >= 0).all() and np.isfinite(self.values).all()):
            raise InputError("slow parameters: need finite starting values, and a drift and variance of zero or more")
        if gain is not None and not 0 < gain <= 1:
            raise InputError(f"gain: must be above 0 and at most 1, not {gain}; it is 1 - exp(-period / tau)")

    def update(self, raw: ArrayLike, raw_variances: ArrayLike) -> Floats:
        """One step with the values computed from raw readings (NaN if there is none) and their variances r."""
        raw, r = np.asarray(raw, dtype=float), np.asarray(raw_variances, dtype=float)
        informed, p = np.isfinite(raw) & np.isfinite(r), self.variances + self.drift
        with np.errstate(invalid="ignore"):
            k = np.where(np.isinf(p) | (p + r == 0), 1.0, p / (p + r) if self.gain is None else self.gain)
            self.values = np.where(informed, self.values + k * (raw - self.values), self.values)
            # Equal to k r at the optimal gain, and still right at a fixed one.
            self.variances = np.where(informed, np.where(k == 1, r, (1 - k) ** 2 * p + k**2 * r), p)
        return self.values


def reconcile_cascade(
    readings: ArrayLike,
    variances: ArrayLike,
    parameters: SlowParameters,
    compute: Residuals,
    balances: Callable[[Floats], ArrayLike],
) -> Reconciliation:
    """One sample: update `parameters` from `compute(readings)`, then reconcile to `balances(parameters) @ x = 0`."""
    return reconcile(readings, variances, balances(parameters.update(*propagate(compute, readings, variances))))


def imbalances(y: Floats, variances: Floats, balances: Floats) -> tuple[Floats, Floats]:
    """`A y` and its variances, for independent readings; NaN and inf for a balance that lacks a reading."""
    absent = np.isnan(y) | np.isinf(variances)
    blind = balances[:, absent].any(axis=1)
    raw, spread = balances @ np.where(absent, 0.0, y), balances**2 @ np.where(absent, 0.0, variances)
    return np.where(blind, np.nan, raw), np.where(blind, np.inf, spread)


def reconcile_with_bias(
    readings: ArrayLike, variances: ArrayLike, balances: ArrayLike, bias: SlowParameters
) -> Reconciliation:
    """One sample: update each balance's `bias` from `A y`, then reconcile to `A x = bias`.

    Each estimate stays near its own meter's long-run reading, and so does not jump when any one meter fails.
    """
    y, covariance = arrays.measurements(readings, variances)
    matrix, _ = arrays.linear_balances(balances, 0.0, y.size)
    if bias.values.size != len(matrix):
        raise InputError(f"bias: has {bias.values.size} parameters; give one for each of the {len(matrix)} balances")
    return reconcile(y, covariance, matrix, bias.update(*imbalances(y, covariance.diagonal(), matrix)))
