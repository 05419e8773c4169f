import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import distsim
from distsim import InputError, Simulation, SimulationError, load_case, simulate
from distsim.playback import Playback


def test_pieces_add_up_to_the_whole_run():
    whole, simulation = simulate("wood-berry", seed=3), Simulation("wood-berry", seed=3)
    for until in (0.0, 45.0, 600.0, 600.0, 7777.7):
        simulation.advance(until)
        assert (simulation.time, simulation.finished) == (until, False)
        assert len(simulation.result().time) == until // 30 + 1
    simulation.advance()
    assert simulation.finished
    for name in whole:
        assert_allclose(simulation.result()[name], whole[name], rtol=1e-12)


def test_setting_an_input_is_the_same_as_an_event(linear):
    events = [{"at": f"{t} s", "set": "u", "to": t + 1} for t in (0, 20, 33)]
    sensors = {"Y": {"measures": "lag", "noise": 0.1}}
    simulation = Simulation(linear(sensors=sensors))
    for t in (0, 20, 33):
        simulation.advance(t)
        simulation.set({"u": t + 1})
        assert simulation["u"] == t + 1
    simulation.advance()
    expected = simulate(linear(events=events, sensors=sensors))
    for name in expected:
        assert_array_equal(simulation.result()[name], expected[name])


def test_pushing_a_run_gives_a_hook_what_it_saw(probe):
    case = load_case("tank").with_values(
        {"sensors.F.delay": "3 min", "sensors.F.period": "2 min", "run.duration": "40 h"}
    )
    reads = ["H", "F", "outflow"]
    live, again = (probe(answer=lambda t, v: v, writes=reads, reads=reads, drives=False) for _ in range(2))
    run, replay = simulate(case, [live]), Playback(case, [again])
    for t, level, flow, outflow in zip(run.time, run["H"], run["F"], run["inputs.outflow"], strict=True):
        replay.push(t, {"H": level, "F": flow}, inputs={"outflow": outflow})
    assert_array_equal(again.values, live.values)
    assert_array_equal(again.taken_at, live.taken_at)
    assert_array_equal(replay.result()["probe.outflow"], run["probe.outflow"])
    assert not replay.result().truth


def test_pushed_times_may_be_uneven_and_a_period_keeps_its_own_clock(probe):
    every, timed = probe("every"), probe("timed", period=100.0)
    replay = Playback("tank", [every, timed])
    for t in (1000.0, 1007.0, 1250.0):
        replay.push(t, {"H": t}, taken_at={"H": t - 1})
    assert (every.times, timed.times) == ([1000, 1007, 1250], [1000, 1100, 1200])
    assert_array_equal(np.array(timed.taken_at)[:, 0], [999, 1006, np.nan])
    with pytest.raises(InputError, match="times must rise"):
        replay.push(1250.0, {})
    with pytest.raises(InputError, match="no sensor 'h'"):
        replay.push(1300.0, {"h": 1.0})


def test_a_live_run_can_forget_its_rows():
    live = Playback("tank", keep=False)
    for t in range(3000):
        live.push(t, {"H": t})
    assert len(live.result().time) <= 1024
    assert live.result()["H"][-1] == live["H"] == 2999


def test_a_run_can_go_on_after_ctrl_c():
    def interrupt(done, total):
        raise KeyboardInterrupt

    simulation = Simulation("tank")
    with pytest.raises(KeyboardInterrupt):
        simulation.advance(progress=interrupt)
    assert 0 < simulation.time < 18000
    reports = []
    simulation.advance(progress=lambda *report: reports.append(report))
    assert reports == sorted(reports)
    assert reports[-1] == (18000, 18000)
    assert_array_equal(simulation.result()["level"], simulate("tank")["level"])


@pytest.mark.parametrize(("failure", "message"), [(lambda: 7, "after t = 20 s: code 7"), (lambda: [][0], "IndexError")])
def test_a_failed_plant_keeps_what_the_run_had(plantless, still, failure, message):
    advance = still.advance
    still.advance, still.explain = lambda t0, t1: failure() if t1 > 25 else advance(t0, t1), "code {}".format
    with pytest.raises(SimulationError, match=message) as caught:
        simulate(plantless(), plant=still)
    assert caught.value.run["holdup"].tolist() == [1000, 990, 980]


def test_a_plant_is_refreshed_before_its_start_values_are_taken(plantless, still, probe):
    still.values[:], hook = np.nan, probe()
    simulate(plantless(), [hook], plant=still)
    assert hook.context.nominal("holdup") == 1000


def test_the_last_row_is_at_the_duration(linear):
    assert simulate(linear(25)).time.tolist() == [0, 10, 20, 25]
    assert simulate(linear(0)).time.tolist() == [0]


def test_a_run_survives_its_file(tmp_path, plantless, still, probe):
    case = plantless(sensors={"M": {"measures": "holdup"}}, faults={"f": {"type": "sticking", "on": "M", "at": "20 s"}})
    run = simulate(case, [probe(answer=lambda t, values: [t], writes=["x[1,a]"])], plant=still, seed=4)
    run.save(tmp_path / "run.h5")
    again = distsim.read(tmp_path / "run.h5")
    assert (set(again), tuple(again.events), again.seed) == (set(run), run.events, 4)
    for name in run:
        assert_array_equal(again[name], run[name])


def test_a_run_too_large_is_refused_before_it_takes_memory(linear):
    with pytest.raises(InputError, match=r"run\.sample_time: gives 1e\+12 samples"):
        linear(1e12, 1)
    with pytest.raises(InputError, match="GiB"):
        simulate(linear(1e7, 1, sensors={f"S{i}": {"measures": "lag"} for i in range(100)}))


@pytest.mark.parametrize("seed", [-1, 2**64, 1.5, "1", True])
def test_a_wrong_seed_is_refused(seed):
    with pytest.raises(InputError, match="seed"):
        simulate("tank", seed=seed)


def test_a_wrong_plant_is_refused(plantless, still):
    with pytest.raises(InputError, match="exactly one plant"):
        simulate(plantless())
    with pytest.raises(InputError, match="lacks signals"):
        simulate(plantless(), plant=object())
    still.u = still.u[:2]
    with pytest.raises(InputError, match=r"plant\.u has 2 values"):
        simulate(plantless(), plant=still)
