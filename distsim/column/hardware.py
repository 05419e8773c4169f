"""A case's trays and vessels, cell by cell."""

from dataclasses import dataclass

import numpy as np

from distsim import hydraulics
from distsim.case import column as tables
from distsim.column.data import Trays


@dataclass(frozen=True)
class Hardware:
    """Arrays over the cells, zero where they do not apply."""

    moles: np.ndarray  # held, where the case gives an amount
    volume: np.ndarray  # held, where it gives a volume or a level; a first guess for a tray given by geometry
    time_constant: np.ndarray
    pressure_drop: np.ndarray  # fixed, from the cell above
    efficiency: np.ndarray
    area: np.ndarray  # of a vessel with a free level
    height: np.ndarray


def describe(column: tables.Column, trays: Trays) -> Hardware:
    """Read the column's tables, and fill `trays` with the geometry."""
    top = int(column.decanter is not None)
    count = top + column.stages
    hardware = Hardware(*np.zeros((7, count + 1))[:, :count])
    hardware.efficiency[:] = 1.0
    for field in Trays._fields:
        getattr(trays, field)[:] = 0.0 if field == "present" or field.endswith("_above") else 1.0
    for stages, group, efficiency in column.tray_groups():
        cells = np.array(stages) + (top - 1)
        hardware.efficiency[cells] = efficiency
        if group.by_geometry:
            _fill_geometry(trays, cells, dict(group))
            hardware.volume[cells] = trays.active_area[cells] * trays.weir_height[cells]
        else:
            hardware.moles[cells], hardware.volume[cells] = group.holdup or 0.0, group.volume or 0.0
            hardware.time_constant[cells] = group.time_constant or 0.0
            hardware.pressure_drop[cells + 1] = group.pressure_drop or 0.0
    trays.sealed[:-1] = 1.0 - trays.present[1:]
    for cell, vessel in ((top, column.drum), (count - 1, column.base)):
        if vessel:
            hardware.area[cell], hardware.height[cell] = vessel.area, vessel.height or 0.0
            hardware.moles[cell], hardware.time_constant[cell] = vessel.holdup or 0.0, vessel.time_constant or 0.0
            hardware.volume[cell] = vessel.volume or vessel.area * (vessel.level or hardware.height[cell] / 2)
    if column.decanter:
        hardware.moles[0], hardware.time_constant[0] = column.decanter.holdup, column.decanter.time_constant or 0.0
    return hardware


def _fill_geometry(trays: Trays, cells: np.ndarray, size: dict[str, float]) -> None:
    diameter, weir, holes = size["diameter"], size["weir_length"], size["hole_area_fraction"] * size["active_area"]
    derived = {
        "present": 1.0,
        "net_area": np.pi / 4 * diameter**2 - size["downcomer_area"],
        "hole_area": holes,
        "width": (diameter + weir) / 2,
        "path": np.sqrt(diameter**2 - weir**2),  # between two chords of the weir's length
    }
    for field, value in (size | derived).items():
        if field in Trays._fields:
            getattr(trays, field)[cells] = value
    coefficient = hydraulics.orifice_coefficient(size["hole_area_fraction"], size["thickness"], size["hole_diameter"])
    trays.dry_drop_above[cells + 1] = hydraulics.dry_pressure_drop(1.0 / holes, coefficient)
    trays.downcomer_area_above[cells + 1] = size["downcomer_area"]
