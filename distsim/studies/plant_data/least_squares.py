"""Bounded least squares on a simulation's residuals, and what the data can and cannot tell about each parameter."""

from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np

from distsim.errors import SimulationError

STEP = 2e-3  # of the differences; far above the integrator's noise, since the parameters are scaled to about one
CONFIDENCE = 0.95
RESOLUTION = 1e-4  # a direction this much weaker than the strongest is lost in the differences' own error

Residuals = Callable[[Iterable[np.ndarray]], list[np.ndarray | None]]  # of several points; None where one fails


class Solution(NamedTuple):
    """`half_width` is that of the linearised confidence interval: infinite where the data say nothing."""

    x: np.ndarray
    half_width: np.ndarray
    correlation: np.ndarray
    sensitivity: np.ndarray  # the norm of each column of the Jacobian
    converged: bool


def solve(residuals: Residuals, start: np.ndarray, low: np.ndarray, high: np.ndarray, steps: int) -> Solution:
    """Minimise the sum of squares from `start`, which must not fail, in at most `steps` trial steps."""
    from scipy.optimize import least_squares

    last: dict[bytes, np.ndarray] = {}

    def at(x: np.ndarray) -> np.ndarray:
        if x.tobytes() not in last:
            (found,) = residuals([x])
            if found is None and not last:
                raise SimulationError("the case fails just beside its start values; start from others")
            # The trust region shrinks away from a point whose residuals are not finite.
            found = np.full_like(next(iter(last.values())), np.inf) if found is None else found
            last.clear()
            last[x.tobytes()] = found
        return last[x.tobytes()]

    def jacobian(x: np.ndarray, central: bool = False) -> np.ndarray:
        centre, moves = at(x), np.diag(np.minimum(STEP, (high - low) / 4))
        moves[x + moves.diagonal() > high] *= -1
        ahead = residuals(x + moves)
        back = [
            k
            for k, move in enumerate(moves)
            if (central or ahead[k] is None) and np.all((low <= x - move) & (x - move <= high))
        ]
        behind = dict(zip(back, residuals(x - moves[back]), strict=True))
        columns = []
        for k, step in enumerate(moves.diagonal()):
            sides = [(r - centre) / h for r, h in ((ahead[k], step), (behind.get(k), -step)) if r is not None]
            columns.append(np.mean(sides, axis=0) if sides else np.zeros_like(centre))
        return np.column_stack(columns)

    # SciPy sizes its first step by the norm of the start, so the start is moved to where that is a modest 0.5.
    shift = start - 0.5 / np.sqrt(len(start))
    result = least_squares(
        lambda z: at(z + shift),
        start - shift,
        lambda z: jacobian(z + shift),
        bounds=(low - shift, high - shift),
        ftol=1e-5,
        xtol=1e-5,
        max_nfev=steps,
    )
    x = np.clip(result.x + shift, low, high)
    slopes = jacobian(x, central=True)
    return Solution(x, *uncertainty(slopes, result.fun), np.linalg.norm(slopes, axis=0), result.status > 0)


def uncertainty(jacobian: np.ndarray, residuals: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Half-widths and correlations from s² (JᵀJ)⁻¹, with Student's t, for independent errors of one variance."""
    from scipy.special import stdtrit

    norms = np.linalg.norm(jacobian, axis=0)
    scales = np.where(norms > 0, norms, 1.0)
    _, strengths, directions = np.linalg.svd(jacobian / scales, full_matrices=False)
    weak = strengths <= RESOLUTION * strengths[0]
    floored = np.maximum(strengths, RESOLUTION * max(strengths[0], 1.0))
    inverse = (directions.T / floored**2) @ directions
    spread, freedom = np.sqrt(inverse.diagonal()), len(residuals) - len(norms)
    half_width = stdtrit(freedom, (1 + CONFIDENCE) / 2) * np.sqrt(residuals @ residuals / freedom) * spread / scales
    half_width[np.linalg.norm(directions[weak], axis=0) > 0.05] = np.inf
    return half_width, inverse / np.outer(spread, spread)
