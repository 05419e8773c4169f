"""One SSDR or MWDR step beside scipy.optimize.minimize, on the same objective and the same readings.

The peer gets every advantage: variables scaled by their noise, the exact gradient, our compiled residuals, a start at
the previous estimate, and whichever method and tolerance is fastest while within ACCURACY of the minimum.
"""

import time

import numpy as np
from scipy.optimize import Bounds, minimize

import distsim
from distsim.estimators import MWDR
from distsim.estimators.reconciliation.column_balances import evaluate
from distsim.estimators.reconciliation.gauss_newton import take_readings

ACCURACY = 0.01  # in standard deviations, at every sample
SAMPLES, REPEATS = 120, 5
FRACTION_SCALE = 0.006  # what a thermometer's noise amounts to in a product's fraction
METHODS = ("SLSQP", "L-BFGS-B", "TNC")
TOLERANCES = 10.0 ** -np.arange(3, 13)


def started(case: distsim.Case, window: int) -> MWDR:
    hook = MWDR(window)
    distsim.Simulation(case, [hook])
    return hook


def ours(hook: MWDR, readings: np.ndarray) -> float:
    start = time.process_time()
    for row in readings:
        hook.step(0.0, row, row)
    return (time.process_time() - start) / len(readings)


def minima(hook: MWDR, readings: np.ndarray) -> np.ndarray:
    """The start, then our estimate at each sample. The peer must arrive at the same ones by itself."""
    rows = [hook.problem.x.copy()]
    for row in readings:
        hook.step(0.0, row, row)
        rows.append(hook.problem.x.copy())
    return np.array(rows)


def peer(hook: MWDR, readings: np.ndarray, expected: np.ndarray, method: str, tolerance: float) -> tuple[float, float]:
    """Seconds a step, and the worst distance from the minimum."""
    problem, balances = hook.problem, hook.column
    x, target, weight = problem.x, problem.target, problem.weight
    residuals, slopes, residual_weight = problem.residuals, problem.slopes, problem.residual_weight
    scale = np.append([FRACTION_SCALE] * 2, problem.scale[2:])
    bounds = Bounds(problem.lower / scale, problem.upper / scale)

    def objective(scaled: np.ndarray) -> tuple[float, np.ndarray]:
        np.multiply(scaled, scale, out=x)
        evaluate(balances, problem)
        deviation = x - target
        pull, strain = weight * deviation, residual_weight * residuals
        return 0.5 * (pull @ deviation + strain @ residuals), (pull + strain @ slopes) * scale

    found, start = [], time.process_time()
    for row, previous in zip(readings, expected, strict=False):
        x[:] = previous
        take_readings(problem, row)
        found.append(minimize(objective, previous / scale, jac=True, bounds=bounds, method=method, tol=tolerance).x)
    return (time.process_time() - start) / len(readings), float(np.abs(found - expected[1:] / scale).max())


def measure(window: int) -> dict[str, float | str]:
    case = distsim.load_case("benzene-toluene")
    run = distsim.simulate(case)
    readings = np.column_stack([run[name] for name in started(case, window).reads])[:SAMPLES]
    expected = minima(started(case, window), readings)
    accurate = {}
    for method in METHODS:
        for tolerance in TOLERANCES:
            seconds, error = peer(started(case, window), readings, expected, method, tolerance)
            if error <= ACCURACY:
                accurate[method, tolerance] = seconds
                break
    method, tolerance = min(accurate, key=accurate.__getitem__)
    timings = [
        (ours(started(case, window), readings), peer(started(case, window), readings, expected, method, tolerance)[0])
        for _ in range(REPEATS)
    ]
    own, other = np.min(timings, axis=0)
    return {"ours": own, "peer": other, "method": f"{method}, tol {tolerance:g}"}


def main() -> None:
    for name, window in (("SSDR", 1), ("MWDR", 4)):
        result = measure(window)
        own, other = 1e6 * float(result["ours"]), 1e6 * float(result["peer"])
        print(f"{name}: {own:.1f} us a step; scipy ({result['method']}) {other:.0f} us; {other / own:.0f} times faster")


if __name__ == "__main__":
    main()
