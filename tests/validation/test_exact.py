"""Columns with closed-form answers."""

import numpy as np
import pytest
from scipy.integrate import quad

import distsim


def batch(mixture, composition, stages, **tables):
    column = {"stages": stages, "pressure": "1 atm", "drum": {"holdup": "1e-4 mol"}}
    if stages > 2:
        column |= {"trays": {"holdup": "2 mol"}, "drum": {"holdup": "5 mol"}}
    return distsim.Case.from_dict(
        {
            "mixture": {"components": list(composition), **mixture},
            "column": column,
            "charge": {"amount": "1 kmol", "composition": composition},
            "start": {"state": "total-reflux", "specs": {"reboiler_duty": "8 kW"}},
            **tables,
        }
    )


def simple_distillation(mixture, composition):
    events = [{"at": "0 s", "set": "reflux_ratio", "to": 0}]
    return distsim.simulate(batch(mixture, composition, 2, events=events, run={"duration": "55 min"}))


def test_rayleigh_at_constant_volatility():
    """Each component's remaining share is the heaviest one's to the power of its volatility."""
    volatilities = [4.0, 2.0, 1.0]
    run = simple_distillation(
        {"model": "constant-volatility", "volatilities": volatilities}, {"a": 0.3, "b": 0.3, "c": 0.4}
    )
    moles = run["holdup"][:, -1, None] * run["x"][:, -1]
    left = moles / moles[0]
    assert moles[-1].sum() < 150
    assert np.abs(left - left[:, -1:] ** volatilities).max() < 1e-5


@pytest.mark.parametrize("model", ["ideal", "peng-robinson"])
def test_rayleigh_with_real_properties(model):
    """ln(W0 / W) is the integral of dx / (y - x)."""
    composition = {"benzene": 0.6, "toluene": 0.4}
    run = simple_distillation({"model": model}, composition)
    mixture = batch({"model": model}, composition, 2).mixture.build()
    x, still = run["x[2,benzene]"], run["holdup[2]"]
    integral, _ = quad(lambda x: 1 / (mixture.bubble_point([x, 1 - x], P=101325).y[0] - x), x[-1], x[0])
    assert integral > 1 and np.log(still[0] / still[-1]) == pytest.approx(integral, rel=1e-4)


@pytest.mark.parametrize("stages", [2, 8, 25])
def test_fenske(stages):
    """At total reflux every stage but the condenser multiplies a ratio of fractions by the relative volatility."""
    volatilities = np.array([1.8, 1.3, 1.0])
    mixture = {"model": "constant-volatility", "volatilities": volatilities.tolist()}
    x = distsim.steady_state(batch(mixture, {"a": 0.2, "b": 0.3, "c": 0.5}, stages))["x"]
    assert (x[0] / x[-1]) / (x[0, -1] / x[-1, -1]) == pytest.approx(volatilities ** (stages - 1), rel=1e-7)
