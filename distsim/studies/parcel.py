"""A case packed with the files that it names, for workers that do not share our disk."""

import contextlib
import functools
import hashlib
import json
import os
import tempfile
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from distsim.case import Case
from distsim.case.table import join_path
from distsim.io.atomic import whole_file
from distsim.studies.variants import variant


@dataclass(frozen=True)
class Parcel:
    case: Case
    files: dict[str, tuple[str, bytes]]  # the name and content of each file, by the key that names it

    @classmethod
    def pack(cls, case: Case) -> "Parcel":
        files = {key: (name, case.locate(name).read_bytes()) for key, name in named_files(case).items()}
        if files:
            _folder()  # made here, so that forked workers share it and this process removes it
        return cls(case, files)

    def digest(self) -> str:
        """Changes with any value of the case or the content of its files, but not with the order of its keys."""
        digest = hashlib.sha256(json.dumps(self.case.to_dict(), sort_keys=True).encode())
        for key in sorted(self.files):
            digest.update(self.files[key][1])
        return digest.hexdigest()

    @functools.cached_property
    def opened(self) -> Case:
        """The case, pointing at private copies of its files, which also keeps an edit during a job out of it."""
        return self.case.with_values(self._copies) if self.files else self.case

    def varied(self, values: Mapping[str, Any]) -> Case:
        """A variant of the opened case, where a value may be the name of one of its files."""
        paths = {self.files[key][0]: path for key, path in self._copies.items()}
        return variant(self.opened, {key: paths.get(v, v) if isinstance(v, str) else v for key, v in values.items()})

    @functools.cached_property
    def _copies(self) -> dict[str, str]:
        return {key: _copy(Path(name).name, content) for key, (name, content) in self.files.items()}

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.case, self.files)  # without the copies, whose paths are this machine's


def named_files(case: Case) -> dict[str, str]:
    """The files that a simulation of the case may read, by key. Any hook may name one, so their look has to tell."""
    found = {}
    for key, text in _texts({table: v for table, v in case.to_dict().items() if table not in ("name", "data")}):
        with contextlib.suppress(RuntimeError):  # text that starts with ~ and is no path
            if (Path(text).suffix or key.endswith(".file")) and os.path.isfile(case.locate(text)):
                found[key] = text
    return found


def _texts(node: Any, path: tuple[str | int, ...] = ()) -> Iterator[tuple[str, str]]:
    if isinstance(node, str):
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
