"""Models for estimators: what `context.model(...)` gives a hook."""

from distsim.models.build import build_model
from distsim.models.dynamics import Dynamics
from distsim.models.linearization import linearize
from distsim.models.model import Model, Observer
from distsim.models.state_space import StateSpace

__all__ = ["Dynamics", "Model", "Observer", "StateSpace", "build_model", "linearize"]
