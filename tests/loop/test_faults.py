import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from distsim import InputError, Simulation, simulate

CLOCK = [{"at": "0 s", "set": "u", "to": 1}]  # makes `ramp` equal to the time
T = np.arange(11) * 10.0


@pytest.mark.parametrize(
    ("fault", "reading"),
    [
        ({"type": "bias", "size": -3}, T - 3),
        ({"type": "drift", "size": "6 /min"}, T + 0.1 * (T - 25)),
        ({"type": "sticking"}, 30),
        ({"type": "dropout"}, np.nan),
        ({"type": "saturation", "limits": [35, 55]}, np.clip(T, 35, 55)),
        ({"type": "quantization", "size": 9}, 9 * np.round(T / 9)),
        ({"type": "lag", "size": "12 s"}, T + 12 * np.expm1(-(T - 25) / 12)),
    ],
)
def test_a_sensor_fault_acts_exactly_while_it_is_labelled(linear, fault, reading):
    faults = {"f": {"on": "S", "at": "25 s", "duration": "55 s"} | fault}
    run = simulate(linear(events=CLOCK, sensors={"ok": {"measures": "ramp"}, "S": {"measures": "ramp"}}, faults=faults))
    active = (T >= 25) & (T < 80)
    assert_allclose(run["S"], np.where(active, reading, T), atol=1e-12)
    assert_allclose(run["ok"], T)
    assert_array_equal(run["faults.f"], active)
    assert run.events == ((25, "fault", "f"),)


def test_random_faults_have_their_statistics_and_leave_the_noise_alone(linear):
    sensors = {name: {"measures": "echo", "noise": 0.1} for name in "ABC"}
    faults = {
        "a": {"type": "spikes", "on": "A", "size": 5, "share": 0.1},
        "b": {"type": "dropout", "on": "B", "share": 0.3},
        "c": {"type": "colored-noise", "on": "C", "size": 2, "time_constant": "30 s"},
    }
    clean, run = simulate(linear(200_000, sensors=sensors)), simulate(linear(200_000, sensors=sensors, faults=faults))
    spikes, counts = np.unique((run["A"] - clean["A"]).round(9), return_counts=True)
    assert spikes.tolist() == [-5, 0, 5]
    assert_allclose(counts / counts.sum(), [0.05, 0.9, 0.05], atol=0.007)
    assert np.isnan(run["B"]).mean() == pytest.approx(0.3, abs=0.015)
    colour = run["C"] - clean["C"]
    assert colour.std() == pytest.approx(2, rel=0.04)
    assert np.corrcoef(colour[3:], colour[:-3])[0, 1] == pytest.approx(np.exp(-1), abs=0.03)


@pytest.mark.parametrize(
    ("fault", "delivered"),
    [
        ({"type": "lag", "size": "15 s"}, lambda t: 7 * (t + 15 * np.expm1(-t / 15))),
        ({"type": "rate-limit", "size": "0.2 /s"}, lambda t: np.where(t < 35, 0.1 * t**2, 7 * (t - 17.5))),
    ],
)
def test_a_slow_actuator_delivers_the_amount_of_a_continuous_one(linear, fault, delivered):
    run = simulate(linear(events=[{"at": "13 s", "set": "u", "to": 7}], faults={"f": {"on": "u"} | fault}))
    assert_allclose(run["ramp"], delivered(np.maximum(T - 13, 0)), atol=1e-11)
    assert run["inputs.u"][2] == 7 > run["u"][2]


def test_a_sticking_valve_moves_in_jumps(linear):
    faults = {"f": {"type": "stiction", "on": "u", "size": 2.5, "at": "15 s"}}
    run = simulate(linear(events=[CLOCK[0] | {"to": 10, "over": "100 s"}], faults=faults))
    assert_allclose(run["u"], [0, 1, 1, 1, 4, 4, 4, 7, 7, 7, 10])


def test_process_faults_grow_and_end(plantless, still):
    faults = {
        "scale": {"type": "fouling", "size": "40 %", "at": "15 s", "over": "40 s"},
        "trays": {"type": "lost-efficiency", "size": 0.5, "at": "20 s", "duration": "20 s"},
        "upset": {"type": "feed-upset", "on": "feed.composition[a]", "size": "-100 %", "at": "90 s"},
    }
    run = simulate(plantless(faults=faults), plant=still)
    assert_allclose(run["heat_transfer"], np.interp(T, [15, 55], [1, 0.6]))
    assert_allclose(run["efficiency"], np.outer(1 - 0.5 * run["faults.trays"], [0.8, 0.6]))
    assert_allclose(run["feed.composition"][8:10], [[0.5, 0.3, 0.2], [0, 0.6, 0.4]])


def test_onset_size_and_occurrence_are_drawn_from_the_seed(linear):
    fault = {"type": "bias", "on": "S", "at": {"uniform": ["20 s", "1 min"]}, "size": {"uniform": [1, 3]}}
    case = linear(sensors={"S": {"measures": "echo"}}, faults={"f": fault | {"probability": 0.7}})
    drawn = []
    for seed in range(150):
        simulation = Simulation(case, seed=seed)
        simulation.advance()
        run, (fault,) = simulation.result(), simulation.faults
        assert_array_equal(run["S"], fault.size * run["faults.f"])
        assert_array_equal(run["faults.f"], fault.onset <= T)
        drawn += [(fault.onset, fault.size)] * len(run.events)
    assert len(drawn) == pytest.approx(105, abs=17)
    assert_allclose(np.min(drawn, axis=0), [20, 1], rtol=0.1)
    assert_allclose(np.max(drawn, axis=0), [60, 3], rtol=0.05)


@pytest.mark.parametrize(
    ("fault", "message"),
    [
        ({"type": "bias", "on": "M"}, "faults.f.size: missing"),
        ({"type": "bias", "on": "M", "size": 1}, "faults.f.size: 1 has no unit"),
        ({"type": "drift", "on": "M", "size": "1 mol"}, "faults.f.size"),
        ({"type": "bias", "on": "draw", "size": "1 mol/s"}, "faults.f.on: .*cannot act on 'draw'"),
        ({"type": "stiction", "on": "M", "size": "1 mol"}, "cannot act on 'M'"),
        ({"type": "lag", "on": "M", "size": "0 s"}, "above zero"),
        ({"type": "sticking", "on": "M", "at": "-1 s"}, "faults.f.at: cannot be negative"),
        ({"type": "sticking", "on": "M", "at": {"normal": [1, 2]}}, "uniform"),
        ({"type": "fouling", "size": 30}, "at most 1"),
        ({"type": "quantisation", "on": "M"}, 'did you mean "quantization"'),
    ],
)
def test_a_wrong_fault_is_refused_by_name(plantless, still, fault, message):
    with pytest.raises(InputError, match=message):
        simulate(plantless(sensors={"M": {"measures": "holdup"}}, faults={"f": fault}), plant=still)
