"""One step of an L-stable Rosenbrock method.

Inputs jump at every sample. A multistep method would restart each time; a one-step method does not.
"""

from typing import NamedTuple

import numpy as np

from distsim.compiled import Method, kernel, pin
from distsim.compiled.rows import WIDTH, aligned, load, spread, store
from distsim.solver.blocks import factor, new_factors, solve
from distsim.solver.system import System
from distsim.solver.tableau import METHOD, Tableau

STAGES = len(METHOD.a)


class Rosenbrock(NamedTuple):
    system: System
    evaluate: Method  # fills the system's rates and outflow
    linearize: Method  # fills its slopes as well
    factor: Method
    solve: Method  # in place, on one of k
    tableau: Tableau
    k: np.ndarray  # one vector for each stage, and a spare
    gained: np.ndarray  # by the running integrals over the step, divided by its length
    unit_weight: np.ndarray


def new_rosenbrock(system: System, evaluate: Method, linearize: Method) -> Rosenbrock:
    factors = pin(new_factors(system, STAGES + 1))
    algebra = Method(factor, factors), Method(solve, factors)
    return Rosenbrock(
        system, evaluate, linearize, *algebra, METHOD, factors.vectors, aligned(*system.outflow.shape), np.ones(1)
    )


@kernel
def combine(method: Rosenbrock, coefficients: np.ndarray, first: int, count: int, index: int) -> np.ndarray:
    """Eight entries of the sum of the first `count` stage vectors, with coefficients from a flat index on."""
    result, size = 0.0 * spread(coefficients, first), method.system.point.size
    for j in range(STAGES):  # a constant bound lets the loop unroll
        if j == count:
            break
        result += spread(coefficients, first + j) * load(method.k, j * size + index)
    return result


@kernel
def crossing(before: np.ndarray, after: np.ndarray, noise: float) -> np.ndarray:
    """Where a distance from a kink has changed sides. The kink itself belongs to the positive side."""
    return ((before >= 0.0) & (after < -noise)) | ((before < 0.0) & (after > noise))


@kernel
def _crosses(system: System, z: np.ndarray) -> bool:
    first, crossed = system.unknowns * z.shape[1] - system.kinks.size, False
    for p in range(0, system.kinks.size, WIDTH):
        kink = load(system.kinks, p)
        before, after = load(z, first + p) - kink, load(system.point, first + p) - kink
        crossed |= bool(np.any(crossing(before, after, system.noise)))
    return crossed


@kernel
def step(method: Rosenbrock, z: np.ndarray, h: float, has_slopes: bool) -> bool:
    """Step from z, unless that crosses a kink. The result is left in `system.point`; the last stage is its error.

    `has_slopes` says that the system still holds those at z, as it does after a rejected step.
    """
    system, tableau, k = method.system, method.tableau, method.k
    point, count, width = system.point, len(tableau.a), system.point.shape[1]
    used, differential, inverse = system.unknowns * width, system.differential * width, 1.0 / h
    for i in range(count):
        for p in range(0, used, WIDTH):
            store(point, p, load(z, p) + combine(method, tableau.a, i * count, i, p))
        if i == 0:
            (method.evaluate if has_slopes else method.linearize)(0.0, 0.0)
            method.factor(inverse / tableau.gamma, 0.0)
        elif _crosses(system, z):
            return False
        else:
            method.evaluate(0.0, 0.0)
        for p in range(0, used, WIDTH):
            right = load(system.rates, p)
            if p < differential:
                right += inverse * combine(method, tableau.c, i * count, i, p)
            store(k, i * point.size + p, right)
        method.solve(i, 0.0)
        for p in range(0, method.gained.size, WIDTH):
            weighted = spread(tableau.weights, i) * load(system.outflow, p)
            store(method.gained, p, weighted + load(method.gained, p) if i > 0 else weighted)
    for p in range(0, used, WIDTH):
        store(point, p, load(point, p) + load(k, (count - 1) * point.size + p))
    return not _crosses(system, z)


@kernel
def damp_error(method: Rosenbrock, h: float) -> None:
    """Put in the spare vector what is left of the error after a further step's stiff decay, `(1 - gamma h J)^-1`."""
    system, k, spare = method.system, method.k, len(method.tableau.a)
    size, width = system.point.size, system.point.shape[1]
    for p in range(0, system.unknowns * width, WIDTH):
        share = 1.0 / (method.tableau.gamma * h) if p < system.differential * width else 0.0
        store(k, spare * size + p, share * load(k, (spare - 1) * size + p))
    method.solve(spare, 0.0)


@kernel
def accumulate(method: Rosenbrock, weights: np.ndarray, integrals: np.ndarray, h: float) -> None:
    """Add the last step to the running integrals. With the slopes in the sum, linear invariants hold to round-off."""
    system, gained = method.system, method.gained
    width = system.point.shape[1]
    for j in range(system.unknowns):
        for n in range(0, width, WIDTH):
            change = combine(method, weights, 0, len(weights), j * width + n)
            for i in range(len(gained)):
                p = i * width + n
                store(gained, p, load(gained, p) + load(system.outflow_slopes, j * gained.size + p) * change)
    for p in range(0, gained.size, WIDTH):
        store(integrals, p, load(integrals, p) + h * load(gained, p))


@kernel
def propagate(method: Rosenbrock, tangents: np.ndarray, forcing: np.ndarray, h: float) -> None:
    """Repeat the last step on `M d' = J d + forcing` for each tangent d, with the factors that are already there.

    Writing J as `M / (gamma h)` less the factorised matrix removes every product with J. Overwrites `k`.
    """
    system, tableau, k = method.system, method.tableau, method.k
    count, size, width = len(tableau.a), system.point.size, system.point.shape[1]
    used, differential, inverse = system.unknowns * width, system.differential * width, 1.0 / h
    for which in range(len(tangents)):
        for i in range(count):
            for p in range(0, used, WIDTH):
                point = load(tangents, which * size + p) + combine(method, tableau.a, i * count, i, p)
                right = load(forcing, which * size + p)
                if p < differential:
                    right += inverse * (point / tableau.gamma + combine(method, tableau.c, i * count, i, p))
                store(system.rates, p, point)
                store(k, i * size + p, right)
            method.solve(i, 0.0)
            for p in range(0, used, WIDTH):
                solved = load(k, i * size + p)
                store(k, i * size + p, solved - load(system.rates, p))
                if i == count - 1:
                    store(tangents, which * size + p, solved)
