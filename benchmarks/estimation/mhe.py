"""One moving-horizon step beside do-mpc, on the same model, horizon, covariances and readings.

The peer's collocation, IPOPT tolerance and arrival weight are searched. Its fastest set-up that errs at most a tenth
more than ours is timed or, if none does, its most accurate one.
"""

import itertools
import sys
import time
import warnings
from pathlib import Path

import casadi
import numpy as np

sys.path.insert(0, str(Path(__file__).parent))
from problem import NOISE, PERIOD, THERMOMETERS, Problem, build, ours

from distsim.estimators import MHE

with warnings.catch_warnings(action="ignore"):  # about its optional parts
    import do_mpc

TARGET, ROUNDS, HORIZON = 5.0, 3, 10
DEGREES, TOLERANCES, ARRIVAL_WEIGHTS = (1, 2), (1e-2,), (10.0, 100.0, 1000.0)
warnings.filterwarnings("ignore", category=FutureWarning, module="casadi")
UNIT = 100.0  # the states are in per cent, which IPOPT's scaling prefers


def model_of(problem: Problem) -> do_mpc.model.Model:
    """Bubble points by two Newton steps from the start: faster for IPOPT than algebraic unknowns, and as exact."""
    model = do_mpc.model.Model("continuous", "SX")
    state = model.set_variable("_x", "state", (34, 1)) / UNIT
    x, (a, b, c) = casadi.reshape(state[:32], 2, 16).T, map(casadi.DM, problem.fit)
    vapors, temperatures = [], []
    for n in range(16):
        liquid, s = casadi.vertcat(x[n, 0], x[n, 1], 1 - x[n, 0] - x[n, 1]), 1000 / problem.T[n]
        for _ in range(2):
            y = liquid * casadi.exp(a + s * (b + s * c) - problem.log_pressure[n])
            total = casadi.sum1(y)
            s -= casadi.log(total) * total / casadi.dot(y, b + 2 * s * c)
        vapors.append(y[:2].T / total)
        temperatures.append(1000 / s)
    liquid, vapor = (casadi.sparsify(casadi.DM(matrix)) for matrix in (problem.liquid, problem.vapor))
    rates = liquid @ x + vapor @ casadi.vertcat(*vapors) + casadi.sparsify(casadi.DM(problem.fed)) @ state[32:].T
    model.set_rhs("state", UNIT * casadi.vertcat(casadi.vec(rates.T), 0, 0), process_noise=True)
    model.set_meas("T", casadi.vertcat(*(temperatures[n - 1] for n in THERMOMETERS)), meas_noise=True)
    model.setup()
    return model


def peer(problem: Problem, degree: int, tolerance: float, arrival: float) -> tuple[float, np.ndarray]:
    mhe = do_mpc.estimator.MHE(model_of(problem))
    quiet = {"ipopt.print_level": 0, "ipopt.sb": "yes", "print_time": 0}
    warm = {"ipopt.tol": tolerance, "ipopt.warm_start_init_point": "yes", "ipopt.mu_init": 1e-4}
    mhe.set_param(n_horizon=HORIZON, t_step=PERIOD, meas_from_data=True, nlpsol_opts=quiet | warm)
    mhe.set_param(collocation_deg=degree, collocation_ni=1, store_lagr_multiplier=False, store_solver_stats=[])
    # Diagonal weights keep its Hessian sparse. Its process noise is a rate, held over the step.
    weights = np.diag(arrival / np.diag(UNIT**2 * problem.P)), np.eye(3) / NOISE**2
    mhe.set_default_objective(*map(_sparse, weights), P_w=_sparse(np.diag(PERIOD**2 / np.diag(UNIT**2 * problem.Q))))
    mhe.bounds["lower", "_x", "state"], mhe.bounds["upper", "_x", "state"] = 0.0, UNIT
    mhe.setup()
    mhe.x0 = UNIT * problem.start
    mhe.set_initial_guess()
    began = time.process_time()
    estimates = [mhe.make_step(row).ravel() / UNIT for row in problem.readings]
    return (time.process_time() - began) / len(estimates), np.array(estimates)


def _sparse(matrix: np.ndarray) -> casadi.DM:
    return casadi.sparsify(casadi.DM(matrix))


def main() -> None:
    problem = build()
    error = problem.error(ours(problem, MHE, horizon=HORIZON)[1])
    trials = {}
    for setup in itertools.product(DEGREES, TOLERANCES, ARRIVAL_WEIGHTS):
        seconds, estimates = peer(problem, *setup)
        trials[setup] = seconds, problem.error(estimates)
        print(
            f"do-mpc (degree, tolerance, arrival weight) {setup}: {1e3 * seconds:.1f} ms, error {trials[setup][1]:.5f}"
        )
    allowed = 1.1 * max(error, min(found for _, found in trials.values()))
    best = min((setup for setup in trials if trials[setup][1] <= allowed), key=trials.__getitem__)
    timings = [(ours(problem, MHE, horizon=HORIZON)[0], peer(problem, *best)[0]) for _ in range(ROUNDS)]
    own, other = 1e3 * np.min(timings, axis=0)
    print(f"MHE: {own:.2f} ms a step, error {error:.5f}; do-mpc {best}: {other:.1f} ms, error {trials[best][1]:.5f}")
    print(f"MHE: {other / own:.1f} times faster (aim: {TARGET:g})")


if __name__ == "__main__":
    main()
