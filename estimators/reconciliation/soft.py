"""Bai's filters as functions on arrays: the model is not exact, so its residuals are weighed against the readings."""

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from distsim.errors import InputError
from distsim.estimators.reconciliation import arrays
from distsim.estimators.reconciliation.arrays import Bounds, Residuals
from distsim.estimators.reconciliation.steady import Reconciliation, reconcile
from distsim.loop.signals import Floats


def model_covariance(
    model: ArrayLike | Residuals, point: ArrayLike, variances: ArrayLike, *, samples: int = 0, seed: int = 0
) -> Floats:
    """The covariance W of the residuals when the variables scatter about `point`; unmeasured ones stay there.

    By first-order propagation, or by Monte Carlo if a number of `samples` is given.
    """
    x = arrays.numbers("point", point)
    if not np.isfinite(x).all():
        raise InputError("point: give a finite value for every variable, measured or not")
    scatter = arrays.numbers("variances", variances)
    covariance = np.nan_to_num(arrays.measurements(x, np.nan_to_num(scatter, posinf=0.0))[1])
    function = _as_function(model, x.size)
    if not samples:
        slopes = arrays.linearise(function, x, arrays.typical_sizes(x, covariance.diagonal()))[1]
        return slopes @ covariance @ slopes.T
    if samples < 2:
        raise InputError(f"samples: a covariance needs at least 2, not {samples}")
    draws = np.random.default_rng(seed).multivariate_normal(x, covariance, samples, method="eigh")
    return np.atleast_2d(np.cov([np.ravel(function(draw)) for draw in draws], rowvar=False))


def reconcile_soft(
    readings: ArrayLike,
    variances: ArrayLike,
    model: ArrayLike | Residuals,
    model_variances: ArrayLike,
    *,
    bounds: Bounds | None = None,
    guess: ArrayLike | None = None,
) -> Reconciliation:
    """Minimise `(y - x)' V^-1 (y - x) + f(x)' W^-1 f(x)`, where f is `model(x)` or `model @ x`.

    One row of readings gives SSDR. Several rows give MWDR: the sum of that over the rows, with one x for all.
    `model_variances` is W or its diagonal. The other arguments are those of `reconcile`.
    """
    window = np.atleast_2d(arrays.numbers("readings", readings))
    if window.ndim != 2 or not window.size:
        raise InputError(f"readings: has shape {window.shape}; give one row, or one for each sample in the window")
    counts = (~np.isnan(window)).sum(axis=0)
    with np.errstate(invalid="ignore"):
        y, covariance = arrays.measurements(np.nansum(window, axis=0) / counts, variances)
    size = y.size
    shared = ~np.isnan(window).T * 1.0 @ ~np.isnan(window) if np.ndim(variances) == 2 else np.diag(counts)
    covariance *= np.where(np.isinf(covariance), 1.0, shared / np.maximum(np.outer(counts, counts), 1))

    # Each residual becomes one more variable, read as zero with the model's variance.
    function, (lower, upper) = _as_function(model, size), arrays.limits(bounds, size)
    start = np.clip(arrays.starting_point(y, guess), lower, upper)
    slack = np.zeros(np.size(function(start)))
    try:
        slack_covariance = arrays.measurements(slack, model_variances)[1] / len(window)
    except InputError as error:
        raise InputError(f"model_{error}") from None
    corner = np.zeros((size, slack.size))
    result = reconcile(
        np.append(y, slack),
        np.block([[covariance, corner], [corner.T, slack_covariance]]),
        (lambda x: np.ravel(function(x[:size])) - x[size:])
        if callable(model)
        else np.hstack([np.atleast_2d(model), -np.eye(slack.size)]),
        bounds=(np.append(lower, slack - np.inf), np.append(upper, slack + np.inf)),
        guess=np.append(start, slack),
    )
    return replace(
        result,
        values=result.values[:size],
        covariance=result.covariance[:size, :size],
        classes=result.classes[:size],
        adjustments=result.adjustments[:size],
        measurement_statistics=result.measurement_statistics[:size],
    )


def reconcile_predicted(
    readings: ArrayLike, variances: ArrayLike, prediction: ArrayLike, prediction_variances: ArrayLike
) -> Reconciliation:
    """One step of DDR: minimise `(y - x)' V^-1 (y - x) + (p - x)' W^-1 (p - x)`, for a model's prediction p."""
    p = arrays.vector("prediction", prediction, np.size(readings))
    return reconcile_soft(readings, variances, lambda x: x - p, prediction_variances, guess=p)


def _as_function(model: ArrayLike | Residuals, size: int) -> Residuals:
    return model if callable(model) else arrays.linear_balances(model, 0.0, size)[0].__matmul__
