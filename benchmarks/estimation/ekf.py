"""One EKF step beside FilterPy with a SciPy integrator, on the same model, covariances and readings.

The peer has vectorised equations, an analytic Jacobian, bubble points started from the last ones, and whichever
integrator and tolerance is fastest while its estimates stay as near a tight solution as ours, or within a hundredth
of their own error. The ratio depends on what the equations cost, so it is measured under two mixture models.
"""

import sys
import time
from pathlib import Path

import numpy as np
from filterpy.kalman import ExtendedKalmanFilter
from scipy.integrate import ode, odeint, solve_ivp
from scipy.linalg import expm

sys.path.insert(0, str(Path(__file__).parent))
from problem import NOISE, PERIOD, THERMOMETERS, Problem, build, ours

from distsim.estimators import EKF
from distsim.thermo import find_component

TARGET, ROUNDS, MAX_ITERATIONS = 10.0, 30, 50
METHODS, TOLERANCES = ("vode", "odeint", "Radau", "RK23"), (1e-1, 1e-2, 1e-3, 1e-4)
SPREAD = np.array([[1.0, 0.0, -1.0], [0.0, 1.0, -1.0]])  # from two fractions to three


def equilibrium(state, s, fit, log_pressure, tolerance):
    """Fractions, K and y, with Newton's method on s = 1000 / T in place."""
    x = state[:-2].reshape(-1, 2) @ SPREAD
    x[:, 2] += 1.0
    for _ in range(MAX_ITERATIONS):
        K = np.exp(fit[0] + s * (fit[1] + s * fit[2]) - log_pressure)
        y = K * x
        total = y.sum(axis=1, keepdims=True)
        y /= total
        slope = fit[1] + 2.0 * s * fit[2]
        step = np.log(total) / (y * slope).sum(axis=1, keepdims=True)
        s -= step
        if np.abs(step).max() < tolerance:
            return x, K / total, y, slope
    raise ArithmeticError("no bubble point")


def peng_robinson(problem: Problem):
    """A function like `equilibrium`. Both phases go through each array operation together, from their last y and Z.

    Slopes are those of Raoult's law, which costs the Jacobian a few per cent and saves most of its time.
    """
    fluids = [find_component(name) for name in problem.case.mixture.components]
    Tc, Pc, omega = np.array([(f.critical_temperature, f.critical_pressure, f.acentric_factor) for f in fluids]).T
    m, P, root2 = 0.37464 + omega * (1.54226 - 0.26992 * omega), np.exp(problem.log_pressure)[:, None], np.sqrt(2.0)
    b, root_a = 0.07779607 * P * Tc / Pc / 1000, np.sqrt(0.45723553 * P / Pc) * Tc / 1000
    cold, warm = root_a * (1 + m), root_a * m * np.sqrt(1000 / Tc)
    phases, Z = np.full((2, 16, 3), 1 / 3), np.array([0.0055, 0.95])[:, None, None] * np.ones((2, 16, 1))

    def bubble(state, s, fit, log_pressure, tolerance):
        x = phases[0]
        np.matmul(state[:-2].reshape(-1, 2), SPREAD, out=x)
        x[:, 2] += 1.0
        for _ in range(MAX_ITERATIONS):
            a_i, b_i = cold * s - warm * np.sqrt(s), b * s
            a, B = (phases * a_i).sum(axis=2, keepdims=True), (phases * b_i).sum(axis=2, keepdims=True)
            A = a * a
            linear, constant = A - B * (2 + 3 * B), B * (B * (1 + B) - A)
            for _ in range(2):
                Z[:] -= (constant + Z * (linear + Z * (B - 1 + Z))) / (linear + Z * (2 * B - 2 + 3 * Z))
            attraction, size = A / (2 * root2 * B) * np.log((Z + (1 + root2) * B) / (Z + (1 - root2) * B)), b_i / B
            log_phi = size * (Z - 1 + attraction) - np.log(Z - B) - 2 * attraction / a * a_i
            K = np.exp(log_phi[0] - log_phi[1])
            total = (K * x).sum(axis=1, keepdims=True)
            K /= total
            y, slope = np.multiply(K, x, out=phases[1]), fit[1] + 2.0 * s * fit[2]
            step = np.log(total) / (y * slope).sum(axis=1, keepdims=True)
            s -= step
            if np.abs(step).max() < tolerance:
                return x, K, y, slope
        raise ArithmeticError("no bubble point")

    return bubble


def equations(problem: Problem, tolerance: float):
    """The rates, and the function that gives their Jacobian, the temperatures and theirs."""
    fit, log_pressure, s = problem.fit, problem.log_pressure[:, None], 1000 / problem.T[:, None]
    liquid, vapor, fed = problem.liquid, problem.vapor, problem.fed[:, None].copy()
    linear = np.zeros((34, 34))
    linear[:32, :32], linear[:32, 32:] = np.kron(liquid, np.eye(2)), np.kron(fed, np.eye(2))
    stages, seen = np.arange(16), np.array(THERMOMETERS) - 1
    bubble = equilibrium if problem.case.mixture.model == "ideal" else peng_robinson(problem)
    bubble(problem.start, s, fit, log_pressure, 1e-9)

    def rates(t, state):
        change = linear @ state
        change[:32] += (vapor @ bubble(state, s, fit, log_pressure, tolerance)[2])[:, :2].ravel()
        return change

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

    return rates, jacobian, sensors


def peer(problem: Problem, method: str, tolerance: float) -> tuple[float, np.ndarray]:
    rates, jacobian, sensors = equations(problem, min(tolerance, 1e-3))
    tolerances = {"rtol": tolerance, "atol": tolerance / 10}
    vode = ode(rates, jacobian).set_integrator("vode", method="bdf", first_step=PERIOD / 2, **tolerances)

    class Filter(ExtendedKalmanFilter):
        def predict_x(self, u=0):
            if method == "vode":
                self.x = vode.set_initial_value(self.x, 0.0).integrate(PERIOD).copy()
            elif method == "odeint":
                self.x = odeint(rates, self.x, (0.0, PERIOD), Dfun=jacobian, tfirst=True, **tolerances)[-1]
            else:
                options = tolerances if method == "RK23" else tolerances | {"jac": jacobian, "first_step": PERIOD}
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


def measure(mixture: str) -> str:
    problem = build(mixture)
    tight, mine = peer(problem, "Radau", 1e-6)[1], ours(problem, EKF)[1]

    def distance(estimates: np.ndarray) -> float:
        return float(np.sqrt(np.mean((estimates - tight)[:, :32] ** 2)))

    allowed, accurate = max(distance(mine), problem.error(tight) / 100), {}
    for method in METHODS:
        for tolerance in TOLERANCES:
            try:
                with np.errstate(invalid="ignore"):
                    seconds, estimates = peer(problem, method, tolerance)
            except ArithmeticError:  # at a loose tolerance an integrator may try an impossible liquid
                continue
            if distance(estimates) <= allowed:
                accurate[method, tolerance] = seconds, problem.error(estimates)
                break
    best = min(accurate, key=accurate.__getitem__)
    timings = [(ours(problem, EKF)[0], peer(problem, *best)[0]) for _ in range(ROUNDS)]
    own, other = 1e6 * np.min(timings, axis=0)
    return (
        f"EKF, {mixture}: {own:.0f} us a step, error {problem.error(mine):.5f}; "
        f"FilterPy with {best[0]} at {best[1]:g}: {other:.0f} us, error {accurate[best][1]:.5f}; "
        f"{other / own:.1f} times faster (aim: {TARGET:g})"
    )


def main() -> None:
    for mixture in ("peng-robinson", "ideal"):
        print(measure(mixture), flush=True)


if __name__ == "__main__":
    main()
