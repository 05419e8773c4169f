import pickle
from typing import NamedTuple

import numpy as np
import pytest

from distsim.compiled import Method, entry, kernel, pin


class Table(NamedTuple):
    values: np.ndarray
    picks: np.ndarray


class Total(NamedTuple):
    table: Table
    total: float
    calls: int


class Caller(NamedTuple):
    add: Method


@kernel
def picked(table, row):
    return table.values[row, table.picks[row]]


@entry
def add(data, scale, offset):
    for row in range(data.table.values.shape[0]):
        data.total += scale * picked(data.table, row) + offset
    data.calls += 1
    return data.calls


@entry
def call_twice(caller):
    return caller.add(1.0, 0.0) + caller.add(2, 0.5)


def make():
    return pin(Total(Table(np.arange(6.0).reshape(2, 3), np.array([2, 1], np.int32)), 0.0, 0))


def test_both_sides_share_scalars_and_arrays():
    data = make()
    data.total = 100.0
    data.table.values[0, 2] = 10.0
    assert add(data, 1.0, 0.0) == 1
    assert (data.total, data.calls) == (114.0, 1)


def test_compiled_code_calls_a_method_by_address():
    data = make()
    assert call_twice(pin(Caller(Method(add, data)))) == 3
    assert data.total == 6 + 13


def test_what_would_leave_a_dangling_address_is_refused():
    with pytest.raises(AttributeError, match="in place"):
        make().table.values = np.zeros((2, 3))
    with pytest.raises(TypeError, match="contiguous"):
        pin(Table(np.zeros((2, 3)).T, np.zeros(2)))
    with pytest.raises(TypeError, match="pickled"):
        pickle.dumps(make())
