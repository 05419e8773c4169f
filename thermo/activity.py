"""Activity coefficients and excess enthalpy.

Each kernel adds ln(gamma_i) to `log_gamma[i]` and returns the excess enthalpy R d(gE / RT) / d(1 / T), in J/mol.
"""

import numpy as np

from distsim.thermo.packed import GAS_CONSTANT, Activity, Number, Vector, kernel


@kernel
def nrtl(model: Activity, n: int, inverse_T: Number, x: Vector, log_gamma: Vector, work: Vector) -> Number:
    """Renon and Prausnitz: gE / RT = sum_j x_j (sum_i x_i tau_ij G_ij) / (sum_i x_i G_ij), G = exp(-alpha tau)."""
    zero = 0.0 * inverse_T
    excess = zero
    for j in range(n):
        total = x[j]
        weighted = zero
        for i in range(n):
            if i != j:
                tau = model.a[i, j] + model.b[i, j] * inverse_T
                G = np.exp(-model.alpha[i, j] * tau)
                work[i] = G
                total = total + x[i] * G
                weighted = weighted + x[i] * G * tau
        inverse_total = 1.0 / total
        mean = weighted * inverse_total
        share = x[j] * inverse_total
        log_gamma[j] = log_gamma[j] + mean - share * mean
        for i in range(n):
            if i != j:
                gap = model.a[i, j] + model.b[i, j] * inverse_T - mean
                pair = share * work[i]
                log_gamma[i] = log_gamma[i] + pair * gap
                excess = excess + pair * x[i] * model.b[i, j] * (1.0 - model.alpha[i, j] * gap)
    return GAS_CONSTANT * excess


@kernel
def uniquac(model: Activity, n: int, inverse_T: Number, x: Vector, log_gamma: Vector, work: Vector) -> Number:
    """Abrams and Prausnitz, with a coordination number of 10. With r = q = 1 it is Wilson's, Lambda_ij being tau_ji."""
    zero = 0.0 * inverse_T
    volume = zero
    area = zero
    for i in range(n):
        volume = volume + model.r[i] * x[i]
        area = area + model.q[i] * x[i]
    inverse_volume = 1.0 / volume
    inverse_area = 1.0 / area
    excess = zero
    for j in range(n):
        total = model.q[j] * x[j]
        rate = zero
        for i in range(n):
            if i != j:
                tau = np.exp(model.a[i, j] + model.b[i, j] * inverse_T)
                work[i] = tau
                total = total + model.q[i] * x[i] * tau
                rate = rate + model.q[i] * model.b[i, j] * x[i] * tau
        share = model.q[j] * x[j] / total
        excess = excess - share * rate
        size = model.r[j] * inverse_volume
        shape = model.r[j] / model.q[j] * area * inverse_volume
        combinatorial = 1.0 - size + np.log(size) - 5.0 * model.q[j] * (1.0 - shape + np.log(shape))
        log_gamma[j] = log_gamma[j] + combinatorial + model.q[j] * (1.0 - share - np.log(total * inverse_area))
        for i in range(n):
            if i != j:
                log_gamma[i] = log_gamma[i] - model.q[i] * share * work[i]
    return GAS_CONSTANT * excess
