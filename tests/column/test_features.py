"""Condensers, feeds, draws, sections and the other ways to build and drive a column."""

import numpy as np
import pytest
from columns import BY_HOLDUP, CONSTANT_HOLDUP, FLOWS, assert_physical, bai, batch, event

import distsim

HARDWARE = pytest.mark.parametrize("hardware", [{}, BY_HOLDUP, CONSTANT_HOLDUP], ids=["geometry", "weir", "constant"])
SECOND_FEED = {"stage": 6, "flow": "20 kmol/h", "composition": {"benzene": 0.8, "toluene": 0.2}}
VARIANTS = {
    "subcooled": {"column.subcooling": "10 K"},
    "partial": {"column.condenser": "partial"},
    "zero reflux": {"start.specs": {"reflux": "0 mol/s", "distillate": "100 kmol/h"}, "feeds.feed.flow": "200 kmol/h"},
    "efficiency": {"column.efficiency": 0.7, "start.specs": FLOWS},
    "heat loss": {"column.heat_loss": "3 kW"},
    "superheated feed": {"feeds.second": {**SECOND_FEED, "temperature": "150 degC"}},
    "cold feed": {"feeds.second": {**SECOND_FEED, "temperature": "20 degC"}},
    "liquid draw": {"draws.side": {"stage": 6, "flow": "5 kmol/h"}},
    "vapour draw": {"draws.side": {"stage": 19, "flow": "5 kmol/h", "phase": "vapor"}},
    "sections": {"column.sections": [{"stages": [2, 5], "volume": "30 L", "efficiency": 0.8}]},
    "temperatures": {"start.specs": {"T[5]": "91 degC", "T[20]": "113 degC"}},
    "ratio and boil-up held": {"start.hold": ["reflux_ratio", "boilup"]},
    "boil-up ratio held": {"start.hold": ["boilup_ratio"]},
    "floating pressure": {"start.hold": ["condenser_duty"]},
}


@HARDWARE
@pytest.mark.parametrize("variant", VARIANTS)
def test_it_starts_steady_and_survives_a_step(hardware, variant):
    step = {"at": "30 min", "set": "feed.flow", "by": "10 kmol/h"}
    run = distsim.simulate(bai(hardware, VARIANTS[variant], {"events": [step], "run.duration": "1 h"}))
    assert_physical(run)
    np.testing.assert_allclose(run["T"][59], run["T"][0], atol=1e-6)
    np.testing.assert_allclose(run["holdup"][59], run["holdup"][0], rtol=1e-6)
    assert abs(run["T[14]"][-1] - run["T[14]"][0]) > 0.01


def test_subcooled_reflux_condenses_vapour_on_the_top_tray():
    case = bai(VARIANTS["subcooled"])
    state, mixture = distsim.steady_state(case), case.mixture.build()
    assert state["T[1]"] == pytest.approx(mixture.bubble_point(state["x[1]"], P=111.2e3).T - 10)
    assert state["L[2]"] / state["reflux"] == pytest.approx(1 + 10 * 147 / 30500, abs=0.01)


def test_a_partial_condenser_is_one_more_stage():
    specs = {"start.specs": FLOWS, "column.trays.pressure_drop": None}
    partial = distsim.steady_state(bai(BY_HOLDUP, specs, VARIANTS["partial"]))
    product = 30 * partial["y[1]"] + 70 * partial["x[23]"]
    np.testing.assert_allclose(product, [30, 70], rtol=1e-9)
    assert partial["y[1,benzene]"] > distsim.steady_state(bai(BY_HOLDUP, specs))["x[1,benzene]"]


@HARDWARE
def test_less_condenser_duty_raises_the_pressure_and_a_controller_restores_it(hardware):
    loop = {"type": "pid", "reads": "PT", "writes": "condenser_duty", "gain": "-30 kW/kPa", "integral_time": "3 min"}
    less = {"at": "0 s", "set": "condenser_duty", "by": "-20 kW"}
    assert distsim.simulate(bai(hardware, {"events": [less], "run.duration": "5 min"}))["P[2]"][-1] > 113e3

    more = {"at": "1 min", "set": "reboiler_duty", "by": "20 kW"}
    changes = {"sensors": {"PT": {"measures": "P[2]"}}, "controllers": {"PIC": loop}, "run.sample_time": "5 s"}
    run = distsim.simulate(bai(hardware, changes, {"events": [more], "run.duration": "1 h"}))
    assert_physical(run)
    assert run["P[2]"].max() > 111.3e3
    assert run["P[2]"][-1] == pytest.approx(111.2e3, abs=30)


@HARDWARE
@pytest.mark.parametrize(
    ("name", "to"),
    [
        ("pressure", "100 kPa"),
        ("pressure", "120 kPa"),
        ("boilup", "120 kmol/h"),
        ("reflux_ratio", 2.5),
        ("efficiency", 0.6),
    ],
)
def test_an_input_takes_the_value_that_is_set(hardware, name, to):
    run = distsim.simulate(bai(hardware, {"events": [event("1 min", name, to)], "run.duration": "5 min"}))
    assert_physical(run)
    assert run[name][-1] == pytest.approx(run[f"inputs.{name}"][-1], rel=1e-5)
    assert abs(run["T[8]"][-1] - run["T[8]"][0]) > 0.1


def test_an_event_on_the_efficiency_leads_to_that_efficiencys_steady_state():
    held = {"start.specs": {"reflux": "90 kmol/h", "reboiler_duty": "1.04 MW"}, "run.duration": "24 h"}
    run = distsim.simulate(bai(BY_HOLDUP, held, {"events": [event("0 s", "efficiency", 0.6)]}))
    state = distsim.steady_state(bai(BY_HOLDUP, held, {"column.efficiency": 0.6}))
    np.testing.assert_allclose(run["x"][-1], state["x"], atol=1e-5)


def test_holdups_follow_their_laws():
    sections = [{"stages": [2, 5], "volume": "30 L"}, {"stages": [6, 9], "time_constant": "4 s"}]
    step = {"at": "0 s", "set": "reflux", "by": "10 kmol/h"}
    case = bai(CONSTANT_HOLDUP, {"column.sections": sections, "events": [step], "run.duration": "1 h"})
    run = distsim.simulate(case.with_values({"run.tolerance": 1e-5}))
    volume = run["holdup[4]"] * case.mixture.build().liquid(run["T[4]"], 1e5, run["x[4]"]).volume
    np.testing.assert_allclose(volume, 0.03, rtol=1e-5)
    np.testing.assert_allclose(run["holdup[7]"] - 350, 4 * (run["L[7]"] - run["L[7]"][0]), atol=1e-6)
    np.testing.assert_allclose(run["holdup[15]"], 350, rtol=1e-6)
    np.testing.assert_allclose(run["P"], 111.2e3, rtol=1e-7)


def test_tanks_receive_the_distillate_and_a_cut_is_located_in_time():
    cut = {"when": "x[1,cyclohexane] < 0.85", "set": "tank", "to": "slop"}
    case = batch({"column.tanks": ["product", "slop"], "events": [event("0 s", "reflux_ratio", 7), cut]})
    run, coarse = distsim.simulate(case), distsim.simulate(case.with_values({"run.sample_time": "30 min"}))
    collected = sum(run[f"{tank}.amount"][:, None] * run[f"{tank}.composition"] for tank in ("product", "slop"))
    np.testing.assert_allclose(collected, run["outflow"], atol=1e-8)
    assert 0 < run["product.amount"][-1] == pytest.approx(coarse["product.amount"][-1], rel=1e-4)


@pytest.mark.parametrize("model", ["ideal", "srk"])
@pytest.mark.parametrize("pressure", ["60 bar", "500 bar"])
def test_a_supercritical_column_is_refused(model, pressure):
    with pytest.raises(distsim.InputError, match=r"column\.pressure: .*critical point"):
        distsim.steady_state(bai(BY_HOLDUP, {"mixture.model": model, "column.pressure": pressure}))


def test_a_column_too_large_for_memory_is_refused():
    names = [f"c{i}" for i in range(100)]
    mixture = {"components": names, "model": "constant-volatility", "volatilities": list(range(100, 0, -1))}
    changes = {"mixture": mixture, "column.stages": 2000, "feeds.feed.composition": dict.fromkeys(names, 0.01)}
    with pytest.raises(distsim.InputError, match="too much memory"):
        distsim.steady_state(bai(BY_HOLDUP, {**changes, "start.specs": FLOWS}))
