"""Finding a case: a file, or one of the built-in cases."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from distsim.case.document import edited, parse_toml, read_text
from distsim.case.schema import Case
from distsim.case.table import suggest
from distsim.errors import InputError

BUILTIN_FOLDER = Path(__file__).with_name("builtin")
CaseSource = Case | str | os.PathLike[str]  # a case, its file, or the name of a built-in one


def builtin_cases() -> dict[str, Path]:
    """The file of each built-in case, by name."""
    return dict(sorted((path.stem, path) for path in BUILTIN_FOLDER.glob("*.toml")))


def find_case(source: str | os.PathLike[str]) -> Path:
    """The file that `source` means. A built-in name means the same in every folder; write `./name` for a file."""
    builtin, text = builtin_cases(), os.fspath(source)
    if isinstance(source, str) and source in builtin:
        return builtin[source]
    path = Path(os.path.expanduser(text))
    if os.path.isdir(path):
        raise InputError(f'"{text}" is a folder; give a case file or the name of a built-in case')
    if os.path.exists(path):
        return path
    if os.path.exists(f"{path}.toml"):
        raise InputError(f'there is no file "{text}"; did you mean "{text}.toml"?')
    if path.name == text and not path.suffix:
        raise InputError(f'there is no file or built-in case "{text}"; {suggest(text, builtin)}')
    hint = f'the built-in case is called "{path.stem}"' if path.stem in builtin else "check the path"
    raise InputError(f'there is no file "{text}"; {hint}')


def load_case(source: str | os.PathLike[str], values: Mapping[str, Any] | None = None) -> Case:
    """Read and check a case, given its path or the name of a built-in one. `values` is as in `Case.with_values`."""
    path = find_case(source)
    document = parse_toml(read_text(path), str(path))
    document.setdefault("name", path.stem)
    return Case.from_dict(edited(document, values or {}), path.absolute().parent)


def as_case(source: CaseSource) -> Case:
    """What every public function does with its `case` argument."""
    if not isinstance(source, Case | str | os.PathLike):
        raise InputError(f"case: expected a Case, a path or a built-in name, not {type(source).__name__}")
    return source if isinstance(source, Case) else load_case(source)
