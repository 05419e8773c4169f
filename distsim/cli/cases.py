"""`distsim cases`."""

import sys
from typing import Annotated

import typer

from distsim.cli.options import JsonOption
from distsim.cli.output import print_json, print_table
from distsim.errors import InputError


def cases(
    name: Annotated[str | None, typer.Argument(help="Print this case, to start your own from.")] = None,
    as_json: JsonOption = False,
) -> None:
    """List the built-in cases, or print one."""
    from distsim.case.document import parse_toml, read_text
    from distsim.case.load import builtin_cases
    from distsim.case.table import suggest

    texts = {case: read_text(path) for case, path in builtin_cases().items()}
    if name is None:
        summaries = {case: text.splitlines()[0].lstrip("# ") for case, text in texts.items()}
        if as_json:
            print_json(summaries)
        else:
            print_table(["name", "description"], summaries.items())
    elif name not in texts:
        raise InputError(f'there is no built-in case "{name}"; {suggest(name, texts)}')
    elif as_json:
        print_json(parse_toml(texts[name]))
    else:
        sys.stdout.buffer.write(texts[name].encode())  # UTF-8 whatever the console uses, as TOML requires
