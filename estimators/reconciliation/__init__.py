"""Data reconciliation: functions on arrays, and hooks that run them in the loop."""

from distsim.estimators.reconciliation.cascade import SlowParameters, propagate, reconcile_cascade, reconcile_with_bias
from distsim.estimators.reconciliation.gross_error_tests import (
    eliminate_gross_errors,
    gross_errors,
    limit_check,
    rate_check,
)
from distsim.estimators.reconciliation.prefilters import LeadLag, Synchroniser, filter_gain, reconcile_dynamic, slope
from distsim.estimators.reconciliation.sequential import reconcile_sequentially, smooth_periods
from distsim.estimators.reconciliation.soft import model_covariance, reconcile_predicted, reconcile_soft
from distsim.estimators.reconciliation.status import apply_status, guard, is_running, low_range_valid
from distsim.estimators.reconciliation.steady import reconcile

__all__ = [
    "LeadLag",
    "SlowParameters",
    "Synchroniser",
    "apply_status",
    "eliminate_gross_errors",
    "filter_gain",
    "gross_errors",
    "guard",
    "is_running",
    "limit_check",
    "low_range_valid",
    "model_covariance",
    "propagate",
    "rate_check",
    "reconcile",
    "reconcile_cascade",
    "reconcile_dynamic",
    "reconcile_predicted",
    "reconcile_sequentially",
    "reconcile_soft",
    "reconcile_with_bias",
    "slope",
    "smooth_periods",
]
