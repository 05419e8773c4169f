"""Stretches of runs, for training."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from distsim.errors import InputError


class Windows:
    """A sequence of (inputs, targets), each an array of (sample, feature), read from the file as it is indexed.

    A signal with dimensions gives several features, in C order. PyTorch's `DataLoader` takes this object as it is.
    """

    def __init__(
        self, inputs: Sequence[Any], targets: Sequence[Any], runs: np.ndarray, rows: np.ndarray, length: int, step: int
    ) -> None:
        if length < 1 or step < 1:
            raise InputError(f"length and step count samples, so they must be at least 1, not {length} and {step}")
        if len(rows) and length > rows.max():
            raise InputError(f"length: the longest run has {rows.max()} samples, so none holds a window of {length}")
        self._signals, self._runs, self._length, self._step = (inputs, targets), runs, length, step
        self._first = np.concatenate([[0], np.cumsum(np.maximum(0, (rows - length) // step + 1))])

    def __len__(self) -> int:
        return int(self._first[-1])

    def locate(self, index: int) -> tuple[int, slice]:
        """The run and the samples of a window."""
        index = range(len(self))[index]
        position = np.searchsorted(self._first, index, side="right") - 1
        start = int(index - self._first[position]) * self._step
        return int(self._runs[position]), slice(start, start + self._length)

    def __getitem__(self, index: int) -> tuple[np.ndarray, np.ndarray]:
        place, nothing = self.locate(index), np.empty((self._length, 0), np.float32)
        inputs, targets = (
            np.hstack([nothing, *(s[place].reshape(self._length, -1) for s in g)]) for g in self._signals
        )
        return inputs, targets

    def batches(self, size: int, seed: int | None = None) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """One pass in arrays of (window, sample, feature): in order, or shuffled if there is a `seed`."""
        if size < 1:
            raise InputError(f"size: a batch needs at least 1 window, not {size}")
        order = range(len(self)) if seed is None else np.random.default_rng(seed).permutation(len(self))
        for start in range(0, len(self), size):
            inputs, targets = zip(*(self[index] for index in order[start : start + size]), strict=True)
            yield np.stack(inputs), np.stack(targets)
