"""Everything in a dataset file but its large arrays, built in memory as pieces to write between them."""

import io
import itertools
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import h5py
import numpy as np

from distsim.case import Case
from distsim.io.hdf5 import TEXT, create_array, link_name, write_events, write_header, write_scale
from distsim.io.run import Event, Run, Series
from distsim.studies.datasets.draws import draws, recorder
from distsim.studies.datasets.record import Form, Header
from distsim.studies.datasets.store import Layout


class Pieces(io.RawIOBase):
    """A file in memory that holds only what was written, however far apart."""

    def __init__(self) -> None:
        self.pieces: list[tuple[int, bytes]] = []
        self.size = self._position = 0

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        self._position = offset + (0, self._position, self.size)[whence]
        return self._position

    def truncate(self, size: int | None = None) -> int:
        self.size = self._position if size is None else size
        return self.size

    def write(self, data: Any) -> int:
        piece = bytes(data)
        self.pieces.append((self._position, piece))
        self.size = max(self.size, self.seek(len(piece), io.SEEK_CUR))
        return len(piece)

    def readinto(self, buffer: Any) -> int:
        view, start = memoryview(buffer).cast("B"), self._position
        view[:] = bytes(len(view))
        for offset, piece in self.pieces:
            low, high = max(offset, start), min(offset + len(piece), start + len(view))
            if low < high:
                view[low - start : high - start] = piece[low - offset : high - offset]
        self._position += len(view)
        return len(view)


@dataclass(frozen=True)
class Job:
    case: Case
    seed: int
    runs: int
    fingerprint: str

    def layout(self, form: Form) -> Layout:
        """Where HDF5 puts arrays of this form."""
        with h5py.File(Pieces(), "w", track_order=True) as file:
            return self._allocate(file, form)

    def image(self, form: Form, headers: Iterable[Header]) -> tuple[Layout, Pieces]:
        """The whole file around arrays of this form."""
        memory = Pieces()
        with h5py.File(memory, "w", track_order=True) as file:
            layout = self._allocate(file, form)
            for place, series in (self._drawn() | self._outcomes(file, headers)).items():
                create_array(file, place, series, ("run",), data=series.values)
        return layout, memory

    def _allocate(self, file: h5py.File, form: Form) -> Layout:
        time = np.arange(form.length) * self.case.dataset.stride * self.case.run.sample_time
        write_header(file, Run(time, form.coords, case=self.case.to_toml(), seed=self.seed))
        file.attrs["fingerprint"] = self.fingerprint
        write_scale(file, "run", np.arange(self.runs))
        offsets = {}
        for path in form.arrays:
            unwritten = h5py.h5p.create(h5py.h5p.DATASET_CREATE)
            unwritten.set_alloc_time(h5py.h5d.ALLOC_TIME_EARLY)
            unwritten.set_fill_time(h5py.h5d.FILL_TIME_NEVER)
            array = create_array(file, path, form.series(path), ("run", "time"), dcpl=unwritten)
            offsets[path] = array.id.get_offset() if array.size else 0
        return Layout(form, self.runs, offsets)

    def _outcomes(self, file: h5py.File, headers: Iterable[Header]) -> dict[str, Series]:
        """Write the events and the overall status, and return what else the runs report."""
        columns = {"status": Series(np.empty(self.runs, TEXT)), "length": Series(np.empty(self.runs, np.int64))}
        events, event_runs, texts = [], [], dict[str, str]()
        for run, header in enumerate(headers):
            columns["status"].values[run], columns["length"].values[run] = header.status, header.form.length
            for place, (value, unit) in header.figures.items():
                if place not in columns:
                    columns[place] = Series(np.full(self.runs, np.nan), unit)
                columns[place].values[run] = value
            events += [Event(t, texts.setdefault(a, a), texts.setdefault(b, b)) for t, a, b in header.events]
            event_runs += [run] * len(header.events)
        write_events(file, events, event_runs)
        if failed := np.count_nonzero(columns["status"].values != "ok"):
            file.attrs["status"] = f"{failed} of {self.runs} runs failed"
        return columns

    def _drawn(self) -> dict[str, Series]:
        columns = {"seed": Series(np.empty(self.runs, np.int64)), "split": Series(np.empty(self.runs, TEXT))}
        recorders = []
        for key, distribution in self.case.dataset.vary.items():
            record, unit = recorder(key, distribution)
            values = np.empty(self.runs, float if unit else TEXT)
            columns[f"parameters/{link_name(key)}"] = Series(values, unit or "1")
            recorders.append((key, record, values))
        for draw in itertools.islice(draws(self.case, self.seed), self.runs):
            columns["seed"].values[draw.run], columns["split"].values[draw.run] = draw.seed, draw.split
            for key, record, values in recorders:
                values[draw.run] = record(draw.values[key])
        return columns
