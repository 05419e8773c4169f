"""Stanley's on-line reconciliation of a flow network, one sample at a time."""

from typing import NamedTuple

import numpy as np

from distsim.estimators.reconciliation.cascade import SlowParameters, imbalances
from distsim.estimators.reconciliation.gross_error_tests import eliminate_gross_errors
from distsim.estimators.reconciliation.instruments import Inventories, Meters, Source, Votes
from distsim.estimators.reconciliation.network_table import NetworkTable
from distsim.estimators.reconciliation.prefilters import LeadLag, Synchronizer, filter_gain
from distsim.estimators.reconciliation.projection import Mask
from distsim.estimators.reconciliation.status import apply_status, variance_guard
from distsim.estimators.reconciliation.steady import Reconciliation, reconcile
from distsim.loop.signals import Floats

_SMALLEST_DENOMINATOR = 5.0  # standard deviations; a ratio to a flow nearer zero than this says nothing


class Sample(NamedTuple):
    flows: Floats  # by stream; NaN if unobservable or withheld by the guard
    std: Floats
    measured: Floats  # by stream: the weighted mean of its usable meters
    losses: Floats  # by node: the filtered excess of what enters over what leaves and stays
    imbalance_statistics: Floats  # by node: this sample's excess, in standard deviations
    biases: Floats  # by meter
    splits: Floats
    running: Mask  # by equipment
    dropped: tuple[int, ...]  # places in `reading_names`
    result: Reconciliation  # its variables are the meters, the vessels' rates and the streams


class FlowNetwork:
    """Each stream is an unmeasured variable that its meters must equal, so any number of them can fail."""

    def __init__(self, table: NetworkTable, source: Source, period: float) -> None:
        self.table, streams = table, table.streams
        self._meters, self._votes = Meters(table, source), Votes(table, source)
        self._inventories = Inventories(table, source)
        names, nodes = table.meter_names, table.node_names
        self.placement = np.array([[meter in table.meters_of(s) for s in streams] for meter in names], dtype=float)
        flows = np.array([[(s.to == node) - (s.source == node) for s in streams.values()] for node in nodes])
        storage = np.array([[-(node == vessel) for vessel in self._inventories.nodes] for node in nodes])
        vessels = len(self._inventories.nodes)
        self._nodes = np.hstack([storage.reshape(len(nodes), vessels), flows.reshape(-1, len(streams))])
        self._balances = np.block(
            [
                [np.eye(len(names), len(names) + vessels), -self.placement],
                [np.zeros((len(nodes), len(names))), self._nodes],
            ]
        )
        self.reading_names = names + [level for node in table.nodes.values() for level in node.inventory]
        self._first_stream = len(self.reading_names)
        bounds = [source.limits(f"streams.{name}", stream) for name, stream in streams.items()]
        self._lower, self._upper = np.array([(-np.inf, np.inf)] * self._first_stream + bounds).T
        limits = [source.number(f"streams.{name}.max_std", stream.max_std, np.inf) for name, stream in streams.items()]
        self._max_std = np.array(limits)

        self._prefilter = LeadLag(period, np.full(len(names), table.prefilter)) if table.prefilter else None
        gain = filter_gain(period, table.prefilter)
        self._variances = self._meters.variances * gain / (2 - gain)
        lags, delays = np.array([(stream.lag, stream.delay) for stream in streams.values()]).T
        self._timing = Synchronizer(period, lags, delays, self.placement.argmax(axis=1)) if any(lags + delays) else None
        self._losses = _running_means(len(nodes), period, table.loss_filter)
        self._biases = _running_means(self._first_stream, period, table.bias_filter or period)
        splits = table.splits.values()
        self._splits = _running_means(len(splits), period, np.array([split.time_constant for split in splits]))
        order = list(streams)
        self._parts, self._wholes = [order.index(s.stream) for s in splits], [order.index(s.of) for s in splits]

    def step(self, t: float, readings: Floats) -> Sample:
        """Reconcile one sample of the readings that `table.reads` names."""
        running, stopped = self._votes.count(readings)
        y = readings[: len(self.placement)]
        y = np.where(self._meters.valid(t, y) & (self.placement @ stopped == 0), y, np.nan)
        y = self._prefilter(y) if self._prefilter else y
        y = self._timing.synchronize(y) if self._timing else y
        rates, rate_variances = self._inventories.rates(t, readings)

        measured, spread = apply_status(*self._combine(y), stopped=stopped)
        excess, excess_variances = imbalances(
            np.append(rates, measured), np.append(rate_variances, spread), self._nodes
        )
        losses = np.where(np.isnan(excess) & np.isinf(self._losses.variances), np.nan, self._losses.update(excess, 1.0))

        corrected = np.append(y, rates) - self._biases.values
        result, dropped = self._solve(
            np.append(corrected, np.where(stopped, 0.0, np.nan)),
            np.concatenate([self._variances, rate_variances, np.zeros(len(stopped))]),
            stopped,
        )
        if self.table.bias_filter:
            # Filtering each balance's bias A y, and spreading it over the meters as reconciliation would, is the same
            # as filtering the meters' adjustments. This form also serves balances that hold unmeasured streams.
            self._biases.update(self._biases.values - result.adjustments[: self._first_stream], 1.0)

        flows, std = result.values[self._first_stream :], result.std[self._first_stream :]
        flows = np.where(stopped, 0.0, self._timing.restore(flows) if self._timing else flows)
        with np.errstate(invalid="ignore", divide="ignore"):
            statistics = excess / np.sqrt(excess_variances)
        splits = np.where(np.isinf(self._splits.variances), np.nan, self._splits.values)
        flows, biases = variance_guard(flows, std**2, self._max_std**2), self._biases.values[: len(y)]
        return Sample(flows, std, measured, losses, statistics, biases, splits, running, dropped, result)

    def _combine(self, y: Floats) -> tuple[Floats, Floats]:
        weights = np.where(np.isnan(y), 0.0, 1 / np.maximum(self._variances, 1e-100))
        with np.errstate(invalid="ignore", divide="ignore"):
            variances = 1 / (weights @ self.placement)
            return (weights * np.nan_to_num(y)) @ self.placement * variances, variances

    def _solve(self, y: Floats, variances: Floats, stopped: Mask) -> tuple[Reconciliation, tuple[int, ...]]:
        balances = self._balances
        if self._parts:
            balances = np.vstack([balances, self._split_balances(y[: len(self.placement)], stopped)])
        exempt = np.append(np.zeros(self._first_stream, dtype=bool), stopped)
        bounds = np.where(exempt, -np.inf, self._lower), np.where(exempt, np.inf, self._upper)
        # Before its first update the bias filter has had no chance to explain a standing disagreement.
        if self.table.eliminate and not (self.table.bias_filter and np.isinf(self._biases.variances).all()):
            return eliminate_gross_errors(y, variances, balances, significance=self.table.significance, bounds=bounds)
        return reconcile(y, variances, balances, bounds=bounds), ()

    def _split_balances(self, y: Floats, stopped: Mask) -> Floats:
        """Update each split fraction from the readings; it then holds exactly, unless one of its streams is stopped."""
        flows, variances = self._combine(y)
        whole = flows[self._wholes]
        whole[np.abs(whole) <= _SMALLEST_DENOMINATOR * np.sqrt(variances[self._wholes])] = np.nan
        fractions = self._splits.update(flows[self._parts] / whole, 1.0)
        streams = np.eye(self._balances.shape[1])[self._first_stream :]
        rows = streams[self._parts] - fractions[:, None] * streams[self._wholes]
        return rows[np.isfinite(self._splits.variances) & ~stopped[self._parts] & ~stopped[self._wholes]]


def _running_means(size: int, period: float, time_constant: float | Floats) -> SlowParameters:
    """Filters that start as plain means, so that they settle quickly, and tend to the given time constant.

    With raw values of unit variance, the steady Kalman gain is k if the drift is k^2 / (1 - k).
    """
    gain = np.minimum(filter_gain(period, time_constant), 1 - 1e-9)
    return SlowParameters(np.zeros(size), drift=gain**2 / (1 - gain))
