"""Two ways to drive the compiled search: through pseudo-time, and along a homotopy."""

import math
from collections.abc import Sequence

import numpy as np

from distsim.column.plant import ColumnPlant
from distsim.column.search import CONVERGED, Search, miss, settle
from distsim.column.specs import RATIOS, Spec
from distsim.compiled import pin
from distsim.compiled.rows import aligned

ROUGH, FINE = 1e-6, 1e-12  # residuals, relative to the flows
SETTLING, CORRECTING = 300, 12  # iterations
STRIDES = (0.6, 0.15)  # bold first, then careful
MET = 1e-7  # a miss that counts as none where a specification hardly responds, as at an azeotrope
SHORTEST = 1e-5  # share of a homotopy, below which it has stalled
MAX_FLOW = 1e4  # times the feed: as good as total reflux
BACKWARDS = 1e-9  # nominal flows


class Solver:
    """The compiled search, and the steps that are built on it."""

    def __init__(self, plant: ColumnPlant) -> None:
        self.plant, case, work = plant, plant.case, plant.integrator.work
        self.finest = FINE * (100 if plant.top else 1)  # a decanter's transfer magnifies rounding
        self.search = pin(
            Search(
                plant.model,
                plant.controls.feeds,
                np.array([feed.pressure is None for feed in case.feeds.values()], np.int64),
                plant.advance,
                plant.linearize,
                work.factor,
                work.solve,
                work.k,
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
