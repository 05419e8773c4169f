"""Components, mixture models and phase equilibria, in SI. Nothing here knows of columns."""

from distsim.thermo.component import Component
from distsim.thermo.errors import FlashError, PropertyError
from distsim.thermo.lookup import find_component
from distsim.thermo.mixture import Equilibrium, Mixture, Phase
from distsim.thermo.models import ideal, nrtl, peng_robinson, srk, uniquac, wilson
from distsim.thermo.tables import Correlation, constant_volatility, tabulated

__all__ = [
    "Component",
    "Correlation",
    "Equilibrium",
    "FlashError",
    "Mixture",
    "Phase",
    "PropertyError",
    "constant_volatility",
    "find_component",
    "ideal",
    "nrtl",
    "peng_robinson",
    "srk",
    "tabulated",
    "uniquac",
    "wilson",
]
