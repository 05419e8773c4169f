"""The estimation problem that distsim and its peers all solve, and the model's constants for the peers' own equations.

The plant is a rigorous 16-stage column of three alkanes, whose feed changes after 20 minutes. The estimators' model has
constant overflow, ideal trays and its equilibrium; its 34 states are the liquid fractions and the feed's.
"""

import time
from dataclasses import dataclass

import numpy as np

import distsim
from distsim.loop.journal import Readings
from distsim.models import build_model
from distsim.playback import Playback

PERIOD, NOISE, THERMOMETERS = 30.0, 0.2, (4, 9, 14)
CASE = {
    "mixture": {"components": ["n-hexane", "n-heptane", "n-octane"], "model": "ideal"},
    "column": {
        "stages": 16,
        "pressure": "1 atm",
        "trays": {"holdup": "0.3 kmol", "time_constant": "4 s", "pressure_drop": "0.5 kPa"},
        "drum": {"holdup": "5 kmol"},
        "base": {"holdup": "8 kmol"},
    },
    "feeds": {
        "feed": {
            "stage": 8,
            "flow": "100 kmol/h",
            "composition": {"n-hexane": 0.4, "n-heptane": 0.3, "n-octane": 0.3},
            "temperature": "80 degC",
        }
    },
    "start": {"specs": {"reflux_ratio": 2.5, "distillate": "40 kmol/h"}},
    "run": {"duration": "1 h", "sample_time": f"{PERIOD} s"},
    "events": [
        {"at": "20 min", "set": "feed.composition", "to": {"n-hexane": 0.44, "n-heptane": 0.28, "n-octane": 0.28}}
    ],
    "sensors": {f"T{n}": {"measures": f"T[{n}]", "noise": f"{NOISE} K"} for n in THERMOMETERS},
}


@dataclass(frozen=True)
class Problem:
    """dx/dt = liquid @ x + vapor @ y + outer(fed, z), for x as (stage, component); ln K = (1, s, s^2) fit - ln P."""

    case: distsim.Case
    readings: np.ndarray
    truth: np.ndarray  # (time, stage, fraction)
    start: np.ndarray
    Q: np.ndarray
    P: np.ndarray
    liquid: np.ndarray
    vapor: np.ndarray
    fed: np.ndarray
    fit: np.ndarray  # (power, component), in s = 1000 / T
    log_pressure: np.ndarray
    T: np.ndarray  # at the start

    def error(self, states: np.ndarray) -> float:
        """The root mean square error of the liquid fractions."""
        return float(np.sqrt(np.mean((states[:, :-2].reshape(self.truth.shape) - self.truth) ** 2)))


def build(mixture: str = "ideal") -> Problem:
    case = distsim.Case.from_dict(CASE).with_values({"mixture.model": mixture})
    run, model = distsim.simulate(case, seed=1), build_model(case, "reduced", unknown=["feed.composition"])
    L, V, holdup, pressure, T = (run[name][0] for name in ("L", "V", "holdup", "P", "T"))
    V, fed = np.append(0.0, V[1:]), np.eye(16)[7] * run["feed.flow"][0]
    inflow = np.append(0.0, L[:-1]) + np.append(V[1:], 0.0) + fed
    liquid, vapor = np.diag(L[:-1], -1) - np.diag(inflow - V), np.diag(V[1:], 1) - np.diag(V)
    raoult = distsim.Case.from_dict(CASE).mixture.build()
    grid, even = np.linspace(335.0, 400.0, 30), np.full(3, 1 / 3)
    fit = np.polynomial.polynomial.polyfit(1000 / grid, np.log(raoult.k_values(grid, 1.0, even, even)), 2)
    kept = np.array([name != "boil-up factor" for name in model.states])
    Q, P = (root[kept] @ root[kept].T for root in (model.noise_root(model.start, PERIOD), model.initial_root()))
    readings = np.column_stack([run[name] for name in case.sensors])
    flows = liquid / holdup[:, None], vapor / holdup[:, None], fed / holdup
    return Problem(case, readings, run["x"][..., :2], model.start[kept], Q, P, *flows, fit, np.log(pressure), T)


def ours(problem: Problem, method: type, **settings: object) -> tuple[float, np.ndarray]:
    """CPU seconds in the hook's `step`, which also publishes x, T and their deviations; and the estimates."""

    def widened(covariance: np.ndarray) -> np.ndarray:  # the reduced model's boil-up factor is held at one
        return np.insert(np.insert(covariance, 32, 0.0, axis=0), 32, 0.0, axis=1)

    settings |= {"process_covariance": widened(problem.Q), "initial_covariance": widened(problem.P)}
    hook = method(unknown=["feed.composition"], measurement_covariance=NOISE**2, **settings)
    Playback(problem.case, [hook])  # starts the hook
    # Like the peers, it is stepped without the loop around it, which would otherwise hand it the readings.
    times, sensors = PERIOD * np.arange(len(problem.readings)), np.arange(len(THERMOMETERS))
    arrivals = [Readings(sensors, row, np.full(row.size, t)) for t, row in zip(times, problem.readings, strict=True)]
    vars(hook._context)["readings"] = iter(arrivals).__next__
    rows = [np.append(row, hook.system.start_inputs) for row in problem.readings]
    began = time.process_time()
    outputs = [hook.step(t, row, row) for t, row in zip(times.tolist(), rows, strict=True)]
    seconds = (time.process_time() - began) / len(rows)
    kept = [hook.outputs.names.index(name) for name in hook.system.states if name in hook.outputs.names]
    return seconds, np.array(outputs)[:, kept]
