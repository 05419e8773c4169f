"""The compiled inner step of SSDR and MWDR: a small least-squares problem with bounds, solved in place."""

from typing import NamedTuple

import numpy as np

from distsim.compiled import entry, kernel, pin
from distsim.loop.signals import Floats

MAX_ITERATIONS = 30
CONVERGED = 1e-10  # squared length of the last step, in standard deviations
_ANCHOR = 1e-8  # weight, relative to 1 / scale^2, that keeps a variable which nothing determines where it was


class Problem(NamedTuple):
    """Minimise `sum(weight (x - target)^2) + sum(residual_weight residuals^2)` with x within its bounds."""

    x: Floats
    previous: Floats  # the estimate at the last sample
    lower: Floats
    upper: Floats
    scale: Floats  # each variable's noise, or a typical change if it is unmeasured
    target: Floats
    weight: Floats
    residuals: Floats
    slopes: Floats  # (residual, variable)
    residual_weight: Floats
    window: Floats  # (sample, reading), a ring
    variable: np.ndarray  # which one each reading measures
    precision: Floats  # 1 / variance of each reading
    samples: int
    hessian: Floats
    factor: Floats
    gradient: Floats
    move: Floats
    held: Floats  # -1 on the lower bound, +1 on the upper one, else 0


def new_problem(
    start: Floats,
    lower: Floats,
    upper: Floats,
    scale: Floats,
    equations: int,
    variable: Floats,
    noise: Floats,
    window: int,
) -> Problem:
    size = len(start)
    vectors = {name: np.zeros(size) for name in ("target", "weight", "gradient", "move", "held")}
    return pin(
        Problem(
            x=start.copy(),
            previous=start.copy(),
            lower=lower,
            upper=upper,
            scale=scale,
            residuals=np.zeros(equations),
            slopes=np.zeros((equations, size)),
            residual_weight=np.zeros(equations),
            window=np.full((window, len(variable)), np.nan),
            variable=variable.astype(np.int64),
            precision=noise**-2.0,
            samples=0,
            hessian=np.zeros((size, size)),
            factor=np.zeros((size, size)),
            **vectors,
        )
    )


@entry
def take_readings(p: Problem, readings: Floats) -> None:
    """Add a sample to the window. Summing the objective over the window is the same as aiming at its mean."""
    length = len(p.window)
    for j in range(len(p.variable)):
        p.window[p.samples % length, j] = readings[j]
    p.samples += 1  # type: ignore[misc]
    for i in range(len(p.x)):
        p.previous[i] = p.x[i]
        p.weight[i] = _ANCHOR / p.scale[i] ** 2
        p.target[i] = p.weight[i] * p.x[i]
    for k in range(length):
        for j in range(len(p.variable)):
            if np.isfinite(p.window[k, j]):
                share = p.precision[j] / min(p.samples, length)
                p.weight[p.variable[j]] += share
                p.target[p.variable[j]] += share * p.window[k, j]
    for i in range(len(p.x)):
        p.target[i] /= p.weight[i]


@entry
def improve(p: Problem) -> float:
    """Move x to the minimum of the linearised problem, by an active-set method. Returns the step's squared length."""
    size, length = len(p.x), 0.0
    for i in range(size):
        p.gradient[i] = p.weight[i] * (p.x[i] - p.target[i])
        for j in range(size):
            p.hessian[i, j] = p.weight[i] if i == j else 0.0
        for r in range(len(p.residuals)):
            weighted = p.residual_weight[r] * p.slopes[r, i]
            if weighted != 0.0:
                p.gradient[i] += weighted * p.residuals[r]
                for j in range(size):
                    p.hessian[i, j] += weighted * p.slopes[r, j]
        p.held[i] = -1.0 if p.x[i] <= p.lower[i] else 1.0 if p.x[i] >= p.upper[i] else 0.0

    for _ in range(4 * size):
        _newton_direction(p)
        fraction, blocked = 1.0, -1
        for i in range(size):
            room = (p.upper[i] if p.move[i] > 0.0 else p.lower[i]) - p.x[i]
            if abs(room) < fraction * abs(p.move[i]):
                fraction, blocked = room / p.move[i], i
        for i in range(size):
            p.x[i] += fraction * p.move[i]
            length += (fraction * p.move[i] / p.scale[i]) ** 2
            for j in range(size):
                p.gradient[j] += fraction * p.hessian[i, j] * p.move[i]
        if blocked >= 0:
            p.held[blocked] = np.sign(p.move[blocked])
            p.x[blocked] = p.upper[blocked] if p.move[blocked] > 0.0 else p.lower[blocked]
            continue
        release, strongest = -1, 1e-9
        for i in range(size):
            pull = p.held[i] * p.gradient[i] / np.sqrt(p.hessian[i, i])
            if pull > strongest and p.lower[i] < p.upper[i]:
                release, strongest = i, pull
        if release < 0:
            break
        p.held[release] = 0.0
    return length


@kernel
def _newton_direction(p: Problem) -> None:
    """Solve `hessian @ move = -gradient` by Cholesky's method, with the held variables kept still."""
    factor, move, size = p.factor, p.move, len(p.x)
    for i in range(size):
        move[i] = -p.gradient[i]
        for j in range(i + 1):
            total = p.hessian[i, j] if p.held[i] == 0.0 else 0.0
            for k in range(j):
                total -= factor[i, k] * factor[j, k]
            if j < i:
                factor[i, j] = total * factor[j, j]
                move[i] -= factor[i, j] * move[j]
            else:  # the diagonal is stored inverted, so that zero takes a variable out
                factor[i, i] = 1.0 / np.sqrt(total) if total > 1e-14 * p.hessian[i, i] else 0.0
        move[i] *= factor[i, i]
    for i in range(size - 1, -1, -1):
        for k in range(i + 1, size):
            move[i] -= factor[k, i] * move[k]
        move[i] *= factor[i, i]
