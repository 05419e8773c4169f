"""`distsim export`."""

from pathlib import Path
from typing import Annotated

import typer

from distsim.cli.options import RunArgument, SignalsOption, check_outputs
from distsim.cli.output import notice_written


def export(
    file: RunArgument,
    output: Annotated[
        Path | None, typer.Option("--output", "-o", help="A .csv, .tsv or .xlsx file; by default FILE as .csv.")
    ] = None,
    signals: SignalsOption = None,
) -> None:
    """Write a run as a table in SI units, which `replay` reads."""
    from distsim.io import read
    from distsim.io.export import export as write

    run = read(file)
    output = output or file.with_suffix(".csv")
    check_outputs([output], inputs=[file])
    write(run, output, signals)
    notice_written(output)
