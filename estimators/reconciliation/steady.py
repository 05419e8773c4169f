"""Steady-state reconciliation: the values nearest to the readings that satisfy the balances exactly."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from distsim.errors import InputError, SimulationError
from distsim.estimators.reconciliation import arrays
from distsim.estimators.reconciliation.arrays import Bounds, Residuals
from distsim.estimators.reconciliation.projection import Mask, Projection, project, project_repeatedly
from distsim.loop.signals import Floats

_MAX_ITERATIONS = 200
_STEP_TOLERANCE = 1e-7  # in standard deviations
_NOISE_TOLERANCE = 1e-4  # steps this small that no longer shrink are the noise of a differenced Jacobian
_DIFFERENCE_RANK_TOLERANCE = 1e-7  # a differenced Jacobian is not accurate enough for the default
_FREE_DIRECTION_WEIGHT = 1e-4


@dataclass(frozen=True)
class Reconciliation:
    """Reconciled values, their uncertainty and the statistics of the gross-error tests.

    `classes` holds for each variable "redundant" or "non-redundant" (measured), "observable" or "unobservable"
    (unmeasured), or "exact" (zero variance). An unobservable value is NaN with infinite variance. The covariance and
    the statistics belong to the balances linearised at the solution, and ignore the bounds.
    """

    values: Floats
    covariance: Floats
    classes: tuple[str, ...]
    adjustments: Floats  # values - readings; NaN if unmeasured
    chi_square: float
    degrees_of_freedom: int
    nodal_statistics: Floats  # each balance's residual in standard deviations; NaN if it holds an unmeasured variable
    measurement_statistics: Floats  # standard normal, positive for a high reading; NaN unless redundant

    @property
    def std(self) -> Floats:
        return np.sqrt(self.covariance.diagonal())

    @property
    def redundant(self) -> Mask:
        """Measured, and still known if its own instrument fails."""
        return np.array(self.classes) == "redundant"

    @property
    def observable(self) -> Mask:
        """Determined by the readings and the balances, whether measured or not."""
        return np.array(self.classes) != "unobservable"


def reconcile(
    readings: ArrayLike,
    variances: ArrayLike,
    balances: ArrayLike | Residuals,
    rhs: ArrayLike = 0.0,
    *,
    bounds: Bounds | None = None,
    guess: ArrayLike | None = None,
    jacobian: Residuals | None = None,
) -> Reconciliation:
    """Minimise `(y - x)' V^-1 (y - x)` subject to `balances @ x = rhs`, or to `balances(x) = rhs`.

    readings: one for each variable, NaN if unmeasured.
    variances: one for each variable, or a covariance matrix. Infinite means unmeasured, zero means exact.
    balances: a matrix with a row for each balance (dependent rows are allowed), or a function of the variables.
    bounds: `(lower, upper)`, each a number, an array or None.
    guess, jacobian: for a function, starting values of the unmeasured variables, and its derivative if known.
    """
    y, covariance = arrays.measurements(readings, variances)
    lower, upper = arrays.limits(bounds, y.size)
    if callable(balances):
        start = np.clip(arrays.starting_point(y, guess), lower, upper)
        values, matrix, right, projection = _iterate(y, covariance, balances, rhs, jacobian, start, lower, upper)
    else:
        matrix, right = arrays.linear_balances(balances, rhs, y.size)
        projection = project_repeatedly(matrix, covariance)
        values = _within_bounds(_apply(projection, np.nan_to_num(y), right), projection, lower, upper)
    if _contradicts(projection, matrix, values, right):
        raise InputError(
            "balances: they contradict each other or the readings with zero variance; "
            "check the right-hand sides, or give those readings a variance"
        )
    return _result(y, covariance, matrix, right, projection, values)


def _apply(projection: Projection, y: Floats, rhs: Floats) -> Floats:
    return projection.gain @ y + projection.rhs_gain @ rhs


def _contradicts(projection: Projection, balances: Floats, values: Floats, rhs: Floats) -> bool:
    """Whether a balance is violated that only exact values enter."""
    size = np.abs(projection.contradictions) @ (np.abs(balances) @ np.abs(values) + np.abs(rhs))
    return bool((np.abs(projection.contradictions @ (balances @ values - rhs)) > 1e-8 * size).any())


def _within_bounds(values: Floats, projection: Projection, lower: Floats, upper: Floats) -> Floats:
    """The most likely point within the bounds that satisfies the same balances.

    In whitened coordinates this is the shortest vector in a polyhedron, which one non-negative least-squares problem
    finds (Lawson and Hanson's least-distance programming). Unobservable directions cost next to nothing.
    """
    if ((lower <= values) & (values <= upper)).all():
        return values
    from scipy.optimize import nnls

    violation = np.maximum(lower - values, values - upper)
    reach = max(np.abs(projection.spread).max(initial=0.0), violation.max()) / _FREE_DIRECTION_WEIGHT
    free = projection.free / np.abs(projection.free).max(axis=0)
    directions = np.hstack([projection.spread, reach * free])
    normals, margins = np.vstack([directions, -directions]), np.concatenate([lower - values, values - upper])
    lengths = np.linalg.norm(normals, axis=1)
    noise = 1e-12 * max(np.abs(values).max(), violation.max())
    used = np.isfinite(margins) & (lengths > 1e-3 * noise)
    if (margins[used] > noise).any():
        normals, margins = normals[used] / lengths[used, None], margins[used] / lengths[used]
        system = np.vstack([normals.T, margins / margins.max()])
        active = nnls(system, np.eye(len(system))[-1], maxiter=30 * len(margins))[0] > 0
        values = values + directions @ np.linalg.lstsq(normals[active], margins[active])[0]
    clipped = np.clip(values, lower, upper)
    if (np.abs(clipped - values) > 1e3 * noise).any():
        raise InputError("bounds: no values within them satisfy the balances and the exact readings; widen them")
    return clipped


def _iterate(
    y: Floats,
    covariance: Floats,
    function: Residuals,
    rhs: ArrayLike,
    jacobian: Residuals | None,
    x: Floats,
    lower: Floats,
    upper: Floats,
) -> tuple[Floats, Floats, Floats, Projection]:
    """Successive linearisation, relaxed whenever the steps start to oscillate or leave the function's domain."""
    scale = arrays.typical_sizes(x, covariance.diagonal())
    relaxation, last_move, last_size = 1.0, np.zeros(x.size), np.inf
    for iteration in range(_MAX_ITERATIONS):
        with np.errstate(invalid="ignore", divide="ignore"):
            residuals, matrix = arrays.linearise(function, x, scale, jacobian)
        if not (np.isfinite(residuals).all() and np.isfinite(matrix).all()):
            if iteration == 0:
                raise InputError("balances: not finite at the readings; give `guess` or `bounds` inside their domain")
            last_move /= 2
            x = x - last_move * scale
            continue
        shortfall = arrays.vector("rhs", rhs, residuals.size) - residuals
        projection = project(matrix, covariance, _DIFFERENCE_RANK_TOLERANCE)
        target = x + _apply(projection, np.nan_to_num(y - x), shortfall)
        try:
            target, refusal = _within_bounds(target, projection, lower, upper), None
        except InputError as error:  # far from the solution, the fault may be the linearisation's
            target, refusal = np.clip(target, lower, upper), error
        step = (target - x) / scale
        size = np.max(np.abs(step) - 1e-12 * np.abs(x) / scale, initial=0.0)
        if size < _STEP_TOLERANCE or last_size <= size < _NOISE_TOLERANCE:
            if refusal:
                raise refusal
            return target, matrix, matrix @ x + shortfall, projection
        overshot = step @ last_move < -0.5 * last_move @ last_move
        relaxation = relaxation / 2 if overshot else min(1.0, 1.2 * relaxation)
        last_move, last_size = relaxation * step, size
        x = x + last_move * scale
    raise SimulationError(
        f"reconciliation did not converge in {_MAX_ITERATIONS} linearisations; "
        "check that the balances have a solution, and give `guess` or `bounds` near it"
    )


def _result(
    y: Floats, covariance: Floats, balances: Floats, rhs: Floats, projection: Projection, values: Floats
) -> Reconciliation:
    unmeasured = np.isnan(y)
    imbalance = balances @ np.where(unmeasured, values, y) - rhs
    checks = projection.checks @ imbalance

    nodal_variances = ((balances @ np.nan_to_num(covariance, posinf=0.0)) * balances).sum(axis=1)
    testable = ~balances[:, unmeasured].any(axis=1) & (nodal_variances > 0)
    nodal = np.full(len(balances), np.nan)
    nodal[testable] = imbalance[testable] / np.sqrt(nodal_variances[testable])

    # Correlating the checks with each instrument's signature is the most powerful test for one bias.
    redundant = np.array(projection.classes) == "redundant"
    signatures = projection.checks @ balances[:, redundant]
    measurement = np.full(y.size, np.nan)
    measurement[redundant] = checks @ signatures / np.linalg.norm(signatures, axis=0)

    values = np.where(projection.unobservable, np.nan, values)
    return Reconciliation(
        values=values,
        covariance=projection.covariance,
        classes=projection.classes,
        adjustments=values - y,
        chi_square=float(checks @ checks),
        degrees_of_freedom=len(checks),
        nodal_statistics=nodal,
        measurement_statistics=measurement,
    )
