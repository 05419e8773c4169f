"""One stage of the column as an index-1 DAE, in the smallest form that we could find.

Its states are the holdup and all but one mole fraction. Where the pressure floats, temperature is a state too and the
vapour flow follows from the pressure drop. Where it is fixed, temperature follows from the bubble point, and the vapour
flow from the energy balance with that condition differentiated. distsim instead integrates component holdups and
enthalpy, so agreement checks both the algebra and the integration.

It covers what the benchmarks use: a total condenser, one liquid feed, and trays that neither weep nor run dry.
"""

from types import SimpleNamespace as Values

import casadi as ca

from distsim.case.column import Column
from distsim.thermo.packed import MixtureData
from peer.properties import R, dot, equilibrium, pure
from peer.trays import GRAVITY, dry_drop, liquid_heads


def completed(fractions: ca.SX) -> list[ca.SX]:
    return [*ca.vertsplit(fractions), 1 - ca.sum1(fractions)]


def properties(column: Column, mix: MixtureData, w: Values, given: Values, u: Values) -> Values:
    """All that follows from a stage's own unknowns `w`, its constants `given` and the inputs `u`."""
    tray, implicit = column.trays, w.y.numel() > 0
    x, y = completed(w.x), completed(w.y)
    partial, h, departure = equilibrium(mix, w.T, given.P, x, y, ca.vertsplit(given.roots))
    bubble = sum(partial)
    ideal = [pressure / bubble for pressure in partial]
    y = y if implicit else ideal
    H = dot(y, pure(mix.vapor_enthalpy, w.T)) + departure
    stage = Values(M=w.M, x=w.x, y=ca.vertcat(*y[:-1]), V=w.V, h=h, H=H, bubble=bubble)
    if implicit:
        stage.ideal = ca.vertcat(*ideal[:-1])
    if tray.by_geometry:
        masses, volume = mix.molar_mass.tolist(), dot(x, pure(mix.volume, w.T))
        stage.P = ca.if_else(given.floats, bubble, given.P)
        density, momentum = dot(masses, x) / volume, dot(masses, y) * R * w.T / stage.P
        viscosity = ca.exp(dot(x, pure(mix.log_viscosity, 1 / w.T)))
        heads = liquid_heads(tray, w.crest, w.V * ca.sqrt(momentum) / tray.active_area, viscosity / density)
        stage.wet, stage.dry = density * heads.liquid, dry_drop(tray, w.V, momentum, given.laminar)
        backup = stage.wet + density * heads.apron
        stage.spare = w.M * volume * density - tray.active_area * stage.wet - tray.downcomer_area * backup
        overflow = heads.flow / volume
    else:
        overflow = given.L + (w.M - given.M) / tray.time_constant
    stage.L = ca.if_else(given.is_tray, overflow, given.is_drum * u.reflux)
    return stage


def slopes(w: Values, stage: Values) -> Values:
    """Of the liquid's enthalpy and bubble pressure, with temperature and composition."""
    both = ca.jacobian(ca.vertcat(stage.h, stage.bubble), ca.vertcat(w.T, w.x))
    return Values(h_T=both[0, 0], h_x=both[0, 1:].T, bubble_T=both[1, 0], bubble_x=both[1, 1:].T)


def equations(
    column: Column, above: Values, own: Values, below: Values, slope: Values, given: Values, u: Values
) -> dict:
    """For each unknown: a state's rate, or roughly the distance of an algebraic unknown from its solution."""
    feed, tray = given.is_feed * u.feed, column.trays

    def gain(in_feed: ca.SX, liquid: str, vapor: str) -> ca.SX:
        """Holdup times the rate of a molar property of the liquid."""
        here = getattr(own, liquid)
        entering = feed * (in_feed - here) + above.L * (getattr(above, liquid) - here)
        return entering + below.V * (getattr(below, vapor) - here) - own.V * (getattr(own, vapor) - here)

    x_gain = gain(given.z, "x", "y")
    heat = gain(given.feed_enthalpy, "h", "H") + given.is_base * u.reboiler_duty - ca.dot(slope.h_x, x_gain)
    product = given.is_drum * u.distillate + given.is_base * u.bottoms
    result = {
        "M": feed + above.L + below.V - own.L - own.V - product,
        "x": x_gain / own.M,
        "T": (given.P - own.bubble) / slope.bubble_T,
        "V": (heat + slope.h_T * ca.dot(slope.bubble_x, x_gain) / slope.bubble_T) / given.latent,
    }
    if hasattr(own, "ideal"):
        result["y"] = given.efficiency * own.ideal + (1 - given.efficiency) * below.y - own.y
    if tray.by_geometry:
        pressure_gap = own.P - above.P - GRAVITY * above.wet - own.dry
        result["T"] = ca.if_else(given.floats, heat / (own.M * slope.h_T), result["T"])
        result["V"] = ca.if_else(given.floats, pressure_gap / given.resistance, result["V"])
        # The last downcomer ends in a seal pan, as deep as its own tray.
        backup = ca.if_else(given.is_sealed, own.wet, below.wet) + below.dry / GRAVITY
        result["crest"] = (own.spare - tray.downcomer_area * backup) / (1000 * tray.active_area)
    return result
