"""The installed version. Reading it is slow, so `distsim` imports this module only on demand."""

from importlib.metadata import version

__version__ = version("distsim")
