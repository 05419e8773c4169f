"""The Cramer-Rao bound against the batch solution of a linear problem, and against a filter that attains it."""

import math

import numpy as np
import pytest

import distsim
from distsim.studies.comparison.bound import Undefined, cramer_rao_rmse

DT, NOISE, SIZE, KEPT, AREA = 60.0, 0.012, 1e-4, math.exp(-0.1), math.pi / 4
GUSTS = {"type": "noise", "on": "inflow", "size": f"{SIZE} m^3/s", "time_constant": "10 min"}


def gusty(values):
    plain = {"events": None, "controllers": None, "sensors.F": None, "run.duration": "40 min"}
    return distsim.load_case("tank", {**plain, "disturbances.gusts": GUSTS, **values})


@pytest.mark.parametrize(("period", "delay"), [(1, 0), (5, 0), (2, 7), (3, 2.5)])
def test_bound_is_the_variance_of_the_level_given_the_readings_that_have_arrived(period, delay):
    case = gusty({"sensors.H.period": f"{period} min", "sensors.H.delay": f"{delay} min"})
    k = np.arange(41)
    summing = np.tri(41, k=-1) * DT / AREA
    prior = summing @ (SIZE**2 * KEPT ** abs(k[:, None] - k)) @ summing.T
    variances = []
    for now in k:
        seen = k[(k % period == 0) & (k + delay <= now)]
        readings = prior[np.ix_(seen, seen)] + NOISE**2 * np.eye(len(seen))
        variances.append(prior[now, now] - prior[now, seen] @ np.linalg.solve(readings, prior[seen, now]))
    found = cramer_rao_rmse(case, distsim.simulate(case), {"level": ["level"]})
    assert found["level"] == pytest.approx(math.sqrt(np.mean(variances)), rel=1e-6)


def test_the_optimal_filter_attains_the_bound():
    from filterpy.kalman import KalmanFilter

    class Optimal:
        reads, writes = ("H",), ("level",)

        def start(self, context):
            self.filter = kf = KalmanFilter(2, 1)
            kf.x, kf.F, kf.H = np.array([0.6, 0]), np.array([[1, DT / AREA], [0, KEPT]]), np.array([[1.0, 0]])
            kf.P, kf.Q, kf.R = np.diag([0, SIZE**2]), np.diag([0, SIZE**2 * (1 - KEPT**2)]), np.array([[NOISE**2]])

        def step(self, t, values, taken_at):
            if t:
                self.filter.predict()
            self.filter.update(values)
            return self.filter.x[:1]

    found = distsim.compare(gusty({"plant.height": "5 m", "run.duration": "20 min"}), [Optimal()], seeds=100)
    pooled = math.sqrt(np.mean(found.scores["level"]["optimal"].rmse_by_seed ** 2))
    assert pooled == pytest.approx(found.bound["level"].value, rel=0.05)


def test_without_sensors_the_bound_on_a_column_is_the_spread_of_its_runs():
    feed = {"type": "noise", "on": "feed.composition[methanol]", "size": 0.003, "time_constant": "5 min"}
    bare = dict.fromkeys(["events", "controllers", "sensors"])
    case = distsim.load_case("methanol-water", {**bare, "run.duration": "10 min", "disturbances.feed": feed})
    runs = [distsim.simulate(case, seed=seed) for seed in range(150)]
    spread = math.sqrt(np.var([run["x[7,water]"] for run in runs], axis=0).mean())
    assert cramer_rao_rmse(case, runs[0], {"x": ["x[7,water]"]})["x"] == pytest.approx(spread, rel=0.12)


@pytest.mark.parametrize("values", [{"disturbances": None}, {"disturbances.gusts.on": "outflow"}])
def test_there_is_no_bound_without_hidden_gaussian_randomness(values):
    case = gusty(values)
    with pytest.raises(Undefined):
        cramer_rao_rmse(case, distsim.simulate(case), {"level": ["level"]})
