"""A column as the kernels see it.

The column is a chain of cells: its stages from the top, and above them a decanter's second liquid if there is one.
Every cell obeys the same equations; a condenser, a tray and a reboiler differ only in their coefficients. Arrays have
the cell on their last axis, and are zero where a term does not apply.

A cell's unknowns are, in order: the moles of each component; enthalpy / `latent`; temperature; the vapour's fractions,
if they are implicit; the bubble pressure, under an equation of state; the liquid drive; the vapour drive. A drive is
a flow where it is positive. Where it is negative nothing flows, and it says by how much the liquid is below the weir
or below its bubble point.
"""

from typing import NamedTuple

import numpy as np

from distsim.compiled import Pinnable
from distsim.solver.system import System
from distsim.thermo.packed import MixtureData

ENTHALPY, TEMPERATURE, VAPOR = range(3)  # rows, counted from the end of the components
LIQUID_DRIVE, VAPOR_DRIVE = -2, -1  # rows, counted from the end of the unknowns
ENERGY_OUT, ENERGY_IN = range(2)  # running integrals, counted from the end of the components


class Cells(NamedTuple):
    """Coefficients of the equations. Flows are in mol/s and heat in W."""

    # What enters and leaves; these follow the inputs.
    feed: np.ndarray  # a row for each component, then one for enthalpy
    reflux: np.ndarray
    liquid_draw: np.ndarray
    vapor_draw: np.ndarray
    boilup: np.ndarray
    boilup_ratio: np.ndarray
    duty: np.ndarray
    heat_loss: np.ndarray
    efficiency: np.ndarray
    bypass: np.ndarray  # 1 - the efficiency of the tray above

    # Where the drives go.
    reserved: np.ndarray  # the part of the liquid drive that set flows already take
    falls: np.ndarray  # the share of the rest that goes to the cell below, not to the product
    vapor_product: np.ndarray  # 1 at a partial condenser
    rises: np.ndarray  # 1 where the vapour drive is a flow of vapour
    heating: np.ndarray  # J/mol, where it is the duty that gives a set boil-up
    condensing: np.ndarray  # J/mol, where it is the duty that holds the pressure
    chilling: np.ndarray  # J/mol, where it is the duty, of either sign, that holds a decanter's temperature
    transfer_up: np.ndarray  # mol/(s Pa), between a decanter's two liquids
    transfer_down: np.ndarray

    # The liquid law: 0 = per_mole M + per_volume M v + liquid_offset - per_drive * drive.
    per_mole: np.ndarray
    per_volume: np.ndarray
    liquid_offset: np.ndarray
    per_drive: np.ndarray

    # The vapour law: 0 = per_pascal (P - tray drop - P above) + per_kelvin T + per_vapor * drive + vapor_offset.
    per_pascal: np.ndarray
    per_pascal_below: np.ndarray
    per_kelvin: np.ndarray
    per_vapor: np.ndarray
    vapor_offset: np.ndarray
    superheat: np.ndarray  # Pa by which the bubble pressure exceeds P, for each mol/s of drive above the nominal
    nominal_vapor: np.ndarray
    subcool: np.ndarray  # Pa by which it falls short, for each mol/s of negative drive
    fixed_pressure: np.ndarray  # of a cell that is not at its bubble point

    subcooling: np.ndarray  # K
    ambient: np.ndarray  # K; heat loss stops here
    turnover: np.ndarray  # 1/s: nominal flow over nominal holdup, which gives every equation the unit mol/s
    inverse_heel: np.ndarray  # 1/mol; the heel is the liquid that no draw can take
    inverse_area: np.ndarray  # of a vessel with a free level
    inverse_height: np.ndarray


class Trays(NamedTuple):
    """Geometry in metres. Cells that are not such trays carry harmless values, and `present` is zero there."""

    present: np.ndarray
    spacing: np.ndarray
    active_area: np.ndarray
    net_area: np.ndarray
    hole_area: np.ndarray
    hole_diameter: np.ndarray
    downcomer_area: np.ndarray
    downcomer_clearance: np.ndarray
    weir_length: np.ndarray
    weir_height: np.ndarray
    width: np.ndarray
    path: np.ndarray
    sealed: np.ndarray  # 1 where no such tray lies below, so that the downcomer ends in a seal pan
    dry_drop_above: np.ndarray  # across the tray above, per (mol/s)^2 and per molar mass times molar volume
    downcomer_area_above: np.ndarray


class Profile(Pinnable):
    """What can be observed at each cell, in SI."""

    x: np.ndarray
    y: np.ndarray
    T: np.ndarray
    P: np.ndarray
    L: np.ndarray
    V: np.ndarray
    holdup: np.ndarray
    enthalpy: np.ndarray
    molar_volume: np.ndarray
    product: np.ndarray
    vapor_draw: np.ndarray
    overflow: np.ndarray
    weeping: np.ndarray
    reflux_ratio: np.ndarray
    boilup_ratio: np.ndarray
    heat_supplied: np.ndarray
    heat_removed: np.ndarray
    level: np.ndarray
    dry_margin: np.ndarray
    overflow_margin: np.ndarray
    flood_margin: np.ndarray
    weep_margin: np.ndarray
    downcomer_margin: np.ndarray
    downcomer_share: np.ndarray  # what this tray's vapour and liquid add to the backup above it, in kg/m^2
    downcomer_scale: np.ndarray  # the margin that each kg/m^2 of backup takes


class Model(Pinnable):
    mix: MixtureData
    system: System
    cells: Cells
    trays: Trays
    profile: Profile
    up: np.ndarray  # each cell's terms in the equations of the cell above, shaped like the rates
    down: np.ndarray
    work: np.ndarray  # scratch for eight cells: values, then slopes
    seeds: np.ndarray  # one row of ones amid zeros: the direction of a derivative
    implicit_vapor: int
    has_trays: int  # any by geometry
    has_subcooling: int
    least_flow: float = 0.0  # a steady-state search lets flows run backwards, which keeps the equations smooth
    flow: float = 1.0  # nominal, mol/s
    latent: float = 1.0  # nominal, J/mol
    storage: float = 0.0  # lets the vapour drive store a little heat, for a liquid that has no heat capacity
    tray_scale: float = 1.0  # one over the nominal mass on a tray
