"""Case files: their schema, their units and the built-in cases."""

from distsim.case.load import load_case
from distsim.case.schema import Case

__all__ = ["Case", "load_case"]
