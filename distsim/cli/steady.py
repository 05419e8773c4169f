"""`distsim steady`."""

import itertools
from typing import TYPE_CHECKING, Any

import distsim
from distsim.cli.options import CaseArgument, JsonOption, SetOption, open_case
from distsim.cli.output import print_json, print_table
from distsim.cli.second_compiler import second_compiler

if TYPE_CHECKING:
    from distsim.column.snapshot import SteadyState

PROFILES = ("T", "P", "L", "V", "holdup")
MARGINS = ("flood", "downcomer", "weep")
STREAMS = ("reflux", "reflux_ratio", "distillate", "bottoms", "boilup", "reboiler_duty", "condenser_duty")


@second_compiler()
def steady(case: CaseArgument, assignments: SetOption = None, as_json: JsonOption = False) -> None:
    """Solve a column's steady state, and show its stages and hydraulic margins."""
    checked = open_case(case, assignments)
    state = distsim.steady_state(checked)
    if as_json:
        violations = [{"kind": kind, "place": place} for kind, place in state.violations]
        print_json({**state, "components": state.components, "violations": violations})
        return

    columns = _stage_columns(state)
    print_table(list(columns), zip(*columns.values(), strict=True), f"{checked.name}: steady state\n")
    print()
    flows = [name for name in state if name.endswith(".flow")]
    print_table(["signal", "value", "unit"], ([name, *_shown(state, name)] for name in (*flows, *STREAMS)))
    if f"{MARGINS[0]}_margin" in state:
        print("\nThe last three stage columns are margins; a negative one is past its limit.")
    for kind, group in itertools.groupby(state.violations, key=lambda violation: violation[0]):
        print(f"Past the {kind} limit: {', '.join(place for _, place in group).replace(', stage ', ', ')}")


def _shown(state: "SteadyState", name: str) -> tuple[Any, str]:
    from distsim.case.units import to_display

    return to_display(state[name], state.unit(name))


def _stage_columns(state: "SteadyState") -> dict[str, Any]:
    columns: dict[str, Any] = {"stage": range(1, len(state["T"]) + 1)}
    for name in PROFILES:
        values, unit = _shown(state, name)
        columns[f"{name} [{unit}]"] = _aligned(values)
    for component, fractions in zip(state.components, state["x"].T, strict=True):
        columns[f"x[{component}]"] = [f"{x:.5f}" if x >= 1e-3 or x == 0 else f"{x:.2e}" for x in fractions]
    for kind in MARGINS:
        if f"{kind}_margin" in state:
            columns[f"{kind} [%]"] = [f"{100 * m:.0f}".replace("nan", "-") for m in state[f"{kind}_margin"]]
    return columns


def _aligned(values: Any) -> list[str]:
    """The same number of decimals for all, enough to give the largest five digits."""
    decimals = max(4 - int(f"{abs(values).max():e}".partition("e")[2]), 0)
    # Rounding twice keeps 101.325 kPa from showing as 101.32 on one stage and 101.33 on the next.
    return [f"{round(value, decimals + 3):.{decimals}f}" for value in values.tolist()]
