"""From the plant's inputs to the coefficients of its cells."""

from typing import NamedTuple

import numpy as np

from distsim.column.data import Model
from distsim.column.flash import Flash
from distsim.compiled import Method, Pinnable, kernel
from distsim.thermo.flash import FRACTION, TEMPERATURE

FLASH_FAILED, EFFICIENCY_FIXED = 10, 11  # statuses, beside the integrator's
PRESSURE_PER_KELVIN = 0.03  # the typical relative slope of a bubble pressure


class Slots(NamedTuple):
    """Where each input is in `u`; -1 if the column lacks it."""

    reflux: int
    reflux_ratio: int
    distillate: int
    bottoms: int
    reboiler_duty: int
    boilup: int
    boilup_ratio: int
    pressure: int
    condenser_duty: int
    efficiency: int
    heat_loss: int
    heat_transfer: int
    decanter_temperature: int
    tank: int


class Feeds(NamedTuple):
    cell: np.ndarray
    slot: np.ndarray  # of the flow; the composition, the temperature and the vapour fraction follow it
    pressure: np.ndarray
    flashed: np.ndarray  # the conditions at the last flash: those inputs, with the pressure in the flow's place
    state: np.ndarray  # its results: temperature, vapour fraction, enthalpy
    flash: Flash
    solve: Method


class Inputs(Pinnable):
    u: np.ndarray
    pressure: np.ndarray  # one number: that at the top now, which follows the input at a finite rate
    slots: Slots
    feeds: Feeds
    draws: np.ndarray  # for each: cell, slot, and 1 for vapour
    relative_efficiency: np.ndarray  # of each cell
    top: int  # the drum's cell
    free_drum: int = 0  # the level is free, so both of its flows are set
    free_base: int = 0
    design_reflux: float = np.nan  # under proportional level control; NaN under perfect control
    design_distillate: float = np.nan
    per_pascal: float = 0.0
    slack: float = 0.0  # the relative yield of a held pressure to a nominal change in vapour flow
    base_superheat: float = 0.0
    base_subcool: float = 0.0


@kernel
def _read(inputs: Inputs, slot: int) -> float:
    return inputs.u[slot] if slot >= 0 else np.nan


@kernel
def _apply_drum(model: Model, inputs: Inputs) -> None:
    cells, top, slots = model.cells, inputs.top, inputs.slots
    reflux, ratio, distillate = (
        _read(inputs, slots.reflux),
        _read(inputs, slots.reflux_ratio),
        _read(inputs, slots.distillate),
    )
    falls, reserved = 0.0, 0.0
    if inputs.free_drum:
        if np.isnan(reflux):
            reflux = min(ratio, 1e9) * distillate
    elif not np.isnan(reflux):
        distillate, reserved = 0.0, reflux if np.isnan(inputs.design_reflux) else inputs.design_reflux
    elif not np.isnan(ratio):
        reflux, distillate, falls = 0.0, 0.0, 1.0 - 1.0 / (1.0 + ratio)
    else:
        reflux, falls = 0.0, 1.0
        reserved = distillate if np.isnan(inputs.design_distillate) else inputs.design_distillate
    cells.reflux[top], cells.liquid_draw[top], cells.falls[top], cells.reserved[top] = (
        reflux,
        distillate,
        falls,
        reserved,
    )


@kernel
def _apply_condenser(model: Model, inputs: Inputs) -> None:
    cells, top, pressure = model.cells, inputs.top, inputs.pressure[0]
    if top > 0:
        for cell in range(top + 1):
            cells.fixed_pressure[cell], cells.chilling[cell] = pressure, model.latent
            cells.per_kelvin[cell], cells.per_vapor[cell] = PRESSURE_PER_KELVIN * model.flow, -inputs.slack
            target = cells.per_kelvin[cell] * inputs.u[inputs.slots.decanter_temperature]
            cells.vapor_offset[cell] = inputs.slack * cells.nominal_vapor[cell] - target
    elif np.isnan(inputs.u[inputs.slots.pressure]):  # the pressure floats, and the vapour drive is idle
        cells.per_pascal[0], cells.per_vapor[0], cells.vapor_offset[0] = 0.0, -1.0, cells.nominal_vapor[0]
        cells.condensing[0], cells.heat_loss[0] = 0.0, inputs.u[inputs.slots.condenser_duty]
    else:
        cells.per_pascal[0], cells.per_vapor[0], cells.vapor_offset[0] = (
            inputs.per_pascal,
            0.0,
            -inputs.per_pascal * pressure,
        )
        cells.condensing[0], cells.heat_loss[0] = model.latent, 0.0


@kernel
def _apply_base(model: Model, inputs: Inputs) -> None:
    cells, last, slots = model.cells, model.system.stages - 1, inputs.slots
    duty, boilup, ratio = inputs.u[slots.reboiler_duty], inputs.u[slots.boilup], _read(inputs, slots.boilup_ratio)
    cells.liquid_draw[last] = inputs.u[slots.bottoms] if inputs.free_base else 0.0
    cells.boilup[last] = 0.0 if np.isnan(boilup) else boilup
    cells.boilup_ratio[last] = 0.0 if np.isnan(ratio) else ratio
    if np.isnan(duty):  # the vapour drive heats the liquid up to its bubble point
        cells.duty[last], cells.rises[last], cells.heating[last] = 0.0, 0.0, model.latent
        cells.superheat[last] = cells.subcool[last] = -inputs.slack / inputs.per_pascal
    else:
        cells.duty[last], cells.rises[last], cells.heating[last] = duty * inputs.u[slots.heat_transfer], 1.0, 0.0
        cells.superheat[last], cells.subcool[last] = inputs.base_superheat, inputs.base_subcool


@kernel
def _apply_feeds(model: Model, feeds: Feeds, u: np.ndarray) -> int:
    n, flash = model.mix.size, feeds.flash
    for cell in feeds.cell:
        for i in range(n + 1):
            model.cells.feed[i, cell] = 0.0
    for k in range(len(feeds.cell)):
        slot, changed = feeds.slot[k], False
        for j in range(n + 3):
            value = u[slot + j] if j else feeds.pressure[k]
            value = -1.0 if np.isnan(value) else value
            changed |= value != feeds.flashed[k, j]
            feeds.flashed[k, j] = value
        if changed:
            for i in range(n):
                flash.z[i] = u[slot + 1 + i]
            T, fraction = u[slot + n + 1], u[slot + n + 2]
            flash.P = feeds.pressure[k]
            flash.T, flash.fraction = (feeds.state[k, 0], fraction) if np.isnan(T) else (T, 0.5)
            if feeds.solve(TEMPERATURE if np.isnan(T) else FRACTION, 0.0):
                feeds.flashed[k, 0] = np.nan
                return FLASH_FAILED
            feeds.state[k, 0], feeds.state[k, 1], feeds.state[k, 2] = flash.T, flash.fraction, flash.enthalpy
        for i in range(n + 1):
            model.cells.feed[i, feeds.cell[k]] += u[slot] * (u[slot + 1 + i] if i < n else feeds.state[k, 2])
    return 0


@kernel
def apply_inputs(model: Model, inputs: Inputs) -> int:
    cells, u = model.cells, inputs.u
    _apply_drum(model, inputs)
    _apply_condenser(model, inputs)
    _apply_base(model, inputs)
    efficiency, heat_loss = u[inputs.slots.efficiency], u[inputs.slots.heat_loss]
    if efficiency != 1.0 and not model.implicit_vapor:
        return EFFICIENCY_FIXED
    for cell in range(inputs.top + 1, model.system.stages - 1):
        cells.efficiency[cell] = min(efficiency * inputs.relative_efficiency[cell], 1.0)
        cells.bypass[cell + 1], cells.heat_loss[cell] = 1.0 - cells.efficiency[cell], heat_loss
    for k in range(len(inputs.draws)):
        target = cells.vapor_draw if inputs.draws[k, 2] else cells.liquid_draw
        target[inputs.draws[k, 0]] = u[inputs.draws[k, 1]]
    return _apply_feeds(model, inputs.feeds, u)
