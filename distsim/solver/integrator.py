"""Step-size control: integrate a system over one sample interval to a tolerance."""

from typing import NamedTuple

import numpy as np

from distsim.compiled import Method, entry, kernel
from distsim.compiled.rows import WIDTH, aligned, largest, load, store
from distsim.solver.rosenbrock import Rosenbrock, accumulate, new_rosenbrock, propagate, step
from distsim.solver.system import System

SUCCESS, STEP_TOO_SMALL, TOO_MANY_STEPS = range(3)

SAFETY = 0.9
MAX_GROWTH = 8.0
MAX_SHRINK = 0.1
STRETCH = 1.1  # a step may be this much longer than proposed, if it then reaches the end
MIN_STEP = 1e-14  # s
MAX_STEPS = 200_000  # in one interval


class Integrator(NamedTuple):
    method: Rosenbrock
    z: np.ndarray
    integrals: np.ndarray
    first_step: np.ndarray  # one number: what suited the start of the last interval, where the inputs also jumped
    absolute: np.ndarray  # a step may err by absolute + relative * |z|
    relative: np.ndarray
    tangents: np.ndarray  # (count, *z.shape): perturbations of z that are carried along, for transition matrices
    forcing: np.ndarray  # for each tangent, the change of the rates with a parameter; zero for a perturbed state
    steps: int = 0
    rejections: int = 0


def state_size(system: System) -> int:
    return system.point.size + system.outflow.size + WIDTH


def new_integrator(
    system: System, evaluate: Method, linearize: Method, state: np.ndarray, tangents: int = 0
) -> Integrator:
    """An integrator whose whole memory is the flat array `state`, of `state_size`. Its tolerances are yet to be set."""
    shape, size = system.point.shape, system.point.size
    return Integrator(
        new_rosenbrock(system, evaluate, linearize),
        z=state[:size].reshape(shape),
        integrals=state[size : size + system.outflow.size].reshape(system.outflow.shape),
        first_step=state[-1:],
        absolute=aligned(*shape),
        relative=aligned(*shape),
        tangents=aligned(tangents, *shape),
        forcing=aligned(tangents, *shape),
    )


@kernel
def _error(integrator: Integrator) -> float:
    """The largest error of the last step in units of its tolerance; infinite if anything is not finite."""
    method = integrator.method
    point, estimate = method.system.point, method.k.size - method.system.point.size
    worst, finite = 0.0 * load(integrator.absolute, 0), True
    for p in range(0, method.system.unknowns * point.shape[1], WIDTH):
        allowed = load(integrator.absolute, p) + load(integrator.relative, p) * np.abs(load(point, p))
        ratio = np.abs(load(method.k, estimate + p)) / allowed
        worst, finite = np.maximum(worst, ratio), finite & np.all(ratio < np.inf)
    return largest(worst) if finite else np.inf


@entry
def integrate(integrator: Integrator, start: float, end: float) -> int:
    """Advance `z` and the running integrals from start to end, and return a status."""
    method, z = integrator.method, integrator.z
    remaining, h = end - start, integrator.first_step[0]
    first, rejected = True, False
    if not h > 0.0:
        h = remaining
    for _ in range(MAX_STEPS):
        last = h * STRETCH >= remaining
        length = remaining if last else min(h, 0.5 * remaining)
        step(method, z, length)
        error = _error(integrator)
        growth = min(max(SAFETY * (error + 1e-30) ** (-1.0 / method.tableau.order), MAX_SHRINK), MAX_GROWTH)
        if error > 1.0:
            integrator.rejections += 1
            h, rejected = length * growth, True
            if h < MIN_STEP:
                return STEP_TOO_SMALL
            continue
        integrator.steps += 1
        accumulate(method, integrator.integrals, length)
        for p in range(0, z.size, WIDTH):
            store(z, p, load(method.system.point, p))
        propagate(method, integrator.tangents, integrator.forcing, length)
        h = length * (min(growth, 1.0) if rejected else growth)
        if first:
            integrator.first_step[0] = h
        if last:
            return SUCCESS
        remaining -= length
        first, rejected = False, False
    return TOO_MANY_STEPS
