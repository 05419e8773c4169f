"""Collinear scores: a few measurements compressed into one score for each manipulated input (Dave, 2005)."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from distsim.control.fir import as_columns
from distsim.errors import InputError

Array = NDArray[np.float64]

# Samples above this percentile of Q are left out of the model; it also sets the monitoring limits.
PERCENTILE = 99.0


@dataclass(frozen=True, eq=False)
class ScoreModel:
    """Scaling, principal components and their rotation toward the inputs. Readings are rows, or a single row."""

    mean: Array
    scale: Array
    loadings: Array  # P, (measurement, component)
    eigenvalues: Array
    projection: Array  # P*, (measurement, score)
    t2_limit: float
    q_limit: float

    def scores(self, readings: ArrayLike) -> Array:
        """The collinear scores z."""
        return self._scaled(readings) @ self.projection

    def t2(self, readings: ArrayLike) -> Array:
        """Hotelling's T2: how unusual the readings are within the model."""
        return (self._scaled(readings) @ self.loadings) ** 2 @ (1 / self.eigenvalues)

    def q(self, readings: ArrayLike) -> Array:
        """The squared distance of the readings from the model."""
        return _residual(self._scaled(readings), self.loadings)

    @property
    def contributions(self) -> Array:
        """Each measurement's largest share in any score."""
        return np.abs(self.projection / np.linalg.norm(self.projection, axis=0)).max(axis=1)

    def _scaled(self, readings: ArrayLike) -> Array:
        return (np.asarray(readings, dtype=float) - self.mean) / self.scale


def fit_scores(
    history: ArrayLike,
    test: ArrayLike,
    inputs: ArrayLike,
    *,
    quality: ArrayLike | None = None,
    components: int | None = None,
    drop_outliers: bool = True,
    unit_variance: bool = False,
) -> ScoreModel:
    """Build the scores from the measurements in `history` and in a plant `test` that moved `inputs`.

    Rows are samples. `quality` runs through the history and then the test, NaN where it is unknown; each score is
    given the sign that correlates with it. `components` defaults to one more than there are inputs.
    """
    past, forced, u = as_columns("history", history), as_columns("test", test), as_columns("inputs", inputs)
    measurements, count = forced.shape[1], u.shape[1]
    if past.shape[1] != measurements or len(u) != len(forced):
        raise InputError("history and test must have the same measurements, and test and inputs the same samples")
    rank = min(count + 1, measurements) if components is None else components
    if not count <= rank <= measurements:
        raise InputError(f"components: {rank} must be from the {count} input(s) to the {measurements} measurement(s)")
    if not np.ptp(u, axis=0).all():
        raise InputError("inputs: an input never moves in the test; force each one")
    stack = np.vstack([past, forced])
    in_test = np.arange(len(stack)) >= len(past)

    mean, scale, loadings, eigenvalues = _components(stack, in_test, rank)
    if drop_outliers and rank < measurements:
        q = _residual((stack - mean) / scale, loadings)
        kept = q <= np.percentile(q, PERCENTILE)
        mean, scale, loadings, eigenvalues = _components(stack[kept], in_test[kept], rank)
    y = (stack - mean) / scale
    t = y @ loadings

    cross = t[in_test].T @ ((u - u.mean(axis=0)) / u.std(axis=0))
    rotation, strength, _ = np.linalg.svd(cross, full_matrices=False)
    if strength[-1] <= 1e-9 * len(u):
        raise InputError("inputs: the measurements do not respond to each input; choose others or force harder")
    z = t @ rotation
    if quality is None:
        agreement = np.diag(rotation.T @ cross)
    else:
        target = np.asarray(quality, dtype=float)
        if target.shape != (len(stack),) or np.isfinite(target).sum() < 2:
            raise InputError(f"quality: give {len(stack)} values, the history's and then the test's")
        known = np.isfinite(target)
        agreement = (target[known] - target[known].mean()) @ z[known]
    projection = loadings @ rotation * np.where(agreement < 0, -1.0, 1.0)
    if unit_variance:
        projection /= z.std(axis=0)
    t2_limit = float(np.percentile(t**2 @ (1 / eigenvalues), PERCENTILE))
    q_limit = float(np.percentile(_residual(y, loadings), PERCENTILE))
    return ScoreModel(mean, scale, loadings, eigenvalues, projection, t2_limit, q_limit)


def _components(stack: Array, in_test: NDArray[np.bool_], rank: int) -> tuple[Array, Array, Array, Array]:
    if (constant := np.flatnonzero(np.ptp(stack, axis=0) == 0)).size:
        raise InputError(f"measurement {constant[0] + 1} never changes; leave it out")
    # Drift in the history would shift the origin, so the centre is the test's alone and the PCA does not re-centre.
    mean, scale = stack[in_test].mean(axis=0), stack.std(axis=0, ddof=1)
    _, s, vt = np.linalg.svd((stack - mean) / scale, full_matrices=False)
    if len(s) < rank or s[rank - 1] <= 1e-10 * s[0]:
        raise InputError(f"components: the measurements span fewer than {rank} directions; lower it or add others")
    return mean, scale, vt[:rank].T, s[:rank] ** 2 / (len(stack) - 1)


def _residual(y: Array, loadings: Array) -> Array:
    return ((y - y @ loadings @ loadings.T) ** 2).sum(axis=-1)
