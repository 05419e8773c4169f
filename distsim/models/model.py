"""The model that a hook gets: a plant's equations, with what is unknown about it as further states."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from distsim.case.table import suggest
from distsim.errors import InputError
from distsim.io.names import as_list
from distsim.loop.directory import SensorInfo
from distsim.loop.signals import Floats, Ints
from distsim.models.bounds import Bounds
from distsim.models.dynamics import Dynamics
from distsim.models.unknowns import DRIFT_TIME, SHIFT, Unknowns, build_unknowns


class Model:
    """A model in discrete time, `x(t + dt) = advance(x(t), u, dt)`, with default uncertainties. Everything is SI.

    Disturbances stay at their start values unless they are `unknown`. No method changes its arguments or the model.

    Attributes:
        states, start: the names and start values of `x`; the unknowns come last. A composition lacks its last fraction.
        inputs, start_inputs: likewise for `u`, the manipulated inputs. NaN is one whose alternative is in force.
        grid: the time step of a model that exists in discrete time only, or else None.
        bounds: the physical range of `x`, narrowed by the argument `bounds`, a (lower, upper) pair for some states.
    """

    def __init__(
        self,
        dynamics: Dynamics,
        sensors: Mapping[str, SensorInfo] | None = None,
        unknown: Unknowns = (),
        bounds: Mapping[str, tuple[float, float]] | None = None,
    ) -> None:
        self.dynamics, self.sensors, self.grid = dynamics, dict(sensors or {}), dynamics.grid
        self.unknowns = build_unknowns(unknown, dynamics, self.sensors)
        states = sum((entry.states for entry in self.unknowns), dynamics.states)
        self.states, self.start = states.names, states.start
        states = replace(states, lower=states.lower.copy(), upper=states.upper.copy())
        for name, (lower, upper) in (bounds or {}).items():
            if name not in self.states:
                raise InputError(f"bounds: {name!r} is not a state of the model; {suggest(name, self.states)}")
            k = self.states.index(name)
            states.lower[k], states.upper[k] = max(lower, states.lower[k]), min(upper, states.upper[k])
            if not states.lower[k] <= states.upper[k]:
                raise InputError(f"bounds: no value of {name} is left; give [lower, upper], within its physical range")
        self.bounds = Bounds(states)

        layout, self._size = dynamics.inputs, len(dynamics.states.names)
        self._directions = np.hstack([np.empty((layout.size, 0)), *(entry.directions for entry in self.unknowns)])
        manipulated = [name for name, q in layout.quantities.items() if q.manipulated and not q.choices]
        names = [name for base in manipulated for name in layout.names(base)]
        self.inputs = tuple(name for name in names if not self._directions[layout.slot(name)].any())
        self._known = np.array([layout.slot(name) for name in self.inputs], dtype=np.int64)
        self.start_inputs = dynamics.nominal[self._known]
        self._offset = dynamics.nominal - self._directions @ self.start[self._size :]
        self._identity = np.eye(len(self.states))
        self._drift = self._below([entry.drift for entry in self.unknowns]) / math.sqrt(DRIFT_TIME)

    def advance(self, x: Floats, u: Floats, dt: float) -> Floats:
        """The state `dt` seconds later, with `u` held."""
        later = np.array(x, dtype=float)
        if _lasts(dt):
            later[: self._size] = self.dynamics.advance(*self._split(later, u), dt, None)[0]
        return later

    def transition(self, x: Floats, u: Floats, dt: float) -> tuple[Floats, Floats]:
        """The state `dt` seconds later, and its Jacobian by `x`."""
        later, jacobian = np.array(x, dtype=float), self._identity.copy()
        if _lasts(dt):
            own = slice(self._size)
            later[own], jacobian[own] = self.dynamics.advance(*self._split(later, u), dt, self._directions)
        return later, jacobian

    def observer(self, names: str | Sequence[str]) -> "Observer":
        """The function from state to these signals, inputs, states or sensors. A name may be an array, such as `x`."""
        return Observer(self, as_list(names))

    def has(self, name: str) -> bool:
        """Whether an observer can give this name."""
        signal = self.sensors[name].measures if name in self.sensors else name
        return signal in self.dynamics.signals or self.in_force(signal) or signal in self.states

    def in_force(self, name: str) -> bool:
        """Whether this is an input, manipulated or not, that has a number at the start."""
        inputs = self.dynamics.inputs
        return name in inputs and bool(np.isfinite(self.dynamics.nominal[inputs.slots(name)]).all())

    def project(self, x: Floats) -> Floats:
        """A physical state near `x`."""
        return self.bounds.clip(x)

    def initial_root(self) -> Floats:
        """S, where `S @ S.T` is the default covariance of the error of `start`."""
        return self._joined(self.dynamics.initial_root(), self._below([entry.spread for entry in self.unknowns]))

    def noise_root(self, x: Floats, dt: float) -> Floats:
        """S, where `S @ S.T` is the default covariance that model errors and drift add in `dt` seconds."""
        return self._joined(self.dynamics.noise_root(self._checked(x)[: self._size], dt), math.sqrt(dt) * self._drift)

    def _checked(self, x: Floats) -> Floats:
        x = np.ascontiguousarray(x, dtype=float)
        if x.shape != self.start.shape:  # compiled code would read past its end
            raise InputError(f"x: the model has {self.start.size} states, and this has the shape {x.shape}")
        return x

    def _split(self, x: Floats, u: Floats) -> tuple[Floats, Floats]:
        """The state of the equations, and all their inputs."""
        x = self._checked(x)
        inputs = self._offset + self._directions.dot(x[self._size :])
        inputs[self._known] = u
        return x[: self._size], inputs

    def _below(self, roots: Sequence[Floats]) -> Floats:
        """The unknowns' roots along a diagonal, under a row of zeros for each state of the equations."""
        whole = np.zeros((len(self.states), sum(root.shape[1] for root in roots)))
        row, column = self._size, 0
        for root in roots:
            whole[row : row + root.shape[0], column : column + root.shape[1]] = root
            row, column = row + root.shape[0], column + root.shape[1]
        return whole

    def _joined(self, own: Floats, unknown: Floats) -> Floats:
        whole = np.zeros((len(self.states), own.shape[1] + unknown.shape[1]))
        whole[: self._size, : own.shape[1]] = own
        whole[:, own.shape[1] :] = unknown
        return whole


class Observer:
    """Some outputs of a model. A sensor's name gives its reading without noise, with its bias if that is unknown.

    Attributes:
        names: of each single value.
        units, shapes: of each name that was asked for.
        error: how far each may be off although the state is right, as a standard deviation.
    """

    def __init__(self, model: Model, names: Sequence[str]) -> None:
        self._model = model
        signals, inputs = model.dynamics.signals, model.dynamics.inputs
        units = {state: entry.unit for entry in model.unknowns for state in entry.states.names}
        self.names: list[str] = []
        self.units: list[str] = []
        self.shapes: list[tuple[int, ...]] = []
        computed: dict[int, int] = {}  # by row, a slot of the signals
        given: dict[int, int] = {}  # or one of the inputs
        direct: list[tuple[int, int]] = []  # rows, and the states that are added to them
        for name in names:
            sensor = model.sensors.get(name)
            signal = sensor.measures if sensor else name
            if not model.has(name):
                known = filter(model.has, [*signals.quantities, *inputs.quantities, *model.sensors, *units])
                what = f"{signal!r}, which {name} measures" if sensor else repr(name)
                raise InputError(f"the model has no signal {what}; {suggest(signal, known)}")
            layout, rows = (signals, computed) if signal in signals else (inputs, given)
            singles = layout.names(signal) if signal in layout else [signal]
            for single in singles:
                if signal in layout:
                    rows[len(self.names)] = layout.slot(single)
                added = [signal not in layout and single, sensor and f"{name}.bias", single.startswith("T[") and SHIFT]
                direct += [(len(self.names), model.states.index(state)) for state in added if state in model.states]
                self.names.append(name if sensor else single)
            self.units.append(layout.quantity(signal).unit if signal in layout else units.get(signal, "1"))
            self.shapes.append(layout.slots(signal).shape if signal in layout else ())

        self._computed, self._slots = _pairs(computed)
        self._given, self._input_slots = _pairs(given)
        self._direct = np.zeros((len(self.names), len(model.states)))
        for place in direct:
            self._direct[place] = 1.0
        self._constant = self._direct.copy()
        self._constant[self._given, model._size :] += model._directions[self._input_slots]
        self._plain = not given and not direct
        self.error = np.zeros(len(self.names))
        self.error[self._computed] = model.dynamics.signal_error(self._slots)

    def __call__(self, x: Floats, u: Floats) -> Floats:
        state, inputs = self._model._split(x, u)
        return self._complete(self._model.dynamics.observe(state, inputs, self._slots, None)[0], x, inputs)

    def linearize(self, x: Floats, u: Floats) -> tuple[Floats, Floats]:
        """The outputs, and their Jacobian by `x`."""
        state, inputs = self._model._split(x, u)
        values, partial = self._model.dynamics.observe(state, inputs, self._slots, self._model._directions)
        if self._plain:
            return values, partial
        jacobian = self._constant.copy()
        jacobian[self._computed] += partial
        return self._complete(values, x, inputs), jacobian

    def _complete(self, computed: Floats, x: Floats, inputs: Floats) -> Floats:
        if self._plain:
            return computed
        values = self._direct.dot(x)
        values[self._computed] += computed
        values[self._given] += inputs[self._input_slots]
        return values


def _lasts(dt: float) -> bool:
    if not 0 <= dt < math.inf:
        raise InputError(f"dt: a model only runs forwards, so it cannot be {dt} s")
    return dt > 0


def _pairs(mapping: Mapping[int, int]) -> tuple[Ints | slice, Ints]:
    """The rows, as a slice where they run on, which is much the faster index; and their slots."""
    rows, slots = np.array([list(mapping), list(mapping.values())], dtype=np.int64)
    return slice(rows[0], rows[-1] + 1) if rows.size and rows[-1] - rows[0] < rows.size else rows, slots
