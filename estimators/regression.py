"""Least squares, principal component regression and partial least squares for one response.

Each takes centred data, rows being samples, and returns one column of coefficients for every number of components
from one up, so that cross-validation needs one fit a fold.
"""

from collections.abc import Callable

import numpy as np

from distsim.loop.signals import Floats

# Directions with less than this share of the largest one's spread are round-off.
RANK_TOLERANCE = 1e-10
FOLDS = 5


def least_squares(x: Floats, y: Floats) -> Floats:
    """The minimum-norm least-squares coefficients, as a single column."""
    return np.linalg.lstsq(x, y, rcond=RANK_TOLERANCE)[0][:, None].astype(float)


def principal_components(x: Floats, y: Floats) -> Floats:
    """`b = P (T'T)^-1 T' y`, with T the leading principal component scores and P their loadings."""
    u, s, vt = np.linalg.svd(x, full_matrices=False)
    rank = int((s > RANK_TOLERANCE * s[0]).sum())
    return np.cumsum(vt[:rank].T * (y @ u[:, :rank] / s[:rank]), axis=1)


def partial_least_squares(x: Floats, y: Floats) -> Floats:
    """`b = W (P'W)^-1 (T'T)^-1 T' y` by NIPALS, which for one response needs no iteration."""
    # Only X'X and X'y matter, and the triangular factor of [X y] keeps both in far fewer rows.
    reduced = np.asarray(np.linalg.qr(np.column_stack([x, y]), mode="r"))
    x, y = reduced[:, :-1], reduced[:, -1]
    size = x.shape[1]
    floor = RANK_TOLERANCE * np.linalg.norm(x)
    rotations, loadings, terms = np.zeros((size, size)), np.zeros((size, size)), np.zeros((size, size))
    for k in range(size):
        w = y @ x
        if not w.any():
            return terms[:, : max(k, 1)].cumsum(axis=1)
        w /= np.linalg.norm(w)
        t = x @ w
        if np.linalg.norm(t) <= floor:
            return terms[:, : max(k, 1)].cumsum(axis=1)
        loadings[:, k] = t @ x / (t @ t)
        rotations[:, k] = w - rotations[:, :k] @ (w @ loadings[:, :k])
        slope = t @ y / (t @ t)
        terms[:, k] = slope * rotations[:, k]
        x, y = x - np.outer(t, loadings[:, k]), y - slope * t
    return terms.cumsum(axis=1)


METHODS: dict[str, Callable[[Floats, Floats], Floats]] = {
    "least-squares": least_squares,
    "pcr": principal_components,
    "pls": partial_least_squares,
}


def choose_components(method: Callable[[Floats, Floats], Floats], x: Floats, y: Floats) -> int:
    """The number of components with the least cross-validated error.

    The folds are unbroken stretches of time: neighbouring samples are so alike that shuffled folds reward overfitting.
    """
    errors = []
    for held in np.array_split(np.arange(len(y)), min(FOLDS, len(y))):
        x_kept, y_kept = np.delete(x, held, axis=0), np.delete(y, held)
        x_mean, y_mean = x_kept.mean(axis=0), y_kept.mean()
        path = method(x_kept - x_mean, y_kept - y_mean)
        errors.append((((x[held] - x_mean) @ path + y_mean - y[held, None]) ** 2).sum(axis=0))
    common = min(len(error) for error in errors)
    return 1 + int(np.argmin(sum(error[:common] for error in errors))) if common else 1
