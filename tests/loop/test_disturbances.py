import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

from distsim import InputError, load_case, simulate

RANDOM = [
    {"type": "prbs", "period": "30 s"},
    {"type": "noise", "time_constant": "50 s"},
    {"type": "steps", "period": "100 s"},
]


@pytest.fixture
def wave(linear):
    return lambda duration, **keys: simulate(linear(duration, disturbances={"w": {"on": "d"} | keys}))["echo"]


def test_prbs_has_the_autocorrelation_of_a_maximal_sequence(wave):
    bits = wave(327_660, type="prbs", size=1, period="10 s")
    correlation = np.fft.irfft(np.abs(np.fft.rfft(bits)) ** 2, len(bits))
    assert_allclose(correlation, [32767] + [-1] * 32766, atol=1e-6)


def test_a_sinusoid_lasts_from_at_for_its_duration(wave):
    keys = {"type": "sinusoid", "size": 2, "period": "80 s", "phase": 0.25, "at": "15 s"}
    t = np.arange(21) * 10.0
    assert_allclose(wave(200, **keys), np.where(t < 15, 0, 2 * np.cos(2 * np.pi * (t - 15) / 80)))


def test_filtered_noise_has_its_deviation_and_time_constant(wave):
    noise = wave(400_000, type="noise", size=3, time_constant="50 s")
    assert noise.std() == pytest.approx(3, rel=0.03)
    assert np.corrcoef(noise[5:], noise[:-5])[0, 1] == pytest.approx(np.exp(-1), abs=0.03)


def test_random_steps_are_uniform_and_come_at_their_mean_rate(wave):
    steps = wave(400_000, type="steps", size=2, period="200 s")
    changed = np.diff(steps) != 0
    assert changed.mean() == pytest.approx(-np.expm1(-10 / 200), rel=0.08)
    assert stats.kstest(steps[1:][changed], "uniform", args=(-2, 4)).pvalue > 0.01


@pytest.mark.parametrize("keys", RANDOM)
def test_a_waveform_depends_on_its_name_and_the_seed_alone(linear, keys):
    own = {"w": {"on": "d", "size": 1} | keys}
    short = simulate(linear(1000, disturbances=own))["echo"]
    longer = linear(5000, disturbances={"other": {"on": "u", "size": 1} | keys, **own})
    assert_array_equal(simulate(longer)["echo"][:101], short)
    assert not np.array_equal(simulate(longer, seed=1)["echo"][:101], short)


def test_disturbances_add_to_each_other_and_to_events_within_bounds(linear):
    series = {"type": "series", "on": "u", "times": ["0 s", "20 s"], "values": [1, 60]}
    disturbances = {"a": series, "b": series | {"at": "10 s", "duration": "30 s"}}
    run = simulate(linear(50, disturbances=disturbances, events=[{"at": "10 s", "set": "u", "to": 5}]))
    assert run["u"].tolist() == [1, 7, 66, 100, 65, 65]


def test_a_series_comes_from_a_file_beside_the_case(tmp_path):
    (tmp_path / "flows.csv").write_text("time [min],FI-1 [m3/h]\n0,1.8\n1,Bad\n2,3.6\n")
    series = {"type": "series", "on": "inflow", "file": "flows.csv", "column": "FI-1", "interpolate": "linear"}
    (tmp_path / "case.toml").write_text(load_case("tank").with_values({"disturbances.log": series}).to_toml())
    assert_allclose(simulate(tmp_path / "case.toml")["inflow"][:4] * 3600, [1.8, 2.7, 3.6, 3.6])


def test_a_set_point_is_disturbed_by_a_share_of_its_start():
    test = {"type": "prbs", "on": "LIC.setpoint", "size": "10 %", "period": "5 min"}
    run = simulate(load_case("tank").with_values({"disturbances.test": test}))
    assert_allclose(np.unique(run["LIC.setpoint"]), [0.54, 0.66])


def test_other_fractions_make_way_and_an_alternative_is_taken_over(plantless, still):
    disturbances = {
        "z": {"type": "prbs", "on": "feed.composition[a]", "size": 0.25, "period": "10 s", "duration": "95 s"},
        "f": {"type": "prbs", "on": "draw", "size": "50 %", "period": "10 s"},
    }
    run = simulate(plantless(disturbances=disturbances), plant=still)
    z = run["feed.composition"]
    assert_allclose(np.abs(z[:, 0] - 0.5), [0.25] * 10 + [0])
    assert_allclose(z[:, 1:], np.outer(1 - z[:, 0], [0.6, 0.4]))
    assert_allclose(np.abs(run["draw"] - 1), 0.5)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"period": None}, "disturbances.w.period: missing"),
        ({"phase": 1}, "disturbances.w.phase: does not apply"),
        ({"size": 1}, "disturbances.w.size: 1 has no unit"),
        ({"on": "feed.composition"}, "name one fraction"),
        ({"on": "tank"}, "is a choice"),
        ({"on": "holdup"}, "disturbances.w.on: .*not an input"),
        ({"period": "1e-9 s"}, "lengthen their periods"),
        ({"type": "sinusoid"}, "longer than two samples"),
    ],
)
def test_a_wrong_disturbance_is_refused_by_name(plantless, still, keys, message):
    table = {"type": "prbs", "on": "draw", "size": "1 mol/s", "period": "10 s"} | keys
    with pytest.raises(InputError, match=message):
        simulate(plantless(disturbances={"w": {k: v for k, v in table.items() if v is not None}}), plant=still)
