"""Prediction and move planning from an impulse response, shared by DMC and score control.

An impulse response has the axes (lag, output, input); its first row is the effect one sample after the input.
Predictions are stacked output by output, and moves input by input.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from distsim.errors import InputError, SimulationError
from distsim.loop.signals import Floats

DAQP_EQUALITY = 5
MAX_MATRIX, MAX_MOVES = 5 * 10**7, 1000


class Plan(NamedTuple):
    """The moves (input, step), and for each input the multiplier of its return to nominal."""

    moves: Floats
    multipliers: Floats


def per_channel(field: str, value: ArrayLike, size: int) -> Floats:
    """One number for each of `size` channels, from a list of them or from one for all."""
    array = np.asarray(value, dtype=float)
    if array.ndim > 1 or array.size not in (1, size) or np.isnan(array).any():
        raise InputError(f"{field}: give one number, or a list of {size}")
    return np.broadcast_to(array, size).copy()


def dynamic_matrix(impulse: Floats, horizon: int, moves: int) -> Floats:
    """The effect of the next `moves` moves of every input on the next `horizon` samples of every output."""
    length, outputs, inputs = impulse.shape
    step = np.concatenate([np.zeros((1, outputs, inputs)), impulse.cumsum(axis=0)])
    lag = np.clip(np.arange(1, horizon + 1)[:, None] - np.arange(moves), 0, length)
    return step[lag].transpose(2, 0, 3, 1).reshape(outputs * horizon, inputs * moves)


def drift_matrix(impulse: Floats, horizon: int) -> Floats:
    """The change still to come in every output from past moves, which are stacked newest first, as (age, input)."""
    length, outputs, inputs = impulse.shape
    step = impulse.cumsum(axis=0)
    age = np.arange(length)
    later = np.minimum(np.arange(1, horizon + 1)[:, None] + age, length - 1)
    return (step[later] - step[age]).transpose(2, 0, 1, 3).reshape(outputs * horizon, length * inputs)


class Planner:
    """Minimise `|gamma (e - A du)|^2 + |lambda du|^2` over the moves du, and remember the moves applied.

    With `returns`, every plan ends with the inputs back at nominal. `lower`, `upper` (deviations from nominal) and
    `max_move` hold at every step of a plan.
    """

    def __init__(
        self,
        impulse: ArrayLike,
        horizon: int,
        moves: int,
        *,
        output_weight: ArrayLike = 1.0,
        move_weight: ArrayLike = 0.0,
        returns: bool = False,
        lower: ArrayLike = -np.inf,
        upper: ArrayLike = np.inf,
        max_move: ArrayLike = np.inf,
    ) -> None:
        response = np.asarray(impulse, dtype=float)
        if response.ndim != 3 or not response.size or not np.isfinite(response).all():
            raise InputError("the response must be an array of finite numbers with the axes (lag, output, input)")
        length, outputs, inputs = response.shape
        if not 1 <= moves <= horizon:
            raise InputError(f"moves: {moves} must be from 1 to the horizon, {horizon}")
        if horizon * outputs * (length + moves) * inputs > MAX_MATRIX or moves * inputs > MAX_MOVES:
            raise InputError("horizon: the problem is too large; shorten it, plan fewer moves or lengthen the period")
        if returns and moves < 2:
            raise InputError("moves: a single move can only return the input to nominal; use at least 2")
        self._lower, self._upper = per_channel("lower", lower, inputs), per_channel("upper", upper, inputs)
        self._max_move = per_channel("max_move", max_move, inputs)
        if (self._lower > self._upper).any() or (self._max_move <= 0).any():
            raise InputError("limits: each lower limit must be at most its upper limit, and max_move above zero")
        gamma = np.repeat(per_channel("output_weight", output_weight, outputs), horizon)
        lam = np.repeat(per_channel("move_weight", move_weight, inputs), moves)
        if not all(np.isfinite(weight).all() and (weight >= 0).all() for weight in (gamma, lam)):
            raise InputError("output_weight and move_weight must be finite and not negative")

        a = dynamic_matrix(response, horizon, moves)
        self._gradient = -2 * a.T * gamma**2
        self._hessian = np.ascontiguousarray(-self._gradient @ a + 2 * np.diag(lam**2))
        sums = np.kron(np.eye(inputs), np.ones(moves))[: inputs if returns else 0]
        kkt = np.block([[self._hessian, sums.T], [sums, np.zeros((len(sums), len(sums)))]])
        diagonal = np.diag(self._hessian)
        if not diagonal.all() or np.linalg.cond(self._hessian / np.sqrt(np.outer(diagonal, diagonal))) > 1e13:
            raise InputError(
                "move_weight: some moves have no distinct effect within the horizon; "
                "raise move_weight, lengthen the horizon or plan fewer moves"
            )
        self._inverse = np.linalg.inv(kkt)
        self._limited = bool(np.isfinite([self._lower, self._upper, self._max_move]).any())
        self._drift = drift_matrix(response, horizon)
        self._impulse = response.transpose(1, 0, 2).reshape(outputs, -1)
        self._totals = np.kron(np.eye(inputs), np.tri(moves))
        self._horizon, self._moves, self._returns = horizon, moves, returns
        self._past = np.zeros(length * inputs)
        self.offset = np.zeros(inputs)  # the sum of the moves applied: each input's distance from nominal
        self.home = np.zeros(inputs)  # the offset at which a plan that returns ends

    def errors(self, error: Floats) -> Floats:
        """The stacked errors to come without further moves, if what the model does not explain now stays."""
        return np.repeat(error, self._horizon) - self._drift @ self._past

    def plan(self, errors: Floats) -> Plan:
        """The best moves against these stacked errors."""
        gradient = self._gradient @ errors
        solution = self._inverse @ -(np.concatenate([gradient, self.offset - self.home]) if self._returns else gradient)
        moves = solution[: gradient.size].reshape(-1, self._moves)
        if self._limited:
            path = self.offset + moves.cumsum(axis=1).T
            if ((path < self._lower) | (path > self._upper) | (np.abs(moves.T) > self._max_move)).any():
                return self._plan_within_limits(gradient)
        return Plan(moves, solution[gradient.size :])

    def apply(self, move: Floats) -> None:
        """Record the move of each input that was applied at this sample, which may be zero."""
        self._past[move.size :] = self._past[: -move.size]
        self._past[: move.size] = move
        self.offset += move

    def next_change(self) -> Floats:
        """After `apply`: the change of each output that the model expects by the next sample."""
        return self._impulse @ self._past

    def _plan_within_limits(self, gradient: Floats) -> Plan:
        import daqp

        # An input that starts outside its limits, or too far out to return in time, goes as far as it can: so
        # there is always a solution.
        reach = self._max_move[:, None] * np.arange(1, self._moves + 1)
        low = np.minimum((self._lower - self.offset)[:, None], reach)
        high = np.maximum((self._upper - self.offset)[:, None], -reach)
        sense = np.zeros((2, *reach.shape), dtype=np.intc)
        if self._returns:
            home = np.clip(np.clip(self.home - self.offset, low[:, -1], high[:, -1]), -reach[:, -1], reach[:, -1])
            low[:, -1] = high[:, -1] = home
            sense[1, :, -1] = DAQP_EQUALITY
        rate = np.repeat(self._max_move, self._moves)
        upper, lower = np.concatenate([rate, high.ravel()]), np.concatenate([-rate, low.ravel()])
        size = np.abs(self._hessian).max()
        moves, _, status, info = daqp.solve(
            self._hessian / size, gradient / size, self._totals, upper, lower, sense.ravel(), primal_tol=1e-10
        )
        if status < 1:
            raise SimulationError(f"the moves could not be planned (DAQP status {status}); raise move_weight")
        multipliers = size * np.asarray(info["lam"]).reshape(sense.shape)[1, :, -1]
        return Plan(np.reshape(moves, reach.shape), multipliers if self._returns else np.empty(0))
