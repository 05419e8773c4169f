import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import signal

from distsim import Case, InputError, SimulationError, load_case, simulate

STEPS = {0.0: 1.0, 13.7: -2.0, 40.0: 0.5}


def siso(response, **tables):
    responses = [{"input": "u", "output": "y", "gain": "2 /s" if response.get("integrator") else 2} | response]
    plant = {"type": "transfer-function", "inputs": {"u": {}}, "outputs": {"y": {}}, "responses": responses}
    events = [{"at": f"{t} s", "set": "u", "by": size} for t, size in STEPS.items()]
    return Case.from_dict(
        {"plant": plant, "run": {"duration": "100 s", "sample_time": "5 s"}, "events": events} | tables
    )


@pytest.mark.parametrize("delay", [0.0, 10.0, 12.3])
@pytest.mark.parametrize(
    ("leads", "lags", "integrator"),
    [
        ([], [20], False),
        ([], [], True),
        ([35], [20], False),
        ([-8], [9, 9, 9], False),
        ([4, 6], [20], True),
        ([], [0.01, 300], False),
    ],
)
def test_steps_match_scipy_with_any_dead_time(leads, lags, integrator, delay):
    numerator, denominator = np.poly1d([2.0]), np.poly1d([1.0, 0.0] if integrator else [1.0])
    for lead in leads:
        numerator *= np.poly1d([lead, 1])
    for lag in lags:
        denominator *= np.poly1d([lag, 1])

    def step(t):
        return signal.step((numerator.coeffs, denominator.coeffs), T=[0, max(t, 1e-300)])[1][-1] if t > -1e-9 else 0.0

    response = {"leads": [f"{t} s" for t in leads], "lags": [f"{t} s" for t in lags], "integrator": integrator}
    run = simulate(siso(response | {"delay": f"{delay} s"}))
    expected = [sum(size * step(t - at - delay) for at, size in STEPS.items()) for t in run.time[::2]]
    assert_allclose(run["y"][::2], expected, atol=1e-10)


def test_a_pure_dead_time_of_whole_samples_is_a_shift():
    run = simulate(
        siso(
            {"delay": "0.3 s"},
            run={"duration": "10000 s", "sample_time": "0.1 s"},  # longer than the plant's memory
            events=[],
            disturbances={"w": {"type": "noise", "on": "u", "size": 1, "time_constant": "0 s"}},
        )
    )
    assert_allclose(run["y"][3:], 2 * run["u"][:-3])


def test_a_condition_is_located_through_a_dead_time():
    events = [{"at": "0 s", "set": "u", "to": 1}, {"at": "2 s", "set": "u", "to": 3}, {"when": "y > 7", "stop": True}]
    run = simulate(siso({"integrator": True, "delay": "11 s"}, events=events))
    assert run.time[-1] == pytest.approx(13.5, abs=1e-5)


def test_too_many_changes_within_a_dead_time_are_an_error():
    wave = {"w": {"type": "prbs", "on": "u", "size": 1, "period": "0.0002 s"}}
    with pytest.raises(SimulationError, match="within one dead time"):
        simulate(siso({"delay": "90 s"}, disturbances=wave))


def test_wood_and_berry_responds_in_its_published_units():
    events = [{"at": "0 s", "set": "steam", "by": "0.1 lb/min"}]
    run = simulate(load_case("wood-berry").with_values({"controllers": None, "events": events}))
    late = np.maximum(run.time / 60 - 3, 0)
    assert_allclose(100 * run["top"], 95 + 1.89 * np.expm1(-late / 21))
    assert_allclose(100 * run["bottom"], 5 + 1.94 * np.expm1(-late / 14.4))


def test_temperatures_are_absolute_and_gains_are_differences():
    values = {"plant.outputs.y.start": "80 degC", "plant.responses[0].gain": "9 degF"}
    run = simulate(siso({}).with_values(values))
    assert (run["y"][0], run.series("y").unit) == (pytest.approx(358.15), "K")


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"plant.responses[0].gain": 12.8}, r"plant.responses\[0\].gain: 12.8 has no unit"),
        ({"plant.responses[1].input": "stem"}, r'responses\[1\].input: .*did you mean "steam"'),
        ({"plant.responses[0].leads": ["1 s", "2 s"]}, "more leads than lags"),
        ({"plant.inputs.reflux.start": "40 g/s"}, "plant.inputs.reflux.limits"),
        ({"plant.outputs.top.start": "9 zorks"}, "plant.outputs.top.start: unknown unit"),
        ({"plant.type": "transfer"}, 'plant.type: .*did you mean "transfer-function"'),
    ],
)
def test_a_wrong_plant_is_refused_by_name(values, message):
    with pytest.raises(InputError, match=message):
        simulate(load_case("wood-berry").with_values(values))
