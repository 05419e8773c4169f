"""From a linear differential-algebraic system to an ordinary one in its slow modes."""

import numpy as np

from distsim.loop.signals import Floats, Ints

FASTEST = 0.02  # s: quicker modes are the column's way of holding a level or a pressure constant
_SHIFT = 0.01  # 1/s: any rate that is not a mode's; integrators rule out zero


def slow_part(
    J: Floats, differential: np.ndarray, B: Floats, C: Floats, D: Floats, named: Floats, z_size: Floats, sizes: Floats
) -> tuple[Floats, Floats, Floats, Floats, Ints]:
    """A, B, C, D for `M z' = J z + B u`, `y = C z + D u`, where M is one on the `differential` rows. Gains stay exact.

    Each row of `named` is a candidate for a state, as a function of z, with a typical size in `sizes`. The last result
    lists those that were taken. Modes come from `(shift M - J)^-1 M`, in which the fast ones are small rather than huge
    and so cannot swamp the slow ones.
    """
    from scipy.linalg import qr, schur, solve_sylvester

    mass = np.diag(differential * z_size)
    solved = np.linalg.solve(_SHIFT * mass - J * z_size, np.hstack([mass, B]))
    K, G = solved[:, : len(J)], solved[:, len(J) :]
    T, Z, count = schur(K, sort=lambda real, imaginary: np.hypot(real, imaginary) > FASTEST)
    slow, fast = slice(count), slice(count, None)
    coupling = solve_sylvester(T[slow, slow], -T[fast, fast], -T[slow, fast])
    G, C = Z.T @ G, (C * z_size) @ Z

    inverse = np.linalg.inv(T[slow, slow])
    A, B = _SHIFT * np.eye(count) - inverse, inverse @ (G[slow] - coupling @ G[fast])
    settled = np.linalg.solve(np.eye(len(J) - count) - _SHIFT * T[fast, fast], G[fast])
    D = D + (C[:, slow] @ coupling + C[:, fast]) @ settled

    candidates = (named * z_size) @ Z[:, slow]
    kept = np.sort(qr((candidates / sizes[:, None]).T, mode="r", pivoting=True)[1][:count])
    back = np.linalg.inv(candidates[kept])
    return candidates[kept] @ A @ back, candidates[kept] @ B, C[:, slow] @ back, D, kept
