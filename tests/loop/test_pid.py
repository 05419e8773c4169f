import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import signal

from distsim import PID, InputError, load_case, simulate

SENSORS = {"Y": {"measures": "lag"}, "R": {"measures": "ramp"}, "E": {"measures": "echo"}}


def pid(**options):
    return {"type": "pid", "reads": "Y", "writes": "u", "gain": 2, "integral_time": "20 s"} | options


def test_the_closed_loop_converges_to_the_continuous_one(linear):
    # Derivative on the reading: y/r = PI G / (1 + (PI + D) G), with D = K Td s / (Tf s + 1).
    s = np.poly1d([1, 0])
    pi, filtered = 2 * (20 * s + 1), 2 * s + 1
    loop = (pi * filtered, 20 * s * filtered * (50 * s + 1) + pi * filtered + 2 * 8 * s * 20 * s)
    errors = []
    for dt in (0.2, 0.1):
        controller = pid(setpoint=1, derivative_time="8 s", derivative_filter="2 s")
        run = simulate(linear(200, dt, sensors=SENSORS, controllers={"C": controller}))
        errors.append(np.abs(run["lag"] - signal.step((loop[0].coeffs, loop[1].coeffs), T=run.time)[1]).max())
    assert errors[1] < 2e-3
    assert errors[0] / errors[1] == pytest.approx(2, rel=0.05)


def test_a_loop_without_a_set_point_starts_without_a_bump():
    run = simulate(load_case("tank").with_values({"sensors.H.noise": None, "events": None}))
    assert_allclose(run["outflow"], 1.8 / 3600, rtol=1e-14)
    assert_allclose(run["LIC.setpoint"], 0.6)


def test_python_builds_the_same_controller_as_the_case():
    case = load_case("tank")
    ours = PID("H", "outflow", gain=-1.87 / 3600, integral_time=1800.0, name="LIC")
    assert_allclose(simulate(case.with_values({"controllers": None}), [ours])["level"], simulate(case)["level"])


def test_the_output_leaves_its_limit_as_soon_as_the_error_turns(linear):
    events = [{"at": "1000 s", "set": "C.setpoint", "to": 0.5}]
    run = simulate(linear(1100, events=events, sensors=SENSORS, controllers={"C": pid(setpoint=2, limits=[-1, 1])}))
    assert np.all(run["u"][:100] == 1)
    assert run["u"][100] < 0


def test_a_cascade_runs_outer_first_and_does_not_wind_up(linear):
    inner = pid(limits=[-1, 1])
    outer = pid(reads="E", writes="inner.setpoint", gain=1, integral_time="100 s", setpoint=3)
    run = simulate(linear(1000, sensors=SENSORS, controllers={"inner": inner, "outer": outer}))
    assert (run["inner.setpoint"][0], run["u"][0]) == (3, 1)
    assert run["inner.setpoint"][-1] == 3  # 33 if the outer loop integrated while the inner one is at its limit


def test_a_slow_reading_is_integrated_over_its_period_and_a_gap_is_not(linear):
    faults = {"gap": {"type": "dropout", "on": "E", "at": "70 s", "duration": "100 s"}}
    sensors = {"E": {"measures": "echo", "period": "30 s"}}
    controllers = {"C": pid(reads="E", gain=1, integral_time="30 s", setpoint=1)}
    run = simulate(linear(200, sensors=sensors, controllers=controllers, faults=faults))
    assert_allclose(run["u"], [1] * 3 + [2] * 3 + [3] * 12 + [4] * 3)


def test_it_reads_a_hook_and_holds_while_that_gives_nan(linear, probe):
    hook = probe("filter", lambda t, values: [np.nan if 20 < t < 60 else t], ["E"])
    run = simulate(linear(sensors=SENSORS), [PID("filter.E", "u", gain=-0.1), hook])
    assert_allclose(run["u"], [0, 1, 2, 2, 2, 2, 6, 7, 8, 9, 10])


def test_the_return_from_manual_is_bumpless(linear):
    events = [{"at": "20 s", "set": {"C.mode": "manual", "u": 5}}, {"at": "60 s", "set": "C.mode", "to": "auto"}]
    run = simulate(linear(events=events, sensors=SENSORS, controllers={"C": pid()}))
    assert_allclose(run["u"][2:7], 5)
    assert run["u"][7] < 5
    assert run["C.mode"][[1, 2, 6]].tolist() == [1, 0, 1]


def test_it_takes_over_an_alternative_input_from_the_true_signal(plantless, still):
    run = simulate(plantless(sensors={"M": {"measures": "holdup"}}), [PID("M", "draw", gain=-0.01)], plant=still)
    assert_allclose(run["draw"][:2], [1, 0.9])
    assert np.isnan(run["inputs.draw_ratio"]).all()


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"controllers.LIC.gain": -2}, "controllers.LIC.gain: -2 has no unit"),
        ({"controllers.LIC.gain": "2 K"}, "controllers.LIC.gain"),
        ({"controllers.LIC.gain": None}, "controllers.LIC.gain: missing"),
        ({"controllers.LIC.reads": None}, "controllers.LIC.reads: missing"),
        ({"controllers.LIC.setpoint": 0.5}, "setpoint: 0.5 has no unit"),
        ({"controllers.LIC.integral": "1 s"}, 'did you mean "integral_time"'),
        ({"controllers.LIC.integral_time": "0 s"}, "controllers.LIC.integral_time"),
        ({"controllers.LIC.type": "pi"}, 'did you mean "pid"'),
        ({"controllers.LIC.reads": "level"}, "cannot read the true level"),
        ({"controllers.LIC.reads": "HH"}, 'controllers.LIC.reads: .*did you mean "H"'),
        ({"controllers.LIC.reads": ["H", "F"]}, "reads one signal"),
        ({"controllers.LIC.writes": "outflw"}, 'did you mean "outflow"'),
        ({"controllers.LIC.limits": ["3 m3/h", "1 m3/h"]}, "lower limit first"),
        ({"events[0].set": "outflow"}, r"events\[0\].set: LIC writes outflow too"),
    ],
)
def test_a_wrong_controller_is_refused_by_name(values, message):
    with pytest.raises(InputError, match=message):
        simulate(load_case("tank").with_values(values))
