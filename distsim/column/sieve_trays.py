"""The flow laws of trays given by geometry."""

from typing import NamedTuple

import numpy as np

from distsim import hydraulics
from distsim.column.data import Trays
from distsim.column.phases import Phases
from distsim.compiled import kernel
from distsim.hydraulics.sieve import GRAVITY
from distsim.thermo.packed import Number

TRICKLE = 1e-12  # m: the least crest, which keeps roots and logarithms finite
LAMINAR = 0.01  # below this share of the nominal flow the dry drop turns linear, so that its inverse has a slope


class Tray(NamedTuple):
    """Heads are in kg/m^2: metres of clear liquid times its density."""

    weir_flow: Number  # mol/s
    weeping: Number
    head: Number
    dry_head: Number  # of this cell's vapour in the holes of the tray above
    backup: Number  # this tray's own part of the head in its downcomer
    mass: Number  # kg that the tray and that part of the backup hold
    weep_ratio: Number  # the holes' F-factor over that at the weep point


@kernel
def no_tray(zero: Number) -> Tray:
    return Tray(zero, zero, zero, zero, zero, zero, zero)


@kernel
def sieve_tray(trays: Trays, state: Phases, crest: Number, vapor: Number, rising: Number, nominal: float) -> Tray:
    """The hydraulics at a Francis `crest`, which is negative while the froth is below the weir.

    The vapour that a tray gives off aerates it and holds its liquid up; `rising` is the part that reaches the next.
    """
    inverse_volume = 1.0 / state.liquid_volume
    density = state.liquid_mass * inverse_volume
    over = np.maximum(crest, TRICKLE)
    q = hydraulics.weir_flow(over, trays.weir_length)
    depth = trays.weir_height + over * hydraulics.wall_factor(q, trays.weir_length)
    gradient = hydraulics.hydraulic_gradient(q, depth, trays.width, trays.path, density, state.log_viscosity)
    momentum = state.vapor_mass * state.vapor_volume
    load = vapor * np.sqrt(momentum)  # the F-factor times the area
    clear = hydraulics.aeration_factor(load / trays.active_area) * (depth + (crest - over) + 0.5 * gradient)
    standing = np.maximum(clear, 0.0)

    weep_ratio = load / (trays.hole_area * hydraulics.weep_point(depth, trays.hole_diameter))
    weeping = 0.0 * q
    if np.any(trays.present * (1.0 - weep_ratio) > 0.0):
        weeping = trays.present * hydraulics.weeping_flow(weep_ratio, standing, trays.hole_area) * inverse_volume
    apron = hydraulics.apron_loss(q, trays.weir_length, trays.downcomer_clearance)
    backup = density * ((1.0 + trays.sealed) * standing + apron)
    squared = rising * np.sqrt(rising * rising + LAMINAR * LAMINAR * nominal * nominal)
    return Tray(
        q * inverse_volume,
        weeping,
        trays.present * density * standing,
        trays.dry_drop_above * squared * momentum * (1.0 / GRAVITY),
        backup,
        trays.active_area * density * clear + trays.downcomer_area * backup,
        weep_ratio,
    )


@kernel
def flood_margin(trays: Trays, state: Phases, liquid: Number, vapor: Number, surface_tension: Number) -> Number:
    """One less the fraction of Fair's flooding velocity."""
    liquid_density, vapor_density = state.liquid_mass / state.liquid_volume, state.vapor_mass / state.vapor_volume
    ratio = liquid * state.liquid_mass / np.maximum(vapor * state.vapor_mass, 1e-30)
    flow_parameter = ratio * np.sqrt(vapor_density / liquid_density)
    limit = hydraulics.flooding_velocity(flow_parameter, trays.spacing, liquid_density, vapor_density, surface_tension)
    return 1.0 - vapor * state.vapor_volume / (trays.net_area * limit)
