"""Tests for readings that are wrong by more than their noise."""

from dataclasses import dataclass
from statistics import NormalDist
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from distsim.errors import InputError
from distsim.estimators.reconciliation import arrays
from distsim.estimators.reconciliation.arrays import Residuals
from distsim.estimators.reconciliation.steady import Reconciliation, reconcile
from distsim.loop.signals import Floats


@dataclass(frozen=True)
class GrossErrors:
    """The verdicts of the global, nodal and measurement tests. Indices come worst first."""

    detected: bool  # by the global test
    p_value: float  # of the global test; 1 without redundancy
    balances: tuple[int, ...]  # that fail the nodal test
    measurements: tuple[int, ...]  # that fail the measurement test


def gross_errors(result: Reconciliation, significance: float = 0.05) -> GrossErrors:
    """Apply the three tests. Each raises a false alarm, anywhere, with probability `significance` at most."""
    from scipy.special import chdtrc

    if not 0 < significance < 1:
        raise InputError(f"significance: must lie between 0 and 1, such as 0.05, not {significance}")
    p_value = float(chdtrc(result.degrees_of_freedom, result.chi_square)) if result.degrees_of_freedom else 1.0
    return GrossErrors(
        detected=p_value < significance,
        p_value=p_value,
        balances=exceeding(result.nodal_statistics, significance),
        measurements=exceeding(result.measurement_statistics, significance),
    )


def exceeding(statistics: Floats, significance: float) -> tuple[int, ...]:
    """Which of some standard normal statistics are too large, worst first. NaN is not tested."""
    # Meters that the balances cannot tell apart share one statistic, which is one test.
    tested = max(len(np.unique(np.abs(statistics[~np.isnan(statistics)]).round(9))), 1)
    level = -np.expm1(np.log1p(-significance) / tested)  # Sidak's correction for testing many at once
    critical = -NormalDist().inv_cdf(level / 2)
    return tuple(int(i) for i in np.argsort(-np.abs(statistics), kind="stable") if abs(statistics[i]) > critical)


def eliminate_gross_errors(
    readings: ArrayLike,
    variances: ArrayLike,
    balances: ArrayLike | Residuals,
    rhs: ArrayLike = 0.0,
    *,
    significance: float = 0.05,
    **options: Any,
) -> tuple[Reconciliation, tuple[int, ...]]:
    """Drop the reading that fails the measurement test worst, and repeat until none fails.

    Returns the last reconciliation and the indices dropped, in order. It stops early when the balances cannot tell
    the worst suspects apart (two meters on one line, say): `gross_errors` then still lists them. `options` go to
    `reconcile`.
    """
    y = arrays.numbers("readings", readings)
    dropped: list[int] = []
    while True:
        result = reconcile(y, variances, balances, rhs, **options)
        suspects = gross_errors(result, significance).measurements
        sizes = np.abs(result.measurement_statistics[list(suspects[:2])])
        if not suspects or (len(sizes) == 2 and np.isclose(sizes[0], sizes[1], rtol=1e-6)):
            return result, tuple(dropped)
        options["guess"] = np.where(result.observable, result.values, 1.0)
        y[suspects[0]] = np.nan
        dropped.append(suspects[0])
