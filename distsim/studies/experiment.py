"""A case driven by recorded inputs, and read at the times of the recorded measurements."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from distsim.case import Case
from distsim.io.run import Run
from distsim.simulation import Simulation

TOLERANCE = 1e-7  # of the integrator unless the case has its own: a fit takes differences between runs


class Target(NamedTuple):
    """Measured values of `signal`, and when they were sampled. `noise` is NaN if nobody stated it."""

    name: str
    signal: str
    unit: str
    time: np.ndarray
    values: np.ndarray
    noise: float
    is_sensor: bool

    def until(self, end: float) -> "Target":
        return self._replace(time=self.time[self.time <= end], values=self.values[self.time <= end])


@dataclass(frozen=True)
class Experiment:
    """`disturbances` and `moves` are the changes of recorded inputs by time; `driven` has their alternatives too."""

    targets: list[Target]
    disturbances: Mapping[float, Mapping[str, float]]
    moves: Mapping[float, Mapping[str, float]]
    driven: Collection[str]

    def predict(self, case: Case) -> tuple[list[np.ndarray], Simulation]:
        """What the case gives for each target. If its run ends early, as a batch may, the last values hold."""
        end = max(float(target.time[-1]) for target in self.targets if len(target.time))
        simulation = Simulation(_without_rivals(case, self.driven, end))
        wanted: dict[float, list[tuple[Target, np.ndarray, int]]] = {}
        predicted = [np.empty(len(target.time)) for target in self.targets]
        for target, values in zip(self.targets, predicted, strict=True):
            for k, t in enumerate(target.time.tolist()):
                wanted.setdefault(t, []).append((target, values, k))
        for t in sorted(t for t in {*wanted, *self.disturbances, *self.moves} if t <= end):
            simulation.advance(t)
            # As in a run: a disturbance comes before the readings of its instant, and a controller's move after them.
            for changes, sensors in ((self.disturbances, True), (self.moves, False)):
                if t in changes and not simulation.finished:
                    simulation.set(changes[t])
                for target, values, k in wanted.get(t, ()):
                    if target.is_sensor == sensors:
                        values[k] = simulation[target.signal]
        return predicted, simulation

    def run(self, case: Case) -> tuple[list[np.ndarray], Run]:
        predicted, simulation = self.predict(case)
        return predicted, simulation.result()


def _without_rivals(case: Case, driven: Collection[str], end: float) -> Case:
    """The case without noise and faults, and without whatever would move an input that the data move."""
    document = case.to_dict()
    taken = {*driven}

    def is_taken(name: str) -> bool:
        return name.partition("[")[0] in taken or name.partition(".")[0] in dropped

    dropped: set[str] = set()
    # Each pass also drops the outer loops of the cascades that the last one opened.
    while more := {n for n, t in case.controllers.items() if any(map(is_taken, t.writes or ()))} - dropped:
        dropped |= more
    controllers = {name: table for name, table in document.get("controllers", {}).items() if name not in dropped}
    needed = {name.partition(".")[0] for hook in controllers for name in case.controllers[hook].reads or ()}
    events = [_disarmed(event, k, is_taken) for k, event in enumerate(document.get("events", ()))]
    upsets = document.get("disturbances", {})
    return case.with_values(
        {
            "controllers": controllers,
            "estimators": document.get("estimators") if needed & {*case.estimators} else None,
            "sensors": {name: {**table, "noise": None} for name, table in document.get("sensors", {}).items()},
            "events": events,
            "disturbances": {name: table for name, table in upsets.items() if not is_taken(table["on"])},
            "faults": None,
            "run.duration": f"{end + 1e-3 * case.run.sample_time!r} s",  # so that inputs can still be set at the end
            "run.tolerance": case.run.tolerance or TOLERANCE,
        }
    )


def _disarmed(event: dict[str, Any], number: int, is_taken: Any) -> dict[str, Any]:
    """The event stays, since others may wait for it."""
    target = event.get("set", {})
    if isinstance(target, str) and not is_taken(target):
        return event
    kept = {} if isinstance(target, str) else {name: value for name, value in target.items() if not is_taken(name)}
    if kept or not target:
        return event | {"set": kept or None}
    return {"name": f"events[{number}]"} | {k: v for k, v in event.items() if k not in ("set", "to", "by", "over")}
