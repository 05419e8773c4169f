"""Filters applied to evenly sampled readings before a steady balance is imposed on them (Stanley, 1982)."""

import numpy as np
from numpy.typing import ArrayLike

from distsim.errors import InputError
from distsim.estimators.reconciliation import arrays
from distsim.estimators.reconciliation.steady import reconcile
from distsim.loop.signals import Floats


def filter_gain(period: float, time_constant: ArrayLike) -> Floats:
    """`1 - exp(-period / time_constant)`, the gain of an exponential filter; 1 for a time constant of zero."""
    tau = arrays.numbers("time_constant", time_constant)
    if not ((tau >= 0) & np.isfinite(tau)).all():
        raise InputError(f"time_constant: must be finite and zero or more, not {tau}")
    with np.errstate(divide="ignore"):
        return -np.expm1(-arrays.positive("period", period) / tau)


def fit_slope(times: ArrayLike, readings: ArrayLike) -> tuple[Floats, Floats]:
    """The least-squares slope of each column of `readings`, and its variance for readings of unit variance.

    Missing readings are left out; with fewer than two the slope is NaN and its variance infinite.
    """
    y = arrays.numbers("readings", readings).T
    t = arrays.vector("times", times, y.shape[-1])
    present = np.isfinite(y)
    with np.errstate(invalid="ignore", divide="ignore"):
        centred = np.where(present, t - ((t * present).sum(axis=-1) / present.sum(axis=-1))[..., None], 0.0)
        leverage = (centred**2).sum(axis=-1)
        return (centred * np.where(present, y, 0.0)).sum(axis=-1) / leverage, 1 / leverage


class LeadLag:
    """`(lead s + 1) / (lag s + 1) exp(-delay s)` on several channels at once; with only a lag, an exponential filter.

    A channel starts at rest on its first reading. A missing reading gives NaN, and the filter runs on the last one.
    """

    def __init__(self, period: float, lag: ArrayLike, lead: ArrayLike = 0.0, delay: ArrayLike = 0.0) -> None:
        size = max(np.size(lag), np.size(lead), np.size(delay))
        self._lag_gain = filter_gain(period, arrays.vector("lag", lag, size))
        self._lead_gain = filter_gain(period, arrays.vector("lead", lead, size))
        samples = arrays.vector("delay", delay, size) / period
        if not ((samples >= 0) & np.isfinite(samples)).all():
            raise InputError(f"delay: must be finite and zero or more, not {samples * period}")
        self._whole, self._fraction = samples.astype(int), samples % 1
        self._channels = np.arange(size)
        self._history = np.full((self._whole.max() + 2, size), np.nan)  # newest first
        self._input, self._output = np.full(size, np.nan), np.full(size, np.nan)

    def __call__(self, readings: ArrayLike) -> Floats:
        y = arrays.vector("readings", readings, len(self._channels))
        history = self._history
        history[1:] = history[:-1]
        np.copyto(history[0], y, where=np.isfinite(y))
        for state in (history, self._input, self._output):
            np.copyto(state, history[0], where=np.isnan(state))
        newer, older = history[self._whole, self._channels], history[self._whole + 1, self._channels]
        delayed = newer + self._fraction * (older - newer)
        led = self._input + (delayed - self._input) / self._lead_gain
        self._input, self._output = delayed, self._output + self._lag_gain * (led - self._output)
        return np.where(np.isfinite(y), self._output, np.nan)


class Synchronizer:
    """Makes every reading as slow as the slowest, so that a steady balance holds between them during a transient.

    `lags` and `delays` say how each variable trails a change in throughput. `restore` undoes the lead-lag of each
    variable that has a lag of its own. A pure lag and a delay have no realisable inverse, and stay. `measures` gives
    the variable of each reading, if they are not one to one.
    """

    def __init__(
        self, period: float, lags: ArrayLike, delays: ArrayLike = 0.0, measures: ArrayLike | None = None
    ) -> None:
        size = max(np.size(lags), np.size(delays))
        lags, delays = arrays.vector("lags", lags, size), arrays.vector("delays", delays, size)
        read = np.arange(size) if measures is None else np.asarray(measures)
        self.synchronize = LeadLag(period, lags.max(), lags[read], delays.max() - delays[read])
        self.restore = LeadLag(period, lags, np.where(lags > 0, lags.max(), 0.0))


def reconcile_dynamic(
    readings: ArrayLike,
    variances: ArrayLike,
    balances: ArrayLike,
    period: float,
    lags: ArrayLike = 0.0,
    delays: ArrayLike = 0.0,
) -> Floats:
    """Synchronise a (time, variable) record, reconcile each row with the steady balances, and restore it."""
    record = np.atleast_2d(arrays.numbers("readings", readings))
    timing = Synchronizer(period, arrays.vector("lags", lags, record.shape[1]), delays)
    return np.array([timing.restore(reconcile(timing.synchronize(y), variances, balances).values) for y in record])
