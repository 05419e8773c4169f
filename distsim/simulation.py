"""Running a case: at once with `simulate`, or piece by piece with `Simulation`."""

from collections.abc import Callable, Iterable
from typing import Any

from distsim.case import Case
from distsim.case.load import CaseSource, as_case
from distsim.errors import InputError
from distsim.io.run import Run
from distsim.loop.assemble import assemble
from distsim.loop.engine import Loop
from distsim.loop.options import build_controller, build_estimator
from distsim.loop.plant import as_plant
from distsim.plants import build_plant


def _build_model(case: Case, *args: Any, **options: Any) -> Any:
    from distsim.models import build_model

    return build_model(case, *args, **options)


class Simulation(Loop):
    """A run that is advanced piece by piece: see `advance`, `set` and `result`. The arguments are `simulate`'s.

    With `external`, the case's estimators and the given hooks work on readings that `push` brings from outside. The
    plant then only supplies names and start values, and the case's controllers, events, disturbances and faults are
    left out. `keep=False` then forgets old rows, for a run without end.
    """

    def __init__(
        self,
        case: CaseSource,
        hooks: Iterable[Any] = (),
        *,
        seed: int | None = None,
        plant: Any = None,
        external: bool = False,
        keep: bool = True,
    ) -> None:
        case = as_case(case)
        if not isinstance(hooks, Iterable):
            raise InputError("hooks: expected a list; write hooks=[...]")
        seed = case.run.chosen_seed(seed)
        everyone = [build_estimator(case, name) for name in case.estimators]
        everyone += [build_controller(case, name) for name in (() if external else case.controllers)]
        plant = build_plant(case, seed) if plant is None else as_plant(plant)
        assembly = assemble(case, plant, [*everyone, *hooks], seed, external, _build_model)
        super().__init__(case, assembly, seed, keep)


def simulate(
    case: CaseSource,
    hooks: Iterable[Any] = (),
    *,
    seed: int | None = None,
    plant: Any = None,
    progress: Callable[[float, float], None] | None = None,
) -> Run:
    """Run a case from its start state to its duration, or until an event stops it.

    Args:
        hooks: estimators and controllers, besides those of the case.
        seed: fixes all noise, disturbances and faults. Default: the case's `run.seed`.
        plant: a plant object to use in place of the case's own. The run leaves it in its final state.
        progress: called now and then with the time reached and the duration.

    Raises:
        SimulationError: the plant or a hook failed. Its `run` holds the rows until then.
    """
    simulation = Simulation(case, hooks, seed=seed, plant=plant)
    simulation.advance(progress=progress)
    return simulation.result()
