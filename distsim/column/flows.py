"""What leaves a cell: liquid, vapour and heat, and the pressure that goes with them."""

from typing import NamedTuple

import numpy as np

from distsim.column.data import LIQUID_DRIVE, VAPOR_DRIVE, Cells, Model, Trays
from distsim.column.phases import Phases
from distsim.column.sieve_trays import Tray, no_tray, sieve_tray
from distsim.compiled import kernel
from distsim.thermo.packed import Number, Vector

APPROACH = 5.0  # K above the ambient at which heat loss starts to fade


class Flows(NamedTuple):
    """In mol/s, Pa and W."""

    falling: Number
    rising: Number
    surplus: Number  # the product that the liquid law gives: it holds the level, or overflows
    drawn: Number  # the product that is set
    vapor_draw: Number
    fugacity: Number  # the bubble pressure, lowered where the liquid is a mere film
    pressure: Number
    supplied: Number
    removed: Number
    tray: Tray


@kernel
def _smooth_step(t: Number) -> Number:
    t = np.minimum(np.maximum(t, 0.0), 1.0)
    return t * t * (3.0 - 2.0 * t)


@kernel
def flows(model: Model, cells: Cells, trays: Trays, state: Phases, z: Vector) -> Flows:
    m = model.system.unknowns
    liquid_drive, vapor_drive = z[m + LIQUID_DRIVE], z[m + VAPOR_DRIVE]

    # Draws and heating stop as the liquid falls from two heels to one. Below that its fugacity fades, so that the
    # last film superheats rather than boils away.
    heels = state.holdup * cells.inverse_heel
    wet, dryness = _smooth_step(heels - 1.0), np.maximum(1.0 - heels, 0.0)
    fugacity = state.bubble_pressure * (1.0 - dryness * dryness)

    boiling = np.maximum(vapor_drive, model.least_flow)
    rising = cells.rises * np.maximum(vapor_drive - cells.vapor_draw, model.least_flow)
    vapor_draw = cells.rises * boiling - rising
    pressure = fugacity - cells.superheat * (boiling - cells.nominal_vapor) - cells.subcool * (vapor_drive - boiling)

    surplus = np.maximum(liquid_drive - cells.reserved, model.least_flow)
    falling = cells.reflux + cells.falls * surplus
    surplus, drawn = wet * (1.0 - cells.falls) * surplus, wet * cells.liquid_draw
    rising += wet * cells.boilup + cells.boilup_ratio * (surplus + drawn)
    if model.has_trays:
        tray = sieve_tray(trays, state, liquid_drive, cells.rises * boiling, rising, model.flow)
        falling = np.where(trays.present > 0.0, tray.weir_flow + tray.weeping, falling)
    else:
        tray = no_tray(0.0 * wet)

    warm = _smooth_step((state.T - cells.ambient) * (1.0 / APPROACH))
    return Flows(
        wet * falling,
        rising,
        surplus,
        drawn,
        vapor_draw,
        fugacity,
        np.where(cells.fixed_pressure > 0.0, cells.fixed_pressure, pressure),
        wet * (cells.duty + cells.heating * boiling),
        warm * cells.heat_loss + cells.condensing * boiling + cells.chilling * vapor_drive,
        tray,
    )
