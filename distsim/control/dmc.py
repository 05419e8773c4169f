"""Dynamic matrix control, with limits on the inputs and on their moves."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from distsim.control.ports import by_name, limits, refuse_keys, start_value
from distsim.control.prediction import Planner
from distsim.control.response import ResponseModel
from distsim.errors import InputError
from distsim.loop import Context, SignalValue
from distsim.loop.signals import Floats

__all__ = ["DMC"]

# The size of a move that counts as one, as a share of the input's start value.
USUAL_MOVE = 0.01


class DMC:
    """Hold the outputs of a `ResponseModel`, or of its file, at their set points, without offset.

    Every period it plans `moves` moves of each input over `horizon` periods (default: the response's length), applies
    the first, and takes what the model does not explain as a constant disturbance. The weights enter the cost squared,
    and apply to signals divided by `scales`: by default 1 % of an input's start value, and for an output the largest
    effect that such a move has on it. `setpoint`, `scales`, `lower`, `upper` and `max_move` are tables by name.

    The set points are the signals `<name>.setpoint_1` and so on. An output without a new reading follows the model.
    """

    def __init__(
        self,
        model: ResponseModel | str,
        *,
        horizon: int | None = None,
        moves: int = 4,
        move_weight: float | Sequence[float] = 1.0,
        output_weight: float | Sequence[float] = 1.0,
        setpoint: dict[str, SignalValue] | None = None,
        scales: dict[str, SignalValue] | None = None,
        lower: dict[str, SignalValue] | None = None,
        upper: dict[str, SignalValue] | None = None,
        max_move: dict[str, SignalValue] | None = None,
        name: str = "dmc",
    ) -> None:
        self.name, self._model = name, model
        self._horizon, self._moves, self._weights = horizon, moves, (output_weight, move_weight)
        self._targets, self._scales, self._limits = setpoint, scales, (lower, upper, max_move)

    def start(self, context: Context) -> None:
        refuse_keys(context, ["reads", "writes", "period"], "comes from the model")
        source = self._model
        model = source if isinstance(source, ResponseModel) else ResponseModel.load(context.case.locate(source))
        outputs, inputs = list(model.reads), list(model.writes)
        self._outputs = np.array([start_value(context, name, None) for name in outputs])
        self._inputs = np.array([start_value(context, name, None) for name in inputs])
        given = by_name(context, "setpoint", self._targets, outputs, np.nan)
        targets = np.where(np.isnan(given), self._outputs, given)
        self.setpoints = {f"setpoint_{i + 1}": (name, targets[i]) for i, name in enumerate(outputs)}
        self.reads = [*outputs, *(f"{context.name}.{setpoint}" for setpoint in self.setpoints)]
        self.period, self.writes = model.period, inputs

        scales = by_name(context, "scales", self._scales, inputs + outputs, np.nan, difference=True)
        if (scales <= 0).any():
            raise InputError("scales: each must be above zero")
        self._input_scale = _first_positive(scales[: len(inputs)], USUAL_MOVE * np.abs(self._inputs))
        effect = np.abs(np.asarray(model.values) * self._input_scale).max(axis=(0, 2))
        self._output_scale = _first_positive(scales[len(inputs) :], effect)
        bounds = limits(context, inputs, *self._limits)
        self._planner = Planner(
            model.impulse * self._input_scale / self._output_scale[:, None],
            len(model.impulse) if self._horizon is None else self._horizon,
            self._moves,
            output_weight=self._weights[0],
            move_weight=self._weights[1],
            lower=(bounds.lower - self._inputs) / self._input_scale,
            upper=(bounds.upper - self._inputs) / self._input_scale,
            max_move=bounds.max_move / self._input_scale,
        )

    def step(self, t: float, values: Floats, taken_at: Floats) -> Floats:
        readings, setpoints = values.reshape(2, -1)
        planner = self._planner
        np.copyto(self._outputs, readings, where=np.isfinite(readings))
        planner.apply(planner.plan(planner.errors((setpoints - self._outputs) / self._output_scale)).moves[:, 0])
        self._outputs += planner.next_change() * self._output_scale
        return self._inputs + planner.offset * self._input_scale


def _first_positive(given: Floats, usual: Floats) -> Floats:
    return np.where(given > 0, given, np.where(usual > 0, usual, 1.0))
