"""From the journal to the HDF5 file, a few runs at a time."""

import errno
import io
import itertools
import math
import shutil
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from distsim.case import Case
from distsim.io.atomic import whole_file
from distsim.io.hdf5 import TEXT, create_array, link_name, write_events, write_header, write_scale
from distsim.io.run import Event, Run, Series
from distsim.studies.datasets.draws import draws, recorder
from distsim.studies.datasets.journal import Journal
from distsim.studies.datasets.record import describe, read_arrays, read_header

_BLOCK_BYTES = 8 * 2**20  # each call into HDF5 has a fixed cost, which a block of runs shares


@dataclass
class _Survey:
    """What the runs have between them. They may differ in length, in stages and in what they record."""

    coords: dict[str, dict[Any, None]] = field(default_factory=dict)  # ordered sets of labels
    arrays: dict[str, Series] = field(default_factory=dict)
    status: list[str] = field(default_factory=list)
    length: list[int] = field(default_factory=list)
    figures: dict[str, Series] = field(default_factory=dict)
    events: list[Event] = field(default_factory=list)
    event_runs: list[int] = field(default_factory=list)

    def run_bytes(self) -> int:
        sizes = (s.values.itemsize * math.prod(len(self.coords[dim]) for dim in s.dims) for s in self.arrays.values())
        return max(self.length) * (1 + sum(sizes))


class _GuardedFile(io.FileIO):
    """Keeps a write error from HDF5, which can crash the process when it meets one, until `check` raises it."""

    error: OSError | None = None

    def write(self, data: Any) -> int:
        rest = memoryview(data).cast("B")
        try:
            while rest and self.error is None:
                rest = rest[super().write(rest) :]
        except OSError as error:
            self.error = error.with_traceback(None)
        return len(data)

    def truncate(self, size: int | None = None) -> int:
        try:
            return super().truncate(size)
        except OSError as error:
            self.error = self.error or error.with_traceback(None)
            return 0

    def check(self) -> None:
        if self.error is not None:
            raise self.error


def assemble(journal: Journal, path: Path, case: Case, seed: int, fingerprint: str) -> None:
    survey = _survey(journal)
    needed = journal.count * survey.run_bytes()
    if needed > shutil.disk_usage(path.absolute().parent).free:
        raise OSError(errno.ENOSPC, f"writing it needs {needed / 1e6:,.0f} MB of free space")
    time = np.arange(max(survey.length)) * case.dataset.stride * case.run.sample_time
    failed = sum(status != "ok" for status in survey.status)
    status = f"{failed} of {journal.count} runs failed" if failed else "ok"
    coords = {dim: list(labels) for dim, labels in survey.coords.items()}
    with whole_file(path) as scratch, _GuardedFile(scratch, "w+") as raw:
        with h5py.File(raw, "w", track_order=True) as file:
            write_header(file, Run(time, coords, case=case.to_toml(), seed=seed, status=status))
            file.attrs["fingerprint"] = fingerprint
            write_scale(file, "run", np.arange(journal.count))
            for _ in _write_arrays(file, journal, survey, coords):
                raw.check()
            _write_columns(file, case, seed, survey)
            raw.check()
            write_events(file, survey.events, survey.event_runs)
        raw.check()


def _survey(journal: Journal) -> _Survey:
    survey, previous = _Survey(), None
    for run, header in enumerate(journal.headers()):
        if (header.coords, header.arrays) != previous:
            previous = header.coords, header.arrays
            for dim, labels in header.coords.items():
                survey.coords.setdefault(dim, {}).update(dict.fromkeys(labels))
            survey.arrays.update(describe(header))
        survey.status.append(header.status)
        survey.length.append(header.length)
        for place, (value, unit) in header.figures.items():
            if place not in survey.figures:
                survey.figures[place] = Series(np.full(journal.count, np.nan), unit)
            survey.figures[place].values[run] = value
        survey.events += [Event(*event) for event in header.events]
        survey.event_runs += [run] * len(header.events)
    return survey


def _write_arrays(file: h5py.File, journal: Journal, survey: _Survey, coords: dict[str, list[Any]]) -> Iterator[None]:
    """Write every array that has a time axis, pausing after each block of runs."""
    described = {**survey.arrays, "valid": Series(np.empty(0, np.uint8))}
    arrays = {place: create_array(file, place, series, ("run", "time")) for place, series in described.items()}
    size = max(1, _BLOCK_BYTES // max(1, survey.run_bytes()))
    blocks = {place: np.empty((size, *array.shape[1:]), array.dtype) for place, array in arrays.items()}
    records = journal.records()
    for start in range(0, journal.count, size):
        for row, record in enumerate(itertools.islice(records, size)):
            header = read_header(record)
            found = {**read_arrays(record, header), "valid": np.ones(header.length, np.uint8)}
            alike = header.coords == coords
            for place, block in blocks.items():
                values = found.get(place)
                if alike and values is not None and values.shape == block.shape[1:]:
                    block[row] = values
                    continue
                block[row] = np.nan if block.dtype.kind == "f" else 0
                if values is not None:
                    axes = ([coords[dim].index(label) for label in header.coords[dim]] for dim in described[place].dims)
                    block[row][np.ix_(range(header.length), *axes)] = values
        count = min(size, journal.count - start)
        for place, block in blocks.items():
            arrays[place][start : start + count] = block[:count]
        yield


def _write_columns(file: h5py.File, case: Case, seed: int, survey: _Survey) -> None:
    """Write what has one value for each run."""
    recorders = {key: recorder(key, distribution) for key, distribution in case.dataset.vary.items()}
    drawn: dict[str, list[float | str]] = {key: [] for key in recorders}
    seeds, splits = [], []
    for draw in itertools.islice(draws(case, seed), len(survey.status)):
        seeds.append(draw.seed)
        splits.append(draw.split)
        for key, (record, _) in recorders.items():
            drawn[key].append(record(draw.values[key]))
    columns = {
        "seed": Series(np.array(seeds, dtype=np.int64)),
        "split": Series(np.array(splits, dtype=TEXT)),
        "status": Series(np.array(survey.status, dtype=TEXT)),
        "length": Series(np.array(survey.length, dtype=np.int64)),
        **survey.figures,
    }
    for key, (_, unit) in recorders.items():
        columns[f"parameters/{link_name(key)}"] = Series(
            np.array(drawn[key], dtype=float if unit else TEXT), unit or "1"
        )
    for place, series in columns.items():
        create_array(file, place, series, ("run",), data=series.values)
