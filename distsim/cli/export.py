"""`distsim export`."""

from pathlib import Path
from typing import Annotated

import typer

import distsim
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
    run = distsim.read(file)
    output = output or file.with_suffix(".csv")
    check_outputs([output], inputs=[file])
    distsim.export(run, output, signals)
    notice_written(output)
