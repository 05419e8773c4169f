"""Rigorous dynamic distillation simulation with pluggable estimators."""

import importlib
import pkgutil
from typing import TYPE_CHECKING, Any

# In a checkout's root this folder hides the installed package, which alone holds `thermo` and its siblings.
__path__ = pkgutil.extend_path(__path__, __name__)

if TYPE_CHECKING:
    from distsim.case import Case, load_case
    from distsim.column.snapshot import SteadyState, steady_state
    from distsim.errors import InputError, SimulationError
    from distsim.io import Run, read
    from distsim.io.export import export
    from distsim.io.plot import plot
    from distsim.io.report import report
    from distsim.loop.pid import PID
    from distsim.models import linearize
    from distsim.simulation import Simulation, simulate
    from distsim.studies.commissioning import commission
    from distsim.studies.comparison.contest import compare
    from distsim.studies.comparison.suite import compare_suite, load_scenario
    from distsim.studies.datasets.generate import make_dataset
    from distsim.studies.datasets.reader import open_dataset
    from distsim.studies.fitting import fit
    from distsim.studies.live import Live
    from distsim.studies.observability import observability, rank_thermometers
    from distsim.studies.plant_tests import identify_response
    from distsim.studies.replay import lab_scores, replay
    from distsim.studies.reproduce import reproduce
    from distsim.studies.tuning import tune

__all__ = [
    "PID",
    "Case",
    "InputError",
    "Live",
    "Run",
    "Simulation",
    "SimulationError",
    "SteadyState",
    "commission",
    "compare",
    "compare_suite",
    "export",
    "fit",
    "identify_response",
    "lab_scores",
    "linearize",
    "load_case",
    "load_scenario",
    "make_dataset",
    "observability",
    "open_dataset",
    "plot",
    "rank_thermometers",
    "read",
    "replay",
    "report",
    "reproduce",
    "simulate",
    "steady_state",
    "tune",
]

# Each name is imported on first use, so that a command loads only what it needs.
_MODULES = {
    "observability": "distsim.studies.observability",
    "rank_thermometers": "distsim.studies.observability",
    "tune": "distsim.studies.tuning",
    "load_scenario": "distsim.studies.comparison.suite",
    "compare_suite": "distsim.studies.comparison.suite",
    "compare": "distsim.studies.comparison.contest",
    "identify_response": "distsim.studies.plant_tests",
    "commission": "distsim.studies.commissioning",
    "linearize": "distsim.models",
    "reproduce": "distsim.studies.reproduce",
    "open_dataset": "distsim.studies.datasets.reader",
    "make_dataset": "distsim.studies.datasets.generate",
    "Case": "distsim.case",
    "InputError": "distsim.errors",
    "Run": "distsim.io",
    "PID": "distsim.loop.pid",
    "Simulation": "distsim.simulation",
    "SimulationError": "distsim.errors",
    "simulate": "distsim.simulation",
    "SteadyState": "distsim.column.snapshot",
    "steady_state": "distsim.column.snapshot",
    "load_case": "distsim.case",
    "read": "distsim.io",
    "fit": "distsim.studies.fitting",
    "Live": "distsim.studies.live",
    "report": "distsim.io.report",
    "replay": "distsim.studies.replay",
    "lab_scores": "distsim.studies.replay",
    "export": "distsim.io.export",
    "plot": "distsim.io.plot",
}


def __getattr__(name: str) -> Any:
    if name == "__version__":
        value = importlib.import_module("importlib.metadata").version(__name__)
    elif name in _MODULES:
        value = getattr(importlib.import_module(_MODULES[name]), name)
    else:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    globals()[name] = value
    return value


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
