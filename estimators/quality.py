"""What the estimators of a product quality ask of their context."""

from __future__ import annotations

import math

from distsim.io.names import split_name
from distsim.loop import Context


def value_range(context: Context, name: str) -> tuple[float, float]:
    """The values that a signal can take: from zero to one for a mole fraction."""
    signal = context.signal(name)
    if signal is not None and signal in context.signals:
        quantity = context.signals.quantity(signal)
        if split_name(signal)[0] in ("x", "y") and "component" in quantity.dims:
            return 0.0, 1.0
    return -math.inf, math.inf
