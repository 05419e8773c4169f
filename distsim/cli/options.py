"""Arguments and options that several commands share."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Annotated

import typer

if TYPE_CHECKING:
    from distsim.case import Case

CaseArgument = Annotated[str, typer.Argument(metavar="CASE", help="A case file, or the name of a built-in case.")]
SetOption = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="PATH=VALUE", help='Override a key, as in --set "run.duration=2 h". Repeatable.'),
]
JsonOption = Annotated[bool, typer.Option("--json", help="Print only JSON, in SI units.")]
SeedOption = Annotated[int | None, typer.Option("--seed", min=0, max=2**63 - 1, help="Replace the case's seed.")]
SignalsOption = Annotated[
    list[str] | None,
    typer.Option("--signal", "-s", metavar="NAME", help='A signal, such as "T[2]", or a whole profile. Repeatable.'),
]


def open_case(source: str, assignments: Sequence[str] | None = None) -> "Case":
    """The case of a command line, with its `--set` options applied before it is checked."""
    from distsim.case import load_case
    from distsim.case.document import parse_assignment

    return load_case(source, dict(parse_assignment(text) for text in assignments or ()))
