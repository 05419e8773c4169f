"""Controllers beyond the PID, and the identification and tuning behind them."""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from distsim.control.collinear import ScoreModel, fit_scores
    from distsim.control.dmc import DMC
    from distsim.control.fir import identify_fir
    from distsim.control.inferential_pi import InferentialPI
    from distsim.control.response import ResponseModel
    from distsim.control.score_control import ScoreController
    from distsim.control.score_design import ScoreDesign, identify_scores
    from distsim.control.selection import cross_correlation

__all__ = [
    "DMC",
    "InferentialPI",
    "ResponseModel",
    "ScoreController",
    "ScoreDesign",
    "ScoreModel",
    "cross_correlation",
    "fit_scores",
    "identify_fir",
    "identify_scores",
]

# Each name is imported on first use, so that one controller does not load the others.
_MODULES = {
    "DMC": "dmc",
    "InferentialPI": "inferential_pi",
    "ResponseModel": "response",
    "ScoreController": "score_control",
    "ScoreDesign": "score_design",
    "ScoreModel": "collinear",
    "cross_correlation": "selection",
    "fit_scores": "collinear",
    "identify_fir": "fir",
    "identify_scores": "score_design",
}


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(f"{__name__}.{_MODULES[name]}"), name)


def __dir__() -> list[str]:
    return list(__all__)
