"""`distsim run`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from distsim.cli.options import (
    CaseArgument,
    JsonOption,
    PlotOption,
    SeedOption,
    SetOption,
    SignalsOption,
    check_outputs,
    open_case,
)
from distsim.cli.output import notice_written, print_json, print_table, progress
from distsim.cli.second_compiler import second_compiler
from distsim.errors import InputError, SimulationError

if TYPE_CHECKING:
    from distsim.io import Run

MAX_EVENTS = 20  # shown; the file has them all


@second_compiler()
def run(
    case: CaseArgument,
    output: Annotated[Path | None, typer.Option("--output", "-o", help="Save the run as this HDF5 file.")] = None,
    picture: PlotOption = None,
    signals: SignalsOption = None,
    seed: SeedOption = None,
    assignments: SetOption = None,
    as_json: JsonOption = False,
) -> None:
    """Simulate a case through time, and summarise it."""
    from distsim.io.plot import plot

    checked = open_case(case, assignments)
    check_outputs([output], inputs=[case], picture=picture)
    if output is not None and output.suffix.lower() in (".csv", ".tsv", ".xlsx", ".png", ".toml", ".html"):
        raise InputError(f"--output {output}: a run is saved as HDF5, such as run.h5; see export, plot and report")

    from distsim.io import Run
    from distsim.simulation import Simulation

    simulation, failure = Simulation(checked, seed=seed), None
    for signal in signals or ():
        simulation.result().series(signal)  # a mistyped name should not cost the run
    try:
        with progress(checked.name) as report:
            simulation.advance(progress=report)
        result = simulation.result()
    except SimulationError as error:
        if not isinstance(error.run, Run) or not len(error.run.time):
            raise
        result, failure = error.run, error

    if output is not None:
        result.save(output)
    if picture is not None:
        plot(result, picture, signals)
    if as_json:
        final = {name: result[name][-1] for name in signals or result}
        summary = {"status": result.status, "seed": result.seed, "time": result.time[-1], "events": result.events}
        print_json({**summary, "final": final})
    else:
        _print_summary(checked.name, result, signals)
    notice_written(output, picture, otherwise="" if as_json else "nothing was saved; add -o run.h5 or --plot run.png")
    if failure is not None:
        raise failure


def _print_summary(name: str, result: "Run", signals: list[str] | None) -> None:
    import numpy as np

    from distsim.case.units import format_quantity, to_display
    from distsim.io.highlights import chosen_signals

    rows = []
    for signal in signals or [s for s in chosen_signals(result) if "stage" not in result.series(s).dims]:
        for element, series in result.elements(signal):
            known = series.values[~np.isnan(series.values)]
            if series.choices and len(known):
                rows.append([element, "", series.choices[int(known[0])], series.choices[int(known[-1])], None, None])
            elif len(known):
                values, unit = to_display(known, series.unit)
                rows.append([element, unit, values[0], values[-1], values.min(), values.max()])
    title = f"{name}: {len(result.time):,} samples over {format_quantity(result.time[-1], 's')}, seed {result.seed}\n"
    print_table(["signal", "unit", "start", "end", "lowest", "highest"], rows, title)
    if result.events:
        print()
        _print_events(result)


def _print_events(result: "Run") -> None:
    """One row for what happens at once in several places, as when every tray weeps."""
    groups: dict[tuple[float, str], list[str]] = {}
    for event in result.events:
        groups.setdefault((event.time, event.kind), []).append(event.place)
    rows = [
        (f"{time / 60:.2f}", kind, ", ".join(places[:3]) + (f" and {len(places) - 3} more" if len(places) > 3 else ""))
        for (time, kind), places in groups.items()
    ]
    print_table(["time [min]", "event", "place"], rows[:MAX_EVENTS])
    if len(rows) > MAX_EVENTS:
        print(f"and {len(rows) - MAX_EVENTS} more")
