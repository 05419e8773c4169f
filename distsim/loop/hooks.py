"""The protocol of estimators and controllers, and what they are told about the run."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple, Protocol

import numpy as np

from distsim.errors import InputError
from distsim.loop.signals import Floats, Ints, Layout, split_name, suggest


class Hook(Protocol):
    """An estimator or a controller. It needs no base class, and only `writes` and `step` are required.

    Optional attributes, of which all but `name` may also be set in `start`:
        name: the prefix of its outputs. Default: the class name in lower case.
        period: seconds between steps, the first at time zero. Default, or None: the run's sample time.
        reads: sensors, manipulated inputs, set points and other hooks' outputs. Default, or None: every sensor.
        drives: False publishes every name in `writes`, even an input's (an estimate of `reflux`); True drives every
            input named there, even a disturbance. By default only manipulated inputs and set points are driven.
        units: SI units of outputs that are not named after a signal or a sensor, such as `{"loss": "mol/s"}`.
        start(context): called before every run.
    """

    writes: Sequence[str]

    def step(self, t: float, values: Floats, taken_at: Floats) -> Any:
        """Return a value for each name in `writes`, or None to leave all as they are.

        A name may be an array (`x`, `x[1]`). It then takes several places in `values`, in C order, and may be returned
        as one array. A sensor gives its newest reading since the last step, or NaN. Another hook's output is its
        latest. An input is the one held up to this instant, so reading it never makes a cycle.
        """


@dataclass(frozen=True)
class SensorInfo:
    """A sensor as its data sheet describes it: `noise` is a standard deviation in `unit`, and no fault is shown."""

    name: str
    measures: str
    unit: str
    noise: float
    period: float
    delay: float


class Readings(NamedTuple):
    """What arrived since a hook's last step, in order of arrival. `index` is the place in that step's `values`."""

    index: Ints  # type: ignore[assignment]
    values: Floats
    taken_at: Floats


@dataclass(frozen=True)
class Context:
    """What one hook may know: never the running plant, nor the events to come."""

    name: str
    period: float
    reads: tuple[str, ...]
    sample_time: float
    sensors: Mapping[str, SensorInfo]
    signals: Layout
    inputs: Layout
    rng: np.random.Generator
    _start_values: Floats = field(repr=False)
    _start_inputs: Floats = field(repr=False)
    _nominal_case: Callable[[], Any] = field(repr=False)
    _build_model: Callable[..., Any] = field(repr=False)
    _messages: list[tuple[str, str, bool]] = field(default_factory=list, repr=False)
    _arrivals: list[Floats] = field(default_factory=list, repr=False)

    @property
    def case(self) -> Any:
        """The case without its events, disturbances and faults."""
        return self._nominal_case()

    def model(self, *args: Any, **options: Any) -> Any:
        """A model of the hook's own: `distsim.models.build_model(self.case, *args, **options)`."""
        return self._build_model(self.case, *args, **options)

    def signal(self, name: str) -> str | None:
        """The true signal or input behind a name, if any: `T[2]` for `TD`, `ddr.TD`, `ekf.T[2]` and `T[2]`."""
        while name:
            if name in self.sensors:
                return self.sensors[name].measures
            if name in self.signals or name in self.inputs:
                return name
            name = name.partition(".")[2] if "." in split_name(name)[0] else ""
        return None

    def _known(self, name: str) -> str:
        signal = self.signal(name)
        if signal is None:
            known = [*self.sensors, *self.signals.quantities, *self.inputs.quantities]
            raise InputError(f"unknown signal {name!r}; {suggest(name, known)}")
        return signal

    def unit(self, name: str) -> str:
        """The SI unit of a signal, an input, a sensor or an estimate of one."""
        signal = self._known(name)
        return (self.signals if signal in self.signals else self.inputs).quantity(signal).unit

    def nominal(self, name: str) -> Any:
        """The start value, before any event and without noise, of a signal, an input or a sensor."""
        signal = self._known(name)
        if signal in self.signals:
            return self._start_values[self.signals.slots(signal)]
        return self._start_inputs[self.inputs.slots(signal)]

    def nominal_input(self, name: str) -> Any:
        """The start value of an input, NaN if one of its alternatives is in force."""
        return self._start_inputs[self.inputs.slots(name)]

    def readings(self) -> Readings:
        """During `step`: every reading since the last step, where `values` has only the newest of each.

        An input appears once for each change, with the time from which it applied.
        """
        rows = np.concatenate(self._arrivals) if self._arrivals else np.empty((0, 3))
        return Readings(rows[:, 0].astype(np.int64), rows[:, 1], rows[:, 2])

    def log(self, kind: str, place: str | None = None) -> None:
        """Add an event to the run, at the present time. `place` defaults to the hook's name."""
        self._messages.append((str(kind), self.name if place is None else str(place), False))

    def stop(self, kind: str = "stop", place: str | None = None) -> None:
        """Log an event and end the run normally after this instant."""
        self._messages.append((str(kind), self.name if place is None else str(place), True))
