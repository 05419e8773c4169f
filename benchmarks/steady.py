"""Steady states under Peng-Robinson, beside the `stages-thermo` package.

distsim starts from no guess. The peer needs one, and is given the solution's end temperatures and compositions. Each
uses its own critical constants and heat capacities, so the temperatures differ a little.
"""

from argparse import Namespace
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import stages
from timing import best_times, ready

import distsim
from distsim.cli.output import print_table


class Column(NamedTuple):
    feed: dict[str, float]  # kmol/h, a saturated liquid on the middle stage
    stages: int
    pressure: float  # kPa
    reflux_ratio: float
    distillate: float  # kmol/h


COLUMNS = {
    "benzene-toluene": Column({"benzene": 30, "toluene": 70}, 23, 111.2, 3.0, 29.9),
    "depropanizer": Column(
        {"ethane": 5, "propane": 40, "isobutane": 20, "n-butane": 25, "n-pentane": 10}, 31, 1500, 2.5, 45
    ),
    "butane splitter": Column({"propane": 2, "isobutane": 45, "n-butane": 50, "n-pentane": 3}, 100, 700, 10.0, 46),
}


def as_case(column: Column) -> distsim.Case:
    total, held = sum(column.feed.values()), {"holdup": "1 kmol"}
    size = {"stages": column.stages, "pressure": f"{column.pressure} kPa"}
    feed = {"stage": column.stages // 2 + 1, "flow": f"{total} kmol/h", "vapor_fraction": 0}
    return distsim.Case.from_dict(
        {
            "mixture": {"components": list(column.feed), "model": "peng-robinson"},
            "column": {**size, "trays": held, "drum": held, "base": held},
            "feeds": {"feed": {**feed, "composition": {name: flow / total for name, flow in column.feed.items()}}},
            "start": {"specs": {"reflux_ratio": column.reflux_ratio, "distillate": f"{column.distillate} kmol/h"}},
        }
    )


def peer_solvers(column: Column, state: Any) -> dict[str, Callable[[], Any]]:
    system = stages.ThermoSystem.peng_robinson(list(column.feed))
    shell = stages.Column.simple(column.stages, len(column.feed), "total", "partial", column.pressure)
    shell = shell.with_feed(column.stages // 2, list(column.feed.values()), "saturated_liquid")
    flows, T, x = (column.reflux_ratio, column.distillate), state["T"].tolist(), state["x"].tolist()
    specs = [stages.Spec.reflux_ratio(flows[0]), stages.Spec.product_rate("distillate", flows[1])]

    def guess() -> Any:
        return stages.seed_profiles(shell, system, T[0], T[-1], *flows, x[0], x[-1])

    return {
        "inside-out": lambda: stages.inside_out(shell, system, specs, guess()),
        "Wang-Henke": lambda: stages.wang_henke(shell, system, *flows, guess(), max_iterations=500, tol_sum_dt2=1e-8),
    }


def converges(solve: Callable[[], Any]) -> bool:
    try:
        return bool(solve().report.converged)
    except (RuntimeError, ValueError):
        return False


def main(options: Namespace) -> None:
    rows = []
    for name, column in COLUMNS.items():
        case = as_case(column)
        state = distsim.steady_state(case)
        solvers = {key: solve for key, solve in peer_solvers(column, state).items() if converges(solve)}
        jobs = {"distsim": lambda case=case: distsim.steady_state(case), **solvers}
        times = best_times({key: ready(work) for key, work in jobs.items()}, 2 * options.rounds)
        row = [name, column.stages, len(column.feed), f"{1e3 * times['distsim']:.2f}"]
        if best := min(solvers, key=times.__getitem__, default=None):
            gap = np.abs(np.array(solvers[best]().profiles.t) - state["T"]).max()
            rows.append([*row, best, f"{1e3 * times[best]:.2f}", f"{times[best] / times['distsim']:.2f}", f"{gap:.2f}"])
        else:
            rows.append([*row, "neither converges", None, None, None])
    header = ["steady state", "stages", "components", "distsim [ms]", "peer's best", "peer [ms]", "ratio", "gap [K]"]
    print()
    print_table(header, rows)
