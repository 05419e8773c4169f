"""`distsim report`."""

from pathlib import Path
from typing import Annotated

import typer

from distsim.cli.options import JsonOption, SignalsOption
from distsim.cli.output import notice, print_json


def report(
    file: Annotated[Path, typer.Argument(help="A run file, from `run` or `replay`.")],
    output: Annotated[Path | None, typer.Option("--output", "-o", help="Default: FILE, ending in .html.")] = None,
    signals: SignalsOption = None,
    as_json: JsonOption = False,
) -> None:
    """Write one self-contained HTML page about a run."""
    import distsim

    run = distsim.read(file)
    output = output or file.with_suffix(".html")
    distsim.report(run, output, signals)
    print_json({"output": output}) if as_json else notice(f"wrote {output}")
