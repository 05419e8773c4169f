"""Peng-Robinson and SRK against CoolProp's cubic back ends, and where a phase does not exist."""

import dataclasses
import itertools

import numpy as np
import pytest
from CoolProp import CoolProp

from distsim import thermo

FLUIDS = ["Ethane", "Propylene", "Propane", "IsoButane", "n-Hexane"]
MODELS = {"PR": thermo.peng_robinson, "SRK": thermo.srk}


def both(backend, fluids=FLUIDS):
    """CoolProp's state, and our mixture on its constants, which differ slightly from its reference equations'."""
    state = CoolProp.AbstractState(backend, "&".join(fluids))
    kij = np.zeros((len(fluids), len(fluids)))
    for i, j in itertools.combinations(range(len(fluids)), 2):
        kij[i, j] = kij[j, i] = 0.004 * (j - i)
        state.set_binary_interaction_double(i, j, "kij", kij[i, j])
    components = [
        dataclasses.replace(
            thermo.find_component(fluid),
            critical_temperature=state.get_fluid_constant(i, CoolProp.iT_critical),
            critical_pressure=state.get_fluid_constant(i, CoolProp.iP_critical),
            acentric_factor=state.get_fluid_constant(i, CoolProp.iacentric_factor),
        )
        for i, fluid in enumerate(fluids)
    ]
    return state, MODELS[backend](components, kij=kij)


@pytest.mark.parametrize("backend", MODELS)
@pytest.mark.parametrize("P", [1e4, 1e5, 1e6, 26e5])
def test_fugacities_and_departure_enthalpies_match_coolprop(backend, P):
    state, mixture = both(backend)
    for z in np.random.default_rng(2).dirichlet(np.full(5, 2.0), 10):
        T, _, _, x, y, _ = mixture.flash(z, P=P, vapor_fraction=0.4)
        for ours, fractions, phase in [
            (mixture.liquid, x, CoolProp.iphase_liquid),
            (mixture.vapor, y, CoolProp.iphase_gas),
        ]:
            state.set_mole_fractions(list(fractions))
            state.specify_phase(phase)
            state.update(CoolProp.PT_INPUTS, P, T)
            found = ours(T, P, fractions)
            departure = found.enthalpy - mixture.vapor(T, 1e-6, fractions).enthalpy
            assert found.fugacity_coefficients == pytest.approx(
                [state.fugacity_coefficient(i) for i in range(5)], rel=1e-6
            )
            assert departure == pytest.approx(state.hmolar_residual(), rel=1e-6)
        assert found.volume == pytest.approx(1 / state.rhomolar(), rel=1e-6)


@pytest.mark.parametrize("backend", MODELS)
def test_saturation_is_exact_up_to_nine_tenths_of_the_critical_pressure(backend):
    state, mixture = both(backend, ["Propane"])
    for P in np.array([0.01, 0.3, 0.6, 0.8, 0.9]) * state.p_critical():
        state.update(CoolProp.PQ_INPUTS, P, 0.0)
        assert pytest.approx(state.T(), rel=1e-7) == mixture.bubble_point([1.0], P=P).T


@pytest.mark.parametrize("model", MODELS.values())
@pytest.mark.parametrize("fluid", ["hydrogen", "methane", "propane", "water", "n-decane"])
def test_a_missing_phase_is_never_the_other_one(model, fluid):
    pure = model([fluid])
    T, P = np.meshgrid(
        np.linspace(150, 800, 1301), np.geomspace(1.0, 0.85 * thermo.find_component(fluid).critical_pressure, 40)
    )
    liquid, vapor = pure.liquid(T, P, [1.0]), pure.vapor(T, P, [1.0])
    log_k = np.log(liquid.fugacity_coefficients / vapor.fugacity_coefficients)[..., 0]
    assert np.all(np.diff(np.sign(log_k), axis=1) >= 0), "one boiling point"
    assert np.abs(np.diff(log_k, axis=1))[np.abs(log_k[:, 1:]) < 0.1].min(initial=1) > 1e-4, "no stretch with K = 1"
    assert np.all(np.diff(liquid.enthalpy, axis=1) > 0) and np.all(
        np.diff(vapor.enthalpy, axis=1)[log_k[:, :-1] > 0] > 0
    )


def test_kij_must_be_symmetric():
    with pytest.raises(thermo.PropertyError, match="symmetric"):
        thermo.srk(["ethane", "propane"], kij=[[0, 0.01], [0, 0]])
