"""Models for estimators: what `context.model(...)` gives a hook."""

from distsim.models.build import build_model
from distsim.models.linearization import linearize
from distsim.models.model import Model
from distsim.models.state_space import StateSpace

__all__ = ["Model", "StateSpace", "build_model", "linearize"]
