"""Gaussian algebra on square roots: a covariance kept as `root @ root.T` cannot lose its definiteness."""

import math

import numpy as np
from scipy.linalg.blas import dsyrk
from scipy.linalg.lapack import dpotrf

from distsim.compiled import entry
from distsim.loop.signals import Floats

_ROUND_OFF = 1e-13  # relative to a variance: more than a product of roots can lose
_TINY = 1e-80  # keeps a variance that decays for ever out of the slow subnormal range


@entry
def _pad_diagonal(covariance: Floats) -> None:
    for k in range(len(covariance)):
        covariance[k, k] += _ROUND_OFF * covariance[k, k] + _TINY


def factor(*roots: Floats) -> Floats:
    """One square, lower triangular root of the sum of the covariances that these roots stand for."""
    if not (size := len(roots[0])):
        return np.empty((0, 0))
    covariance = np.zeros((size, size), order="F")
    for root in roots:
        if root.size:  # BLAS is called directly: at a column's sizes NumPy's wrappers cost more than the sums
            covariance = dsyrk(1.0, root.T, 1.0, covariance, trans=1, overwrite_c=1)
    _pad_diagonal(covariance.T)
    upper, failed = dpotrf(covariance, overwrite_a=1)
    if failed:
        upper = np.linalg.qr(np.hstack([*roots, math.sqrt(_TINY) * np.eye(size)]).T, mode="r")
    return upper.T


def deviations(root: Floats) -> Floats:
    """The standard deviation of each variable."""
    return np.sqrt(np.vecdot(root, root))


@entry
def _condition(mean: Floats, root: Floats, readings: Floats, noise: Floats) -> None:
    rows, columns = root.shape
    first = rows - readings.size
    for k in range(readings.size):
        seen = rows - 1 - k  # from the last, so that a finished reading's row can be left behind
        sigma = noise[seen - first]
        variance = sigma * sigma
        for j in range(columns):
            variance += root[seen, j] * root[seen, j]
        surprise = (readings[seen - first] - mean[seen]) / variance
        shrink = 1.0 / (variance + sigma * math.sqrt(variance))
        for i in range(seen):
            covariance = 0.0
            for j in range(columns):
                covariance += root[i, j] * root[seen, j]
            mean[i] += covariance * surprise
            for j in range(columns):
                root[i, j] -= covariance * shrink * root[seen, j]


def condition(
    mean: Floats, root: Floats, expected: Floats, expected_root: Floats, readings: Floats, noise: Floats
) -> tuple[Floats, Floats]:
    """The mean and root of a state, given independent readings with standard deviations `noise` (Potter's update).

    `expected` and `expected_root` describe what the sensors should show without their noise. The two roots share their
    columns, which is how they correlate: for a linear sensor `expected_root` is `H @ root`.
    """
    means, roots = np.concatenate([mean, expected]), np.ascontiguousarray(np.concatenate([root, expected_root]))
    _condition(means, roots, readings, noise)
    return means[: mean.size], roots[: mean.size]
