"""Liquid-liquid equilibrium: Michelsen's tangent-plane test, then substitution from the phase that it finds."""

from collections.abc import Callable

import numpy as np

from distsim.thermo.errors import FlashError
from distsim.thermo.flash import rachford_rice
from distsim.thermo.packed import Array

TOLERANCE = 1e-12
MAX_ITERATIONS = 20_000  # substitution slows near a plait point
STABILITY_ITERATIONS = 200
UNSTABLE = 1e-8  # how far below the tangent plane a trial phase must lie, in units of R T


def split_liquid(log_fugacity: Callable[[Array], Array], z: Array) -> tuple[float, Array, Array]:
    """The second liquid's share of the moles, and both compositions. `log_fugacity(x)` is ln(f_i / x_i) by rows."""
    tangent = log_fugacity(z)
    trials = np.eye(len(z))[z > 0]
    for _ in range(STABILITY_ITERATIONS):
        amounts = z * np.exp(tangent - log_fugacity(trials))
        previous, trials = trials, amounts / amounts.sum(axis=1, keepdims=True)
        if np.abs(trials - previous).max() < 1e-9:
            break
    depth = np.log(amounts.sum(axis=1))
    if depth.max() < UNSTABLE:
        return 0.0, z, z

    phases = np.array([z, trials[np.argmax(depth)]])
    fraction = np.float64(0.0)
    for _ in range(MAX_ITERATIONS):
        K = np.exp(np.subtract(*log_fugacity(phases)))
        fraction = rachford_rice(len(z), z, K, fraction)
        amounts = np.array([z, K * z]) / (1 + fraction * (K - 1))
        previous, phases = phases, amounts / amounts.sum(axis=1, keepdims=True)
        if np.abs(phases - previous).max() < TOLERANCE:
            return float(fraction), phases[0], phases[1]
    raise FlashError("the liquid separates, but its two phases did not converge; is it at a plait point?")
