"""The steady state from no guess.

The column first settles in pseudo-time at flows that are specified or guessed. A homotopy then carries it to the
remaining specifications, and another to the hydraulics of trays given by geometry.
"""

import math
from collections.abc import Sequence

import numpy as np

from distsim.case.table import FieldError
from distsim.case.units import format_quantity
from distsim.column import guess
from distsim.column.continuation import FINE, ROUGH, Solver, backward_flow
from distsim.column.laws import hold_rigid, release
from distsim.column.plant import ColumnPlant
from distsim.column.specs import Spec
from distsim.errors import SimulationError

RUN_IN = 1e4  # residence times of the largest holdup


def solve_steady(plant: ColumnPlant, contents: guess.Contents, specs: Sequence[Spec]) -> None:
    """Bring a column with feeds to the steady state that meets two specifications, under the laws of a run."""
    solver = Solver(plant)
    _meet(solver, contents, specs)
    _finish(solver, specs)


def solve_total_reflux(plant: ColumnPlant, contents: guess.Contents, spec: Spec, amount: float) -> None:
    """Bring a batch column to its steady state at total reflux."""
    solver = Solver(plant)
    solver.search.inventory[:] = amount * contents.z
    guess.start_flat(plant, contents, spec.value / (contents.latent if spec.unit == "W" else 1.0), 0.0)
    plant.write("reflux_ratio", math.inf)
    plant.write(spec.name, spec.value)
    if not solver.relax(FINE):
        raise SimulationError(
            "the batch column did not settle at total reflux; is the pressure near the critical point?"
        )
    _finish(solver, [])


def _meet(solver: Solver, contents: guess.Contents, specs: Sequence[Spec]) -> None:
    plant, flows = solver.plant, [spec for spec in specs if guess.is_flow(solver.plant, spec)]
    nearest: tuple[float, str] | None = None
    for group in guess.flow_guesses(plant, contents, specs):
        starts = []
        for reflux, top_product in group:
            guess.start_flat(plant, contents, reflux, top_product)
            plant.advance(0.0, 0.0)
            guessed = [Spec("reflux", reflux), Spec("bottoms", float(plant.read("bottoms")))]
            for first in ([flows] if len(flows) == 2 else []) + [guessed]:
                solver.aim(first)
                if solver.relax(FINE if first is flows else ROUGH):
                    if first is flows:
                        return
                    solver.aim(specs)
                    starts.append((float(np.abs(solver.misses()).sum()), solver.save()))
                    break
        for _, saved in sorted(starts, key=lambda start: start[0]):
            solver.restore(saved)
            plant.advance(0.0, 0.0)
            if solver.follow() or solver.meets_anyway(specs):
                return
            distance = float(np.abs(solver.misses()).sum())
            if nearest is None or distance < nearest[0]:
                nearest = distance, _shortfall(plant, specs)
    if nearest is None:
        raise SimulationError("no steady state was found; is the pressure near the mixture's critical point?")
    raise FieldError("start.specs", nearest[1])


def _shortfall(plant: ColumnPlant, specs: Sequence[Spec]) -> str:
    reached = " and ".join(spec.show(float(plant.read(spec.name))) for spec in specs)
    reflux, distillate, bottoms, boilup = (
        float(plant.read(name)) for name in ("reflux", "distillate", "bottoms", "boilup")
    )
    total = distillate + bottoms
    if min(distillate, bottoms) < 2e-3 * total:
        cause = (
            f"the {'distillate' if distillate < bottoms else 'bottoms'} runs out; check the material and heat balance"
        )
    elif min(reflux, boilup) < 5e-3 * total:
        cause = f"the {'reflux' if reflux < boilup else 'boil-up'} runs out; ask for a sharper separation or more heat"
    else:
        cause = "it is beyond an azeotrope or the reach of these stages; ease it, add stages or raise the reflux"
    state = f"reflux {format_quantity(reflux, 'mol/s')} and distillate {format_quantity(distillate, 'mol/s')}"
    return f"{specs[0]} and {specs[1]} cannot both be met. The nearest found is {reached}, at {state}: {cause}"


def _finish(solver: Solver, specs: Sequence[Spec]) -> None:
    """Rescale about the solution, bring in the trays' geometry, and release the flow laws."""
    plant, model, count = solver.plant, solver.plant.model, solver.plant.count
    dry_top = bool(specs) and abs(model.profile.L[plant.top]) < 1e-6 * model.flow
    if backward := backward_flow(plant, trays=not dry_top):
        given = " and ".join(map(str, specs)) or "this duty"
        remedy = "change a specification, a feed's state or a side draw"
        raise FieldError("start.specs", f"with {given}, {backward} would be negative; {remedy}")
    seen = model.profile
    guess.check_subcritical(plant.mixture, seen.T[:count], seen.P[:count], seen.x[:, :count].T, seen.y[:, :count].T)
    guess.fill_volumes(plant)
    flow = seen.V[:count].max()
    geometry = bool(model.trays.present.any())
    if geometry:
        guess.start_trays(plant)
    hold_rigid(plant, flow, model.profile.holdup[:count].copy(), geometry)
    solver.aim(specs)
    plant.advance(0.0, 0.0)
    exact = not dry_top
    if exact and (geometry or plant.top):
        saved = solver.save()
        if not (exact := solver.follow(model.system.rates.copy())):
            solver.restore(saved)
            plant.advance(0.0, 0.0)
    release(plant)
    if not exact:
        _run_in(solver, specs)
    plant.advance(0.0, 0.0)


def _run_in(solver: Solver, specs: Sequence[Spec]) -> None:
    """Where trays run dry or weep away their liquid, only a run finds out which; the search then finishes."""
    plant = solver.plant
    settled = plant.advance(0.0, RUN_IN / plant.model.cells.turnover[: plant.count].min()) == 0
    if not (settled and solver.relax(FINE)):
        given = " and ".join(map(str, specs)) or "this duty"
        if not plant.model.has_trays:
            raise FieldError("start.specs", f"no steady state was found for {given}; raise the reflux or ease a purity")
        reason = f"the trays cannot carry the flows for {given}, or their pressure drop puts it out of reach"
        raise FieldError("column.trays", f"{reason}; check the geometry against the flows")
    for account in (plant.integrator.integrals, plant.accounts.inflow, plant.accounts.distilled, plant.accounts.tanks):
        account[:] = 0.0
