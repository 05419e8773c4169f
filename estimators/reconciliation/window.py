"""SSDR and MWDR (Bai, 2003): reconciliation with soft balances, of one sample or of a moving window."""

import warnings
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from distsim.case.table import FieldError, suggest
from distsim.case.units import Integer, Number, Time
from distsim.estimators.reconciliation import arrays, column_balances, gauss_newton
from distsim.estimators.reconciliation.column_balances import FLOW, PRESSURE, TEMPERATURE, reconcile_column
from distsim.estimators.reconciliation.publishing import outputs, prompt_sensors
from distsim.loop.hooks import Context
from distsim.loop.signals import Floats

Balances = Sequence[Mapping[str, float]] | Callable[[Floats, Floats], Any]

_MAX_WINDOW = 10_000
_EXACT = 1e-7  # the noise, relative to its reading, that stands for that of a sensor without any


class MWDR:
    """Minimises `(y - x)' V^-1 (y - x) + f(x)' W^-1 f(x)`, summed over the last `window` samples, with one x for all.

    A continuous column supplies its own balances f. For any other plant, `balances` is a list of linear ones, with a
    coefficient in SI for each sensor or its rate of change, `{"Fin": 1, "Fout": -1, "H.rate": -0.785}`, or else a
    function of the values of `reads` and of their rates. W is diagonal: the sensors' noise propagated to first order,
    times `model_variance`. Estimates are published under the names of the sensors and of the signals they measure.
    """

    drives = False
    name = "mwdr"

    def __init__(
        self,
        window: Integer = 4,
        *,
        model_variance: Number = 1.0,
        balances: Balances | None = None,
        reads: Sequence[str] | None = None,
        writes: Sequence[str] | None = None,
        name: str | None = None,
        period: Time | None = None,
    ) -> None:
        if not 1 <= window <= _MAX_WINDOW or window % 1:
            raise FieldError("window", f"must be a whole number of samples from 1 to {_MAX_WINDOW}, not {window}")
        self.name, self.period = name or self.name, period
        self.window, self.model_variance = int(window), arrays.positive("model_variance", model_variance)
        self.balances, self._reads, self._writes = balances, reads, writes

    def __getstate__(self) -> dict[str, Any]:
        """Without its last run, whose compiled data can be neither copied nor sent to a worker."""
        return {key: value for key, value in vars(self).items() if key not in ("problem", "column", "_function")}

    def start(self, context: Context) -> None:
        model = column_balances.column_model(context) if self.balances is None else None
        chosen = prompt_sensors(context, self._reads)
        self.reads, measured = list(chosen), list(chosen.values())
        names = list(dict.fromkeys([*(model.names if model else ()), *measured]))
        variable = np.array([names.index(signal) for signal in measured])
        known = len(model.names) if model else 0
        start = np.append(model.start if model else [], [context.nominal(name) for name in names[known:]])
        floor = _EXACT * np.where(start == 0, 1.0, np.abs(start))[variable]
        noise = np.maximum([context.sensors[name].noise for name in self.reads], floor)
        precision = np.bincount(variable, noise**-2.0, len(names))
        seen = precision > 0
        lower, upper, scale = np.full(len(names), -np.inf), np.full(len(names), np.inf), np.zeros(len(names))
        if model:
            lower[:known], upper[:known], scale[:known] = model.lower, model.upper, model.typical
            if not seen[:known].any():
                wanted = ", ".join(model.names[TEMPERATURE:])
                warnings.warn(f"{self.name} can only average: the balances need sensors among {wanted}", stacklevel=2)
            held = PRESSURE + np.flatnonzero(~seen[PRESSURE:FLOW])  # pressures and levels that no sensor measures
            lower[held] = upper[held] = start[held]
        scale[seen] = precision[seen] ** -0.5

        self.column, self._variable, self._period = model and model.balances, variable, context.period
        self._function = None if model else self._as_function()
        equations = np.size(self._function(start[variable], 0 * noise)) if self._function else column_balances.EQUATIONS
        self.problem = gauss_newton.new_problem(start, lower, upper, scale, equations, variable, noise, self.window)
        self._x = self.problem.x
        self._evaluate()
        scatter = np.where(lower < upper, scale, 0.0)
        scatter[: TEMPERATURE if model else 0] = 0.0  # the product fractions are unknowns, not sources of error
        variances = (self.problem.slopes * scatter) ** 2 @ np.ones(len(names))
        if not (variances > 0).all():
            raise FieldError(f"balances[{(variances > 0).argmin()}]", "must be finite and depend on some reading")
        self.problem.residual_weight[:] = 1 / (self.model_variance * variances)

        estimated = {name: k for k, name in enumerate(names) if seen[k] or (k < TEMPERATURE and seen[:known].any())}
        published = outputs(self.reads, variable, estimated, self._writes)
        self.writes, self._published = list(published), np.array(list(published.values()))

    def step(self, t: float, values: Floats, taken_at: Floats) -> Floats:
        if self.column is not None:
            reconcile_column(self.column, self.problem, values)
        else:
            gauss_newton.take_readings(self.problem, values)
            for _ in range(gauss_newton.MAX_ITERATIONS):
                self._evaluate()
                if gauss_newton.improve(self.problem) < gauss_newton.CONVERGED:
                    break
        return self._x[self._published]

    def _as_function(self) -> Callable[[Floats, Floats], Any]:
        if callable(self.balances):
            return self.balances
        terms = [*self.reads, *(f"{name}.rate" for name in self.reads)]
        matrix = np.zeros((len(self.balances or ()), len(terms)))
        for row, balance in enumerate(self.balances or ()):
            for term, coefficient in balance.items():
                if term not in terms:
                    raise FieldError(f"balances[{row}]", f'"{term}" is not read; {suggest(term, terms)}')
                matrix[row, terms.index(term)] = coefficient
        return lambda values, rates: matrix @ np.append(values, rates)

    def _evaluate(self) -> None:
        problem, variable, function = self.problem, self._variable, self._function
        if self.column is not None:
            column_balances.evaluate(self.column, problem)
        elif function is not None:
            problem.residuals[:], problem.slopes[:] = arrays.linearise(
                lambda x: function(x[variable], (x - problem.previous)[variable] / self._period), self._x, problem.scale
            )


class SSDR(MWDR):
    """`MWDR` with a window of one sample."""

    name = "ssdr"

    def __init__(
        self,
        *,
        model_variance: Number = 1.0,
        balances: Balances | None = None,
        reads: Sequence[str] | None = None,
        writes: Sequence[str] | None = None,
        name: str | None = None,
        period: Time | None = None,
    ) -> None:
        super().__init__(
            1, model_variance=model_variance, balances=balances, reads=reads, writes=writes, name=name, period=period
        )
