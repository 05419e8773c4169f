"""Stanley's reconciliation of a flow network, in the loop."""

from typing import Any

import numpy as np

from distsim.case.table import FieldError
from distsim.case.units import Time
from distsim.estimators.reconciliation.instruments import Source
from distsim.estimators.reconciliation.network import FlowNetwork
from distsim.estimators.reconciliation.network_table import NetworkTable
from distsim.estimators.reconciliation.projection import Mask
from distsim.loop.hooks import Context
from distsim.loop.signals import Floats


class NetworkReconciler:
    """Reconciles flow meters with the balances of a network; the keywords are written as in a case, with units.

    It publishes `<stream>` and `<stream>_std`, `<node>.loss`, `<equipment>.running`, each split fraction and, with a
    bias filter, `<meter>.bias`. A flow that is unobservable or past its guard is NaN, on which a PID holds.
    """

    drives = False

    def __init__(self, *, name: str = "network", period: Time | None = None, **network: Any) -> None:
        self.name, self.period = name, period
        self._table = NetworkTable.parse(network)
        self.reads = self._table.reads
        self.writes: list[str] = []

    def start(self, context: Context) -> None:
        table, self._context = self._table, context
        units = {name: context.unit(name) for name in self.reads}
        flow_unit = units[table.meter_names[0]]
        for meter in table.meter_names:
            if units[meter] != flow_unit:
                raise FieldError("streams", f'"{meter}" reads {units[meter]}, but the other meters read {flow_unit}')
        noise = {name: sensor.noise for name, sensor in context.sensors.items()}
        self._network = FlowNetwork(table, Source(flow_unit, units, noise), context.period)

        flows = [*table.streams, *(f"{s}_std" for s in table.streams), *(f"{n}.loss" for n in table.node_names)]
        flows += [f"{meter}.bias" for meter in table.meter_names if table.bias_filter]
        self.writes = [*flows, *table.splits, *(f"{equipment}.running" for equipment in table.equipment)]
        self.units = dict.fromkeys(flows, flow_unit)
        self._states: dict[str, Mask] = {}

    def step(self, t: float, values: Floats, taken_at: Floats) -> Floats:
        table, sample = self._table, self._network.step(t, values)
        readings = self._network.reading_names
        self._log_changes("guard", "guard-cleared", list(table.streams), np.isnan(sample.flows))
        self._log_changes("stopped", "started", list(table.equipment), ~sample.running)
        if table.eliminate:
            self._log_changes(
                "gross-error", "gross-error-cleared", readings, np.isin(range(len(readings)), sample.dropped)
            )
        std = np.where(np.isinf(sample.std), np.nan, sample.std)
        biases = sample.biases if table.bias_filter else np.empty(0)
        return np.concatenate([sample.flows, std, sample.losses, biases, sample.splits, sample.running])

    def _log_changes(self, begins: str, ends: str, places: list[str], now: Mask) -> None:
        for k in np.flatnonzero(now != self._states.get(begins, False)):
            self._context.log(begins if now[k] else ends, f"{self._context.name}.{places[k]}")
        self._states[begins] = now
