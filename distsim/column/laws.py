"""The coefficients that tie a column to its operating point: its flow laws, scales and tolerances.

A search for the steady state holds every holdup and pressure rigidly. A run lets them yield: a weir and a tray's
pressure drop by their physics, and what is meant to be constant by SLACK, which makes the equations index 1. Both
sets of laws agree exactly at the operating point.
"""

import numpy as np

from distsim.column.data import LIQUID_DRIVE, TEMPERATURE, VAPOR, VAPOR_DRIVE
from distsim.column.plant import ColumnPlant
from distsim.column.sieve_trays import LAMINAR

SLACK = 1e-6  # relative change of a constant holdup, or of a bubble pressure, as the flow changes by its nominal value
HEEL = 5e-4  # of the nominal holdup
OVERFLOW_DEPTH = 1e-3  # of the height: the rise above it at which a vessel spills the nominal flow
NOISE = 1e-7  # of the nominal flow: what rounding, divided by the slack, can put into a drive
TRANSFER = 1e5  # between a decanter's liquids, in nominal flows; they miss equilibrium by about its inverse
COOLANT = 30.0  # K below the drum's design temperature, where a set condenser duty stops
TOLERANCE = 1.5e-4  # the default: relative, in the moles of a component, for one step
KELVIN = 2.8  # what a step may err in temperature, for a tolerance of one
TRACE = 1e-3  # fractions below this share of a component's largest are held to an absolute tolerance


def wire(plant: ColumnPlant) -> None:
    """Set what no operating point changes."""
    cells, column, top, count = plant.model.cells, plant.case.column, plant.top, plant.count
    cells.efficiency[:] = 1.0
    cells.falls[top + 1 : count - 1] = 1.0
    cells.reserved[count:] = 1e12  # nothing flows from the padding
    cells.rises[top + 1 : count] = 1.0
    cells.vapor_product[top] = column.condenser == "partial"
    cells.subcooling[top] = column.subcooling
    cells.inverse_area[:count] = np.divide(1.0, plant.hardware.area, np.zeros(count), where=plant.hardware.area > 0)


def hold_rigid(plant: ColumnPlant, flow: float, holdup: np.ndarray, geometry: bool = False) -> None:
    """Hold each cell at its amount or volume; one that has neither, the batch still, is left free.

    `flow` and `holdup` are nominal values, for scaling. Trays follow their geometry only with `geometry`.
    """
    model, hardware, controls, count = plant.model, plant.hardware, plant.controls, plant.count
    cells = model.cells
    model.flow, model.least_flow, controls.slack = flow, -np.inf, 0.0
    model.has_trays = geometry and bool(model.trays.present.any())
    controls.per_pascal = flow / plant.case.column.pressure
    cells.turnover[:], cells.inverse_heel[:] = flow / holdup[-1], 1.0 / (HEEL * holdup[-1])
    cells.turnover[:count], cells.inverse_heel[:count] = flow / holdup, 1.0 / (HEEL * holdup)

    held = np.ones(count) - model.has_trays * model.trays.present[:count]
    if plant.case.charge:
        held[-1] = 0.0
    cells.per_mole[:count] = np.divide(flow * held, hardware.moles, np.zeros(count), where=hardware.moles > 0)
    cells.per_volume[:count] = np.divide(flow * held, hardware.volume, np.zeros(count), where=hardware.volume > 0)
    cells.liquid_offset[:count], cells.per_drive[:count] = -flow * held, 0.0
    if plant.case.charge:
        cells.per_drive[count - 1] = 1.0

    below = slice(plant.top + 1, count)
    cells.per_pascal[below] = cells.per_pascal_below[plant.top : count - 1] = controls.per_pascal
    cells.vapor_offset[below] = -controls.per_pascal * hardware.pressure_drop[below]
    if plant.top:
        cells.transfer_down[0] = cells.transfer_up[1] = TRANSFER * controls.per_pascal


def release(plant: ColumnPlant) -> None:
    """Exchange the rigid laws for those of a run, about the steady state that the profile shows."""
    model, hardware, controls, count = plant.model, plant.hardware, plant.controls, plant.count
    cells = model.cells
    seen, m, flow = model.profile, model.system.unknowns, model.flow
    liquid, vapor = plant.z[m + LIQUID_DRIVE, :count], plant.z[m + VAPOR_DRIVE, :count]
    holdup, present = seen.holdup[:count], model.has_trays * model.trays.present[:count] > 0
    held = cells.liquid_offset[:count] != 0

    liquid[:] = np.where(held, np.maximum(liquid, cells.reserved[:count]), liquid)
    model.least_flow, model.system.noise, controls.slack = 0.0, NOISE * flow, SLACK
    model.storage = SLACK if plant.mixture.model == "constant-volatility" else 0.0
    per_drive = np.where(hardware.time_constant > 0, hardware.time_constant * flow / holdup, SLACK)
    cells.per_drive[:count] = np.where(held, per_drive, 0.0)
    cells.liquid_offset[:count] = held * (per_drive * liquid - flow)
    if plant.case.charge:  # nothing leaves the still as liquid
        cells.per_drive[count - 1], cells.liquid_offset[count - 1], liquid[-1] = 1.0, -flow, -flow
    if hardware.time_constant[plant.top]:
        controls.design_reflux, controls.design_distillate = seen.L[plant.top], seen.product[plant.top]

    # Under a tray given by geometry, the dry drop's own slope at zero flow takes the place of the slack.
    momentum = (plant.mixture.data.molar_mass @ seen.y[:, :count]) * 8.314 * seen.T[:count] / seen.P[:count]
    laminar = model.trays.dry_drop_above[:count] * momentum * LAMINAR * flow
    slack = SLACK * seen.P[:count] / flow
    under = np.concatenate([[False], present[:-1]])
    cells.superheat[:count], cells.subcool[:count] = np.where(under, 0.0, slack), np.where(under, laminar, slack)
    cells.nominal_vapor[:count] = vapor
    controls.base_superheat, controls.base_subcool = cells.superheat[count - 1], cells.subcool[count - 1]
    cells.ambient[:] = min(plant.case.start.temperature, seen.T[:count].min() - COOLANT)
    cells.ambient[plant.top] = seen.T[plant.top] - COOLANT
    _set_tolerances(plant)


def free_levels(plant: ColumnPlant) -> None:
    """Let the vessels given by geometry rise and fall, with their product flows set at what they are now."""
    cells, hardware, seen, flow = plant.model.cells, plant.hardware, plant.model.profile, plant.model.flow
    drive = plant.z[plant.model.system.unknowns + LIQUID_DRIVE]
    if hardware.area[plant.top]:
        plant.write("reflux", max(seen.L[plant.top], 0.0))
    for cell, product, flag in ((plant.top, "distillate", "free_drum"), (plant.count - 1, "bottoms", "free_base")):
        if hardware.area[cell]:
            plant.write(product, max(seen.product[cell], 0.0))
            setattr(plant.controls, flag, True)
            cells.inverse_height[cell] = 1.0 / hardware.height[cell]
            cells.per_volume[cell] = flow / (hardware.area[cell] * hardware.height[cell])
            cells.liquid_offset[cell], cells.per_drive[cell] = -flow, OVERFLOW_DEPTH
            drive[cell] = flow * (seen.level[cell] / hardware.height[cell] - 1.0) / OVERFLOW_DEPTH


def _set_tolerances(plant: ColumnPlant) -> None:
    allowed, seen, count, n = plant.integrator.tolerance, plant.model.profile, plant.count, len(plant.mixture.names)
    tolerance = plant.case.run.tolerance or TOLERANCE
    allowed.absolute[:], allowed.relative[:] = 1e300, 0.0
    largest = np.maximum(seen.x[:, :count].max(axis=1, keepdims=True), 1e-6)
    allowed.absolute[:n, :count] = tolerance * TRACE * largest * seen.holdup[:count]
    allowed.relative[:n] = tolerance
    allowed.absolute[n + TEMPERATURE] = tolerance * KELVIN
    if plant.model.implicit_vapor:
        allowed.absolute[n + VAPOR : 2 * n + VAPOR] = 10.0 * tolerance
    # The drives need only be close: their errors last no longer than a step, and show in what they have moved.
    drives, loose = slice(plant.model.system.unknowns - 2, plant.model.system.unknowns), 5.0 * np.sqrt(tolerance)
    allowed.absolute[drives], allowed.relative[drives] = loose * plant.model.flow, loose
    crests = plant.model.trays.present > 0
    allowed.absolute[drives.start, crests] = loose * plant.model.trays.weir_height[crests]
