"""The exponential step's series against the exponential function, and the step on a stiff chain against `expm`."""

from typing import NamedTuple

import numpy as np
import pytest
from numpy.polynomial.polynomial import polyval
from scipy.linalg import expm

from distsim.compiled import Method, entry, pin
from distsim.compiled.rows import aligned
from distsim.solver.integrator import SUCCESS, integrate, new_integrator, state_size
from distsim.solver.series import GAMMA, LONGEST, SERIES, SHORTEST
from distsim.solver.system import DOWN, OWN, System, new_system

LENGTHS = range(SHORTEST, LONGEST + 1)


def growth(terms, rates):
    """What one step multiplies a mode by."""
    w = 1 / (1 - GAMMA * rates)
    return 1 + rates * GAMMA * w * polyval(w, SERIES.change[terms, -1])


@pytest.mark.parametrize("terms", LENGTHS)
def test_every_series_is_l_stable_and_of_second_order(terms):
    assert np.abs(growth(terms, 1j * np.logspace(-2, 5, 2000))).max() <= 1
    assert abs(growth(terms, -1e9)) < 1e-7
    small = np.array([-0.002, -0.004])
    errors = np.abs(growth(terms, small) - np.exp(small))
    assert np.log2(errors[1] / errors[0]) == pytest.approx(3, abs=0.2)


def test_the_series_approach_the_exponential_throughout_the_sector():
    rates = -np.outer(np.logspace(-2, 4, 500), np.exp(1j * np.radians([0, 30, 60])))
    errors = [np.abs(growth(terms, rates) - np.exp(rates)).max() for terms in LENGTHS]
    assert errors[-1] < min(0.02, 0.2 * errors[0])


class Chain(NamedTuple):
    """Tanks that drain into each other, the first fed at `feed[0]`. Each has an amount and an algebraic outflow."""

    system: System
    rates: np.ndarray
    feed: np.ndarray


@entry
def drain(chain, a, b):
    system, last = chain.system, chain.system.stages - 1
    for n in range(last + 1):
        amount, flow = system.point[0, n], system.point[1, n]
        system.rates[0, n] = (system.point[1, n - 1] if n else chain.feed[0]) - flow
        system.rates[1, n] = chain.rates[n] * amount - flow
        system.slopes[OWN, 1, 0, n] = system.slopes[OWN, 1, 1, n] = -1.0
        system.slopes[OWN, 0, 1, n], system.slopes[DOWN, 1, 0, n] = chain.rates[n], n < last
    system.outflow[0, last], system.outflow_slopes[1, 0, last] = system.point[1, last], 1.0
    return 0


@pytest.mark.parametrize("drift", [0.0, 2e-4], ids=["exact Jacobian", "ageing Jacobian"])
def test_a_stiff_chain_under_noise_follows_expm_with_few_jacobians(drift):
    rng, count, tolerance = np.random.default_rng(1), 11, 1e-4
    rates = rng.permutation(np.logspace(-1, 4, count))
    chain = pin(Chain(new_system(count, 2, 1, 1), rates, np.ones(1)))
    method = Method(drain, chain)
    integrator = pin(new_integrator(chain.system, method, method, aligned(state_size(chain.system))))
    integrator.tolerance.absolute[:], integrator.tolerance.relative[:] = 1e-30, tolerance
    amounts = integrator.z[0, :count]
    amounts[:], integrator.z[1, :count] = 1 / rates, 1.0
    exact, total = amounts.copy(), amounts.sum()
    for k in range(100):
        chain.feed[0] = 1 + 0.003 * rng.normal()
        rates *= 1 + drift
        assert integrate(integrator, k, k + 1) == SUCCESS
        settled = chain.feed[0] / rates
        exact = settled + expm(np.diag(rates[:-1], -1) - np.diag(rates)) @ (exact - settled)
        total += chain.feed[0]
        np.testing.assert_allclose(amounts, exact, rtol=2 * tolerance)
    assert amounts.sum() + integrator.integrals.sum() == pytest.approx(total, rel=1e-12)
    assert integrator.exponential_steps == 100 and integrator.renewals <= 10
