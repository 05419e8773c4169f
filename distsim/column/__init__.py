"""The rigorous column: its equations, its steady state, and the plant that the step loop runs."""

from distsim.column.start import build_column, design_column

__all__ = ["build_column", "design_column"]
