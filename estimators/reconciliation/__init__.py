"""Data reconciliation: functions on arrays, and hooks that run them in the loop."""

from distsim.estimators.reconciliation.cascade import SlowParameters, reconcile_cascade, reconcile_with_bias
from distsim.estimators.reconciliation.gross_error_tests import eliminate_gross_errors, gross_errors
from distsim.estimators.reconciliation.prefilters import LeadLag, Synchronizer, fit_slope, reconcile_dynamic
from distsim.estimators.reconciliation.sequential import reconcile_sequentially, smooth_periods
from distsim.estimators.reconciliation.soft import model_covariance, reconcile_predicted, reconcile_soft
from distsim.estimators.reconciliation.status import (
    apply_status,
    is_running,
    limit_check,
    low_range_valid,
    rate_check,
    variance_guard,
)
from distsim.estimators.reconciliation.steady import reconcile

__all__ = [
    "LeadLag",
    "SlowParameters",
    "Synchronizer",
    "apply_status",
    "eliminate_gross_errors",
    "fit_slope",
    "gross_errors",
    "is_running",
    "limit_check",
    "low_range_valid",
    "model_covariance",
    "rate_check",
    "reconcile",
    "reconcile_cascade",
    "reconcile_dynamic",
    "reconcile_predicted",
    "reconcile_sequentially",
    "reconcile_soft",
    "reconcile_with_bias",
    "smooth_periods",
    "variance_guard",
]
