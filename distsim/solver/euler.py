"""Implicit Euler steps, solved by Newton's method, for the moments at which a flow starts or stops.

A Rosenbrock step is linear in what it knows of the equations, and its error estimate is blind to a kink that it
crosses. Newton's method finds on which side of each kink the step ends, and repairs inconsistent algebraic unknowns.
"""

import numpy as np

from distsim.compiled import kernel
from distsim.compiled.rows import WIDTH, load, store
from distsim.solver.tolerance import Tolerance, scaled_size, weigh
from distsim.solver.workspace import Workspace, accumulate, crossing, first_kinked, gather_outflow

MAX_ITERATIONS = 30
CONVERGED = 0.01  # of the tolerance


@kernel
def euler_step(work: Workspace, tolerance: Tolerance, z: np.ndarray, h: float, integrals: np.ndarray) -> bool:
    """Step from z, with `system.point` as the first guess and the result. Adds to the integrals if it converges."""
    system, k = work.system, work.k
    point, width = system.point, system.point.shape[1]
    used, differential = system.unknowns * width, system.differential * width
    first_kink = first_kinked(system)
    for _ in range(MAX_ITERATIONS):
        work.linearize(0.0, 0.0)
        work.factor(1.0 / h, 0.0)
        for p in range(0, used, WIDTH):
            rates = load(system.rates, p)
            store(k, p, rates - (load(point, p) - load(z, p)) / h if p < differential else rates)
        work.solve(0.0, 0.0)
        weigh(tolerance, point, used)
        size, stopped = scaled_size(tolerance, k, 0, used), False
        if np.isinf(size):
            return False
        for p in range(0, used, WIDTH):
            before = load(point, p)
            after = before + load(k, p)
            if p >= first_kink:  # the slopes say nothing of the far side, so stop just beyond the kink
                kink = load(system.kinks, p - first_kink)
                crossed = crossing(before - kink, after - kink, system.noise)
                after = np.where(crossed, kink + np.where(before < kink, 2.0, -2.0) * system.noise, after)
                stopped |= bool(np.any(crossed))
            store(point, p, after)
        if size < CONVERGED and not stopped:
            gather_outflow(work, 1.0, True)
            accumulate(work, work.one, 0, 1, integrals, h)
            return True
    return False
