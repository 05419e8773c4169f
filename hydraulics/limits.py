"""Where a sieve tray stops working: jet flood, downcomer backup and weeping."""

import numpy as np
from numba.extending import register_jitable

from distsim.hydraulics.sieve import GRAVITY, Number

DISCHARGE_COEFFICIENT = 0.6  # of a sharp-edged hole


@register_jitable
def flooding_velocity(
    flow_parameter: Number, spacing: Number, liquid_density: Number, vapor_density: Number, surface_tension: Number
) -> Number:
    """Fair's jet-flood velocity through the net area, in m/s, from Lygeros and Magoulas's fit of his chart.

    C = 0.0105 + 8.127e-4 (spacing [mm])^0.755 exp(-1.463 F^0.842) and u = C (sigma / 0.02)^0.2 sqrt(rho_L / rho_V - 1).
    The flow parameter F = (L / V) sqrt(rho_V / rho_L) has mass flows; the chart spans 0.01 to 1.
    Surface tension is in N/m.
    """
    decay = 1.463 * np.exp(0.842 * np.log(np.minimum(np.maximum(flow_parameter, 0.01), 1.0)))
    capacity = 0.0105 + 8.127e-4 * np.exp(0.755 * np.log(1000.0 * spacing) - decay)
    tension = np.exp(0.2 * np.log(np.maximum(surface_tension, 1e-4) * 50.0))
    return capacity * tension * np.sqrt(np.maximum(liquid_density / vapor_density - 1.0, 1e-6))


@register_jitable
def downcomer_limit(spacing: Number, weir_height: Number) -> Number:
    """The clear-liquid backup, in m, at which froth of half the liquid's density reaches the weir above."""
    return 0.5 * (spacing + weir_height)


@register_jitable
def weep_point(depth: Number, hole_diameter: Number) -> Number:
    """Eduljee's least hole F-factor, u sqrt(rho_V) = K2 - 0.9 (25.4 - d [mm]), in Pa^0.5.

    `depth` is h_w + h_ow in m. K2 = 31.9 - 107 / (depth [mm] + 10) is within 0.1 of his chart from 12 to 100 mm.
    """
    return np.maximum(31.9 - 0.107 / (depth + 0.01) - 0.9 * (25.4 - 1000.0 * hole_diameter), 2.0)


@register_jitable
def weeping_flow(f_factor_ratio: Number, head: Number, hole_area: Number) -> Number:
    """The liquid that falls through the holes, in m^3/s, given the hole F-factor over that at the weep point.

    With no vapour the tray drains by Torricelli's law, rounded off over the last millimetre. A cubic takes that to zero
    at the weep point; it is an interpolation between the two, not a fit to measured weep rates.
    """
    shortfall = np.maximum(1.0 - f_factor_ratio, 0.0)
    draining = DISCHARGE_COEFFICIENT * hole_area * head * np.sqrt(2.0 * GRAVITY / (head + 1e-3))
    return draining * shortfall * shortfall * shortfall
