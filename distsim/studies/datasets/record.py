"""One run of a dataset as it leaves a worker: a header that JSON can hold, and the arrays."""

import zlib
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from distsim.io.hdf5 import tree
from distsim.io.run import Run, Series


class Form(NamedTuple):
    """The shape of one run, or the shape that holds every run so far."""

    length: int
    coords: dict[str, list[Any]]
    arrays: dict[str, list[Any]]  # by path in the file: dtype, unit, dims, measures, choices

    def series(self, path: str) -> Series:
        """The description of an array, without values."""
        dtype, unit, dims, measures, choices = self.arrays[path]
        return Series(np.empty(0, dtype), unit, tuple(dims), measures, tuple(choices))

    def shape(self, path: str) -> tuple[int, ...]:
        return self.length, *(len(self.coords[dim]) for dim in self.arrays[path][2])

    def holding(self, other: "Form") -> "Form":
        """Runs may differ in length, in stages and in what they record."""
        labels = {dim: list(dict.fromkeys([*self.coords.get(dim, ()), *new])) for dim, new in other.coords.items()}
        return Form(max(self.length, other.length), self.coords | labels, self.arrays | other.arrays)


class Header(NamedTuple):
    form: Form
    status: str
    figures: dict[str, tuple[float, str]]  # single values and their units, by path
    events: list[tuple[float, str, str]]
    checksum: int


class Record(NamedTuple):
    header: Header
    arrays: dict[str, np.ndarray]


def pack(run: Run, figures: dict[str, tuple[float, str]], dtype: str) -> Record:
    """Floats are stored as `dtype`; labels keep their own type."""
    found = {**dict(tree(run)), "valid": Series(np.ones(len(run.time), np.uint8))}
    arrays = {
        path: np.ascontiguousarray(s.values, dtype if s.values.dtype.kind == "f" else None) for path, s in found.items()
    }
    form = Form(
        len(run.time),
        {dim: list(labels) for dim, labels in run.coords.items()},
        {
            path: [arrays[path].dtype.str, s.unit, list(s.dims), s.measures, list(s.choices)]
            for path, s in found.items()
        },
    )
    events = [(float(event.time), event.kind, event.place) for event in run.events]
    return Record(Header(form, run.status, figures, events, checksum(arrays.values())), arrays)


def checksum(arrays: Iterable[np.ndarray]) -> int:
    total = 0
    for array in arrays:
        total = zlib.crc32(array.data, total)
    return total
