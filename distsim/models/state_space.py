"""Linear models in continuous time, with their gains and relative gain array."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from distsim.case.table import suggest
from distsim.errors import InputError
from distsim.loop.signals import Floats

_AT_REST = 1e-9  # 1/s: a mode slower than this (30 years) integrates
_UNSEEN = 1e-6  # of a gain's scale


class Delayed(NamedTuple):
    """Further terms `B u(t - delay)` and `D u(t - delay)`."""

    delay: float
    B: Floats
    D: Floats


@dataclass(frozen=True, eq=False)
class StateSpace:
    """`dx/dt = A x + B u` and `y = C x + D u`, in SI departures from the start, with any dead times in `delayed`.

    Inputs and outputs are named after the case's signals. D may be left out if it is zero.
    """

    A: Floats
    B: Floats
    C: Floats
    D: Floats
    inputs: tuple[str, ...]
    outputs: tuple[str, ...]
    states: tuple[str, ...]
    delayed: tuple[Delayed, ...]

    def __init__(
        self,
        A: ArrayLike,
        B: ArrayLike,
        C: ArrayLike,
        D: ArrayLike | None = None,
        *,
        inputs: Sequence[str],
        outputs: Sequence[str],
        states: Sequence[str] | None = None,
        delayed: Sequence[Delayed] = (),
    ) -> None:
        n, m, p = len(np.atleast_2d(A)), len(inputs), len(outputs)
        given = {"A": (A, n, n), "B": (B, n, m), "C": (C, p, n), "D": (np.zeros((p, m)) if D is None else D, p, m)}
        for key, (values, rows, columns) in given.items():
            matrix = np.array(values, dtype=float, ndmin=2)
            if matrix.shape != (rows, columns) or not np.isfinite(matrix).all():
                sizes = f"{n} states, {m} inputs and {p} outputs"
                raise InputError(f"{key} must be {rows} by {columns} and finite for {sizes}; it is {matrix.shape}")
            vars(self)[key] = matrix
        states = tuple(f"state {k + 1}" for k in range(n)) if states is None else tuple(states)
        if len(states) != n:
            raise InputError(f"states: A has {n} rows; give a name for each")
        vars(self).update(inputs=tuple(inputs), outputs=tuple(outputs), states=states, delayed=tuple(delayed))

    def select(self, inputs: Sequence[str], outputs: Sequence[str]) -> "StateSpace":
        """The same model with some of its inputs and outputs."""
        columns, rows = _places(inputs, self.inputs, "inputs"), _places(outputs, self.outputs, "outputs")
        delayed = tuple(Delayed(delay, B[:, columns], D[rows][:, columns]) for delay, B, D in self.delayed)
        matrices = {"B": self.B[:, columns], "C": self.C[rows], "D": self.D[rows][:, columns]}
        return replace(self, inputs=inputs, outputs=outputs, delayed=delayed, **matrices)

    def response(self, s: complex) -> np.ndarray:
        """The transfer matrix at `s`, in 1/s; `1j * omega` gives the frequency response."""
        terms = [Delayed(0.0, self.B, self.D), *self.delayed]
        B, D = (sum(np.exp(-s * term.delay) * term[k] for term in terms) for k in (1, 2))
        return self.C @ np.linalg.solve(s * np.eye(len(self.A)) - self.A, B) + D

    @property
    def time_constants(self) -> Floats:
        """Of each mode, in seconds, the slowest first. An integrator's is infinite and an unstable mode's negative."""
        rates = -np.linalg.eigvals(self.A).real
        rates = rates[np.argsort(np.abs(rates))]
        return np.divide(1.0, rates, out=np.full(rates.size, np.inf), where=np.abs(rates) > _AT_REST)

    @property
    def gains(self) -> Floats:
        """The steady change of each output (row) for a unit step in each input. Infinite where the output ramps."""
        from scipy.linalg import matrix_balance, schur, solve_sylvester

        A, scale = matrix_balance(self.A, permute=False)
        T, Z, count = schur(A, sort=lambda real, imaginary: np.hypot(real, imaginary) > _AT_REST)
        B = Z.T @ np.linalg.solve(scale, self.B + sum(term.B for term in self.delayed))
        C, D = self.C @ scale @ Z, self.D + sum(term.D for term in self.delayed)
        settles, ramps = slice(count), slice(count, None)
        coupling = np.zeros((count, len(A) - count))
        if coupling.size:
            coupling = solve_sylvester(T[settles, settles], -T[ramps, ramps], -T[settles, ramps])
        gains = D - C[:, settles] @ np.linalg.solve(T[settles, settles], B[settles] - coupling @ B[ramps])
        slopes = (C[:, settles] @ coupling + C[:, ramps]) @ B[ramps]
        scales = np.outer(np.linalg.norm(C, axis=1), np.linalg.norm(B, axis=0))
        return np.where(np.abs(slopes) > _UNSEEN * scales, np.copysign(np.inf, slopes), gains)

    @property
    def rga(self) -> Floats:
        """Bristol's relative gain array at steady state; with unequal inputs and outputs, by the pseudo-inverse."""
        gains = self.gains
        if ramping := [name for name, row in zip(self.outputs, gains, strict=True) if np.isinf(row).any()]:
            raise InputError(f"{ramping[0]} ramps and has no steady gain; leave it out of the outputs")
        scaled = gains / np.maximum(np.abs(gains).max(axis=0), 1e-300)
        scaled /= np.maximum(np.abs(scaled).max(axis=1, keepdims=True), 1e-300)
        if np.linalg.matrix_rank(scaled, tol=1e-10) < min(gains.shape):
            raise InputError("the gains are singular, so there is no RGA; choose independent inputs and outputs")
        gains = scaled if gains.shape[0] == gains.shape[1] else gains
        return gains * np.linalg.pinv(gains).T


def _places(names: Sequence[str], known: tuple[str, ...], field: str) -> list[int]:
    for name in names:
        if name not in known:
            raise InputError(f"{field}: the linear model has no {name!r}; {suggest(name, known)}")
    return [known.index(name) for name in names]
