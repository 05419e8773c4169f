"""Recursive least squares in U-D form, with the ways of forgetting that adaptive estimators use."""

import math
from typing import Literal, get_args

import numpy as np
from numpy.typing import ArrayLike

from distsim.errors import InputError
from distsim.loop.signals import Floats

Forgetting = Literal["fixed", "constant-trace", "reset", "directional"]

# Under constant trace, a factor below this means that the covariance no longer describes the data.
SMALLEST_FACTOR = 0.2
# Forgetting without excitation inflates the covariance exponentially; it stops at this multiple of the first trace.
LARGEST_GROWTH = 1e8


class RecursiveLeastSquares:
    """Fit `y = regressor @ parameters` one observation at a time.

    The covariance is kept as `U diag(d) U'` and updated by Bierman's method, so it stays positive definite.

    `forgetting` is one of

    - `fixed`: old data is discounted by `factor` at every update;
    - `constant-trace`: the factor is chosen at every update so that the covariance keeps its trace, and the
      covariance starts afresh when that factor falls under 0.2;
    - `reset`: as `fixed`, but the covariance becomes `reset_to` times the identity when its trace falls under
      `trace_floor` for each parameter;
    - `directional`: `factor` discounts only the direction that the new observation excites.

    `covariance` times the identity is the covariance at the start.
    """

    def __init__(
        self,
        parameters: ArrayLike,
        *,
        forgetting: Forgetting = "fixed",
        factor: float = 1.0,
        covariance: float = 1.0,
        reset_to: float = 2.0,
        trace_floor: float = 0.3,
    ) -> None:
        if forgetting not in get_args(Forgetting):
            raise InputError(f"forgetting: {forgetting!r} is unknown; use one of {', '.join(get_args(Forgetting))}")
        if not 0 < factor <= 1:
            raise InputError(f"factor: {factor} is not in (0, 1]; 1 forgets nothing, and 0.97 is a usual choice")
        for field, value in (("covariance", covariance), ("reset_to", reset_to), ("trace_floor", trace_floor)):
            if not 0 < value < math.inf:
                raise InputError(f"{field}: {value} must be a positive number")
        self.parameters = np.array(parameters, dtype=float)
        if self.parameters.ndim != 1 or not self.parameters.size or not np.isfinite(self.parameters).all():
            raise InputError("parameters: give one finite starting value for each parameter")
        self._forgetting, self._factor = forgetting, factor
        self._start, self._reset_to, self._floor = covariance, reset_to, trace_floor
        self._reset(covariance)

    @property
    def covariance(self) -> Floats:
        """The parameters' covariance, in units of the observations' variance."""
        return (self._u * self._d) @ self._u.T

    def update(self, regressor: ArrayLike, observation: float) -> float:
        """Take in one observation, and return the error of its prediction from before the update."""
        phi = np.asarray(regressor, dtype=float)
        error = float(observation - phi @ self.parameters)
        if not math.isfinite(error):
            return math.nan
        size = phi.size
        f = phi @ self._u
        gain = self._u @ (self._d * f)
        spread = float(phi @ gain)
        factor = self._factor

        if self._forgetting == "directional":
            self.parameters += gain * (error / (1 + spread))
            weight = factor - (1 - factor) / spread if spread > 1e-12 else 0.0
            if weight:
                self._absorb(f, 1 / weight)
            return error

        trace = self._trace()
        if self._forgetting == "constant-trace":
            r = 1 + spread
            share = float(gain @ gain) / trace
            # The smaller root of m (r - m) = share, in the form that does not cancel.
            factor = 1 - 2 * share / (r + math.sqrt(max(r * r - 4 * share, 0.0)))
            if factor < SMALLEST_FACTOR:
                self.parameters += gain * (error / (SMALLEST_FACTOR + spread))
                self._reset(self._start)
                return error
        elif trace > LARGEST_GROWTH * self._start * size:
            factor = 1.0

        self.parameters += gain * (error / (factor + spread))
        self._absorb(f, factor)
        self._d /= factor
        if self._forgetting == "reset" and self._trace() < self._floor * size:
            self._reset(self._reset_to)
        return error

    def _absorb(self, f: Floats, variance: float) -> None:
        """Bierman's update for an observation of this variance, with `f = U' regressor`."""
        v = self._d * f
        alpha = np.concatenate(([variance], f * v)).cumsum()
        self._u[:, 1:] -= (self._u * v).cumsum(axis=1)[:, :-1] * (f[1:] / alpha[1:-1])
        self._d *= alpha[:-1] / alpha[1:]

    def _trace(self) -> float:
        return float((self._u * self._u).sum(axis=0) @ self._d)

    def _reset(self, variance: float) -> None:
        self._u = np.eye(self.parameters.size)
        self._d = np.full(self.parameters.size, float(variance))
