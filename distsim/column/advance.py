"""The column's side of the plant interface: integrate over an interval, keep the accounts, publish the signals."""

from typing import NamedTuple

import numpy as np

from distsim.column.data import ENERGY_IN, ENERGY_OUT, ENTHALPY, Model
from distsim.column.equations import OBSERVE
from distsim.column.inputs import Inputs, apply_inputs
from distsim.compiled import Method, entry, kernel
from distsim.compiled.rows import WIDTH, copy, load, total

# With no vapour holdup, a jump in pressure would flash the whole column in an instant. So it climbs in small steps.
PRESSURE_RATE, PRESSURE_STEP = 0.002, 0.25  # relative change in a second; seconds


class Accounts(NamedTuple):
    """Part of the plant's state. Amounts are by component."""

    inflow: np.ndarray
    decanter_start: np.ndarray  # what its second liquid held at time zero, enthalpy last
    distilled: np.ndarray  # up to the last interval
    tanks: np.ndarray
    pressure: np.ndarray


class Totals(NamedTuple):
    """Signals that belong to no cell."""

    outflow: np.ndarray  # by component, then energy out and energy in
    condenser_duty: np.ndarray
    tank_amounts: np.ndarray
    tank_compositions: np.ndarray


class Runtime(NamedTuple):
    model: Model
    inputs: Inputs
    evaluate: Method
    integrate: Method
    z: np.ndarray
    integrals: np.ndarray
    accounts: Accounts
    totals: Totals
    pool: np.ndarray  # the memory behind the profile, the totals, the inputs and the state
    sources: np.ndarray  # where each signal is in the pool
    values: np.ndarray
    applied: np.ndarray  # the inputs at the last call


@kernel
def _account(column: Runtime, duration: float) -> None:
    inputs, accounts, feeds = column.inputs, column.accounts, column.inputs.feeds
    for i in range(column.model.mix.size):
        for slot in feeds.slot:
            accounts.inflow[i] += duration * inputs.u[slot] * inputs.u[slot + 1 + i]
        if inputs.slots.tank >= 0:
            accounts.tanks[int(inputs.u[inputs.slots.tank]), i] += (
                column.integrals[i, inputs.top] - accounts.distilled[i]
            )
            accounts.distilled[i] = column.integrals[i, inputs.top]


@kernel
def _sum_up(column: Runtime) -> None:
    model, totals, top, tanks = column.model, column.totals, column.inputs.top, column.accounts.tanks
    n, width = model.mix.size, column.integrals.shape[1]
    for i in range(n + ENERGY_IN + 1):
        lanes = load(column.integrals, i * width)
        for cell in range(WIDTH, width, WIDTH):
            lanes += load(column.integrals, i * width + cell)
        totals.outflow[i] = total(lanes)
    totals.condenser_duty[0] = model.profile.heat_removed[top]
    if top > 0:  # like a tank, the second liquid's compartment lies outside the stages
        totals.condenser_duty[0] += model.profile.heat_removed[0]
        for i in range(n):
            totals.outflow[i] += column.z[i, 0] - column.accounts.decanter_start[i]
        totals.outflow[n + ENERGY_OUT] += (column.z[n + ENTHALPY, 0] - column.accounts.decanter_start[n]) * model.latent
    for k in range(len(tanks)):
        amount = 0.0
        for i in range(n):
            amount += max(tanks[k, i], 0.0)
        totals.tank_amounts[k] = amount
        for i in range(n):  # an empty tank shows its first drop
            totals.tank_compositions[k, i] = max(tanks[k, i], 0.0) / amount if amount > 0.0 else model.profile.x[i, top]


@kernel
def _notice_changes(column: Runtime) -> None:
    """New inputs outdate the rates. One that takes the place of its alternative outdates the Jacobian too."""
    u, applied, system = column.inputs.u, column.applied, column.model.system
    for k in range(len(u)):
        if np.isnan(u[k]) != np.isnan(applied[k]):
            system.evaluated, system.reusable = 0, 0.0
        elif abs(u[k] - applied[k]) > 0.0:
            system.evaluated = 0
        applied[k] = u[k]


@entry
def advance(column: Runtime, start: float, end: float) -> int:
    """Integrate from start to end, if they differ, and refresh the values. Returns a status."""
    inputs, remaining = column.inputs, end - start
    held = inputs.u[inputs.slots.pressure]
    _notice_changes(column)
    while True:
        duration = remaining
        if remaining > 0.0 and abs(held - inputs.pressure[0]) > 0.0:
            column.model.system.evaluated = 0
            limit = PRESSURE_RATE * min(remaining, PRESSURE_STEP) * inputs.pressure[0]
            if abs(held - inputs.pressure[0]) > limit:
                inputs.pressure[0] += limit if held > inputs.pressure[0] else -limit
                duration = min(remaining, PRESSURE_STEP)
            else:
                inputs.pressure[0] = held
        status = apply_inputs(column.model, inputs)
        if status == 0 and duration > 0.0:
            status = column.integrate(0.0, duration)
            _account(column, duration)
        if status != 0:
            return status
        remaining -= duration
        if remaining <= 0.0:
            break
    copy(column.z, column.model.system.point)
    column.evaluate(OBSERVE, 0.0)
    column.model.system.evaluated = 1
    if np.isnan(held):
        inputs.pressure[0] = column.model.profile.P[inputs.top]
    _sum_up(column)
    values, pool, sources = column.values, column.pool, column.sources
    for k in range(len(values)):
        values[k] = pool[sources[k]]
    return 0
