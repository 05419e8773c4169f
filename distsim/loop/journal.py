"""The readings that arrive between two steps of a hook."""

from typing import NamedTuple

import numpy as np

from distsim.loop.signals import Floats, Ints


class Readings(NamedTuple):
    """What arrived since a hook's last step, in order of arrival. `index` is the place in that step's `values`."""

    index: Ints  # type: ignore[assignment]
    values: Floats
    taken_at: Floats


class Inbox:
    """One hook's unread part, `first` to `end`, of the journal of (slot, value, stamp) that the compiled loop keeps."""

    def __init__(self) -> None:
        self.first = self.end = 0
        self._journal = np.empty((0, 3))
        self._places = np.empty(0, np.int64)
        self._backlog: list[Floats] = []

    def connect(self, journal: Floats, slots: Ints, bus_size: int) -> None:
        self._journal, self._places = journal, np.full(bus_size, -1)
        self._places[slots[::-1]] = np.arange(len(slots))[::-1]

    def _unread(self) -> Floats:
        rows = self._journal[self.first : self.end]
        return rows[self._places[rows[:, 0].astype(np.int64)] >= 0]

    def readings(self) -> Readings:
        rows = np.concatenate([*self._backlog, self._unread()]) if self._backlog else self._unread()
        return Readings(self._places[rows[:, 0].astype(np.int64)], rows[:, 1], rows[:, 2])

    def mark_read(self) -> None:
        self.first = self.end
        self._backlog.clear()

    def rescue(self, end: int) -> None:
        """Keep what is unread, before the journal is emptied."""
        self.end = end
        self._backlog.append(self._unread())
        self.first = self.end = 0
