"""From a flow network's raw readings to what can be reconciled: status checks, votes and the rates of levels."""

from collections import deque
from dataclasses import dataclass
from typing import Any

import numpy as np

from distsim.case.table import FieldError
from distsim.case.units import to_si
from distsim.errors import InputError
from distsim.estimators.reconciliation.network_table import Limits, MeterTable, NetworkTable
from distsim.estimators.reconciliation.prefilters import fit_slope
from distsim.estimators.reconciliation.projection import Mask
from distsim.estimators.reconciliation.status import is_running, limit_check, low_range_valid, rate_check
from distsim.loop.signals import Floats


@dataclass(frozen=True)
class Source:
    """What a case's sensors, or a table's columns, say about the readings."""

    flow_unit: str
    units: dict[str, str]
    noise: dict[str, float]

    def number(self, field: str, value: Any, default: float, unit: str | None = None, absolute: bool = False) -> float:
        """A setting in SI; its unit is that of the flows unless given."""
        try:
            unit = self.flow_unit if unit is None else unit
            return default if value is None else to_si(value, unit, difference=not absolute)
        except InputError as error:
            raise FieldError(field, str(error)) from None

    def limits(self, field: str, limits: Limits, unit: str | None = None) -> tuple[float, float]:
        low = self.number(f"{field}.min", limits.min, -np.inf, unit, absolute=True)
        high = self.number(f"{field}.max", limits.max, np.inf, unit, absolute=True)
        if low > high:
            raise FieldError(f"{field}.min", "is above max; exchange them")
        return low, high

    def variance(self, field: str, value: Any, reading: str, unit: str | None = None) -> float:
        noise = self.number(field, value, self.noise.get(reading) or np.nan, unit)
        if not noise >= 0:
            raise FieldError(field, f'give the standard deviation of "{reading}", zero or more; it weighs the reading')
        return noise**2


class Meters:
    """Decides which flow readings count."""

    def __init__(self, network: NetworkTable, source: Source) -> None:
        names = network.meter_names
        variances, limits, rates = [], [], []
        for stream, table in network.streams.items():
            for name in network.meters_of(stream):
                meter, field = network.meters.get(name, MeterTable()), f"meters.{name}"
                where, noise = (f"streams.{stream}", table.noise) if meter.noise is None else (field, meter.noise)
                variances.append(source.variance(f"{where}.noise", noise, name))
                limits.append(source.limits(field, meter))
                rate_unit = f"({source.flow_unit})/s" if source.flow_unit else ""
                rates.append(source.number(f"{field}.max_rate", meter.max_rate, np.inf, rate_unit))
        self.variances, self._max_rates = np.array(variances), np.array(rates)
        self._low, self._high = np.array(limits).T
        pairs = [(name, meter.high_range) for name, meter in network.meters.items() if meter.high_range]
        self._low_range, self._twins = [names.index(low) for low, _ in pairs], [names.index(high) for _, high in pairs]
        self._accepted, self._accepted_at = np.full(len(names), np.nan), np.full(len(names), np.nan)

    def valid(self, t: float, readings: Floats) -> Mask:
        valid = limit_check(readings, self._low, self._high)
        valid &= rate_check(readings, self._accepted, t - self._accepted_at, self._max_rates)
        if pairs := self._low_range:
            valid[pairs] &= low_range_valid(readings[pairs], readings[self._twins], self._high[pairs])
        # Rates count from the last accepted reading: a spike costs one sample, and a real step is accepted in time.
        self._accepted[valid], self._accepted_at[valid] = readings[valid], t
        return valid


class Inventories:
    """The rate at which each vessel fills, from the slope of its recent level readings."""

    def __init__(self, network: NetworkTable, source: Source) -> None:
        self.nodes, self._columns, capacities, variances = [], [], [], []
        for node, table in network.nodes.items():
            for level, written in table.inventory.items():
                field, unit = f"nodes.{node}.inventory.{level}", source.units[level]
                entry = written if isinstance(written, dict) else {"capacity": written}
                if "capacity" not in entry or entry.keys() - {"capacity", "noise"}:
                    raise FieldError(field, "give a capacity, or a table of capacity and noise")
                per_level = f"({source.flow_unit}) s/({unit or 1})" if source.flow_unit else ""
                self.nodes.append(node)
                self._columns.append(network.reads.index(level))
                capacities.append(source.number(field, entry["capacity"], np.nan, per_level))
                variances.append(source.variance(f"{field}.noise", entry.get("noise"), level, unit))
        self._capacities, self._variances = np.array(capacities), np.array(variances)
        self._recent: deque[Floats] = deque(maxlen=network.slope_samples)

    def rates(self, t: float, readings: Floats) -> tuple[Floats, Floats]:
        if not self.nodes:
            return np.empty(0), np.empty(0)
        self._recent.append(np.append(t, readings[self._columns]))
        recent = np.array(self._recent)
        slopes, spread = fit_slope(recent[:, 0] - t, recent[:, 1:])
        return self._capacities * slopes, self._capacities**2 * self._variances * np.nan_to_num(spread, posinf=0.0)


class Votes:
    """Which equipment runs, and so which streams are stopped."""

    def __init__(self, network: NetworkTable, source: Source) -> None:
        self._ballots = []
        for name, equipment in network.equipment.items():
            votes = equipment.votes
            limits = [source.limits(f"equipment.{name}.votes.{v}", votes[v], source.units[v]) for v in votes]
            self._ballots.append(([network.reads.index(vote) for vote in votes], *np.array(limits).T))
        carried = [[stream in e.streams for stream in network.streams] for e in network.equipment.values()]
        self._carried = np.array(carried, dtype=bool).reshape(-1, len(network.streams))

    def count(self, readings: Floats) -> tuple[Mask, Mask]:
        running = np.array([is_running(readings[at], low, high) for at, low, high in self._ballots], dtype=bool)
        return running, np.asarray(self._carried[~running].any(axis=0))
