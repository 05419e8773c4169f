"""Steady states at the edges: what has one is found from anywhere, and what has none is refused by name."""

import numpy as np
import pytest
from columns import BY_HOLDUP

import distsim
from distsim.errors import InputError

OPEN_LOOP = {"controllers": None, "events": None, "sensors": None, "start.hold": None}


def ternary(composition, specs):
    values = {"mixture.components": list(composition), "feeds.feed.composition": composition, "start.specs": specs}
    return distsim.load_case("benzene-toluene", OPEN_LOOP | values)


@pytest.mark.parametrize(
    ("name", "specs", "message"),
    [
        ("benzene-toluene", {"reflux": "-5 kmol/h", "distillate": "30 kmol/h"}, "reflux"),
        ("benzene-toluene", {"reflux_ratio": 3, "distillate": "130 kmol/h"}, "distillate.*feed"),
        ("benzene-toluene", {"x[1,benzene]": 0.9999999, "x[23,benzene]": 1e-7}, r"x\[1,benzene\].*stages"),
        ("ethanol-water", {"x[1,ethanol]": 0.95, "x[30,ethanol]": 0.001}, r"x\[1,ethanol\].*azeotrope"),
    ],
)
def test_an_impossible_specification_is_named_with_the_reason(name, specs, message):
    with pytest.raises(InputError, match=message):
        distsim.steady_state(distsim.load_case(name, OPEN_LOOP | {"start.specs": specs}))


def test_trays_without_geometry_are_not_blamed_for_a_purity_out_of_reach():
    specs = {"reflux_ratio": 0.5, "x[1,benzene]": 0.9999}
    with pytest.raises(InputError, match=r"^start\.specs"):
        distsim.steady_state(distsim.load_case("benzene-toluene", OPEN_LOOP | BY_HOLDUP | {"start.specs": specs}))


def test_a_feed_temperature_in_the_wrong_unit_is_refused():
    values = {"feeds.feed.vapor_fraction": None, "feeds.feed.temperature": "80 K"}
    with pytest.raises(InputError, match=r"feeds\.feed\.temperature.*degC"):
        distsim.steady_state(distsim.load_case("benzene-toluene", values))


def test_a_run_from_another_state_settles_where_the_solver_lands_from_nothing():
    case = distsim.load_case("methanol-ethanol", {"events": None, "column.stages": 8, "run.duration": "3 h"})
    warm = distsim.simulate(
        case.with_values({"column.efficiency": 0.9, "events": [{"at": "0 s", "set": {"efficiency": 0.45}}]})
    )
    np.testing.assert_allclose(warm["x"][-1], distsim.steady_state(case)["x"], atol=1e-5)


def test_zero_reflux_leaves_a_stripping_column():
    specs = {"reflux_ratio": 0, "distillate": "30 kmol/h"}
    state = distsim.steady_state(distsim.load_case("benzene-toluene", OPEN_LOOP | {"start.specs": specs}))
    assert state["reflux"] == pytest.approx(0, abs=1e-6)
    assert state["x[1,benzene]"] == pytest.approx(state["y[12,benzene]"], abs=1e-4)  # nothing washes the vapour


def test_a_component_at_exactly_zero_changes_nothing():
    specs = {"reflux_ratio": 3, "distillate": "30 kmol/h"}
    two = distsim.steady_state(ternary({"benzene": 0.3, "toluene": 0.7}, specs))
    three = distsim.steady_state(ternary({"benzene": 0.3, "toluene": 0.7, "n-heptane": 0}, specs))
    np.testing.assert_allclose(three["x"], np.column_stack([two["x"], np.zeros(23)]), atol=1e-9)


def test_a_trace_balances_relative_to_its_own_feed():
    feed = {"benzene": 0.3, "toluene": 0.7 - 1e-10, "n-heptane": 1e-10}
    state = distsim.steady_state(ternary(feed, {"reflux_ratio": 3, "distillate": "30 kmol/h"}))
    leaving = state["distillate"] * state["x[1]"] + state["bottoms"] * state["x[23]"]
    np.testing.assert_allclose(leaving, state["feed.flow"] * np.array([*feed.values()]), rtol=1e-8)
