"""How the cost of the benzene-toluene loop grows with stages, components and duration."""

from argparse import Namespace
from collections.abc import Mapping
from typing import Any

from timing import median_times, transient

import distsim
from distsim.cli.output import print_table
from distsim.column import build_column

COMPONENTS = ("benzene", "toluene", "n-hexane", "n-heptane", "cyclohexane", "n-octane", "ethylbenzene", "o-xylene")
SPECS = {"start.specs": {"reflux_ratio": 3, "distillate": "29 kmol/h"}}


def with_stages(count: int) -> dict[str, Any]:
    ends = {"sensors.TB.measures": f"T[{count}]", "sensors.PB.measures": f"P[{count}]"}
    return {"column.stages": count, "feeds.feed.stage": count // 2 + 1, **ends, **SPECS}


def with_components(count: int) -> dict[str, Any]:
    feed = dict.fromkeys(COMPONENTS[:count], 0.02) | {"benzene": 0.3, "toluene": 0.7 - 0.02 * (count - 2)}
    return {"mixture.components": COMPONENTS[:count], "feeds.feed.composition": feed, **SPECS}


def measure(title: str, variants: Mapping[int, Mapping[str, Any]], rounds: int) -> None:
    cases = {size: distsim.load_case("benzene-toluene", values) for size, values in variants.items()}
    times = median_times({size: lambda case=case: transient(case) for size, case in cases.items()}, rounds)
    rows, first = [], None
    for size, case in cases.items():
        plant = build_column(case)
        before = plant.integrator.steps + plant.integrator.rejections
        transient(case, plant=plant)()
        steps = plant.integrator.steps + plant.integrator.rejections - before
        each = times[size] / steps
        first = first or each
        rows.append([size, f"{1e3 * times[size]:.1f}", steps, f"{1e6 * each:.1f}", f"{each / first:.2f}"])
    print()
    print_table([title, "time [ms]", "steps", "a step [us]", "relative"], rows)


def main(options: Namespace) -> None:
    measure("stages", {count: with_stages(count) for count in (23, 46, 115, 230)}, options.rounds)
    measure("components", {count: with_components(count) for count in (2, 3, 5, 8)}, options.rounds)
    measure("duration [h]", {hours: {"run.duration": f"{hours} h"} for hours in (1, 4, 16, 64)}, options.rounds)
