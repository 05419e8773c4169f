"""The compiled algebra on square roots, against NumPy, at sizes on either side of a whole number of vectors."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from distsim.models.roots import factor, update, with_deviations

pytestmark = pytest.mark.parametrize("size", [1, 7, 8, 19])


def test_a_factor_is_the_cholesky_root_of_the_sum(size):
    first, second = np.random.default_rng(0).normal(size=(2, size, size + 3))
    assert_allclose(factor(first, second), np.linalg.cholesky(first @ first.T + second @ second.T), atol=1e-11)


def test_a_singular_sum_with_any_units_has_a_factor(size):
    root = np.logspace(-12, 12, size)[:, None] * np.random.default_rng(1).normal(size=(size, 1))
    lower = factor(root)
    assert_allclose(lower @ lower.T, root @ root.T, rtol=1e-11)


def test_an_update_is_kalman_s(size):
    rng, seen = np.random.default_rng(2), [3, 0, 3]
    mean, root, H = rng.normal(size=size), rng.normal(size=(size, size)), rng.normal(size=(4, size))
    H[0, 1:] = 0.0
    expected, noise, readings = rng.normal(size=4), rng.uniform(0.1, 1, 4), rng.normal(size=3)
    P = root @ root.T
    gain = P @ H[seen].T @ np.linalg.inv(H[seen] @ P @ H[seen].T + np.diag(noise[seen] ** 2))
    later, later_root = update(mean, root, expected, H, noise, seen, readings.tolist())
    assert_allclose(later, mean + gain @ (readings - expected[seen]), atol=1e-11)
    assert_allclose(later_root @ later_root.T, P - gain @ H[seen] @ P, atol=1e-11)


def test_outputs_come_with_their_deviations_unless_one_is_not_finite(size):
    rng = np.random.default_rng(3)
    (values, error), root, H = rng.normal(size=(2, 5)), rng.normal(size=(size, size + 2)), rng.normal(size=(5, size))
    deviations = np.hypot(np.linalg.norm(H @ root, axis=1), error)
    assert_allclose(with_deviations(values, H, root, error), [*values, *deviations])
    root[-1, -1] = np.nan
    assert with_deviations(values, H, root, error) is None
