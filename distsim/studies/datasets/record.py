"""One run of a dataset as bytes: the form in which it leaves a worker and waits in the journal.

A record is its checksum, the sizes of its two parts, a JSON header, and the arrays one after another.
"""

import json
import math
import struct
import zlib
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from distsim.io.hdf5 import tree
from distsim.io.run import Run, Series

PREFIX = struct.Struct("<IQQ")
_CHECKSUM = struct.Struct("<I")


class Header(NamedTuple):
    status: str
    length: int
    figures: dict[str, tuple[float, str]]  # single values and their units, by path
    coords: dict[str, list[Any]]
    events: list[list[Any]]
    arrays: list[list[Any]]  # path, dtype, unit, dims, measures, choices


def pack(run: Run, figures: dict[str, tuple[float, str]], dtype: str) -> bytearray:
    """Floats are stored as `dtype`; labels keep their own type."""
    arrays = {path: (s, np.dtype(dtype) if s.values.dtype.kind == "f" else s.values.dtype) for path, s in tree(run)}
    header = Header(
        run.status,
        len(run.time),
        figures,
        {dim: list(labels) for dim, labels in run.coords.items()},
        [[float(event.time), event.kind, event.place] for event in run.events],
        [[path, kind.str, *series[1:]] for path, (series, kind) in arrays.items()],
    )
    text = json.dumps(header).encode()
    size = sum(series.values.size * kind.itemsize for series, kind in arrays.values())
    record = bytearray(PREFIX.size + len(text) + size)
    PREFIX.pack_into(record, 0, 0, len(text), size)
    offset = PREFIX.size + len(text)
    record[PREFIX.size : offset] = text
    for series, kind in arrays.values():
        np.ndarray(series.values.shape, kind, record, offset)[...] = series.values
        offset += series.values.size * kind.itemsize
    _CHECKSUM.pack_into(record, 0, zlib.crc32(memoryview(record)[_CHECKSUM.size :]))
    return record


def is_intact(record: bytes) -> bool:
    return _CHECKSUM.unpack_from(record)[0] == zlib.crc32(memoryview(record)[_CHECKSUM.size :])


def read_header(record: bytes | bytearray) -> Header:
    return Header(*json.loads(record[PREFIX.size : PREFIX.size + PREFIX.unpack_from(record)[1]]))


def describe(header: Header) -> Iterator[tuple[str, Series]]:
    """The record's arrays without their values, each with its path in the file."""
    for path, dtype, unit, dims, measures, choices in header.arrays:
        yield path, Series(np.empty(0, dtype), unit, tuple(dims), measures, tuple(choices))


def read_arrays(record: bytes, header: Header) -> dict[str, np.ndarray]:
    arrays, offset = {}, PREFIX.size + PREFIX.unpack_from(record)[1]
    for path, dtype, _, dims, *_ in header.arrays:
        shape = (header.length, *(len(header.coords[dim]) for dim in dims))
        arrays[path] = np.ndarray(shape, dtype, record, offset)
        offset += math.prod(shape) * arrays[path].itemsize
    return arrays
