"""Step tests on a case's plant."""

import functools
from collections.abc import Mapping, Sequence

from distsim.case.load import CaseSource, as_case
from distsim.control.identification import Kind, StepResponse
from distsim.control.step_tests import identify_plant, start_value, step_size
from distsim.loop.directory import si
from distsim.plants import build_plant
from distsim.studies.plant_tests import true_name

_SAMPLES = 100


def identify(
    case: CaseSource,
    steps: Mapping[str, float | str],
    outputs: Sequence[str],
    duration: float | str,
    kind: Kind = "auto",
) -> dict[tuple[str, str], StepResponse]:
    """Step each input in turn, with no controllers, events or noise, and fit a model to each output's response.

    steps: by input, in SI, with a unit, or relative to the start, as in `{"reflux": "20 %"}`.
    outputs: true signals, or the sensors that measure them. The result's keys are (input, output), as given.
    """
    case = as_case(case)
    plant, seconds = build_plant(case), si(duration, "s", field="duration")
    sizes = {
        name: step_size(size, plant.inputs.quantity(name).unit, start_value(plant, name), f"steps.{name}")
        for name, size in steps.items()
    }
    signals = {name: true_name(case, name) for name in outputs}
    build = functools.partial(build_plant, case)
    found = identify_plant(build, sizes, list(signals.values()), seconds, seconds / _SAMPLES, kind)
    return {(input, name): found[input, signal] for input in steps for name, signal in signals.items()}
