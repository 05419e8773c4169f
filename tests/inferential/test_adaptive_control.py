import numpy as np
import pytest

import distsim
from distsim.control import InferentialPI
from distsim.estimators import AdaptiveEstimator

SLOW = {"gain": "-0.3 (g/s)/%", "integral_time": "15 min"}


@pytest.fixture(scope="module")
def case():
    return distsim.load_case("inferential")


@pytest.fixture(scope="module")
def bare(case):
    return case.with_values({"estimators": None, "controllers": None})


def analyser_pi():
    return distsim.PID("GC", "steam", period=300.0, name="QC", **SLOW)


def spread(run):
    return np.abs(run["bottoms"][300:] - 0.05).mean()


def test_the_built_in_case_halves_the_error_of_the_analyser_pi(case, bare):
    assert spread(distsim.simulate(case)) < 0.5 * spread(distsim.simulate(bare, hooks=[analyser_pi()]))


@pytest.mark.parametrize(
    ("options", "analyser"),
    [
        ({"scheme": "st"}, {}),
        ({"scheme": "tst", "order": 2, "forgetting": "fixed"}, {}),
        ({"order": 2, "forgetting": "directional"}, {}),
        ({"forgetting": "reset", "covariance": 100}, {"period": "3 min", "delay": "11 min"}),
        ({"secondary": ["T1", "T3", "T6"]}, {"period": "8 min", "delay": "2 min"}),
    ],
)
def test_each_scheme_beats_holding_the_last_result(bare, options, analyser):
    case = bare.with_values({f"sensors.GC.{key}": value for key, value in analyser.items()})
    run = distsim.simulate(case, hooks=[AdaptiveEstimator("GC", **{"secondary": ["T2"], **options})])
    results = np.flatnonzero(np.isfinite(run["GC"]))
    last = run["GC"][results[np.searchsorted(results, np.arange(300, len(run.time)), side="right") - 1]]
    truth = run["bottoms"][300:]
    assert np.std(run["adaptive.bottoms"][300:] - truth) < 0.7 * np.std(last - truth)


def test_parameters_carry_over_and_a_hook_starts_afresh(bare):
    first = AdaptiveEstimator("GC", ["T2"], ["steam"])
    cold, again = (distsim.simulate(bare, hooks=[first, analyser_pi()]) for _ in range(2))
    np.testing.assert_array_equal(cold["adaptive.bottoms"], again["adaptive.bottoms"])
    primed = AdaptiveEstimator("GC", ["T2"], ["steam"], parameters=first.parameters)
    warm = distsim.simulate(bare, hooks=[primed, analyser_pi()])
    early = np.flatnonzero(np.abs(cold["bottoms"] - 0.05) > 1e-4)[0] + np.arange(10)
    errors = [np.abs(run["adaptive.bottoms"] - run["bottoms"])[early].max() for run in (warm, cold)]
    assert errors[0] < errors[1]


def test_a_constant_takes_up_a_thermometers_bias(bare):
    case = bare.with_values({"faults.T2": {"type": "bias", "on": "T2", "size": 3}, "disturbances.feed.size": "0.5 g/s"})
    hooks = [AdaptiveEstimator("GC", ["T2"], constant=on, name=str(on)) for on in (False, True)]
    run = distsim.simulate(case, hooks=hooks)
    without, with_one = (np.abs(run[f"{on}.bottoms"] - run["bottoms"])[300:].mean() for on in (False, True))
    assert with_one < 0.7 * without


def test_missing_readings_are_bridged(case):
    faults = {name: {"type": "dropout", "on": name, "share": 0.3} for name in ("T2", "GC")}
    assert spread(distsim.simulate(case.with_values({"faults": faults}))) < 1.6 * spread(distsim.simulate(case))


class Wrong:
    """An estimate that is 40 % high from minute 100 to 200, and otherwise a perfect sensor's reading."""

    name, reads, writes, drives = "wrong", ("Y",), ("bottoms",), False

    def step(self, t, values, taken_at):
        return values * (1.4 if 6000 <= t < 12000 else 1.0)


def test_the_fallback_comes_and_goes_without_a_bump(bare):
    case = bare.with_values({"sensors.Y.measures": "bottoms", "sensors.GC.noise": None, "disturbances": None})
    controller = InferentialPI("wrong.bottoms", "GC", "steam", **SLOW)
    run = distsim.simulate(case, hooks=[Wrong(), controller])
    assert np.flatnonzero(np.diff(run["inferential.fallback"])).tolist() == [104, 204]
    moves, gain, error = np.diff(run["inputs.steam"]), -0.03, 0.05 - run["bottoms"]
    # Each switch brings only the ordinary move of the law that takes over.
    assert moves[104] == pytest.approx(gain * (error[100] - error[95] + error[100] / 3), abs=1e-12)
    assert moves[204] == pytest.approx(gain * (error[205] - error[204] + error[205] / 15), abs=1e-12)
    assert run["bottoms"][-1] == pytest.approx(0.05, abs=1e-7)


def test_in_fallback_it_is_the_analyser_pi(bare):
    case = bare.with_values({"events": [{"at": "1 h", "set": "QC.setpoint", "to": "6 %"}], "sensors.GC.noise": None})
    controller = InferentialPI("adaptive.bottoms", "GC", "steam", warm_up="1000 h", name="QC", **SLOW)
    ours = distsim.simulate(case, hooks=[AdaptiveEstimator("GC", ["T2"]), controller])
    np.testing.assert_allclose(ours["bottoms"], distsim.simulate(case, hooks=[analyser_pi()])["bottoms"], atol=1e-9)


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"estimators.sm.analyser": "GCC"}, 'did you mean "GC"'),
        ({"estimators.sm.scheme": "smm"}, "scheme"),
        ({"estimators.sm.order": 0}, "order"),
        ({"estimators.sm.reads": ["T2"]}, "leave it out"),
        ({"estimators.sm.scales": {"steam": 1}}, "no unit"),
        ({"estimators.sm.parameters": [1.0]}, "has 3"),
        ({"controllers.QC.gain": -0.6}, "no unit"),
        ({"controllers.QC.dead_band": 0}, "dead_band"),
    ],
)
def test_bad_tables_are_explained(case, values, message):
    with pytest.raises(distsim.InputError, match=message):
        distsim.simulate(case.with_values(values))
