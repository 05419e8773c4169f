"""One EKF step beside FilterPy with a SciPy integrator, on the same model, covariances and readings.

The peer has vectorised equations, an analytic Jacobian, bubble points started from the last ones, and whichever
integrator and tolerance is fastest while its estimates stay as near a tight solution as ours, or within a hundredth
of their own error. A second line compiles its equations with numba, which a FilterPy user would have to do by hand.
"""

import functools
import sys
import time
from pathlib import Path

import numba
import numpy as np
from filterpy.kalman import ExtendedKalmanFilter
from scipy.integrate import odeint, solve_ivp
from scipy.linalg import expm

sys.path.insert(0, str(Path(__file__).parent))
from problem import NOISE, PERIOD, THERMOMETERS, Problem, build, ours

from distsim.estimators import EKF

TARGET, ROUNDS = 10.0, 7
METHODS, TOLERANCES = ("odeint", "LSODA", "Radau", "RK23"), (1e-2, 1e-3, 3e-4, 1e-4, 1e-5)
SPREAD = np.array([[1.0, 0.0, -1.0], [0.0, 1.0, -1.0]])  # from two fractions to three


def equilibrium(state, s, fit, log_pressure, tolerance):
    """Fractions, K and y, with Newton's method on s = 1000 / T in place."""
    x = state[:-2].reshape(-1, 2) @ SPREAD
    x[:, 2] += 1.0
    while True:
        K = np.exp(fit[0] + s * (fit[1] + s * fit[2]) - log_pressure)
        y = K * x
        total = y.sum(axis=1).reshape(-1, 1)
        y /= total
        slope = fit[1] + 2.0 * s * fit[2]
        step = np.log(total) / (y * slope).sum(axis=1).reshape(-1, 1)
        s -= step
        if np.abs(step).max() < tolerance:
            return x, K / total, y, slope


def equations(problem: Problem, tolerance: float, compiled: bool):
    """The rates, and the function that gives their Jacobian, the temperatures and theirs."""
    fit, log_pressure, s = problem.fit, problem.log_pressure[:, None], 1000 / problem.T[:, None]
    liquid, vapor, fed = problem.liquid, problem.vapor, problem.fed[:, None].copy()
    linear = np.zeros((34, 34))
    linear[:32, :32], linear[:32, 32:] = np.kron(liquid, np.eye(2)), np.kron(fed, np.eye(2))
    stages, seen = np.arange(16), np.array(THERMOMETERS) - 1
    bubble, rates = _functions(compiled)

    def slopes(state):
        _, K, y, slope = bubble(state, s, fit, log_pressure, tolerance)
        ds = -(K @ SPREAD.T) / (y * slope).sum(axis=1, keepdims=True)
        return K[:, :2, None] * np.eye(2) + (y * slope)[:, :2, None] * ds[:, None, :], ds

    def jacobian(t, state):
        matrix = linear.copy()
        matrix[:32, :32] += (vapor[:, None, :, None] * slopes(state)[0].transpose(1, 0, 2)).reshape(32, 32)
        return matrix

    def sensors(state):
        H, ds = np.zeros((16, 17, 2)), slopes(state)[1]
        H[stages, stages] = -1000 / s**2 * ds
        return 1000 / s[seen, 0], H.reshape(16, 34)[seen]

    return lambda t, state: rates(state, s, fit, log_pressure, tolerance, linear, vapor), jacobian, sensors


@functools.cache
def _functions(compiled: bool):
    prepare = numba.njit if compiled else lambda function: function
    bubble = prepare(equilibrium)

    def rates(state, s, fit, log_pressure, tolerance, linear, vapor):
        change = linear @ state
        change[:32] += (vapor @ bubble(state, s, fit, log_pressure, tolerance)[2])[:, :2].ravel()
        return change

    return bubble, prepare(rates)


def peer(problem: Problem, method: str, tolerance: float, compiled: bool) -> tuple[float, np.ndarray]:
    rates, jacobian, sensors = equations(problem, min(tolerance, 1e-3), compiled)
    tolerances = {"rtol": tolerance, "atol": tolerance / 10}

    class Filter(ExtendedKalmanFilter):
        def predict_x(self, u=0):
            if method == "odeint":
                self.x = odeint(rates, self.x, (0.0, PERIOD), Dfun=jacobian, tfirst=True, **tolerances)[-1]
            else:
                options = tolerances if method == "RK23" else tolerances | {"jac": jacobian}
                self.x = solve_ivp(rates, (0.0, PERIOD), self.x, method, **options).y[:, -1]

    ekf, estimates = Filter(34, 3), []
    ekf.x, ekf.P, ekf.Q, ekf.R = problem.start.copy(), problem.P.copy(), problem.Q, NOISE**2 * np.eye(3)
    began = time.process_time()
    for k, row in enumerate(problem.readings):
        if k:
            ekf.F = expm(PERIOD * jacobian(0.0, ekf.x))
            ekf.predict()
        expected, H = sensors(ekf.x)
        ekf.update(row, lambda x, H=H: H, lambda x, expected=expected: expected)
        estimates.append(ekf.x)
    return (time.process_time() - began) / len(estimates), np.array(estimates)


def main() -> None:
    problem = build()
    tight, mine = peer(problem, "odeint", 1e-7, False)[1], ours(problem, EKF)[1]

    def distance(estimates: np.ndarray) -> float:
        return float(np.sqrt(np.mean((estimates - tight)[:, :32] ** 2)))

    allowed = max(distance(mine), problem.error(tight) / 100)
    print(
        f"EKF error: ours {problem.error(mine):.5f}, tight peer {problem.error(tight):.5f}; {distance(mine):.1e} apart"
    )
    for compiled in (False, True):
        peer(problem, "odeint", 1e-3, compiled)
        accurate = {}
        for method in METHODS:
            for tolerance in TOLERANCES:
                seconds, estimates = peer(problem, method, tolerance, compiled)
                if distance(estimates) <= allowed:
                    accurate[method, tolerance] = seconds
                    break
        best = min(accurate, key=accurate.__getitem__)
        own, other = 1e6 * np.min(
            [(ours(problem, EKF)[0], peer(problem, *best, compiled)[0]) for _ in range(ROUNDS)], axis=0
        )
        label = f"FilterPy with {best[0]} at {best[1]:g}, equations in {'numba' if compiled else 'NumPy'}"
        aim = "" if compiled else f" (aim: {TARGET:g})"
        print(f"EKF: {own:.0f} us a step; {label}: {other:.0f} us; {other / own:.1f} times faster{aim}")


if __name__ == "__main__":
    main()
