"""From a case to a column at its start state."""

import numpy as np

from distsim.case.schema import Case
from distsim.case.table import FieldError, join_path, suggest
from distsim.column import guess, laws
from distsim.column.data import ENTHALPY, LIQUID_DRIVE, TEMPERATURE, VAPOR_DRIVE
from distsim.column.placing import align, place
from distsim.column.plant import ColumnPlant
from distsim.column.specs import read_specs
from distsim.column.steady import solve_steady, solve_total_reflux

WET = 1.0  # heels of liquid in each cell of a cold column
FROZEN = 0.25  # of the boiling point; hardly any liquid exists below this


def design_column(case: Case, variable_efficiency: bool = False, tangents: int = 0) -> ColumnPlant:
    """The column at the steady state, or the total reflux, that its specifications give.

    `variable_efficiency` prepares ideal trays for a change of efficiency; `tangents` is passed to the integrator.
    """
    plant = ColumnPlant(case, variable_efficiency or _upsets_efficiency(case), tangents)
    specs = read_specs(plant)
    laws.wire(plant)
    contents = guess.survey(plant)
    _write_inputs(plant, contents)
    if case.charge:
        solve_total_reflux(plant, contents, specs[0], case.charge.amount)
    else:
        solve_steady(plant, contents, specs)
        plant.write("reflux", max(plant.read("reflux"), 0.0))  # a zero is found only to rounding
    laws.free_levels(plant)
    plant.advance(0.0, 0.0)
    if plant.case.start.hold:
        _hold(plant)
    return plant


def build_column(case: Case, variable_efficiency: bool = False, tangents: int = 0) -> ColumnPlant:
    """The column at its start state, ready for the step loop."""
    plant = design_column(case, variable_efficiency, tangents)
    if plant.case.start.state == "cold":
        _empty(plant)
    if plant.top:
        plant.accounts.decanter_start[:] = plant.z[: len(plant.mixture.names) + ENTHALPY + 1, 0]
        plant.advance(0.0, 0.0)
    return plant


def _upsets_efficiency(case: Case) -> bool:
    targets = [
        target for event in case.events for target in ([event.set] if isinstance(event.set, str) else event.set or ())
    ]
    targets += [disturbance.on for disturbance in case.disturbances.values()]
    targets += [fault.on or fault.type for fault in case.faults.values()]
    return any("efficiency" in target for target in targets)


def _write_inputs(plant: ColumnPlant, contents: guess.Contents) -> None:
    """Set the inputs that the case gives, and flash the feeds."""
    case, column, feeds, write = plant.case, plant.case.column, plant.controls.feeds, plant.write
    for name, value in (
        ("pressure", column.pressure),
        ("efficiency", column.efficiency),
        ("heat_loss", column.heat_loss),
    ):
        write(name, value)
    plant.accounts.pressure[0] = column.pressure
    write("heat_transfer", 1.0)
    write("reflux", 0.0)
    write("reboiler_duty", 0.0)
    if column.decanter:
        write("decanter.temperature", column.decanter.temperature)
    pressures = column.pressure + np.cumsum(plant.hardware.pressure_drop)
    for k, (name, feed) in enumerate(case.feeds.items()):
        write(f"{name}.flow", feed.flow)
        write(f"{name}.composition", [feed.composition.get(component, 0.0) for component in plant.mixture.names])
        if feed.temperature is not None and feed.temperature < FROZEN * contents.T:
            reason = f"{feed.temperature:g} K is far below where this mixture freezes; check the unit, such as degC"
            raise FieldError(join_path(["feeds", name, "temperature"]), reason)
        key = "vapor_fraction" if feed.temperature is None else "temperature"
        write(f"{name}.{key}", getattr(feed, key))
        feeds.pressure[k], feeds.state[k, 0] = feed.pressure or pressures[feeds.cell[k]], contents.T
    for name, draw in case.draws.items():
        write(f"{name}.flow", draw.flow)
    plant.model.latent, plant.controls.per_pascal = contents.latent, 1.0
    if status := plant.advance(0.0, 0.0):
        raise FieldError("feeds", plant.explain(status))


def _hold(plant: ColumnPlant) -> None:
    """Put in force the inputs that the case wants held, at their present values."""
    choices = [name for group in plant.alternatives for name in group]
    for name in plant.case.start.hold:
        if name not in choices:
            raise FieldError("start.hold", f"{name!r} has no alternative to replace; {suggest(name, choices)}")
    duty = float(plant.read("reboiler_duty"))
    for name, value in [(name, float(plant.read(name))) for name in plant.case.start.hold]:
        plant.write(name, value)
    plant.advance(0.0, 0.0)
    cells, last = plant.model.cells, plant.count - 1
    drive = duty / plant.model.latent if cells.heating[last] else plant.model.profile.V[last]
    plant.z[plant.model.system.unknowns + VAPOR_DRIVE, last] = cells.nominal_vapor[last] = drive
    plant.advance(0.0, 0.0)


def _empty(plant: ColumnPlant) -> None:
    """Leave each cell a film of cold feed, or of the charge with the rest in the still. Only a batch is heated."""
    case, model, count = plant.case, plant.model, plant.count
    if model.storage:
        raise FieldError(
            "start.state", "a constant-volatility liquid has no heat capacity to be cold; use another model"
        )
    contents, n, m = guess.survey(plant), len(plant.mixture.names), model.system.unknowns
    holdup = WET / model.cells.inverse_heel[:count]
    if case.charge:
        holdup[-1] = case.charge.amount - holdup[:-1].sum()
    else:
        for name in ("reboiler_duty", "reflux", "bottoms", *(f"{draw}.flow" for draw in case.draws)):
            if name in plant.inputs:
                plant.write(name, 0.0)
        if case.column.drum.area:
            plant.write("distillate", 0.0)
    x = np.tile(contents.z[:, None], count)
    x[:, : 2 * plant.top] = model.profile.x[:, : 2 * plant.top]
    place(plant, x * holdup, P=np.full(count, case.column.pressure))
    T = np.minimum(case.start.temperature + model.cells.subcooling[:count], plant.z[n + TEMPERATURE, :count] - 1.0)
    if case.column.decanter:
        T[:2] = case.column.decanter.temperature
    place(plant, x * holdup, T=T)
    plant.z[m + VAPOR_DRIVE, 2 * plant.top : count] = -model.flow
    plant.z[m + LIQUID_DRIVE, :count] = np.where(model.trays.present[:count] > 0, -0.1, -model.flow)
    align(plant)
