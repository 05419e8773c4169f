"""Checks on the arrays that users pass to the reconciliation functions."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from distsim.errors import InputError
from distsim.loop.signals import Floats

Residuals = Callable[[Floats], ArrayLike]
Bounds = tuple[ArrayLike | None, ArrayLike | None]


def numbers(field: str, given: ArrayLike) -> Floats:
    try:
        return np.array(given, dtype=float)
    except (TypeError, ValueError):
        raise InputError(f"{field}: not a rectangular array of numbers") from None


def vector(field: str, given: ArrayLike, size: int) -> Floats:
    """`given` as `size` floats; a single number stands for all."""
    array = numbers(field, given)
    if array.shape not in ((), (size,)):
        raise InputError(f"{field}: has shape {array.shape}; give one number, or {size}")
    return np.broadcast_to(array, size).copy()


def positive(field: str, given: float) -> float:
    if not 0 < given < np.inf:
        raise InputError(f"{field}: must be positive and finite, not {given}")
    return float(given)


def measurements(readings: ArrayLike, variances: ArrayLike) -> tuple[Floats, Floats]:
    """Readings and their covariance matrix, in which whatever is unmeasured is NaN with infinite variance."""
    y = numbers("readings", readings)
    if y.ndim != 1 or not y.size:
        raise InputError(f"readings: has shape {y.shape}; give one value for each variable, NaN if unmeasured")
    covariance = numbers("variances", variances)
    correlated = covariance.shape == (y.size, y.size)
    if not correlated:
        covariance = np.diag(vector("variances", covariance, y.size))
    absent = np.isnan(y) | (covariance.diagonal() == np.inf)
    y[absent] = np.nan
    if np.isinf(y).any():
        raise InputError(f"readings[{np.isinf(y).argmax()}]: is infinite; use NaN for a variable without a reading")
    covariance[absent, :] = covariance[:, absent] = 0.0
    wrong = ~(covariance.diagonal() >= 0)
    if wrong.any():
        raise InputError(
            f"variances[{wrong.argmax()}]: is {covariance.diagonal()[wrong.argmax()]}; a reading needs a variance "
            "of zero (exact) or more (inf if it is not to be used)"
        )
    if correlated:
        _check_definite(covariance)
    covariance[absent, absent] = np.inf
    return y, covariance


def _check_definite(covariance: Floats) -> None:
    uncertain = covariance.diagonal() > 0
    deviations = np.sqrt(covariance.diagonal()[uncertain])
    correlation = covariance[np.ix_(uncertain, uncertain)] / np.outer(deviations, deviations)
    symmetric = np.isfinite(correlation).all() and np.allclose(correlation, correlation.T)
    if covariance[~uncertain].any() or not symmetric or np.linalg.eigvalsh(correlation).min(initial=1.0) < 1e-14:
        raise InputError("variances: a covariance matrix must be symmetric and positive definite")


def linear_balances(balances: ArrayLike, rhs: ArrayLike, size: int) -> tuple[Floats, Floats]:
    matrix = np.atleast_2d(numbers("balances", balances))
    if matrix.ndim != 2 or matrix.shape[1] != size:
        raise InputError(f"balances: has shape {matrix.shape}; give a row for each balance and {size} columns")
    right = vector("rhs", rhs, len(matrix))
    if not (np.isfinite(matrix).all() and np.isfinite(right).all()):
        raise InputError("balances: every coefficient and right-hand side must be finite")
    return matrix, right


def limits(bounds: Bounds | None, size: int) -> tuple[Floats, Floats]:
    try:
        lower, upper = (None, None) if bounds is None else bounds
    except (TypeError, ValueError):
        raise InputError("bounds: give a pair (lower, upper), each a number, an array or None") from None
    lower = vector("bounds", -np.inf if lower is None else lower, size)
    upper = vector("bounds", np.inf if upper is None else upper, size)
    if not (lower <= upper).all():
        raise InputError(f"bounds[{(lower <= upper).argmin()}]: the lower bound must be a number below the upper one")
    return lower, upper


def starting_point(y: Floats, guess: ArrayLike | None) -> Floats:
    """The readings, completed from `guess`. Ones rather than zeros keep products of unknowns from vanishing."""
    start = np.ones(y.size) if guess is None else vector("guess", guess, y.size)
    start = np.where(np.isnan(y), start, y)
    if not np.isfinite(start).all():
        raise InputError("guess: give a finite starting value for every unmeasured variable")
    return start


def linearise(
    function: Residuals, x: Floats, scale: Floats, jacobian: Residuals | None = None
) -> tuple[Floats, Floats]:
    """The residuals at `x` and their Jacobian, by central differences unless `jacobian` supplies it."""

    def evaluate(point: Floats) -> Floats:
        return np.ravel(np.asarray(function(point), dtype=float))

    residuals = evaluate(x.copy())
    if jacobian is not None:
        slopes = np.atleast_2d(numbers("jacobian", jacobian(x.copy())))
        if slopes.shape != (residuals.size, x.size):
            raise InputError(f"jacobian: returned shape {slopes.shape}, not {(residuals.size, x.size)}")
        return residuals, slopes
    slopes = np.empty((residuals.size, x.size))
    for i, step in enumerate(np.diag(1e-5 * np.maximum(np.abs(x), scale))):
        with np.errstate(invalid="ignore", divide="ignore"):
            ahead, behind = evaluate(x + step) - residuals, residuals - evaluate(x - step)
        # On a bound the function may be defined on one side only.
        ahead, behind = np.where(np.isfinite(ahead), ahead, behind), np.where(np.isfinite(behind), behind, ahead)
        slopes[:, i] = (ahead + behind) / (2 * step[i])
    return residuals, slopes


def typical_sizes(start: Floats, variances: Floats) -> Floats:
    """A positive scale for each variable: its noise where it has any, else a hundredth of its size."""
    fallback = np.where(start == 0, 1.0, np.abs(start)) / 100
    return np.where(np.isfinite(variances) & (variances > 0), np.sqrt(variances), fallback)
