import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

from distsim import InputError, load_case, simulate
from distsim.loop.randomness import uniform

CLOCK = [{"at": "0 s", "set": "u", "to": 1}]  # makes `ramp` equal to the time
NOISY = {"measures": "echo", "noise": 2}


def test_the_stream_is_splitmix64():
    # The generator's first outputs for the seed 1234567, which its ports use as a test vector.
    with np.errstate(over="ignore"):
        ours = [uniform(1234567, n) for n in (1, 2, 3)]
    assert_allclose(ours, np.array([6457827717110365317, 3203168211198807973, 9817491932198370423]) / 2.0**64)


def test_noise_is_white_normal_and_independent_between_sensors_and_seeds(linear):
    case = linear(200_000, sensors={"A": NOISY, "B": NOISY})
    run = simulate(case)
    assert stats.kstest(run["A"], stats.norm(0, 2).cdf).pvalue > 0.01
    others = [run["B"], np.roll(run["A"], 1), simulate(case, seed=1)["A"]]
    assert np.abs(np.corrcoef([run["A"], *others])[0, 1:]).max() < 4 / np.sqrt(len(run.time))


def test_adding_a_sensor_or_a_hook_changes_no_other_noise(linear, probe):
    alone = simulate(linear(sensors={"A": NOISY}), seed=5)
    drawing = probe(period=7.3, answer=lambda t, values: [drawing.context.rng.normal()], writes=["r"])
    crowded = simulate(linear(sensors={"B": NOISY | {"period": "3 s"}, "A": NOISY}), [drawing], seed=5)
    assert_array_equal(crowded["A"], alone["A"])


def test_a_delayed_reading_says_when_it_was_taken(linear, probe):
    hook = probe()
    run = simulate(
        linear(events=CLOCK, sensors={"GC": {"measures": "ramp", "period": "20 s", "delay": "50 s"}}), [hook]
    )
    expected = [np.nan] * 5 + [0, np.nan, 20, np.nan, 40, np.nan]
    for seen in (run["GC"], np.ravel(hook.values), np.ravel(hook.taken_at)):
        assert_allclose(seen, expected)


@pytest.mark.parametrize("period", [7.0, 45.0, 9000.0])
def test_a_hook_of_any_period_gets_each_reading_once(linear, probe, period):
    hook = probe(period=period)
    sensors = {
        "fast": {"measures": "ramp", "period": "0.7 s"},
        "slow": {"measures": "ramp", "period": "13 s", "delay": "4 s"},
    }
    simulate(linear(9000, events=CLOCK, sensors=sensors), [hook])
    assert_allclose(hook.times, np.arange(int(9000 / period) + 1) * period)
    index, values, taken_at = map(np.concatenate, zip(*hook.readings, strict=True))
    assert_allclose(values, taken_at, atol=1e-7)
    assert_allclose(taken_at[index == 0], np.arange(int(hook.times[-1] / 0.7 + 1e-9) + 1) * 0.7)
    assert_allclose(taken_at[index == 1], np.arange((hook.times[-1] - 4) // 13 + 1) * 13)
    for newest, readings in zip(hook.values, hook.readings, strict=True):
        assert_array_equal(newest[1], [np.nan, *readings.values[readings.index == 1]][-1])


def test_instants_that_differ_by_rounding_are_one(linear, probe):
    hook = probe(period=0.3)
    run = simulate(linear(30, 0.1, sensors={"A": NOISY | {"period": "0.3 s"}}), [hook])
    assert len(run.time) == 301
    assert_array_equal(np.ravel(hook.values), run["A"][::3])
    assert np.isfinite(hook.values).all()


@pytest.mark.parametrize(
    ("sensors", "message"),
    [
        ({"S": {"measures": "levl"}}, 'sensors.S.measures: .*did you mean "level"'),
        ({"S": {"measures": "level", "noise": 0.1}}, "sensors.S.noise: 0.1 has no unit"),
        ({"S": {"measures": "level", "noise": "-1 m"}}, "cannot be negative"),
        ({"S": {"measures": "level", "period": "1e-9 s"}}, "sensors.S.period: .*too short"),
        ({"level": {"measures": "level"}}, "already a signal"),
        ({"S[1]": {"measures": "level"}}, "cannot be a name"),
    ],
)
def test_a_wrong_sensor_is_refused_by_name(sensors, message):
    with pytest.raises(InputError, match=message):
        simulate(load_case("tank").with_values({"controllers": None, "sensors": sensors}))
