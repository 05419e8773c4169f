"""Estimators, one method a module. Each uses only the hook and model interfaces."""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from distsim.estimators.adaptive import AdaptiveEstimator
    from distsim.estimators.compensated import CompensatedTemperature
    from distsim.estimators.ekf import EKF
    from distsim.estimators.ensemble import EnsembleFilter
    from distsim.estimators.exponential import ExponentialFilter
    from distsim.estimators.hold import Hold
    from distsim.estimators.kalman import KalmanFilter
    from distsim.estimators.mhe import MHE
    from distsim.estimators.moving_average import MovingAverage
    from distsim.estimators.reconciliation import reconcile
    from distsim.estimators.reconciliation.ddr import DDR
    from distsim.estimators.reconciliation.network_hook import NetworkReconciler
    from distsim.estimators.reconciliation.window import MWDR, SSDR
    from distsim.estimators.rls import RecursiveLeastSquares
    from distsim.estimators.soft_sensor import SoftSensor
    from distsim.estimators.soft_sensor_model import SoftSensorModel, fit_soft_sensor
    from distsim.estimators.ukf import UKF

__all__ = [
    "DDR",
    "EKF",
    "MHE",
    "MWDR",
    "SSDR",
    "UKF",
    "AdaptiveEstimator",
    "CompensatedTemperature",
    "EnsembleFilter",
    "ExponentialFilter",
    "Hold",
    "KalmanFilter",
    "MovingAverage",
    "NetworkReconciler",
    "RecursiveLeastSquares",
    "SoftSensor",
    "SoftSensorModel",
    "fit_soft_sensor",
    "reconcile",
]

# Each name is imported on first use, so that one estimator does not load the others.
_MODULES = {
    "fit_soft_sensor": "soft_sensor_model",
    "SoftSensorModel": "soft_sensor_model",
    "SoftSensor": "soft_sensor",
    "RecursiveLeastSquares": "rls",
    "AdaptiveEstimator": "adaptive",
    "KalmanFilter": "kalman",
    "EKF": "ekf",
    "UKF": "ukf",
    "EnsembleFilter": "ensemble",
    "MHE": "mhe",
    "Hold": "hold",
    "MovingAverage": "moving_average",
    "ExponentialFilter": "exponential",
    "CompensatedTemperature": "compensated",
    "DDR": "reconciliation.ddr",
    "MWDR": "reconciliation.window",
    "NetworkReconciler": "reconciliation.network_hook",
    "SSDR": "reconciliation.window",
    "reconcile": "reconciliation",
}


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(f"{__name__}.{_MODULES[name]}"), name)


def __dir__() -> list[str]:
    return list(__all__)
