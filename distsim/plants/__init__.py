"""Plants other than the column, and the choice of plant that a case makes."""

from distsim.plants.build import build_plant

__all__ = ["build_plant"]
