"""The arrays of an unfinished dataset, each run at the place that it will have in the whole file."""

import io
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from distsim.studies.datasets.record import Form


class Layout(NamedTuple):
    """Each array of `form` lies in one piece, run after run, from its offset."""

    form: Form
    runs: int
    offsets: dict[str, int]


class Store(io.FileIO):
    """A file that holds runs in a layout. What has not been written yet takes no space on most file systems."""

    def __init__(self, path: Path, layout: Layout) -> None:
        path.touch()
        super().__init__(path, "r+")
        self.path, self.layout = path, layout

    def put(self, run: int, form: Form, arrays: dict[str, np.ndarray]) -> None:
        """Write a run, padding what it lacks with NaN, or labels with zero."""
        whole, alike = self.layout.form, form == self.layout.form
        for path, offset in self.layout.offsets.items():
            if alike:
                values = arrays[path]
            else:
                dtype = whole.series(path).values.dtype
                values = np.full(whole.shape(path), np.nan if dtype.kind == "f" else 0, dtype)
                if path in arrays:
                    values[self._part(form, path)] = arrays[path]
            self.write_at(offset + run * values.nbytes, values.reshape(-1).view(np.uint8).data)

    def get(self, run: int, form: Form) -> dict[str, np.ndarray]:
        """What `put` was given, unless the file has been damaged."""
        whole, arrays = self.layout.form, {}
        for path in form.arrays:
            values = np.zeros(whole.shape(path), whole.arrays[path][0])
            self.seek(self.layout.offsets[path] + run * values.nbytes)
            rest = values.reshape(-1).view(np.uint8).data
            while rest and (count := self.readinto(rest)):
                rest = rest[count:]
            arrays[path] = np.ascontiguousarray(values[self._part(form, path)])
        return arrays

    def write_at(self, offset: int, data: memoryview) -> None:
        self.seek(offset)
        write_all(self, data)

    def _part(self, form: Form, path: str) -> tuple[Any, ...]:
        coords, dims = self.layout.form.coords, form.arrays[path][2]
        if form.coords == coords:
            return (slice(form.length),)
        return np.ix_(range(form.length), *([coords[dim].index(label) for label in form.coords[dim]] for dim in dims))


def write_all(file: io.FileIO, data: memoryview) -> None:
    while data:  # a disk that is filling up takes a part, and refuses the next
        data = data[file.write(data) :]
