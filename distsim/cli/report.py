"""`distsim report`."""

from pathlib import Path
from typing import Annotated

import typer

import distsim
from distsim.cli.options import RunArgument, SignalsOption, check_outputs
from distsim.cli.output import notice_written


def report(
    file: RunArgument,
    output: Annotated[Path | None, typer.Option("--output", "-o", help="By default FILE as .html.")] = None,
    signals: SignalsOption = None,
) -> None:
    """Write one self-contained HTML page about a run."""
    run = distsim.read(file)
    output = output or file.with_suffix(".html")
    check_outputs([output], inputs=[file])
    distsim.report(run, output, signals)
    notice_written(output)
