"""A case packed with the files that it names, for workers that do not share our disk."""

import functools
import hashlib
import json
import os
import tempfile
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from distsim.case import Case
from distsim.case.table import join_path
from distsim.io.atomic import whole_file


@dataclass(frozen=True)
class Parcel:
    case: Case
    files: dict[str, tuple[str, bytes]]  # the name and content of each file, by the key that names it

    @classmethod
    def pack(cls, case: Case) -> "Parcel":
        named = ((key, text) for key, text in _texts(case.to_dict()) if Path(text).suffix)
        found = {key: text for key, text in named if os.path.isfile(_locate(case, text))}
        return cls(case, {key: (text, case.locate(text).read_bytes()) for key, text in found.items()})

    def digest(self) -> str:
        """Changes with any value of the case or the content of its files, but not with the order of its keys."""
        digest = hashlib.sha256(json.dumps(self.case.to_dict(), sort_keys=True).encode())
        for key in sorted(self.files):
            digest.update(self.files[key][1])
        return digest.hexdigest()

    @functools.cached_property
    def opened(self) -> Case:
        """The case, pointing at private copies of its files, which also keeps an edit during a job out of it."""
        copies = {key: _copy(Path(name).name, content) for key, (name, content) in self.files.items()}
        return self.case.with_values(copies) if copies else self.case

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.case, self.files)  # without `opened`, whose paths are this machine's


def _locate(case: Case, text: str) -> Path | str:
    try:
        return case.locate(text)
    except RuntimeError:  # text that starts with ~ and is no path
        return ""


def _texts(node: Any, path: tuple[str | int, ...] = ()) -> Iterator[tuple[str, str]]:
    if isinstance(node, str):
        if path != ("name",):
            yield join_path(path), node
    elif isinstance(node, dict | list):
        for key, item in node.items() if isinstance(node, dict) else enumerate(node):
            yield from _texts(item, (*path, key))


@functools.cache
def _folder() -> tempfile.TemporaryDirectory[str]:
    return tempfile.TemporaryDirectory(prefix="distsim-")


def _copy(name: str, content: bytes) -> str:
    path = Path(_folder().name, hashlib.sha256(content).hexdigest()[:16], name)
    if not path.exists():
        path.parent.mkdir(exist_ok=True)
        with whole_file(path) as scratch:
            scratch.write_bytes(content)
    return str(path)
