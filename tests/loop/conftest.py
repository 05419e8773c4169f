"""A small plant in Python with everything that a column has, and whose solution is known."""

import numpy as np
import pytest

from distsim import Case
from distsim.loop import Layout, Limit, Quantity


class Still:
    """A still that is drawn down at `draw`, or at `draw_ratio` mol/s, and whose contents follow the feed's."""

    alternatives = (("draw", "draw_ratio"),)

    def __init__(self):
        coords = {"component": ("a", "b", "1,3-c"), "stage": (1, 2)}
        composition = Quantity("feed.composition", dims=("component",), fractions=True, manipulated=False)
        knobs = [
            Quantity("efficiency", dims=("stage",), lower=0.0, upper=1.0, manipulated=False),
            Quantity("heat_transfer", lower=0.0, manipulated=False),
        ]
        draws = [Quantity("draw", "mol/s", lower=0.0), Quantity("draw_ratio", lower=0.0)]
        self.inputs = Layout([*draws, composition, *knobs, Quantity("tank", choices=("first", "second"))], coords)
        profile = Quantity("x", dims=("stage", "component"))
        margin = Quantity("margin", recorded=False)
        self.signals = Layout([Quantity("holdup", "mol"), draws[0], composition, *knobs, profile, margin], coords)
        self.u = np.array([np.nan, 1.0, 0.5, 0.3, 0.2, 0.8, 0.6, 1.0, 0.0])
        self.state, self.values = np.array([1000.0]), np.empty(self.signals.size)
        self.limits = [Limit("exhausted", "still", self.signals.slot("margin"), ends_run=True)]
        self.advance(0.0, 0.0)

    def advance(self, t0, t1):
        assert np.isnan(self.u[:2]).sum() == 1
        draw = np.nansum(self.u[:2])
        self.state[0] -= draw * (t1 - t0)
        self.values[:] = [self.state[0], draw, *self.u[2:8], *self.u[2:5], *self.u[2:5], self.state[0] / 1000]


@pytest.fixture
def still():
    return Still()


@pytest.fixture
def plantless():
    """A case to go with a plant object."""
    return lambda **tables: Case.from_dict({"run": {"duration": "100 s", "sample_time": "10 s"}, **tables})


@pytest.fixture
def linear():
    """A case in which `lag` is u/(50 s + 1), `ramp` the integral of u, and `echo` is d, all zero at the start."""

    def build(duration=100, sample_time=10, **tables):
        plant = {
            "type": "transfer-function",
            "inputs": {"u": {"limits": [-100, 100]}, "d": {"manipulated": False}},
            "outputs": {"lag": {}, "ramp": {}, "echo": {}},
            "responses": [
                {"input": "u", "output": "lag", "gain": 1, "lags": ["50 s"]},
                {"input": "u", "output": "ramp", "gain": "1 /s", "integrator": True},
                {"input": "d", "output": "echo", "gain": 1},
            ],
        }
        run = {"duration": f"{duration} s", "sample_time": f"{sample_time} s"}
        return Case.from_dict({"plant": plant, "run": run, **tables})

    return build


class Probe:
    """A hook that keeps what it was given, and returns `answer(t, values)`."""

    def __init__(self, name="probe", answer=lambda t, values: None, writes=(), **attributes):
        self.name, self.answer, self.writes = name, answer, writes
        vars(self).update(attributes)

    def start(self, context):
        self.context, self.times, self.values, self.taken_at, self.readings = context, [], [], [], []

    def step(self, t, values, taken_at):
        self.times.append(t)
        self.values.append(values)
        self.taken_at.append(taken_at)
        self.readings.append(self.context.readings())
        return self.answer(t, values)


@pytest.fixture
def probe():
    return Probe
