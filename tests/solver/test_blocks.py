import numpy as np
import pytest

from distsim.compiled import pin
from distsim.solver.blocks import factor, new_factors, solve
from distsim.solver.small_blocks import SHAPES
from distsim.solver.system import DOWN, OWN, UP, dense_jacobian, new_system

SIZES = [
    (1, 1, 1),
    (2, 3, 1),
    (1, 6, 3),
    (2, 6, 3),
    (23, 6, 3),
    (8, 7, 4),
    (9, 8, 5),
    (4, 8, 3),
    (17, 13, 5),
    (6, 21, 9),
]


@pytest.mark.parametrize(("stages", "m", "differential"), SIZES)
@pytest.mark.parametrize("exchanges", [False, True])
@pytest.mark.parametrize("sparse", [False, True])
def test_solutions_match_lapack(stages, m, differential, exchanges, sparse):
    rng = np.random.default_rng(m)
    system = new_system(stages, m, differential, 1)
    system.slopes[:, :, :m, :stages] = 0.1 * rng.normal(size=(3, m, m, stages)) / m
    for n in range(stages):
        order = rng.permutation(m) if exchanges else np.arange(m)
        system.slopes[OWN, :, :m, n] *= 1e-3 if exchanges else 1.0
        system.slopes[OWN, :, :m, n] += 3 * np.eye(m)[order]
    if sparse:
        system.slopes[UP, [0, differential - 1]] = system.slopes[DOWN, [differential - 1, m - 1]] = 0.0
    factors = pin(new_factors(system, 2))
    factor(factors, 0.01, 0.0)
    assert factors.small == (sparse and not exchanges and (m, differential) in SHAPES)

    right, mass = factors.vectors[1], np.repeat(np.arange(m) < differential, stages)
    for only_differential in (0.0, 1.0):
        right[:m, :stages] = rng.normal(size=(m, stages))
        given = right[:m, :stages].ravel() * (mass if only_differential else 1.0)
        expected = np.linalg.solve(0.01 * np.diag(mass) - dense_jacobian(system), given)
        solve(factors, 1.0, only_differential)
        np.testing.assert_allclose(right[:m, :stages].ravel(), expected, atol=1e-12)
        assert not right[m:].any() and not right[:, stages:].any()
