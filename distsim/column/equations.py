"""The compiled model: rates, their exact Jacobian, and the observable profile, all at `system.point`."""

import numpy as np

from distsim import hydraulics
from distsim.column.balances import balances, equilibria, flow_laws
from distsim.column.data import ENTHALPY, LIQUID_DRIVE, TEMPERATURE, Cells, Model, Profile, Trays
from distsim.column.flows import Flows, flows
from distsim.column.phases import PHI, Phases, X, Y, phases
from distsim.column.sieve_trays import flood_margin
from distsim.compiled import entry, kernel
from distsim.compiled.rows import WIDTH, at, dual, frozen, load, rows, store
from distsim.solver.system import DOWN, OWN, UP
from distsim.thermo.kernels import surface_tension
from distsim.thermo.packed import Vector

OBSERVE = 1.0  # as the first argument of `evaluate`


@kernel
def _terms(
    model: Model, cell: int, state: Phases, z: Vector, work: Vector, own: Vector, up: Vector, down: Vector, out: Vector
) -> Flows:
    cells, trays = at(model.cells, cell), at(model.trays, cell)
    flow = flows(model, cells, trays, state, z)
    balances(model, cells, state, flow, work, own, up, down, out)
    equilibria(model, cells, state, z, work, own, up)
    flow_laws(model, cells, trays, state, flow, z, own, up, down)
    return flow


@kernel
def _add_neighbours(model: Model) -> None:
    """The top cell sends nothing up and the last nothing down, so the shifted rows may run into each other."""
    rates = model.system.rates
    width = rates.shape[1]
    for p in range(0, model.system.unknowns * width, WIDTH):
        store(rates, p, load(rates, p) + load(model.up, width + p + 1) + load(model.down, width + p - 1))


@kernel
def _observe(model: Model, seen: Profile, cells: Cells, state: Phases, flow: Flows, z: Vector, work: Vector) -> None:
    n = model.mix.size
    for i in range(n):  # a trace may lie a rounding error below zero
        seen.x[i] = np.minimum(np.maximum(work[X * n + i], 0.0), 1.0)
        seen.y[i] = np.minimum(np.maximum(work[Y * n + i], 0.0), 1.0)
    seen.T, seen.P, seen.L, seen.V = state.T, flow.pressure, flow.falling, flow.rising
    seen.holdup, seen.enthalpy, seen.molar_volume = state.holdup, z[n + ENTHALPY] * model.latent, state.liquid_volume
    seen.overflow = np.where(cells.inverse_height > 0.0, flow.surplus, 0.0)
    seen.product, seen.vapor_draw = flow.drawn + (flow.surplus - seen.overflow), flow.vapor_draw
    seen.reflux_ratio = np.where(flow.falling > 0.0, flow.falling / seen.product, 0.0)
    seen.boilup_ratio = np.where(flow.rising > 0.0, flow.rising / seen.product, 0.0)
    seen.heat_supplied, seen.heat_removed = flow.supplied, flow.removed
    seen.level = state.holdup * state.liquid_volume * cells.inverse_area
    seen.dry_margin = 0.5 * state.holdup * cells.inverse_heel - 1.0
    seen.overflow_margin = 1.0 - seen.level * cells.inverse_height


@kernel
def _observe_trays(model: Model, seen: Profile, trays: Trays, state: Phases, flow: Flows, x: Vector) -> None:
    tray, present = flow.tray, trays.present > 0.0
    flooding = flood_margin(trays, state, flow.falling, flow.rising, surface_tension(model.mix, state.T, x))
    seen.flood_margin = np.where(present, flooding, np.nan)
    seen.weep_margin, seen.weeping = np.where(present, tray.weep_ratio - 1.0, np.nan), tray.weeping
    scale = state.liquid_volume / (state.liquid_mass * hydraulics.downcomer_limit(trays.spacing, trays.weir_height))
    seen.downcomer_margin = np.where(present, 1.0 - scale * tray.backup, np.nan)
    seen.downcomer_scale, seen.downcomer_share = scale, tray.dry_head + tray.head


@entry
def evaluate(model: Model, mode: float, unused: float) -> int:
    """Fill the rates and the outflow and, if mode is OBSERVE, the profile."""
    system, work = model.system, rows(model.work, 0)
    width = system.point.shape[1]
    for cell in range(0, width, WIDTH):
        z, cells = rows(system.point, cell), at(model.cells, cell)
        state = phases(model, cells.subcooling, z, work)
        up, down = rows(model.up, width + cell), rows(model.down, width + cell)
        flow = _terms(model, cell, state, z, work, rows(system.rates, cell), up, down, rows(system.outflow, cell))
        if mode == OBSERVE:
            _observe(model, at(model.profile, cell), cells, state, flow, z, work)
            if model.has_trays:
                _observe_trays(model, at(model.profile, cell), at(model.trays, cell), state, flow, work)
    _add_neighbours(model)
    if mode == OBSERVE and model.has_trays:
        seen = model.profile
        for cell in range(system.stages - 1):
            seen.downcomer_margin[cell] -= seen.downcomer_scale[cell] * seen.downcomer_share[cell + 1]
    return 0


@entry
def linearize(model: Model, unused: float, also_unused: float) -> int:
    """Fill the rates, the outflow and their slopes."""
    system = model.system
    m, (height, width) = system.unknowns, system.point.shape
    system.reusable = 0.0
    work = dual(rows(model.work, 0), rows(model.work, model.work.size // 2))
    for cell in range(0, width, WIDTH):
        a = work[0]
        state = Phases(a, a, a, a, a, a, a, a, a, a, a)  # this only gives the variable its type
        for j in range(m):
            slopes = rows(system.slopes, cell) + j * height
            if j == model.mix.size + ENTHALPY:  # it enters one equation, linearly
                slopes[OWN * m * height + model.mix.size + TEMPERATURE] = at(model.cells, cell).turnover
                continue
            z = dual(rows(system.point, cell), rows(model.seeds, (m - j) * WIDTH))
            if j < m + LIQUID_DRIVE:
                state = phases(model, at(model.cells, cell).subcooling, z, work)
            elif j == m + LIQUID_DRIVE:  # the phases depend on neither drive, so the last evaluation serves
                state = frozen(state)
                for i in range(PHI * model.mix.size):
                    work[i] = frozen(work[i])
            own = dual(rows(system.rates, cell), slopes + OWN * m * height)
            up = dual(rows(model.up, width + cell), slopes + UP * m * height)
            down = dual(rows(model.down, width + cell), slopes + DOWN * m * height)
            out = dual(rows(system.outflow, cell), rows(system.outflow_slopes, j * system.outflow.size + cell))
            _terms(model, cell, state, z, work, own, up, down, out)
    _add_neighbours(model)
    return 0
