"""The kernels on the column's own numbers: SIMD lanes that carry a derivative."""

import numpy as np
import pytest

from distsim.compiled import entry, pin
from distsim.compiled.rows import WIDTH, aligned, dual, rows
from distsim.thermo.kernels import liquid, vapor

RESULTS = slice(5, 15)  # after T, P and three fractions


@entry
def with_derivatives(mix, values, slopes):
    view = dual(rows(values, 0), rows(slopes, 0))
    view[5], view[6] = liquid(mix, view[0], view[1], view + 2, view + 7, view + 15)
    view[10], view[11] = vapor(mix, view[0], view[1], view + 2, view + 12, view + 15)


def reference(mixture, state):
    T, P, x = state[0], state[1], state[2:].T
    first, second = mixture.liquid(T, P, x), mixture.vapor(T, P, x)
    return np.vstack([*first[:2], P * first[2].T, *second[:2], second[2].T])


def test_dual_lanes_match_numpy_and_its_differences(mixture):
    rng = np.random.default_rng(4)
    values, slopes = aligned(21, WIDTH), aligned(21, WIDTH)
    for _ in range(10):
        values[:5] = [rng.uniform(200, 600, WIDTH), 10 ** rng.uniform(4, 6.5, WIDTH), *rng.dirichlet([1] * 3, WIDTH).T]
        slopes[:5] = rng.normal(size=(5, WIDTH)) * values[:5]
        with_derivatives(pin(mixture.data), values, slopes)
        plus, minus = (reference(mixture, values[:5] + step * slopes[:5]) for step in (1e-6, -1e-6))
        scale = np.abs(plus) + np.abs(slopes[RESULTS]) + 1e-30
        assert values[RESULTS] == pytest.approx(reference(mixture, values[:5]), rel=1e-9)
        assert np.max(np.abs(slopes[RESULTS] - (plus - minus) / 2e-6) / scale) < 1e-5
