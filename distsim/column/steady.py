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
from distsim.column.laws import hold_rigid, release
from distsim.column.plant import ColumnPlant
from distsim.column.search import CONVERGED, Search, miss, settle
from distsim.column.specs import RATIOS, Spec
from distsim.compiled import pin
from distsim.compiled.rows import aligned
from distsim.errors import SimulationError

ROUGH, FINE = 1e-6, 1e-12  # residuals, relative to the flows
SETTLING, CORRECTING = 300, 12  # iterations
STRIDES = (0.6, 0.15)  # bold first, then careful
MET = 1e-7  # a miss that counts as none where a specification hardly responds, as at an azeotrope
SHORTEST = 1e-5  # share of a homotopy, below which it has stalled
MAX_FLOW = 1e4  # times the feed: as good as total reflux
RUN_IN = 1e4  # residence times of the largest holdup
BACKWARDS = 1e-9  # nominal flows


class Solver:
    """The compiled search, and the steps that are built on it."""

    def __init__(self, plant: ColumnPlant) -> None:
        self.plant, case, method = plant, plant.case, plant.integrator.method
        self.finest = FINE * (100 if plant.top else 1)  # a decanter's transfer magnifies rounding
        self.search = pin(
            Search(
                plant.model,
                plant.controls.feeds,
                np.array([feed.pressure is None for feed in case.feeds.values()], np.int64),
                plant.advance,
                plant.linearize,
                method.factor,
                method.solve,
                method.k,
                plant.z,
                plant.u,
                plant.values,
                saved=aligned(*plant.z.shape),
                last=aligned(*plant.z.shape),
                offset=aligned(*plant.z.shape),
                inventory=np.zeros(len(plant.mixture.names) if case.charge else 0),
                free=np.array([plant.inputs.slot("reflux"), plant.inputs.slot("reboiler_duty")]),
                free_scale=np.zeros(2),
                signal=np.zeros(2, np.int64),
                per=np.zeros(2, np.int64),
                ratio=np.zeros(2),
                target=np.zeros(2),
                scale=np.zeros(2),
                logit=np.zeros(2),
                table=np.zeros((4, 2)),
                floor=1e3 * self.finest,
            )
        )

    def aim(self, specs: Sequence[Spec]) -> None:
        search, model, slot = self.search, self.plant.model, self.plant.signals.slot
        search.specs, search.free_scale[:] = len(specs), (model.flow, model.flow * model.latent)
        scales = {"W": model.flow * model.latent, "K": 100.0}
        for k, spec in enumerate(specs):
            signal, per = RATIOS.get(spec.name, (spec.name, spec.name))
            ratio = spec.value if spec.name in RATIOS else 0.0
            search.signal[k], search.per[k], search.ratio[k], search.logit[k] = (
                slot(signal),
                slot(per),
                ratio,
                spec.is_fraction,
            )
            search.target[k] = math.log(spec.value / (1 - spec.value)) if spec.is_fraction else spec.value - ratio
            search.scale[k] = scales.get(spec.unit, model.flow) * (1 + ratio)

    def misses(self) -> np.ndarray:
        return np.array([miss(self.search, k)[0] for k in range(self.search.specs)])

    def relax(self, tolerance: float) -> bool:
        """Follow the column in pseudo-time, from a step of about a tray's residence time."""
        search, saved = self.search, self.save()
        search.tolerance, step = (
            max(tolerance, self.finest),
            3.0 / self.plant.model.cells.turnover[: self.plant.count].max(),
        )
        for search.stride in STRIDES:
            if settle(search, step, SETTLING / search.stride) == CONVERGED:
                return True
            self.restore(saved)
        return False

    def follow(self, offset: np.ndarray | float = 0.0) -> bool:
        """Take the misses, and an offset of the rates, to zero in steps that Newton's method can correct.

        If that fails, the column is left at the last point that it reached.
        """
        search, plant = self.search, self.plant
        target, gap = search.target.copy(), np.zeros(2)
        gap[: search.specs] = self.misses() * np.where(search.logit, 1.0, search.scale)[: search.specs]
        turnover = plant.model.cells.turnover[: plant.count]
        newton = math.inf if search.specs else 1e6 / turnover.min()  # a closed column's Jacobian is singular

        def reaches(left: float, step: float, limit: float) -> bool:
            saved = self.save()
            search.target[:], search.offset[:] = target + left * gap, left * offset
            search.tolerance, search.stride = ROUGH if left else self.finest, STRIDES[0]
            if settle(search, step, limit) == CONVERGED and self._plausible():
                return True
            self.restore(saved)
            return False

        left, length = 1.0, 1.0
        while left > 0 and length > SHORTEST:
            trial, before = max(left - length, 0.0), search.iterations
            if reaches(trial, newton, CORRECTING * (1.0 if trial else 1.5)):
                left, length = trial, length * (3.0 if search.iterations - before < 5 else 1.3)
            else:
                length = min(length, left) / 4
        # A sharp front may have to travel a long way for a small change, which only pseudo-time can follow.
        if left > 0 and reaches(0.0, 100.0 / turnover.max(), 3.0 * SETTLING):
            left = 0.0
        search.target[:], search.offset[:] = target, 0.0
        plant.advance(0.0, 0.0)
        return left == 0

    def meets_anyway(self, specs: Sequence[Spec]) -> bool:
        """Converge at the present flows, if those already meet the specifications."""
        if np.abs(self.misses()).max() > 10 * ROUGH:
            return False
        self.aim([Spec(name, float(self.plant.read(name))) for name in ("reflux", "bottoms")])
        settled = self.relax(FINE)
        self.aim(specs)
        return settled and np.abs(self.misses()).max() < MET

    def _plausible(self) -> bool:
        plant = self.plant
        feed = sum(feed.flow for feed in plant.case.feeds.values()) or math.inf
        return not backward_flow(plant, trays=False) and plant.model.profile.L[plant.top] < MAX_FLOW * feed

    def save(self) -> tuple[np.ndarray, ...]:
        return self.plant.z.copy(), self.plant.u.copy(), self.search.feeds.pressure.copy()

    def restore(self, saved: tuple[np.ndarray, ...]) -> None:
        self.plant.z[:], self.plant.u[:], self.search.feeds.pressure[:] = saved


def backward_flow(plant: ColumnPlant, trays: bool) -> str:
    """The name of a flow that is negative, if there is one."""
    seen, top, last, least = plant.model.profile, plant.top, plant.count - 1, -BACKWARDS * plant.model.flow
    flows = {
        "reflux": seen.L[top],
        "distillate": seen.product[top],
        "bottoms": seen.product[last],
        "boilup": seen.V[last],
    }
    if trays:
        flows["decanter.flow"] = seen.product[0]
        for name, profile in (("L", seen.L), ("V", seen.V)):
            cell = top + int(np.argmin(profile[top : last + 1]))
            flows[f"{name}[{cell - top + 1}]"] = profile[cell]
    return next((name for name, flow in flows.items() if flow < least), "")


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
    if not plant.mixture.phases_exist(seen.T[:count], seen.P[:count], seen.x[:, :count].T, seen.y[:, :count].T).all():
        raise FieldError("column.pressure", "a stage would be at or above the mixture's critical point; lower it")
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
        reason = f"the trays cannot carry the flows for {given}, or their pressure drop puts it out of reach"
        raise FieldError("column.trays", f"{reason}; check the geometry against the flows")
    for account in (plant.integrator.integrals, plant.accounts.inflow, plant.accounts.distilled, plant.accounts.tanks):
        account[:] = 0.0
