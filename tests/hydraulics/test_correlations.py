"""The correlations against their forms in US units, chart readings, and the equations of a whole tray."""

import numpy as np
import pytest
from columns import bai

import distsim
from distsim import hydraulics

INCH, FOOT, GPM, POUND_PER_FT3 = 0.0254, 0.3048, 6.30902e-5, 16.01846


def test_francis_in_inches_and_gallons():
    crest = hydraulics.weir_crest(100 * GPM, 30 * INCH)
    assert crest / INCH == pytest.approx(0.48 * (100 / 30) ** (2 / 3), rel=3e-3)
    assert hydraulics.weir_flow(crest, 30 * INCH) == pytest.approx(100 * GPM)


def test_dry_drop_and_apron_loss_in_inches():
    drop = hydraulics.dry_pressure_drop(40 * FOOT * np.sqrt(3.0), 0.75) / (800 * 9.80665)
    assert drop / INCH == pytest.approx(0.186 * (40 / 0.75) ** 2 * 3.0 / 800, rel=3e-3)
    loss = hydraulics.apron_loss(100 * GPM, 2 * FOOT, 0.125 * FOOT)
    assert loss / INCH == pytest.approx(0.03 * (100 / (100 * 0.25)) ** 2, rel=3e-3)


def test_chart_fits_take_us_units_and_stay_flat_beyond_their_charts():
    f_factor = FOOT * np.sqrt(POUND_PER_FT3)
    assert hydraulics.aeration_factor(f_factor) == pytest.approx(0.995 - 0.6293 + 0.3314 - 0.06)
    assert hydraulics.aeration_factor(9 * f_factor) == hydraulics.aeration_factor(3 * f_factor)
    assert hydraulics.wall_factor(10 * GPM, FOOT) == pytest.approx(1.0071 + 0.076 - 0.02 + 0.006)
    assert hydraulics.wall_factor(1.0, FOOT) == hydraulics.wall_factor(2.0, FOOT)


@pytest.mark.parametrize(("flow_parameter", "capacity"), [(0.02, 0.08), (0.1, 0.075), (0.4, 0.05), (1.0, 0.03)])
def test_flooding_follows_fairs_chart_at_450_mm(flow_parameter, capacity):
    assert hydraulics.flooding_velocity(flow_parameter, 0.45, 802.0, 2.0, 0.02) / 20 == pytest.approx(
        capacity, rel=0.15
    )


@pytest.mark.parametrize(("depth", "k2"), [(12, 27.0), (20, 28.3), (40, 29.7), (60, 30.3), (100, 31.0)])
def test_the_weep_point_follows_eduljees_chart(depth, k2):
    assert hydraulics.weep_point(depth / 1000, 0.0254) == pytest.approx(k2, abs=0.1)


def test_weeping_runs_from_torricelli_to_nothing():
    assert hydraulics.weeping_flow(0.0, 0.1, 0.05) == pytest.approx(0.6 * 0.05 * np.sqrt(2 * 9.80665 * 0.1), rel=0.01)
    assert hydraulics.weeping_flow(1.0, 0.1, 0.05) == 0


def test_a_solved_tray_obeys_the_textbook_equations():
    case = bai()
    state, mixture, size = distsim.steady_state(case), case.mixture.build(), case.column.trays
    T, P, x, y, L, V = (state[name][1:-1] for name in "TPxyLV")
    volume, mass = mixture.liquid(T, P, x).volume, mixture.data.molar_mass
    density, vapor_density = x @ mass / volume, P * (y @ mass) / (8.314462 * T)
    q, vapor = L * volume, V * 8.314462 * T / P
    depth = size.weir_height + 0.664 * hydraulics.wall_factor(q, size.weir_length) * (q / size.weir_length) ** (2 / 3)
    width, path = (size.diameter + size.weir_length) / 2, np.sqrt(size.diameter**2 - size.weir_length**2)
    speed, radius = q / (0.65 * depth * width), 2.6 * depth * width / (5.2 * depth + width)
    friction = 10 ** (3.6422 - 1.0568 * np.log10(radius * speed * density / mixture.viscosity(T, x)))
    gradient = friction * speed**2 * path / (9.80665 * radius)
    clear = hydraulics.aeration_factor(vapor / size.active_area * np.sqrt(vapor_density)) * (depth + gradient / 2)
    dry = 0.0508 * (vapor / (0.1 * size.active_area) / 0.7755)[1:] ** 2 * vapor_density[1:] / density[:-1]
    np.testing.assert_allclose(np.diff(P), 9.80665 * density[:-1] * (dry + clear[:-1]), rtol=3e-4)
    below = clear[1:] * density[1:] / density[:-1]  # the same pressure, in this tray's liquid
    backup = below + dry + clear[:-1] + 0.165 * (q[:-1] / (size.weir_length * size.downcomer_clearance)) ** 2
    held = size.active_area * clear[:-1] + size.downcomer_area * backup
    np.testing.assert_allclose((state["holdup"][1:-1] * volume)[:-1], held, rtol=3e-4)
