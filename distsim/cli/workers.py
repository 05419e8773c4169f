"""Options of the commands that spread many runs over workers."""

from typing import Annotated

import typer

WorkersOption = Annotated[int, typer.Option("--workers", min=0, help="Processes on this machine; 0 for every core.")]
SchedulerOption = Annotated[
    str | None, typer.Option("--scheduler", metavar="ADDRESS", help="Work on this dask.distributed scheduler.")
]
