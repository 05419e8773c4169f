import numpy as np
import pytest

from distsim.errors import InputError
from distsim.estimators.rls import RecursiveLeastSquares


def record(samples=60, size=4, seed=0):
    rng = np.random.default_rng(seed)
    x = rng.normal(size=(samples, size))
    return x, x @ np.arange(1, size + 1) + 0.1 * rng.normal(size=samples)


@pytest.mark.parametrize("factor", [1.0, 0.95])
def test_equals_weighted_batch_least_squares(factor):
    x, y = record()
    fit = RecursiveLeastSquares(np.zeros(4), factor=factor, covariance=50.0)
    for row, value in zip(x, y, strict=True):
        fit.update(row, value)
    root = np.sqrt(factor ** np.arange(len(y))[::-1])
    a = np.vstack([root[:, None] * x, np.sqrt(factor ** len(y) / 50) * np.eye(4)])
    np.testing.assert_allclose(fit.parameters, np.linalg.lstsq(a, np.r_[root * y, np.zeros(4)])[0], rtol=1e-12)
    np.testing.assert_allclose(fit.covariance, np.linalg.inv(a.T @ a), rtol=1e-10, atol=1e-15)


def test_constant_trace_keeps_the_trace_and_follows_a_change():
    x, y = record(200)
    fit = RecursiveLeastSquares(np.zeros(4), forgetting="constant-trace")
    for row, value in zip(x, np.r_[y[:100], -y[100:]], strict=True):
        fit.update(row, value)
        assert np.trace(fit.covariance) == pytest.approx(4, rel=1e-10)
    np.testing.assert_allclose(fit.parameters, [-1, -2, -3, -4], atol=0.2)


def test_constant_trace_starts_afresh_when_its_factor_collapses():
    fit = RecursiveLeastSquares(np.zeros(2), forgetting="constant-trace")
    for _ in range(12):  # all the variance moves into the direction that is not excited
        fit.update([3.0, 0.0], 1.0)
    assert fit.covariance[1, 1] > 1.7
    fit.update([0.0, 30.0], 1.0)
    np.testing.assert_array_equal(fit.covariance, np.eye(2))


def test_reset_restores_the_covariance_under_its_floor():
    fit = RecursiveLeastSquares(np.zeros(4), forgetting="reset", factor=0.98, covariance=100.0)
    traces = []
    for row, value in zip(*record(), strict=True):
        fit.update(row, value)
        traces.append(np.trace(fit.covariance))
    assert min(traces) >= 0.3 * 4
    assert traces.count(2.0 * 4) > 3


def test_directional_forgetting_leaves_other_directions_alone():
    fit = RecursiveLeastSquares(np.zeros(2), forgetting="directional", factor=0.9, covariance=0.01)
    for _ in range(500):
        fit.update([1.0, 0.0], 2.0)
    np.testing.assert_allclose(fit.covariance, np.diag([0.1 / 0.9, 0.01]), rtol=1e-9)
    assert fit.parameters[0] == pytest.approx(2)


def test_a_long_quiet_spell_does_not_overflow():
    fit = RecursiveLeastSquares(np.zeros(2), factor=0.5)
    for _ in range(1500):
        fit.update([0.0, 0.0], 0.0)
    fit.update([1.0, 0.0], 3.0)
    assert fit.parameters == pytest.approx([3, 0])


def test_a_missing_observation_changes_nothing():
    fit = RecursiveLeastSquares([1.0, 2.0], factor=0.9)
    assert np.isnan(fit.update([1.0, 1.0], np.nan))
    assert fit.parameters.tolist() == [1, 2]
    np.testing.assert_array_equal(fit.covariance, np.eye(2))


@pytest.mark.parametrize("option", [{"factor": 1.2}, {"covariance": 0}, {"forgetting": "often"}])
def test_bad_settings_are_named(option):
    with pytest.raises(InputError, match=next(iter(option))):
        RecursiveLeastSquares([0.0], **option)
