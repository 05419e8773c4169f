"""The manual names every case key, command and option."""

import re
import typing
from pathlib import Path

import pytest
import typer.main
from pydantic import BaseModel

from distsim import Case
from distsim.cli import COMMANDS, build_app

DOCS = Path(__file__).parents[2] / "docs"


def keys_within(annotation):
    """The keys of every table that a field may hold."""
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        for name, field in annotation.model_fields.items():
            yield field.alias or name
            yield from keys_within(field.annotation)
    for argument in typing.get_args(annotation):
        yield from keys_within(argument)


@pytest.mark.parametrize("table", Case.model_fields)
def test_every_key_is_on_a_page_that_its_table_links_to(table):
    index = (DOCS / "cases.md").read_text("utf-8")
    row = re.search(rf"^\| [^|]*`\[*{table}\b.*$", index, re.MULTILINE)
    assert row, f"docs/cases.md has no row for {table}"
    text = "".join((DOCS / (page or "cases.md")).read_text("utf-8") for page in re.findall(r"\]\(([^)#]*)", row[0]))
    named = set(re.findall(r"\w+", " ".join(re.findall(r"`[^`\n]+`|[\w.-]+ =|^\[.*\]", text, re.MULTILINE))))
    assert set(keys_within(Case.model_fields[table].annotation)) - named == set()


@pytest.mark.parametrize("name", COMMANDS)
def test_every_option_is_in_its_commands_row(name):
    row = re.search(rf"^\| `{name}\b.*$", (DOCS / "commands.md").read_text("utf-8"), re.MULTILINE)
    assert row, f"docs/commands.md has no row for {name}"
    command = typer.main.get_command(build_app([name])).commands[name]
    options = [parameter.opts for parameter in command.params if parameter.opts[0].startswith("-")]
    assert [spellings for spellings in options if not set(spellings) & set(re.findall(r"--?[a-z][\w-]*", row[0]))] == []
