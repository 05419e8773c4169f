"""One vapour-liquid flash, for a float in compiled code or for a NumPy array of conditions at once."""

import numpy as np

from distsim.thermo.kernels import liquid, vapor
from distsim.thermo.packed import WORK_ROWS, MixtureData, Number, Vector, everywhere, kernel, select

TEMPERATURE, PRESSURE, FRACTION = range(3)  # which of the three a flash solves for
FLASH_ROWS = 6 + WORK_ROWS  # scratch for each component

TOLERANCE = 1e-11
MAX_ITERATIONS = 1000
PLAIN_ITERATIONS = 15  # later updates are damped: plain substitution oscillates under strong negative deviations
PROBE = 1e-6  # relative change in T or P that gives the slope of ln K
SMALLEST_K = 1e-200


@kernel
def rachford_rice(n: int, z: Vector, K: Vector, fraction: Number) -> Number:
    """The vapour fraction in [0, 1] at fixed K: Newton's method from `fraction`, kept inside a bracket."""
    zero = 0.0 * fraction
    bubble = zero
    dew = zero
    for i in range(n):
        bubble = bubble + z[i] * (K[i] - 1.0)
        dew = dew + z[i] * (1.0 / K[i] - 1.0)
    high = select(bubble > 0.0, zero + 1.0, zero)
    low = select(dew > 0.0, zero, high)
    for _ in range(100):
        fraction = np.minimum(np.maximum(fraction, low), high)
        value = zero
        slope = zero + SMALLEST_K
        for i in range(n):
            term = (K[i] - 1.0) / (1.0 - fraction + fraction * K[i] + 1e-100)
            value = value + z[i] * term
            slope = slope + z[i] * term * term
        low = select(value > 0.0, fraction, low)
        high = select(value > 0.0, high, fraction)
        if everywhere((np.abs(value) < 1e-14) | (high - low < 1e-15)):
            break
        newton = fraction + value / slope
        useful = (newton > low) & (newton < high) & (np.abs(value) < 1.0)  # beside a pole Newton only creeps
        fraction = select(np.abs(value) < 1e-14, fraction, select(useful, newton, 0.5 * (low + high)))
    return fraction


@kernel
def flash(
    mix: MixtureData, unknown: int, T: Number, P: Number, fraction: Number, z: Vector, work: Vector
) -> tuple[Number, Number, Number, Number]:
    """Solve for the `unknown` of T, P and the molar vapour fraction; the value passed for it is the first guess.

    Returns (T, P, fraction, enthalpy), all four NaN where it did not converge. `work` has FLASH_ROWS * n entries and
    ends up with x in the first n and y in the next; an absent phase has the composition of its first drop or bubble.
    """
    n = mix.size
    x, y, K, slopes = work[:n], work[n : 2 * n], work[2 * n : 3 * n], work[3 * n : 4 * n]
    fugacity, phi, scratch = work[4 * n : 5 * n], work[5 * n : 6 * n], work[6 * n :]
    for i in range(n):
        x[i] = z[i]
        y[i] = z[i]
    zero = 0.0 * T
    h, H, error, last_step = zero, zero, zero, zero
    longest = zero + (0.1 if unknown == TEMPERATURE else 2.0)
    for iteration in range(MAX_ITERATIONS):
        # The search variable is ln T or -ln P, so that K rises with it. The last pass is at the point itself.
        for remaining in range(0 if unknown == FRACTION else 1, -1, -1):
            probed_T = T * (1.0 + PROBE * remaining * (unknown == TEMPERATURE))
            probed_P = P * (1.0 - PROBE * remaining * (unknown == PRESSURE))
            h, _ = liquid(mix, probed_T, probed_P, x, fugacity, scratch)
            H, _ = vapor(mix, probed_T, probed_P, y, phi, scratch)
            for i in range(n):
                K[i] = np.maximum(fugacity[i] / (phi[i] * probed_P), SMALLEST_K)
                slopes[i] = K[i] if remaining else (slopes[i] / K[i] - 1.0) * (1.0 / PROBE)
        if unknown == FRACTION:
            fraction = rachford_rice(n, z, K, fraction)

        sum_x, sum_y, fall_x, rise_y = zero, zero, zero, zero
        for i in range(n):
            inverse = 1.0 / (1.0 - fraction + fraction * K[i])
            fugacity[i] = z[i] * inverse  # the next x, before scaling
            sum_x = sum_x + fugacity[i]
            sum_y = sum_y + fugacity[i] * K[i]
            change = fugacity[i] * K[i] * inverse * slopes[i] if unknown != FRACTION else zero
            fall_x = fall_x + change * fraction
            rise_y = rise_y + change * (1.0 - fraction)
        error = zero
        damping = 0.0 if iteration < PLAIN_ITERATIONS else 0.4
        for i in range(n):
            next_x, next_y = fugacity[i] / sum_x, fugacity[i] * K[i] / sum_y
            error = error + np.abs(next_x - x[i]) + np.abs(next_y - y[i])
            x[i] = next_x + damping * (x[i] - next_x)
            y[i] = next_y + damping * (y[i] - next_y)

        if unknown != FRACTION:
            residual = np.log(sum_y / sum_x)
            error = error + np.abs(residual)
            step = -residual / np.maximum(rise_y / sum_y + fall_x / sum_x, 1e-6)
            # A wide-boiling mixture has a plateau that Newton's method would cross back and forth for ever.
            longest = select((step * last_step < 0.0) & (np.abs(step) > longest), 0.5 * longest, longest)
            last_step = np.minimum(np.maximum(step, -longest), longest)
            if unknown == TEMPERATURE:
                T = T / (1.0 - last_step)  # ln K is nearly linear in 1 / T
            else:
                P = P * np.exp(-last_step)
        if everywhere((error < TOLERANCE) | (error != error)):
            break
    failed = select(error < 1e3 * TOLERANCE, zero, zero + np.nan)
    return T + failed, P + failed, fraction + failed, h + fraction * (H - h) + failed
