import numpy as np
import pytest

from distsim.compiled import pin
from distsim.solver.blocks import factor, new_factors, solve
from distsim.solver.system import OWN, dense_jacobian, new_system


@pytest.mark.parametrize(("stages", "m"), [(1, 1), (2, 3), (1, 6), (2, 6), (23, 6), (8, 7), (9, 8), (17, 13), (5, 21)])
@pytest.mark.parametrize("exchanges", [False, True])
def test_solutions_match_lapack(stages, m, exchanges):
    rng = np.random.default_rng(m)
    system = new_system(stages, m, m // 2, 1)
    system.slopes[:, :, :m, :stages] = 0.1 * rng.normal(size=(3, m, m, stages)) / m
    for n in range(stages):
        system.slopes[OWN, :, :m, n] += 3 * np.eye(m)[rng.permutation(m) if exchanges else np.arange(m)]
    factors = pin(new_factors(system, 2))
    right = factors.vectors
    right[1, :m, :stages] = rng.normal(size=(m, stages))
    mass = np.diag(np.repeat(np.arange(m) < m // 2, stages))
    expected = np.linalg.solve(0.01 * mass - dense_jacobian(system), right[1, :m, :stages].ravel())

    factor(factors, 0.01, 0.0)
    solve(factors, 1.0, 0.0)
    np.testing.assert_allclose(right[1, :m, :stages].ravel(), expected, atol=1e-12)
    assert not right[1, m:].any() and not right[1, :, stages:].any()
