"""Instrument and equipment status, expressed as variances (Stanley, 1982)."""

import numpy as np
from numpy.typing import ArrayLike

from distsim.errors import InputError
from distsim.estimators.reconciliation import arrays
from distsim.estimators.reconciliation.projection import Mask
from distsim.loop.signals import Floats


def apply_status(
    readings: ArrayLike, variances: ArrayLike, valid: ArrayLike = True, stopped: ArrayLike = False
) -> tuple[Floats, Floats]:
    """Readings and variances for `reconcile`: infinite variance unless valid, and an exact zero where stopped."""
    y = arrays.numbers("readings", readings)
    usable = np.asarray(valid, dtype=bool) & np.isfinite(y)
    variance = np.where(usable, arrays.numbers("variances", variances), np.inf)
    return np.where(stopped, 0.0, np.where(usable, y, np.nan)), np.where(stopped, 0.0, variance)


def limit_check(readings: ArrayLike, low: ArrayLike = -np.inf, high: ArrayLike = np.inf) -> Mask:
    """True where a reading exists and lies within its limits."""
    y = arrays.numbers("readings", readings)
    return np.isfinite(y) & (y >= np.asarray(low)) & (y <= np.asarray(high))


def rate_check(readings: ArrayLike, previous: ArrayLike, elapsed: ArrayLike, max_rate: ArrayLike) -> Mask:
    """True where a reading exists and has not moved faster than `max_rate` from the previous one, if there is one."""
    y = arrays.numbers("readings", readings)
    return np.isfinite(y) & ~(np.abs(y - np.asarray(previous)) > np.multiply(max_rate, elapsed))


def low_range_valid(low_reading: ArrayLike, high_reading: ArrayLike, full_scale: ArrayLike) -> Mask:
    """Whether the low-range meter of a pair counts: below full scale, or at it while its twin reads lower."""
    low = arrays.numbers("low_reading", low_reading)
    return np.isfinite(low) & ((low < np.asarray(full_scale)) | (np.asarray(high_reading) < low))


def is_running(indicators: ArrayLike, low: ArrayLike = -np.inf, high: ArrayLike = np.inf) -> Mask:
    """Majority vote along the last axis; an indicator within its own limits votes that the equipment runs.

    A missing indicator abstains. A tie counts as running, because a flow wrongly fixed at zero does more harm than
    a stopped flow that is merely measured.
    """
    values = np.atleast_1d(arrays.numbers("indicators", indicators))
    if not values.shape[-1]:
        raise InputError("indicators: give at least one variable to vote")
    return 2 * limit_check(values, low, high).sum(axis=-1) >= np.isfinite(values).sum(axis=-1)


def variance_guard(values: ArrayLike, variances: ArrayLike, limit: ArrayLike) -> Floats:
    """The values, with NaN wherever the variance exceeds `limit`. A controller holds while it reads NaN."""
    return np.where(np.asarray(variances) <= np.asarray(limit), arrays.numbers("values", values), np.nan)
