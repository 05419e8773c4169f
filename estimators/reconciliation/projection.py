"""The linear map from readings to reconciled values, for one pattern of working instruments.

Infinite and zero variances are never approximated by large and small numbers: unmeasured variables are projected out
of the balances, and exact ones are moved to the right-hand side.
"""

import functools
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from distsim.loop.signals import Floats

Mask = NDArray[np.bool_]

RANK_TOLERANCE = 1e-10
_EQUILIBRATION_SWEEPS = 8


@dataclass(frozen=True)
class Projection:
    """`x = gain @ y + rhs_gain @ b`, with `y` set to zero wherever there is no reading."""

    gain: Floats
    rhs_gain: Floats
    spread: Floats  # spread @ spread.T is the covariance of x
    free: Floats  # columns: the directions in which x can move unseen by any instrument or balance
    checks: Floats  # checks @ (A y - b) are independent standard normal variables if no reading is faulty
    contradictions: Floats  # contradictions @ (A y - b) must vanish: no uncertain variable can close these balances
    classes: tuple[str, ...]

    @property
    def unobservable(self) -> Mask:
        return np.asarray(self.free.any(axis=1))

    @property
    def covariance(self) -> Floats:
        """Unobservable variables have infinite variance and undefined covariances."""
        covariance = self.spread @ self.spread.T
        lost = self.unobservable
        covariance[lost, :] = covariance[:, lost] = np.nan
        covariance[lost, lost] = np.inf
        return covariance


def project(balances: Floats, covariance: Floats, tolerance: float = RANK_TOLERANCE) -> Projection:
    """Factorise the problem. The diagonal of `covariance` may hold inf (unmeasured) and 0 (exact)."""
    count, size = balances.shape
    variances = covariance.diagonal()
    unmeasured, exact = np.isinf(variances), variances == 0
    measured = ~unmeasured & ~exact
    rows, columns = _equilibrate(balances)
    scaled = rows[:, None] * balances * columns

    left, singular, right, rank = _decompose(scaled[:, unmeasured], tolerance)
    recover = columns[unmeasured, None] * (right[:rank].T / singular[:rank]) @ left[:, :rank].T * rows
    free = np.zeros((size, unmeasured.sum() - rank))
    free[unmeasured] = columns[unmeasured, None] * _chop(right[rank:].T, tolerance)
    without_unmeasured = left[:, rank:].T

    left, singular, right, rank = _decompose(without_unmeasured @ scaled[:, measured], tolerance)
    reduced = _chop(right[:rank], tolerance) / columns[measured]
    combine = (left[:, :rank] / singular[:rank]).T @ without_unmeasured * rows
    contradictions = _chop(left[:, rank:].T @ without_unmeasured, tolerance) * rows

    # QR of the whitened balances, heaviest rows first, stays accurate when the variances span many decades.
    root = np.linalg.cholesky(covariance[np.ix_(measured, measured)])
    whitened = (reduced @ root).T
    order = np.argsort(-np.abs(whitened).sum(axis=1), kind="stable")
    basis, triangle = np.linalg.qr(whitened[order], mode="complete")
    basis = root @ basis[np.argsort(order)]
    checks = np.linalg.solve(triangle[:rank].T, combine)

    rhs_gain, spread = np.zeros((size, count)), np.zeros((size, measured.sum() - rank))
    rhs_gain[measured], spread[measured] = basis[:, :rank] @ checks, basis[:, rank:]
    rhs_gain[unmeasured] = recover - recover @ balances @ rhs_gain
    spread[unmeasured] = -recover @ balances @ spread
    gain = (np.eye(size) - rhs_gain @ balances) * ~unmeasured

    classes = np.full(size, "exact", dtype=object)
    classes[measured] = np.where(reduced.any(axis=0), "redundant", "non-redundant")
    classes[unmeasured] = np.where(free[unmeasured].any(axis=1), "unobservable", "observable")
    return Projection(gain, rhs_gain, spread, free, checks, contradictions, tuple(map(str, classes)))


def project_repeatedly(balances: Floats, covariance: Floats) -> Projection:
    """`project`, remembering the last few results: from one sample to the next, usually only the readings change."""
    return _remembered(balances.tobytes(), covariance.tobytes(), len(covariance))


@functools.lru_cache(maxsize=8)
def _remembered(balances: bytes, covariance: bytes, size: int) -> Projection:
    return project(np.frombuffer(balances).reshape(-1, size), np.frombuffer(covariance).reshape(size, size))


def _equilibrate(matrix: Floats) -> tuple[Floats, Floats]:
    """Row and column factors that bring the entries near one, so that no rank decision depends on the units."""
    present = matrix != 0
    logs = np.log2(np.abs(matrix), out=np.zeros(matrix.shape), where=present)
    rows, columns = np.zeros(len(matrix)), np.zeros(matrix.shape[1])
    for _ in range(_EQUILIBRATION_SWEEPS):
        rows = -((logs + columns) * present).sum(axis=1) / np.maximum(present.sum(axis=1), 1)
        columns = -((logs + rows[:, None]) * present).sum(axis=0) / np.maximum(present.sum(axis=0), 1)
    return 2.0 ** np.round(rows), 2.0 ** np.round(columns)


def _decompose(matrix: Floats, tolerance: float) -> tuple[Floats, Floats, Floats, int]:
    left, singular, right = np.linalg.svd(matrix)
    return left, singular, right, int((singular > tolerance * singular.max(initial=1.0)).sum())


def _chop(orthonormal: Floats, tolerance: float) -> Floats:
    return np.where(np.abs(orthonormal) > tolerance, orthonormal, 0.0)
