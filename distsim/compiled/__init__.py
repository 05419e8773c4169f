"""How distsim uses numba: cached entry points, data passed by address, and vector number types."""

from distsim.compiled.jit import entry, kernel
from distsim.compiled.pinned import Method, Pinnable, pin

__all__ = ["Method", "Pinnable", "entry", "kernel", "pin"]
