"""Runs, and the files, tables, pictures and pages made of them."""

import os

from distsim.io.run import Event, Run, Series

__all__ = ["Event", "Run", "Series", "read"]


def read(path: str | os.PathLike[str]) -> Run:
    """Read a run file that `Run.save` or `distsim run` wrote."""
    from distsim.io import hdf5

    return hdf5.read(path)
