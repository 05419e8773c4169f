"""Scheduling the cuts of a batch on its compositions, true or estimated."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, Self

import numpy as np
from pydantic import Field, model_validator

from distsim.case.table import FieldError, Table, suggest
from distsim.case.units import Fraction, NonNegative, Number
from distsim.errors import InputError
from distsim.loop.hooks import Context
from distsim.loop.signals import Floats


class Cut(Table):
    """One stretch of a batch. It ends on the first of its conditions; each gives a component and its fraction."""

    tank: str
    reflux_ratio: NonNegative[Number]
    drum_below: dict[str, Fraction] = Field(default_factory=dict)
    drum_above: dict[str, Fraction] = Field(default_factory=dict)
    tank_below: dict[str, Fraction] = Field(default_factory=dict)  # met a sample early, to stay on specification
    still_above: dict[str, Fraction] = Field(default_factory=dict)

    @model_validator(mode="after")
    def _check(self) -> Self:
        if not self.components():
            raise InputError("this cut never ends; give drum_below, drum_above, tank_below or still_above")
        return self

    def components(self) -> list[str]:
        return [*self.drum_below, *self.drum_above, *self.tank_below, *self.still_above]


class CutScheduler:
    """Sets the tank and the reflux ratio of each cut in turn, and stops the run after the last.

    It reads the drum's fractions, the still's fractions and the distillate flow: from `estimator`, or else from what
    `reads` lists in that order. The tanks' contents are its own sums of these.
    """

    drives = True

    def __init__(
        self,
        cuts: Sequence[Cut | Mapping[str, Any]],
        estimator: str | None = None,
        reads: Sequence[str] | None = None,
        name: str = "cuts",
    ) -> None:
        if (estimator is None) == (reads is None):
            raise InputError(
                "give either `estimator`, or `reads` with the drum's and the still's fractions and the flow"
            )
        if not cuts:
            raise InputError("cuts: list at least one")
        self.cuts = [Cut.parse(cut, f"cuts[{k}]") for k, cut in enumerate(cuts)]
        self.name, self.estimator, self.reads, self.writes = name, estimator, reads, ["tank", "reflux_ratio"]

    def start(self, context: Context) -> None:
        if "tank" not in context.inputs:
            raise InputError("the column has no receivers to schedule; list them in column.tanks")
        tanks, coords = context.inputs.quantity("tank").choices, context.signals.coords
        self._places = {str(name): k for k, name in enumerate(coords["component"])}
        for k, cut in enumerate(self.cuts):
            for name, known in [(cut.tank, tanks), *((component, self._places) for component in cut.components())]:
                if name not in known:
                    raise FieldError(f"cuts[{k}]", f"there is no {name!r}; {suggest(name, known)}")
        if self.estimator is not None:
            self.reads = [f"{self.estimator}.{name}" for name in ("x[1]", f"x[{coords['stage'][-1]}]", "distillate")]
        self._context, self._current, self._time = context, 0, math.nan
        self._latest = np.full(2 * len(self._places) + 1, math.nan)
        self.contents = {tank: np.zeros(len(self._places)) for tank in tanks}

    def step(self, t: float, values: Floats, taken_at: Floats) -> list[Any] | None:
        if values.size != self._latest.size:
            raise InputError(f"reads: expected {self._latest.size} values (drum, still, flow), not {values.size}")
        before, self._latest = self._latest, np.where(np.isnan(values), self._latest, values)
        drum, still = self._latest[:-1].reshape(2, -1)
        cut, elapsed, self._time = self.cuts[self._current], t - self._time, t
        collected = self._latest[-1] * elapsed * (drum + before[: drum.size]) / 2
        if np.isfinite(collected).all():
            self.contents[cut.tank] += collected
            if self._ends(cut, drum, still, self.contents[cut.tank] + drum * collected.sum()):
                if self._current + 1 == len(self.cuts):
                    self._context.stop("batch complete")
                    return None
                self._current += 1
                cut = self.cuts[self._current]
        return [cut.tank, cut.reflux_ratio]

    def _ends(self, cut: Cut, drum: Floats, still: Floats, next_tank: Floats) -> bool:
        def below(fractions: Floats, limits: dict[str, float], sign: int = 1) -> bool:
            return any(sign * (fractions[self._places[name]] - limit) < 0 for name, limit in limits.items())

        # A tank that starts a little under its purity is given the chance to rise above it.
        sinking = (
            next_tank.sum() > 0 and below(drum, cut.tank_below) and below(next_tank / next_tank.sum(), cut.tank_below)
        )
        return (
            sinking
            or below(drum, cut.drum_below)
            or below(drum, cut.drum_above, -1)
            or below(still, cut.still_above, -1)
        )
