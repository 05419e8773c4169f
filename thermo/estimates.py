"""Corresponding-states estimates for the properties that a component's source lacks. All arguments are SI."""

import numpy as np

from distsim.thermo.packed import GAS_CONSTANT, Array, Number


def log_vapor_pressure(T: Array, Tc: float, Pc: float, omega: float) -> Array:
    """Ambrose and Walton: ln(Psat / Pa) below the critical point, within a few per cent for non-polar fluids."""
    tau = 1 - T / Tc
    powers = np.array([tau, tau**1.5, tau**2.5, tau**5])
    coefficients = np.array(
        [
            [-5.97616, 1.29874, -0.60394, -1.06841],
            [-5.03365, 1.11505, -5.41217, -7.46628],
            [-0.64771, 2.41539, -4.26979, 3.25259],
        ]
    )
    return np.asarray(np.log(Pc) + np.array([1, omega, omega**2]) @ coefficients @ powers * Tc / T)


def compressibility_gap(T: Number, P: Number, Tc: float, Pc: float) -> Number:
    """Haggenmacher: Z of the saturated vapour less that of the liquid, for the Clapeyron equation."""
    return np.sqrt(np.maximum(1 - (P / Pc) / (T / Tc) ** 3, 0.01))


def watson(T: Number, Tc: float) -> Number:
    """Watson: the heat of vaporisation is proportional to this."""
    return (1 - T / Tc) ** 0.38


def vapor_departure(T: Array, P: Array, Tc: float, Pc: float, omega: float) -> Array:
    """H - H(ideal gas) in J/mol, from Abbott's second virial coefficient; too small above half of Pc."""
    Tr = T / Tc
    return GAS_CONSTANT * Tc * P / Pc * (0.083 - 1.097 / Tr**1.6 + omega * (0.139 - 0.894 / Tr**4.2))


def liquid_volume(T: Array, Tc: float, Pc: float, omega: float) -> Array:
    """Rackett, with Yamada and Gunn's constant: the saturated liquid in m^3/mol, about 3 % out if non-polar."""
    return GAS_CONSTANT * Tc / Pc * (0.29056 - 0.08775 * omega) ** (1 + (1 - T / Tc) ** (2 / 7))


def log_viscosity(T: Array, Tc: float, Pc: float, omega: float, molar_mass: float) -> Array:
    """Letsou and Stiel: ln(viscosity / Pa s) of the liquid. It is made for T > 0.7 Tc, and is low in the cold."""
    Tr = T / Tc
    scale = 2173.424 * Tc ** (1 / 6) / (np.sqrt(1e3 * molar_mass) * Pc ** (2 / 3))
    simple, correction = 1.5174 - 2.135 * Tr + 0.75 * Tr**2, 4.2552 - 7.674 * Tr + 3.4 * Tr**2
    return np.log((simple + max(omega, 0.0) * correction) * 1e-5 / scale)


def surface_tension(T: Array, Tc: float, Pc: float, omega: float) -> Array:
    """Pitzer: N/m, within about 10 % for fluids without hydrogen bonds."""
    shape = (1.86 + 1.18 * omega) / 19.05 * ((3.75 + 0.91 * omega) / (0.291 - 0.08 * omega)) ** (2 / 3)
    return np.asarray(1e-3 * (Pc / 1e5) ** (2 / 3) * Tc ** (1 / 3) * shape * (1 - T / Tc) ** (11 / 9))
