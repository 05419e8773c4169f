"""What the stepper needs of a model: a chain of stages, each coupled only to its two neighbours."""

import numpy as np

from distsim.compiled import Pinnable
from distsim.compiled.rows import aligned, padded

OWN, UP, DOWN = range(3)


class System(Pinnable):
    """The semi-explicit index-1 DAE `M z' = f(z)`, with running integrals `q' = g(z)`.

    Arrays are (row, stage), padded with zeros to whole vectors. M is 1 for the first `differential` rows and 0 for the
    others. A model has two methods: one fills `rates` and `outflow` at `point`; the other fills the slopes as well.
    """

    stages: int
    unknowns: int
    differential: int
    point: np.ndarray
    rates: np.ndarray
    slopes: np.ndarray  # [OWN, UP or DOWN, j, i, n]: d f[i] / d z[j, n], for f of stage n, n - 1 or n + 1
    outflow: np.ndarray  # g
    outflow_slopes: np.ndarray  # [j, i, n]: d g[i, n] / d z[j, n]
    kinks: np.ndarray  # for each of the last few unknowns, the value at which f has a kink
    noise: float = 0.0  # how far past a kink counts as rounding
    evaluated: int = 0  # a model may set this when `rates` are those at the integrator's z, to save an evaluation
    # The length of the exponential steps for which the slopes were factorised. A model clears it when it takes new
    # slopes, and when its equations change their form.
    reusable: float = 0.0


def new_system(stages: int, unknowns: int, differential: int, integrals: int, kinked: int = 0) -> System:
    height, width = padded(unknowns), padded(stages)
    return System(
        stages,
        unknowns,
        differential,
        point=aligned(height, width),
        rates=aligned(height, width),
        slopes=aligned(3, unknowns, height, width),
        outflow=aligned(integrals, width),
        outflow_slopes=aligned(unknowns, integrals, width),
        kinks=aligned(kinked, width),
    )


def dense_jacobian(system: System) -> np.ndarray:
    """The slopes as one matrix, in the order of `point[:unknowns, :stages].ravel()`."""
    m, count = system.unknowns, system.stages
    matrix = np.zeros((m, count, m, count))
    for part, shift in ((OWN, 0), (UP, -1), (DOWN, 1)):
        for n in range(max(0, -shift), count - max(0, shift)):
            matrix[:, n + shift, :, n] = system.slopes[part, :, :m, n].T
    return matrix.reshape(m * count, m * count)
