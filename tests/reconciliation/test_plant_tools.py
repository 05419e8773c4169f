"""Stanley's tools and Bai's objectives as functions on arrays."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import least_squares
from scipy.signal import lfilter

from distsim.estimators import reconciliation as dr
from distsim.estimators.reconciliation.cascade import propagate

NAN, INF = np.nan, np.inf


def lagged(series, period, tau):
    gain = 1 - np.exp(-period / tau)
    return series[0] + lfilter([gain], [1, gain - 1], series - series[0])


def test_status_becomes_infinite_or_zero_variance():
    y, v = dr.apply_status([10.0, 0.3, 55.0], 1.0, valid=[True, True, False], stopped=[False, True, False])
    result = dr.reconcile(y, v, [1, -1, -1])
    assert result.values.tolist() == [10.0, 0.0, 10.0]
    assert result.classes == ("non-redundant", "exact", "observable")


def test_a_low_range_meter_at_full_scale_counts_only_while_its_twin_reads_lower():
    assert dr.low_range_valid([8, 10, 10, 10], [30, 9.5, 30, NAN], 10).tolist() == [True, True, False, False]


def test_voting_survives_one_false_vote():
    indicators = [[0, 0, 80], [5, 0, 80], [NAN, NAN, 0], [NAN, NAN, NAN], [5, 9, 500]]
    assert dr.is_running(indicators, low=[1, 2, 50], high=100).tolist() == [False, True, False, True, True]


def test_guard_blanks_uncertain_estimates():
    assert_allclose(dr.variance_guard([1, 2, 3], [0.1, 5, INF], 1.0), [1, NAN, NAN])


def test_slope_agrees_with_polyfit_despite_a_gap():
    t, y = np.arange(6.0) * 30, np.random.default_rng(0).normal(size=(6, 3))
    y[2, 1], y[1:, 2] = NAN, NAN
    slopes, variances = dr.fit_slope(t, y)
    fit, covariance = np.polyfit(np.delete(t, 2), np.delete(y[:, 1], 2), 1, cov="unscaled")
    assert_allclose(slopes, [np.polyfit(t, y[:, 0], 1)[0], fit[0], NAN])
    assert_allclose(variances[1:], [covariance[0, 0], INF])


def test_lead_lag_is_an_exponential_filter_with_a_fractional_delay():
    series = np.random.default_rng(1).normal(size=30)
    filters = dr.LeadLag(2.0, lag=[7.0, 0.0], delay=[0.0, 5.0])
    out = np.array([filters(value) for value in series])
    assert_allclose(out[:, 0], lagged(series, 2.0, 7.0))
    assert_allclose(out[:, 1], np.interp(np.arange(30) - 2.5, np.arange(30), series))


def test_synchronised_readings_need_no_adjustment_during_a_transient():
    feed = np.where(np.arange(80) < 10, 100.0, 120.0)
    top, bottom = 0.3 * lagged(feed, 30, 120), 0.7 * np.r_[100, 100, lagged(feed, 30, 600)[:-2]]
    record = np.c_[feed, top, bottom]
    timing = dr.Synchronizer(30, [0, 120, 600], [0, 0, 60])
    assert_allclose(np.array([timing.synchronize(row) for row in record]) @ [1, -1, -1], 0, atol=1e-10)
    values = dr.reconcile_dynamic(record, 1.0, [1, -1, -1], 30, [0, 120, 600], [0, 0, 60])
    assert_allclose(values[2:, 1], top[:-2])
    assert_allclose(values[:, 2], bottom)


def test_smoothing_over_periods_is_weighted_least_squares():
    rng, periods = np.random.default_rng(2), 6
    flows, levels = rng.normal([5, 4], 0.3, (periods, 2)), rng.normal(2.0 * np.arange(periods + 1), 0.5)

    def stock(p):
        return p[0] + np.r_[0, np.cumsum(2.0 * p[1:].reshape(-1, 2) @ [1, -1])]

    best = least_squares(lambda p: np.r_[(p[1:] - flows.ravel()) / 0.3, (stock(p) - levels) / 0.5], np.zeros(13)).x
    smoothed, inventories, _ = dr.smooth_periods(flows, 0.09, levels[:, None], 0.25, [1, -1], 2.0)
    assert_allclose(smoothed.ravel(), best[1:], atol=1e-6)
    assert_allclose(inventories[:, 0], stock(best), atol=1e-6)


def test_slow_parameter_is_a_kalman_filter_that_freezes_without_information():
    from filterpy.kalman import predict, update

    parameter, x, p = dr.SlowParameters(0.3, drift=0.01, variance=0.5), 0.3, 0.5
    for raw in (0.5, 0.2, NAN, NAN, 0.4):
        x, p = predict(x, p, Q=0.01)
        x, p = (x, p) if np.isnan(raw) else update(x, p, raw, 0.2)
        parameter.update(raw, 0.2)
        assert_allclose([parameter.values[0], parameter.variances[0]], [x, p])


def test_a_learnt_split_fraction_keeps_a_branch_observable():
    split, rng = dr.SlowParameters(0.5), np.random.default_rng(3)

    def step(readings):
        return dr.reconcile_cascade(
            readings, 0.25, split, lambda y: y[1] / y[0], lambda c: [[1, -1, -1], [c[0], -1, 0]]
        )

    for _ in range(100):
        step(rng.normal([100, 30, NAN], 0.5))
    assert_allclose(step([120, NAN, NAN]).values, [120, 36, 84], atol=0.2)


def test_propagation_marks_only_the_results_that_lack_a_reading():
    values, variances = propagate(lambda y: [[1, -1, 0], [0, 1, -1]] @ y, [3, 1, NAN], [1, 2, 3])
    assert_allclose(values, [2, NAN])
    assert_allclose(variances, [3, INF])


@pytest.mark.parametrize("failed", [0, 1])
def test_bias_makes_a_meter_failure_bumpless(failed):
    bias, readings = dr.SlowParameters(0.0, gain=0.1), np.array([100.0, 104.0])
    before = dr.reconcile_with_bias(readings, [1, 3], [1, -1], bias).values
    readings[failed] = NAN
    assert_allclose(dr.reconcile_with_bias(readings, [1, 3], [1, -1], bias).values, before)


def model(x):
    return np.array([x[0] - x[1] - x[2], x[0] * 0.3 - x[1] * x[3]])


@pytest.mark.parametrize("rows", [1, 4])
def test_soft_reconciliation_minimises_its_objective(rows):
    window = np.random.default_rng(4).normal([100, 29, 70, NAN], 1, (rows, 4))
    window[1:2, 1] = NAN
    variances, w = np.array([1, 0.5, 2, NAN]), np.array([3.0, 0.4])

    def terms(x):
        return np.r_[np.nan_to_num((window - x) / np.sqrt(variances)).ravel(), np.tile(model(x) / np.sqrt(w), rows)]

    best = least_squares(terms, [100, 29, 70, 0.9], bounds=(0, [INF, INF, INF, 1]), xtol=1e-14, ftol=1e-14, gtol=1e-14)
    result = dr.reconcile_soft(window, variances, model, w, bounds=(0, [INF, INF, INF, 1]))
    assert_allclose(result.values, best.x, rtol=1e-6)


def test_a_useless_model_leaves_the_moving_average():
    window = np.random.default_rng(5).normal(size=(4, 3))
    assert_allclose(dr.reconcile_soft(window, 1.0, [1, -1, -1], INF).values, window.mean(axis=0))


def test_prediction_and_reading_are_weighed_by_their_variances():
    result = dr.reconcile_predicted([10.0, NAN], 4.0, [5.0, 7.0], 1.0)
    assert_allclose(result.values, [6.0, 7.0])
    assert_allclose(result.std**2, [0.8, 1.0])


def test_monte_carlo_agrees_with_first_order_propagation():
    point, variances = [100, 30, 70, 0.98], [1, 0.5, 2, NAN]
    first_order = dr.model_covariance(model, point, variances)
    assert first_order[0, 0] == pytest.approx(3.5)
    assert_allclose(dr.model_covariance(model, point, variances, samples=5000), first_order, rtol=0.08)
