"""Steady-state reconciliation against the thesis, closed forms and general-purpose optimisers."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import minimize

from distsim.errors import InputError, SimulationError
from distsim.estimators import reconcile
from distsim.estimators.reconciliation import (
    eliminate_gross_errors,
    gross_errors,
    limit_check,
    rate_check,
    reconcile_sequentially,
)

NAN, INF = np.nan, np.inf
WATER = np.array([[1, -1, -1, 0, 0, 0], [0, 1, 0, -1, 0, 0], [0, 0, 1, 0, -1, 0], [0, 0, 0, 1, 1, -1]], dtype=float)
READINGS = np.array([101.91, 64.45, 34.65, 64.20, 36.44, 98.88])
VARIANCES = np.array([0.82, 0.53, 0.46, 0.71, 0.45, 1.20]) ** 2
TRUTH = np.array([100.0, 64, 36, 64, 36, 100])


def random_problem(seed):
    """A flow network with dependent rows, and with unmeasured and exact streams."""
    rng = np.random.default_rng(seed)
    nodes, streams = rng.integers(3, 7), rng.integers(6, 13)
    balances, truth = np.zeros((nodes, streams)), np.zeros(streams)
    for stream in range(streams):
        balances[rng.choice(nodes, 2, replace=False), stream] = 1, -1
    truth = rng.uniform(1, 10, streams)
    variances = rng.choice([0.0, INF, 0.1, 0.5, 2.0], streams, p=[0.1, 0.3, 0.2, 0.2, 0.2])
    readings = truth + np.sqrt(np.nan_to_num(variances, posinf=0)) * rng.normal(size=streams)
    return np.where(np.isinf(variances), NAN, readings), variances, balances, balances @ truth, truth


def optimised(readings, variances, constraint, start, bounds=None):
    measured = np.isfinite(readings) & (variances > 0)
    result = minimize(
        lambda x: ((x - readings)[measured] ** 2 / variances[measured]).sum(),
        start,
        method="SLSQP",
        constraints={"type": "eq", "fun": constraint},
        bounds=bounds,
        options={"ftol": 1e-13, "maxiter": 500},
    )
    return result.x


def test_cooling_water_matches_its_printed_digits():
    result = reconcile(READINGS, VARIANCES, WATER)
    assert result.values.round(2).tolist() == [100.32, 64.61, 35.71, 64.61, 35.71, 100.32]
    v = np.diag(VARIANCES)
    assert_allclose(result.covariance, v - v @ WATER.T @ np.linalg.solve(WATER @ v @ WATER.T, WATER @ v), atol=1e-14)
    assert result.redundant.all()
    assert result.degrees_of_freedom == 4
    assert result.chi_square == pytest.approx((result.adjustments**2 / VARIANCES).sum())


def test_cooling_water_classes_with_three_streams_unmeasured():
    result = reconcile(READINGS * [1, NAN, 1, NAN, 1, NAN], VARIANCES, WATER)
    assert result.classes == ("non-redundant", "observable", "redundant", "observable", "redundant", "observable")
    assert result.values[0] == READINGS[0]
    assert result.values[2] == pytest.approx(np.average(READINGS[[2, 4]], weights=1 / VARIANCES[[2, 4]]))
    assert_allclose(WATER @ result.values, 0, atol=1e-12)


def test_unobservable_streams_are_nan_with_infinite_variance():
    result = reconcile(READINGS * [1, NAN, NAN, NAN, NAN, 1], VARIANCES, WATER)
    assert result.observable.tolist() == [True, False, False, False, False, True]
    assert np.isnan(result.values[1:5]).all()
    assert np.isinf(result.std[1:5]).all()


def test_two_meters_combine_by_their_precision():
    result = reconcile([10.0, 14.0], [0.3, 0.9], [1, -1])
    assert_allclose(result.values, 0.75 * 10 + 0.25 * 14)


@pytest.mark.parametrize("seed", range(60))
def test_exact_limits_agree_with_the_textbook_formula_and_the_sequential_solution(seed):
    readings, variances, balances, rhs, _ = random_problem(seed)
    result = reconcile(readings, variances, balances, rhs)
    v, y, a = np.diag(np.clip(variances, 1e-6, 1e6)), np.nan_to_num(readings), balances[:-1]
    gain = v @ a.T @ np.linalg.pinv(a @ v @ a.T, rcond=1e-14)
    seen = result.observable
    assert_allclose(result.values[seen], (y - gain @ (a @ y - rhs[:-1]))[seen], atol=1e-2)
    assert ((v - gain @ a @ v).diagonal() < 1e4).tolist() == seen.tolist()
    assert (result.values[variances == 0] == readings[variances == 0]).all()

    values, covariance = reconcile_sequentially(readings, variances, balances, rhs)
    assert_allclose(values, result.values, atol=1e-9)
    assert_allclose(covariance, result.covariance, atol=1e-9)

    for index in np.flatnonzero(np.isfinite(variances) & (variances > 0)):
        without = reconcile(np.where(np.arange(len(y)) == index, NAN, readings), variances, balances, rhs)
        assert without.observable[index] == result.redundant[index]


@pytest.mark.parametrize("seed", range(20))
def test_units_change_nothing(seed):
    readings, variances, balances, rhs, _ = random_problem(seed)
    rng = np.random.default_rng(seed)
    units, rows = 10.0 ** rng.uniform(-6, 6, len(readings)), 10.0 ** rng.uniform(-6, 6, len(rhs))
    plain = reconcile(readings, variances, balances, rhs)
    scaled = reconcile(readings * units, variances * units**2, rows[:, None] * balances / units, rows * rhs)
    assert scaled.classes == plain.classes
    assert_allclose(scaled.values / units, plain.values, atol=1e-7)


@pytest.mark.parametrize("seed", range(30))
def test_bounds_give_the_constrained_minimum(seed):
    readings, variances, balances, rhs, truth = random_problem(seed)
    lower, upper = truth - 0.3, truth + 0.4
    result = reconcile(readings, variances, balances, rhs, bounds=(lower, upper))
    exact = variances == 0
    rows = np.vstack([balances, np.eye(len(truth))[exact]])
    independent = np.linalg.svd(rows)[2][: np.linalg.matrix_rank(rows)]
    best = optimised(readings, variances, lambda x: independent @ (x - truth), truth, np.c_[lower, upper])
    assert_allclose(result.values[result.observable], best[result.observable], atol=1e-4)


def test_a_bound_acts_through_unobservable_streams():
    result = reconcile([-1.0, NAN, NAN], 1.0, [1, -1, -1], bounds=([-INF, 0, 0], None))
    assert result.values[0] == pytest.approx(0, abs=1e-9)


def test_correlated_errors():
    v = np.diag(VARIANCES) + 0.1
    result = reconcile(READINGS, v, WATER)
    assert_allclose(result.values, READINGS - v @ WATER.T @ np.linalg.solve(WATER @ v @ WATER.T, WATER @ READINGS))


@pytest.mark.parametrize("bounded", [False, True])
def test_bilinear_component_balance_agrees_with_sqp(bounded):
    def balances(x):
        return [x[0] - x[1] - x[2], x[0] * x[3] - x[1] * x[4] - x[2] * x[5]]

    readings = np.array([101.0, 33.0, NAN, 0.29, 0.985, 0.004])
    variances = np.array([1.0, 0.5, NAN, 0.01, 0.01, 0.01]) ** 2
    lower = np.full(6, 0 if bounded else -INF)
    result = reconcile(readings, variances, balances, bounds=(lower, None))
    scale = np.array([1, 1, 1, 0.01, 0.01, 0.01])
    start, bounds = np.nan_to_num(readings, nan=68) / scale, np.c_[lower, np.full(6, INF)]
    best = optimised(readings / scale, variances / scale**2, lambda x: balances(x * scale), start, bounds) * scale
    assert_allclose(result.values, best, rtol=1e-5, atol=1e-7)
    assert (result.values[5] == pytest.approx(0, abs=1e-12)) == bounded
    assert result.classes[2] == "observable"


def test_strong_curvature_and_a_limited_domain_converge():
    circle = reconcile([3.0, 4.0], 1.0, lambda x: x @ x - 1)
    assert_allclose(circle.values, [0.6, 0.8], atol=1e-6)
    logarithm = reconcile([-6.0, NAN], 1.0, lambda x: x[0] - np.log(x[1]))
    assert logarithm.values[1] == pytest.approx(np.exp(-6))


def test_balances_without_a_solution_fail():
    with pytest.raises((SimulationError, InputError)):
        reconcile([3.0, 4.0], 1.0, lambda x: x @ x + 1)


def test_false_alarms_and_covariance_match_their_nominal_values():
    rng = np.random.default_rng(0)
    results = [reconcile(rng.normal(TRUTH, np.sqrt(VARIANCES)), VARIANCES, WATER) for _ in range(1500)]
    verdicts = [gross_errors(result) for result in results]
    assert 0.035 < np.mean([v.detected for v in verdicts]) < 0.065
    assert 0.025 < np.mean([bool(v.balances) for v in verdicts]) < 0.065
    assert 0.025 < np.mean([bool(v.measurements) for v in verdicts]) < 0.065
    assert_allclose(np.std([r.values for r in results], axis=0), results[0].std, rtol=0.06)


def test_a_biased_meter_is_found_and_dropped():
    readings = TRUTH + np.array([0, 6, 0, 0, 0, 0])
    result = reconcile(readings, VARIANCES, WATER)
    verdict = gross_errors(result)
    assert verdict.detected and verdict.measurements[0] == 1 and set(verdict.balances) == {0, 1}
    assert_allclose(result.measurement_statistics, -result.adjustments / np.sqrt(VARIANCES - result.std**2))
    cleaned, dropped = eliminate_gross_errors(readings, VARIANCES, WATER)
    assert dropped == (1,)
    assert_allclose(cleaned.values, TRUTH)


def test_no_meter_is_blamed_when_two_are_equally_suspect():
    result, dropped = eliminate_gross_errors([10.0, 20.0], [1.0, 3.0], [1, -1])
    assert dropped == () and set(gross_errors(result).measurements) == {0, 1}


def test_limit_and_rate_checks():
    assert limit_check([1, 5, NAN, -1], 0, 4).tolist() == [True, False, False, False]
    assert rate_check([1, 5, NAN, 9], [0, 0, 0, NAN], 2.0, 1.0).tolist() == [True, False, False, True]


@pytest.mark.parametrize(
    ("arguments", "options", "message"),
    [
        (([1, 2], [1, 1, 1], [1, -1]), {}, "variances: has shape"),
        (([1, 2], [1, -1], [1, -1]), {}, r"variances\[1\]"),
        (([1, 2], [1, NAN], [1, -1]), {}, r"variances\[1\]"),
        (([1, 2], [[1, 2], [2, 1]], [1, -1]), {}, "positive definite"),
        (([1, INF], 1, [1, -1]), {}, r"readings\[1\]"),
        ((["a", 2], 1, [1, -1]), {}, "readings"),
        (([1, 2], 1, [1, -1, 0]), {}, "2 columns"),
        (([1, 2], 0, [1, -1]), {}, "contradict"),
        (([1, 2], 1, [[1, -1], [1, -1]], [0, 1]), {}, "contradict"),
        (([1, 2], 1, [1, -1]), {"bounds": ([0, 3], [1, 4])}, "no values within"),
        (([1, 2], [0, 1], [1, -1]), {"bounds": (1.5, None)}, "no values within"),
        (([1, 2], 1, [1, -1]), {"bounds": (2, 1)}, "lower bound"),
    ],
)
def test_bad_input_is_named(arguments, options, message):
    with pytest.raises(InputError, match=message):
        reconcile(*arguments, **options)
