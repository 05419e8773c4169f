"""Estimators, one method a module. Each uses only the hook and model interfaces."""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from distsim.estimators.reconciliation import reconcile
    from distsim.estimators.reconciliation.ddr import DDR
    from distsim.estimators.reconciliation.network_hook import NetworkReconciler
    from distsim.estimators.reconciliation.window import MWDR, SSDR

__all__ = [
    "DDR",
    "MWDR",
    "SSDR",
    "NetworkReconciler",
    "reconcile",
]

# Each name is imported on first use, so that one estimator does not load the others.
_MODULES = {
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
