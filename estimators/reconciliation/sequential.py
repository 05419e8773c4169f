"""Reconciliation one constraint at a time, and over several periods at once (Stanley, 1982)."""

import numpy as np
from numpy.typing import ArrayLike

from distsim.errors import InputError
from distsim.estimators.reconciliation import arrays
from distsim.estimators.reconciliation.projection import RANK_TOLERANCE
from distsim.estimators.reconciliation.steady import Reconciliation, reconcile
from distsim.loop.signals import Floats


def reconcile_sequentially(
    readings: ArrayLike, variances: ArrayLike, balances: ArrayLike, rhs: ArrayLike = 0.0
) -> tuple[Floats, Floats]:
    """The values and covariance of linear `reconcile`, by one rank-one update for each balance and no inversion.

    The covariance is kept as `finite + k * unknown` in the limit of infinite k, so unmeasured variables are exact.
    """
    y, covariance = arrays.measurements(readings, variances)
    matrix, right = arrays.linear_balances(balances, rhs, y.size)
    x, finite, unknown = np.nan_to_num(y), np.nan_to_num(covariance, posinf=0.0), np.diag(np.isnan(y).astype(float))
    largest = finite.diagonal().copy()
    for index, (row, target) in enumerate(zip(matrix, right, strict=True)):
        if row @ unknown @ row > RANK_TOLERANCE * (row**2 @ np.isnan(y)):
            gain = unknown @ row / (row @ unknown @ row)
        elif row @ finite @ row > RANK_TOLERANCE * (row**2 @ largest):
            gain = finite @ row / (row @ finite @ row)
        elif abs(row @ x - target) <= 1e-8 * (np.abs(row) @ np.abs(x) + abs(target)):
            continue
        else:
            raise InputError(f"balances[{index}]: contradicts the earlier ones or the readings with zero variance")
        x = x + gain * (target - row @ x)
        keep = np.eye(y.size) - np.outer(gain, row)
        finite, unknown = keep @ finite @ keep.T, keep @ unknown @ keep.T
        largest = np.maximum(largest, finite.diagonal())
    lost = unknown.diagonal() > RANK_TOLERANCE
    x[lost] = finite[lost, :] = finite[:, lost] = np.nan
    finite[lost, lost] = np.inf
    return x, finite


def smooth_periods(
    flows: ArrayLike,
    flow_variances: ArrayLike,
    inventories: ArrayLike,
    inventory_variances: ArrayLike,
    balances: ArrayLike,
    period: float,
) -> tuple[Floats, Floats, Reconciliation]:
    """Reconcile several periods as one network, in which each inventory is a stream into the next period.

    flows: (period, stream), the mean over each period. inventories: (period + 1, node), at the periods' ends; zero
    with zero variance for a node that holds nothing. balances: (node, stream), positive into the node.
    Returns the smoothed flows and inventories, and the whole result, whose variables are those two, flattened.
    """
    rates, stocks = np.atleast_2d(arrays.numbers("flows", flows)), arrays.numbers("inventories", inventories)
    periods = len(rates)
    matrix, _ = arrays.linear_balances(balances, 0.0, rates.shape[1])
    if stocks.shape != (periods + 1, len(matrix)):
        raise InputError(f"inventories: has shape {stocks.shape}; give {(periods + 1, len(matrix))}, time by node")
    try:
        variances = np.append(
            np.broadcast_to(flow_variances, rates.shape), np.broadcast_to(inventory_variances, stocks.shape)
        )
    except ValueError:
        raise InputError("variances: give one for each stream and each node, or one for each reading") from None
    carried = np.kron(np.eye(periods, periods + 1) - np.eye(periods, periods + 1, 1), np.eye(len(matrix)))
    network = np.hstack([np.kron(np.eye(periods), arrays.positive("period", period) * matrix), carried])
    result = reconcile(np.append(rates, stocks), variances, network)
    return result.values[: rates.size].reshape(rates.shape), result.values[rates.size :].reshape(stocks.shape), result
