"""Runs that leave normal operation: dry and full vessels, lost reflux or heat, start-up and shut-down."""

import numpy as np
import pytest
from columns import BY_HOLDUP, CONSTANT_HOLDUP, assert_physical, bai, batch, event, happened

import distsim

HARDWARE = pytest.mark.parametrize("hardware", [{}, BY_HOLDUP, CONSTANT_HOLDUP], ids=["geometry", "weir", "constant"])
MODELS = pytest.mark.parametrize("model", ["ideal", "peng-robinson"])


def test_too_much_reflux_empties_the_drum_and_the_run_goes_on():
    reflux = distsim.steady_state(bai())["reflux"]
    run = distsim.simulate(bai({"events": [event("0 s", "reflux", f"{1.2 * reflux} mol/s")], "run.duration": "1 h"}))
    assert_physical(run)
    assert happened(run, "dry", "drum") == [pytest.approx(14 * 60, abs=60)]
    assert run["reflux"][-1] + run["distillate"][-1] == pytest.approx(run["V[2]"][-1], rel=1e-3)
    assert run["reflux"][-1] < 0.99 * run["inputs.reflux"][-1]


def test_a_closed_bottoms_valve_makes_the_base_overflow():
    run = distsim.simulate(bai({"events": [event("0 s", "bottoms", "0 mol/s")], "run.duration": "30 min"}))
    assert_physical(run)
    assert len(happened(run, "overflow", "base")) == 1
    assert run["base_level"].max() == pytest.approx(1.27, abs=2e-3)
    assert run["base_overflow"][-1] == pytest.approx(70.1 / 3.6, rel=0.02)


@HARDWARE
@MODELS
@pytest.mark.parametrize("name", ["reflux", "reboiler_duty", "feed.flow"])
def test_an_input_cut_to_zero_and_restored(hardware, model, name):
    case = bai(hardware, {"mixture.model": model})
    state = distsim.steady_state(case)
    unit = state.unit(name)
    events = [event("1 min", name, f"0 {unit}"), event("21 min", name, f"{state[name]} {unit}")]
    run = distsim.simulate(case.with_values({"events": events, "run.duration": "6 h"}))
    assert_physical(run)
    assert run[name][20] == 0
    if hardware:
        np.testing.assert_allclose(run["T"][-1], state["T"], atol=0.3)


def test_without_heat_the_trays_weep_dry():
    run = distsim.simulate(bai({"events": [event("0 s", "reboiler_duty", "0 W"), event("0 s", "reflux", "0 mol/s")]}))
    assert_physical(run)
    assert happened(run, "weep", "stage 5")
    assert run["holdup[5]"][-1] < 0.01 * run["holdup[5]"][0]
    assert run["weeping[15]"][-1] == pytest.approx(100 / 3.6 - run["V[12]"][-1], rel=1e-3)


def test_it_survives_loops_so_unstable_that_vessels_run_dry():
    gains = {"LIC-D": "-960 kmol/h/m", "TIC-D": "-87 kmol/h/K", "LIC-B": "-960 kmol/h/m", "TIC-B": "850 MJ/h/K"}
    changes = {f"controllers.{name}.gain": gain for name, gain in gains.items()}
    changes |= {f"controllers.{name}.integral_time": "100 s" for name in gains}
    run = distsim.simulate(distsim.load_case("benzene-toluene").with_values({**changes, "run.duration": "40 min"}))
    assert_physical(run)
    assert run["reboiler_duty"].min() == 0


def test_too_much_heat_floods():
    run = distsim.simulate(bai({"events": [event("1 min", "reboiler_duty", "2 MW")], "run.duration": "3 min"}))
    assert happened(run, "flood", "stage 5") and happened(run, "downcomer", "stage 15")


@HARDWARE
@MODELS
def test_a_cold_empty_column_starts_up_to_its_design_point(hardware, model):
    case = bai(hardware, {"mixture.model": model, "run.duration": "16 h"})
    state = distsim.steady_state(case)
    events = [
        event("5 min", "reboiler_duty", f"{state['reboiler_duty']} W", over="5 min"),
        event("15 min", "reflux", f"{state['reflux']} mol/s"),
    ]
    # With the product valves shut, vessels given by geometry spill their products.
    run = distsim.simulate(case.with_values({"start.state": "cold", "events": events}))
    assert_physical(run)
    np.testing.assert_allclose(run["T"][0], 298.15)
    np.testing.assert_allclose(run["P[2]"], 111.2e3, rtol=1e-4)
    assert run["holdup"][0].sum() < 0.002 * state["holdup"].sum() and not run["V"][0].any()
    np.testing.assert_allclose(run["T"][-1], state["T"], atol=0.3)


def test_a_batch_boiled_dry_ends_on_an_event():
    run = distsim.simulate(batch({"events": [event("0 s", "reflux_ratio", 2)]}))
    assert_physical(run)
    assert run.status == "ok"
    assert happened(run, "dry", "base") == [pytest.approx(run.time[-1], abs=60)]
    assert run["x[10,cyclohexane]"][-1] < 1e-6


def test_a_cold_batch_warms_up_to_total_reflux():
    run = distsim.simulate(batch({"start.state": "cold"}))
    assert_physical(run)
    assert run["V"][5].max() == 0
    np.testing.assert_allclose(run["x"][-1], distsim.steady_state(batch({}))["x"], atol=1e-4)


def test_heat_loss_cools_a_stopped_column_to_the_ambient():
    stop = [
        event("0 s", name, f"0 {unit}")
        for name, unit in [("reboiler_duty", "W"), ("reflux", "mol/s"), ("feed.flow", "mol/s")]
    ]
    run = distsim.simulate(bai(CONSTANT_HOLDUP, {"column.heat_loss": "2 kW", "events": stop}))
    assert_physical(run)
    assert 298.15 < run["T[10]"][-1] < 300
