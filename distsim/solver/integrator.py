"""Step-size control: integrate a system over one sample interval to a tolerance."""

import numpy as np

from distsim.compiled import Method, Pinnable, entry, kernel
from distsim.compiled.rows import WIDTH, aligned, copy, load, store
from distsim.solver.euler import euler_step
from distsim.solver.rosenbrock import Rosenbrock, accumulate, damp_error, new_rosenbrock, propagate, step
from distsim.solver.system import System
from distsim.solver.tolerance import Tolerance, scaled_size

SUCCESS, STEP_TOO_SMALL, TOO_MANY_STEPS = range(3)

SAFETY = 0.9
MAX_GROWTH = 8.0
MAX_SHRINK = 0.1
STRETCH = 1.1  # a step may be this much longer than proposed, if it then reaches the end
MIN_STEP = 1e-14  # s
MAX_STEPS = 100_000  # in one interval
NEGLIGIBLE = 0.2  # an error that is not worth a closer look
LASTING = 0.05  # the least share of an error that is taken to outlast the next step
FADING, MAX_DOUBT = 0.9, 4.0  # one step is tried while fewer than about four tries in ten fail
PATIENCE = 3  # rejections in a row, after which the algebraic unknowns are suspected of being inconsistent
CAREFUL = 0.1  # Euler's share of the tolerance: unlike Rosenbrock's, its result is no better than its estimate


class Integrator(Pinnable):
    method: Rosenbrock
    z: np.ndarray
    integrals: np.ndarray
    first_step: np.ndarray  # one number: what suited the start of the last interval, where the inputs also jumped
    doubt: np.ndarray  # one number: a fading count of the intervals that were tried in one step and needed more
    tolerance: Tolerance
    whole: np.ndarray  # like the next two, scratch for Euler's method
    start: np.ndarray
    pending: np.ndarray
    tangents: np.ndarray  # (count, *z.shape): perturbations of z that are carried along, for transition matrices
    forcing: np.ndarray  # for each tangent, the change of the rates with a parameter; zero for a perturbed state
    steps: int = 0
    careful_steps: int = 0  # those among them that Euler's method took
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
        doubt=state[-2:-1],
        tolerance=Tolerance(aligned(*shape), aligned(*shape)),
        whole=aligned(*shape),
        start=aligned(*shape),
        pending=aligned(*system.outflow.shape),
        tangents=aligned(tangents, *shape),
        forcing=aligned(tangents, *shape),
    )


@kernel
def _error(integrator: Integrator, h: float, last: bool) -> float:
    """What the step's error will be at the end of the interval, which is all that is seen, in units of the tolerance.

    Unless the step is the last, the next one wipes out most of a fast mode's error.
    """
    method, point = integrator.method, integrator.method.system.point
    used, spare = method.system.unknowns * point.shape[1], method.k.size - point.size
    error = scaled_size(integrator.tolerance, point, method.k, spare - point.size, used)
    if last or not NEGLIGIBLE < error < np.inf:
        return error
    damp_error(method, h)
    return max(scaled_size(integrator.tolerance, point, method.k, spare, used), LASTING * error)


@kernel
def _careful_step(integrator: Integrator, h: float) -> float:
    """Two half steps by Euler's method, into `system.point` and `pending`. One whole step gives the error."""
    method, whole, start = integrator.method, integrator.whole, integrator.start
    system, point = method.system, method.system.point
    copy(integrator.z, point)
    copy(integrator.z, start)
    for attempt in range(3):
        if attempt < 2:
            copy(integrator.integrals, integrator.pending)
        if not euler_step(method, integrator.tolerance, start, 0.5 * h if attempt else h, integrator.pending):
            return np.inf
        if attempt < 2:
            copy(point, start if attempt else whole)
    for p in range(0, whole.size, WIDTH):
        store(whole, p, load(whole, p) - load(point, p))
    # A flow that starts within the step has no meaningful error; what it has moved does.
    smooth = system.unknowns * point.shape[1] - system.kinks.size
    return scaled_size(integrator.tolerance, point, whole, 0, smooth) * (1.0 / CAREFUL)


@kernel
def _plan_next(integrator: Integrator, interval: float, steps: int, tried_at_once: bool) -> None:
    """Try the next interval in one step, unless that has often failed.

    Under noise the error follows the size of each jump in the inputs, and hardly the step, so the usual rule is timid.
    """
    integrator.doubt[0] = FADING * integrator.doubt[0] + (tried_at_once and steps > 1)
    if steps <= 2 and integrator.doubt[0] < MAX_DOUBT:
        integrator.first_step[0] = max(integrator.first_step[0], interval)


@entry
def integrate(integrator: Integrator, start: float, end: float) -> int:
    """Advance `z` and the running integrals from start to end, and return a status."""
    method, z, point = integrator.method, integrator.z, integrator.method.system.point
    remaining, h = end - start, integrator.first_step[0]
    steps, rejections, careful = 0, 0, False
    if not h > 0.0:
        h = remaining
    at_once = h * STRETCH >= remaining
    for _ in range(MAX_STEPS):
        last = h * STRETCH >= remaining
        length = remaining if last else min(h, 0.5 * remaining)
        careful = not step(method, z, length, rejections > 0 and not careful)
        error, order = np.inf if careful else _error(integrator, length, last), method.tableau.order
        if careful or (error > 1.0 and rejections >= PATIENCE):
            careful, error, order = True, _careful_step(integrator, length), 2
        growth = min(max(SAFETY * (error + 1e-30) ** (-1.0 / order), MAX_SHRINK), MAX_GROWTH)
        if error > 1.0:
            integrator.rejections += 1
            h, rejections = length * growth, rejections + 1
            if h < MIN_STEP:
                return STEP_TOO_SMALL
            continue
        integrator.steps += 1
        copy(point, z)
        if careful:
            integrator.careful_steps += 1
            copy(integrator.pending, integrator.integrals)
            if len(integrator.tangents):
                method.factor(1.0 / (method.tableau.gamma * length), 0.0)
        else:
            accumulate(method, method.tableau.weights, integrator.integrals, length)
        propagate(method, integrator.tangents, integrator.forcing, length)
        h = length * (min(growth, 1.0) if rejections else growth)
        steps, rejections = steps + 1, 0
        if steps == 1:
            integrator.first_step[0] = h
        if last:
            _plan_next(integrator, end - start, steps, at_once)
            return SUCCESS
        remaining -= length
    return TOO_MANY_STEPS
