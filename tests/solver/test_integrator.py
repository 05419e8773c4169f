"""The stepper on a DAE with an exact solution: u' = -c w, 0 = u^2 - w, so u = 1 / (1 + c t); and q' = c w."""

from typing import NamedTuple

import numpy as np
import pytest

from distsim.compiled import Method, entry, pin
from distsim.compiled.rows import aligned
from distsim.solver.integrator import REST, STEP_TOO_SMALL, SUCCESS, integrate, new_integrator, state_size
from distsim.solver.system import OWN, System, new_system
from distsim.solver.tableau import METHOD


class Decay(NamedTuple):
    system: System
    rate: float


@entry
def equations(model, a, b):
    system, c = model.system, model.rate
    u, w = system.point[0, 0], system.point[1, 0]
    system.rates[0, 0], system.rates[1, 0], system.outflow[0, 0] = -c * w, u * u - w, c * w
    system.slopes[OWN, 1, 0, 0], system.slopes[OWN, 0, 1, 0], system.slopes[OWN, 1, 1, 0] = -c, 2 * u, -1.0
    system.outflow_slopes[1, 0, 0] = c
    return 0


def start(rate, tolerance, tangents=0):
    system = new_system(1, 2, 1, 1)
    method = Method(equations, pin(Decay(system, rate)))
    integrator = pin(new_integrator(system, method, method, aligned(state_size(system)), tangents))
    integrator.z[:2, 0] = 1.0
    integrator.tolerance.absolute[:], integrator.tolerance.relative[:] = 1e-30, tolerance
    return integrator


def test_the_observed_order_is_the_methods():
    errors, counts = [], [8, 16, 32]
    for count in counts:
        integrator = start(1.0, 1e9)
        for k in range(count):
            integrator.memory[REST] = 1
            integrate(integrator, k / count, (k + 1) / count)
        assert integrator.steps == count
        errors.append(abs(integrator.z[0, 0] - 0.5))
    assert -np.polyfit(np.log(counts), np.log(errors), 1)[0] == pytest.approx(METHOD.order, abs=0.25)


@pytest.mark.parametrize("tolerance", [1e-4, 1e-7, 1e-10])
def test_the_error_follows_the_tolerance_and_the_invariant_holds(tolerance):
    integrator = start(1e4, tolerance)
    assert integrate(integrator, 0.0, 1.0) == SUCCESS
    assert integrator.z[0, 0] == pytest.approx(1 / 10001, rel=2 * tolerance)
    assert integrator.z[0, 0] + integrator.integrals[0, 0] == pytest.approx(1.0, abs=1e-13)
    assert integrator.steps < 30 * tolerance ** (-1 / METHOD.order)


def test_tangents_follow_the_linearised_equation():
    integrator = start(1.0, 1e-6, tangents=2)
    integrator.tangents[0, 0, 0] = 1.0
    integrator.forcing[1, 0, 0] = 1.0
    for k in range(1000):
        integrate(integrator, k / 1000, (k + 1) / 1000)
    # d' = -2 d / (1 + t) + forcing. The Jacobian is held over each step, so this is exact to first order only.
    np.testing.assert_allclose(integrator.tangents[:, 0, 0], [1 / 4, 7 / 12], rtol=2e-3)


def test_a_solution_that_blows_up_is_a_status():
    assert integrate(start(-1.0, 1e-6), 0.0, 2.0) == STEP_TOO_SMALL
