"""On a linear plant every model-based estimator is the Kalman filter, as FilterPy computes it."""

import numpy as np
import pytest
from filterpy.kalman import KalmanFilter as Reference
from scipy.signal import cont2discrete

import distsim
from distsim.estimators import EKF, MHE, UKF, EnsembleFilter, KalmanFilter, MovingAverage
from distsim.models import StateSpace, build_model
from distsim.playback import Playback

DT, STEPS = 30.0, 40
SYSTEM = StateSpace(
    [[-0.02, 0.01, 0.0], [-0.01, -0.005, 0.01], [0.0, 0.0, -0.03]],
    [[0.02, 0.0], [0.0, 0.01], [0.03, -0.02]],
    [[1.0, 0.5, 0.0], [0.0, 1.0, -1.0]],
    inputs=["u", "v"],
    outputs=["a", "b"],
)
Q, R, P = np.array([[0.3, 0.1, 0.0], [0.1, 0.2, 0.0], [0.0, 0.0, 0.1]]), [0.04, 0.09], np.diag([1.0, 2.0, 3.0])
SETTINGS = {"model": SYSTEM, "process_covariance": Q, "measurement_covariance": R, "initial_covariance": P}
CASE = {
    "plant": {
        "type": "transfer-function",
        "inputs": {"u": {}, "v": {}},
        "outputs": {"a": {}, "b": {}},
        "responses": [{"input": "u", "output": "a", "gain": 1.0, "lags": ["1 min"]}],
    },
    "run": {"duration": "1 h", "sample_time": "30 s"},
    "sensors": {"A": {"measures": "a"}, "B": {"measures": "b"}},
}
INPUTS, READINGS = np.random.default_rng(4).normal(size=(2, STEPS, 2))


def replay(hook, inputs=INPUTS):
    simulation = Playback(distsim.Case.from_dict(CASE), [hook])
    for k, (u, y) in enumerate(zip(inputs, READINGS, strict=True)):
        simulation.push(k * DT, dict(zip("AB", y, strict=True)), inputs=dict(zip("uv", u, strict=True)))
    run = simulation.result()
    return outputs({name: run[f"{hook.name}.{name}"] for name in hook.writes})


def outputs(named):
    return np.column_stack([named[name] for name in ("a", "b", "a_std", "b_std")])


def filterpy(inputs=INPUTS):
    reference = Reference(3, 2, 2)
    reference.F, reference.B, reference.H, *_ = cont2discrete((SYSTEM.A, SYSTEM.B, SYSTEM.C, SYSTEM.D), DT)
    reference.x, reference.P, reference.Q, reference.R = np.zeros(3), P.copy(), Q, np.diag(R)
    means, covariances = [], []
    for u, y in zip(inputs, READINGS, strict=True):
        reference.update(y)
        means.append(reference.x.copy())
        covariances.append(reference.P.copy())
        reference.predict(u)
    return reference, np.array(means), np.array(covariances)


def observed(means, covariances):
    return np.hstack([means @ SYSTEM.C.T, np.sqrt(np.einsum("ij,tjk,ik->ti", SYSTEM.C, covariances, SYSTEM.C))])


@pytest.mark.parametrize("method", [KalmanFilter, EKF, UKF, MHE])
def test_equals_filterpy(method):
    np.testing.assert_allclose(replay(method(**SETTINGS)), observed(*filterpy()[1:]), rtol=0, atol=1e-9)


def test_a_large_ensemble_approaches_filterpy():
    expected = observed(*filterpy()[1:])
    assert np.abs(replay(EnsembleFilter(members=500, **SETTINGS)) - expected).max() < 0.5 * expected[:, 2:].min()


def test_smoother_equals_filterpy():
    hook, still = EKF(smoother=True, **SETTINGS), 0 * INPUTS  # FilterPy's smoother takes no inputs
    replay(hook, still)
    reference, means, covariances = filterpy(still)
    np.testing.assert_allclose(
        outputs(hook.smooth()), observed(*reference.rts_smoother(means, covariances)[:2]), atol=1e-8
    )


def test_bounded_horizon_equals_a_general_least_squares_solver():
    from scipy.optimize import lsq_linear

    reference, steps = filterpy()[0], 6
    hook = MHE(horizon=steps, bounds={f"state {k}": (-0.3, 0.3) for k in (1, 2, 3)}, **SETTINGS)
    simulation = Playback(distsim.Case.from_dict(CASE), [hook])
    for k in range(steps):
        simulation.push(k * DT, dict(zip("AB", READINGS[k], strict=True)))
    whiten, shift = lambda covariance: np.linalg.inv(np.linalg.cholesky(covariance)), np.eye(steps - 1, steps, 1)
    matrix = np.vstack(
        [
            np.kron(np.eye(steps), whiten(np.diag(R)) @ SYSTEM.C),
            np.kron(np.eye(1, steps), whiten(P)),
            np.kron(shift, whiten(Q)) - np.kron(np.eye(steps - 1, steps), whiten(Q) @ reference.F),
        ]
    )
    target = np.append(READINGS[:steps] / np.sqrt(R), np.zeros(3 * steps))
    best = lsq_linear(matrix, target, (-0.3, 0.3), method="bvls", tol=1e-14)
    assert best.active_mask.any()
    np.testing.assert_allclose(hook.belief.trajectory.ravel(), best.x, atol=1e-7)


@pytest.mark.parametrize("period", ["30 s", "50 s"])
def test_dead_times_are_exact_even_between_samples(period):
    case = distsim.load_case("wood-berry", {"run.sample_time": period, "run.duration": "50 min"})
    run, model = distsim.simulate(case), build_model(case)
    x, observer, found = model.start, model.observer(["top", "bottom"]), []
    for u in np.column_stack([run[f"inputs.{name}"] for name in model.inputs]):
        found.append(observer(x, u))
        x = model.advance(x, u, case.run.sample_time)
    np.testing.assert_allclose(found, np.column_stack([run["top"], run["bottom"]]), rtol=0, atol=1e-12)


def test_a_slow_filter_uses_every_reading_and_every_move():
    case = distsim.load_case("tank")
    alike = {"process_noise": 0, "initial_covariance": [1e-3, 1e-9]}
    run = distsim.simulate(case, [EKF(name="fast", **alike), EKF(name="slow", period=300.0, **alike)])
    np.testing.assert_allclose(run["slow.level"][::5], run["fast.level"][::5], atol=1e-9)


def test_a_reading_older_than_the_memory_is_logged():
    simulation = Playback("tank", [EKF(memory=120.0)])
    for k in range(10):
        simulation.push(60.0 * k, {"H": 0.6})
    simulation.push(600.0, {"H": 0.9}, taken_at={"H": 30.0})
    assert [(event.kind, event.place) for event in simulation.events] == [("reading too late", "ekf: H")]
    assert simulation["ekf.level"] == pytest.approx(0.6)


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ({"model": "reduce"}, 'did you mean "reduced"'),
        ({"unknown": ["inflo"]}, 'did you mean "inflow"'),
        ({"unknown": {"inflow": {"drfit": "1 m^3/h"}}}, 'did you mean "drift"'),
        ({"unknown": {"inflow": {"drift": "1 K"}}}, "drift"),
        ({"unknown": {"inflow": 3}}, "unknown"),
        ({"overrides": {"plant.diamter": "1 m"}}, "overrides.*diameter"),
        ({"reads": ["outflow"]}, "not a sensor"),
        ({"writes": ["levl"]}, 'did you mean "level"'),
        ({"process_noise": -1}, "process_noise"),
        ({"memory": "-1 s"}, "memory"),
        ({"initial_covariance": [1, 2, 3]}, "initial_covariance"),
        ({"initial_covariance": [[1, 2], [2, 1]]}, "positive semi-definite"),
        ({"bounds": {"inflow": [2, 1]}}, "bounds"),
        ({"horizon": 3}, "unknown key"),
        ({"type": "mhe", "horizon": 0}, "horizon"),
        ({"type": "enkf", "members": 1}, "members"),
        ({"type": "exponential", "time_constant": "-1 s"}, "time_constant"),
        ({"type": "compensated-temperature"}, "thermometer"),
    ],
)
def test_bad_settings_are_named(table, message):
    with pytest.raises(distsim.InputError, match=f"estimators.e.*{message}"):
        distsim.simulate(distsim.load_case("tank", {"estimators.e": {"type": "ekf"} | table}))


def test_a_model_is_built_from_a_name_as_from_a_case():
    assert build_model("tank").states == build_model(distsim.load_case("tank")).states


@pytest.mark.parametrize(("make", "key"), [(EKF, "period"), (EKF, "memory"), (MovingAverage, "window")])
def test_a_time_from_python_may_have_a_unit(make, key):
    case = distsim.load_case("wood-berry", {"run.duration": "30 min", "estimators": None})  # its model has dead times
    first, second = (distsim.simulate(case, [make(name="e", **{key: time})]).estimated["e"] for time in (120, "2 min"))
    assert first
    for name, series in first.items():
        np.testing.assert_array_equal(second[name].values, series.values)


@pytest.mark.parametrize(
    ("settings", "message"),
    [({"bounds": {"state 1": 0.5}}, "a pair of numbers"), ({"unknown": {"u": 1.0}}, "a table of its spread and drift")],
)
def test_a_setting_of_the_wrong_shape_is_named(settings, message):
    with pytest.raises(distsim.InputError, match=message):
        replay(EKF(model=SYSTEM, **settings))
