"""Steady states under Peng-Robinson, beside the inside-out solver of the `stages-thermo` package.

distsim starts from no guess. The peer needs one, and is given the solution's end temperatures and compositions. Each
uses its own critical constants and heat capacities, so the temperatures differ a little. The package's
Wang-Henke solver is left out: it takes 500 times as long on the smallest column.
"""

from argparse import Namespace
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import stages
from timing import median_times, ready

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


def peer_solver(column: Column, state: Any) -> Callable[[], Any]:
    system = stages.ThermoSystem.peng_robinson(list(column.feed))
    shell = stages.Column.simple(column.stages, len(column.feed), "total", "partial", column.pressure)
    shell = shell.with_feed(column.stages // 2, list(column.feed.values()), "saturated_liquid")
    flows, T, x = (column.reflux_ratio, column.distillate), state["T"].tolist(), state["x"].tolist()
    specs = [stages.Spec.reflux_ratio(flows[0]), stages.Spec.product_rate("distillate", flows[1])]

    def solve() -> Any:
        guess = stages.seed_profiles(shell, system, T[0], T[-1], *flows, x[0], x[-1])
        return stages.inside_out(shell, system, specs, guess)

    return solve


def main(options: Namespace) -> None:
    rows = []
    for name, column in COLUMNS.items():
        ours = partial(distsim.steady_state, as_case(column))
        state = ours()
        theirs = peer_solver(column, state)
        if not (solution := theirs()).report.converged:
            raise SystemExit(f"stages-thermo does not converge on the {name}")
        own, peer = median_times({"ours": ready(ours), "theirs": ready(theirs)}, 2 * options.rounds).values()
        gap = np.abs(np.array(solution.profiles.t) - state["T"]).max()
        figures = (f"{figure:.2f}" for figure in (1e3 * own, 1e3 * peer, peer / own, gap))
        rows.append([name, column.stages, len(column.feed), *figures])
    print()
    print_table(
        ["steady state", "stages", "components", "distsim [ms]", "stages-thermo [ms]", "ratio", "gap [K]"], rows
    )
