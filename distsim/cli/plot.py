"""`distsim plot`."""

from pathlib import Path
from typing import Annotated

import typer

import distsim
from distsim.cli.options import RunArgument, SignalsOption, check_outputs
from distsim.cli.output import notice_written


def plot(
    file: RunArgument,
    output: Annotated[
        Path | None, typer.Option("--output", "-o", help="A .png, .svg, .pdf or .jpg file; by default FILE as .png.")
    ] = None,
    signals: SignalsOption = None,
) -> None:
    """Draw a run's trends, with readings, set points, estimates and events."""
    run = distsim.read(file)
    output = output or file.with_suffix(".png")
    check_outputs([output], inputs=[file])
    distsim.plot(run, output, signals)
    notice_written(output)
