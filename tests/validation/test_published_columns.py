"""The built-in columns against their sources, and against an independent model's recomputation of them."""

import functools

import numpy as np
import pytest

import distsim

KMOL_PER_MIN = 1e3 / 60
KMOL_PER_H = 1 / 3.6
MJ_PER_H = 1e6 / 3600
ZERO_CELSIUS = 273.15

# Bai's fits to open-loop steps: (gain, time constant in s or None for an integrator per hour, delay in s).
BAI_OUTPUTS = ("drum_level", "T[2]", "base_level", "T[23]")
BAI = {
    "distillate": [(-0.1087, None, 0), None, None, None],
    "reflux": [(-0.1087, None, 0), (-0.0621, 176, 14), (0.1228, None, 30), (-1.8344, 3672, 218)],
    "bottoms": [None, None, (-0.1382, None, 0), None],
    "reboiler_duty": [(0.0038, None, 10), (0.0297, None, 120), (-0.0037, None, 10), (0.0031, 126, 28)],
    "feed.flow": [None, (-0.0426, None, 20), (0.1429, None, 10), (-0.1335, 513, 60)],
    "feed.composition": [(-9.0, None, 20), (-18.88, 372, 95), (9.1, None, 40), (-114.7, 917, 150)],
}


def open_loop(name, **tables):
    return distsim.load_case(name).with_values({"controllers": None, "sensors": None, "events": None, **tables})


@functools.cache
def bai_step(name):
    """Our change in each output 10 min after a step of 20 % (10 % in the duty), and that of Bai's fit."""
    state = distsim.steady_state("benzene-toluene")
    if name == "feed.composition":
        to, size = {"benzene": 0.36, "toluene": 0.64}, 0.06
    else:
        share, unit = (0.1, MJ_PER_H) if name == "reboiler_duty" else (0.2, KMOL_PER_H)
        to, size = f"{state[name] * (1 + share)} {state.unit(name)}", state[name] * share / unit
    events = [{"at": "0 s", "set": name, "to": to}]
    run = distsim.simulate(open_loop("benzene-toluene", events=events, run={"duration": "10 min"}))

    def fitted(gain, lag, delay):
        return size * gain * ((600 - delay) / 3600 if lag is None else 1 - np.exp((delay - 600) / lag))

    return {
        output: (run[output][-1] - state[output], fitted(*fit) if fit else 0.0)
        for output, fit in zip(BAI_OUTPUTS, BAI[name], strict=True)
    }


def test_bai_steady_state():
    state = distsim.steady_state("benzene-toluene")
    assert (state["distillate"] / KMOL_PER_H, state["bottoms"] / KMOL_PER_H) == pytest.approx((29.9, 70.1), abs=0.05)
    assert state["T[2]"] - ZERO_CELSIUS == pytest.approx(84.2, abs=0.1)
    # Between the printed base, 117.4 degC and 125.6 kPa, which is not at its bubble point, and the recomputed one.
    assert 117.9 < state["T[23]"] - ZERO_CELSIUS < 118.45 and 125.6e3 < state["P[23]"] < 127.35e3


@pytest.mark.parametrize("name", [name for name in BAI if name != "feed.composition"])
def test_bai_level_steps(name):
    for output in ("drum_level", "base_level"):
        ours, published = bai_step(name)[output]
        assert ours == pytest.approx(published, rel=0.2, abs=0.01), output


@pytest.mark.parametrize("name", BAI)
def test_bai_temperature_steps(name):
    """Only two of these are known to reproduce in size; the rest agree in sign."""
    for output in ("T[2]", "T[23]"):
        ours, published = bai_step(name)[output]
        if published == 0:
            assert abs(ours) < 0.05, output
        elif (name, output) in [("reflux", "T[2]"), ("reboiler_duty", "T[23]")]:
            assert ours == pytest.approx(published, rel=0.2), output
        else:
            assert ours * published > 0, output


def column_a_products(reflux=2.70629, boilup=3.20629):
    specs = {"reflux": f"{reflux} kmol/min", "boilup": f"{boilup} kmol/min"}
    return distsim.steady_state(open_loop("column-a", **{"start.specs": specs}))["x"][[0, -1], 0]


def test_column_a_products_and_gains():
    assert column_a_products() == pytest.approx([0.99, 0.01], abs=1e-5)
    step = 1e-5
    gains = np.column_stack(
        [
            column_a_products(**{name: value + step}) - column_a_products(**{name: value - step})
            for name, value in [("reflux", 2.70629), ("boilup", 3.20629)]
        ]
    ) / (2 * step)
    assert gains == pytest.approx(np.array([[0.8754, -0.8618], [1.0846, -1.0982]]), abs=1e-4)
    assert gains[0, 0] * np.linalg.inv(gains)[0, 0] == pytest.approx(35.9, abs=0.06)


def test_column_a_slowest_time_constant():
    events = [{"at": "0 s", "set": "reflux", "by": "1e-5 kmol/min"}]
    run = {"duration": "600 min", "sample_time": "200 min", "tolerance": 1e-10}
    earlier, later = np.diff(distsim.simulate(open_loop("column-a", events=events, run=run))["x[21,light]"][1:])
    assert 200 / np.log(earlier / later) == pytest.approx(194, abs=0.5)


def test_depropanizer():
    state = distsim.steady_state("depropanizer")
    assert (state["x[31,propane]"], state["x[1,isobutane]"]) == pytest.approx((0.0151, 0.0035), abs=5e-5)
    assert state["reboiler_duty"] * 60e-6 == pytest.approx(595, abs=0.5)
    assert (state["T[23]"], state["feed.temperature"]) == pytest.approx((374.1, 353), abs=0.1)


def test_peng_robinson_doubles_the_depropanizer_duty():
    table, cubic = (distsim.steady_state(name) for name in ("depropanizer", "depropanizer-pr"))
    assert cubic["reboiler_duty"] / table["reboiler_duty"] == pytest.approx(2, rel=0.1)


def test_vinyl_acetate_products():
    state = distsim.steady_state("vinyl-acetate")
    flows = [state[name] / KMOL_PER_MIN for name in ("distillate", "decanter.flow", "bottoms")]
    assert flows == pytest.approx([0.829, 0.835, 2.159], rel=0.1)


def test_the_decanter_holds_two_liquids_in_equilibrium():
    """Its liquids exchange matter at a fast but finite rate, which leaves them about 1e-6 from equilibrium."""
    state = distsim.steady_state("vinyl-acetate")
    split = distsim.load_case("vinyl-acetate").mixture.build().split_liquid(state["T[1]"], state["y"][1])
    assert np.array([state["x"][0], state["decanter.composition"]]) == pytest.approx(np.array(split[1:]), abs=5e-6)


def test_vinyl_acetate_pair_predicts_the_heterogeneous_azeotrope():
    """Handbooks have 66 degC and 27 % water by moles; the pair was fitted only to solubilities at 20 degC."""
    mixture = distsim.load_case("vinyl-acetate").mixture.build()
    boiling = mixture.bubble_point(mixture.split_liquid(339.0, [0.5, 0.5, 0.0]).light, P=101325)
    assert abs(boiling.T - ZERO_CELSIUS - 66) < 0.5 and abs(boiling.y[1] - 0.273) < 0.025


def test_methanol_water_products():
    state, masses = distsim.steady_state("methanol-water"), np.array([32.042, 18.015])
    top, bottom = (100 * x[0] * masses[0] / (x @ masses) for x in state["x"][[0, -1]])
    assert (top, bottom) == pytest.approx((95.0, 5.0), abs=0.5)


def test_c3_splitter_products():
    state = distsim.steady_state("c3-splitter")
    assert (60 * state["distillate"], 60 * state["bottoms"]) == pytest.approx((4108, 1602), abs=3)
