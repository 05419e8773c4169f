"""The peer's closed loop: the case's PI controllers and feed steps around an integrator, on distsim's noise."""

from collections.abc import Callable
from typing import Any

import casadi as ca
import numpy as np
from scipy.integrate import solve_ivp

import distsim
from distsim.case.units import to_si
from peer.column import INPUTS, build_model
from peer.native import compiled

# CVODES and solve_ivp take no algebraic equations, so there those unknowns relax to their laws with this time constant.
RELAXATION = 1e-5  # s
QUIET = {"show_eval_warnings": False, "disable_internal_warnings": True}
# Tried, and no faster: CSparse in place of the sparse QR, lower orders, and unrolling the loop over the stages.
OPTIONS: dict[str, dict[str, Any]] = {"cvodes": QUIET, "idas": {"suppress_algebraic": True, "calc_ic": False, **QUIET}}

Runner = Callable[[], np.ndarray]  # gives the temperatures, (time, stage)


class Peer:
    def __init__(self, case: distsim.Case) -> None:
        start, run = distsim.steady_state(case), distsim.simulate(case)
        self.model, self.period = build_model(case, start), case.run.sample_time
        self.control = self._controllers(case, start)
        sensors = [table.reads[0] for table in case.controllers.values()]
        noise = [run[sensor] - run[case.sensors[sensor].measures] for sensor in sensors]
        self.signals = np.array([*noise, run["feed.flow"], run.time > 0])[:, :-1]
        self.states, self.algebraic = (np.flatnonzero(self.model.differential == d).tolist() for d in (True, False))
        self.order = np.argsort(self.states + self.algebraic).tolist()
        self._built: dict[str, tuple[dict[str, Any], dict[str, ca.Function]]] = {}

    def _controllers(self, case: distsim.Case, start: Any) -> ca.Function:
        """(unknowns, integral actions, this sample's signals) -> (inputs, integral actions)."""
        count = len(case.controllers)
        w, integral = ca.SX.sym("w", len(self.model.differential)), ca.SX.sym("integral", count)
        signals = ca.SX.sym("signals", count + 2)  # the sensors' noise, the feed flow, and 0 at the first sample
        seen = self.model.observe(w=w)
        seen |= {f"T[{j + 1}]": seen["T"][j] for j in range(case.column.stages)}
        u, integrals = ca.SX(ca.DM(self.model.start_inputs)), []
        u[INPUTS.index("feed.flow")] = signals[-2]
        for k, table in enumerate(case.controllers.values()):
            reads, writes = case.sensors[table.reads[0]].measures, table.writes[0]
            gain = to_si(table.options["gain"], f"({start.unit(writes)})/({start.unit(reads)})")
            action = gain * (start[reads] - seen[reads] - signals[k])
            integrals.append(
                integral[k] + signals[-1] * action * self.period / to_si(table.options["integral_time"], "s")
            )
            u[INPUTS.index(writes)] += action + integrals[-1]
        return ca.Function("control", [w, integral, signals], [u, ca.vertcat(*integrals)])

    def _problem(self, method: str) -> tuple[dict[str, Any], dict[str, ca.Function]]:
        """The equations as CasADi's integrators take them, and compiled stand-ins for the two functions they derive."""
        if method not in self._built:
            states, algebraic = self.states, self.algebraic
            if method == "cvodes":
                states, algebraic = list(range(len(self.order))), []
            sizes = {"t": 1, "x": len(states), "z": len(algebraic), "p": len(INPUTS), "u": 0}
            given = {name: ca.MX.sym(name, size) for name, size in sizes.items()}
            w = ca.vertcat(given["x"], given["z"])[self.order] if algebraic else given["x"]
            rates = self.model.equations.call([w, given["p"]], True)[0]
            matrix = self.model.jacobian.call([w, given["p"]], True)[0]
            if not algebraic:
                speed = ca.diag(ca.DM(np.where(self.model.differential, 1.0, 1 / RELAXATION)))
                rates, matrix = speed @ rates, speed @ matrix
            parts = {"ode": states, "alg": algebraic, "x": states, "z": algebraic}
            outputs = {
                "daeF": {name: rates[parts[name], 0] for name in ("ode", "alg")},
                "jacF": {f"jac_{f}_{v}": matrix[parts[f], parts[v]] for v in "xz" for f in ("ode", "alg")},
            }
            functions = {
                name: compiled(ca.Function(name, given | results, list(given), list(results)))
                for name, results in outputs.items()
            }
            self._built[method] = {key: given[key] for key in "xzp"} | outputs["daeF"], functions
        return self._built[method]

    def casadi(self, method: str, tolerance: float, first_step: float = 0.0) -> Runner:
        """The whole loop as one CasADi function, with no Python between samples. A first step of 0 is automatic."""
        options = {"abstol": tolerance, "reltol": tolerance, "step0": first_step, **OPTIONS[method]}
        problem, functions = self._problem(method)
        integrator = ca.integrator("sample", method, problem, 0.0, self.period, {**options, "cache": functions})
        w, integral, signals = (ca.MX.sym("in", self.control.size1_in(k)) for k in range(3))
        u, new_integral = self.control(w, integral, signals)
        if method == "cvodes":
            new_w = integrator(x0=w, p=u)["xf"]
        else:
            end = integrator(x0=w[self.states], z0=w[self.algebraic], p=u)
            new_w = ca.vertcat(end["xf"], end["zf"])[self.order]
        sample = ca.Function("sample", [w, integral, signals], [new_w, new_integral, self.model.observe(new_w)[0]])
        loop, signal_table = sample.mapaccum("loop", self.signals.shape[1], 2), ca.DM(self.signals)
        return lambda: loop(0, 0, signal_table)[2].full().T

    def scipy(self, method: str, tolerance: float) -> Runner:
        """solve_ivp, given the compiled rates and the exact Jacobian."""
        rates, slopes = self._problem("cvodes")[1].values()
        rows, columns = map(np.array, slopes.sparsity_out(0).get_triplet())
        size, lower, upper = len(self.model.differential), max(rows - columns), max(columns - rows)
        point, u = np.zeros(size), np.zeros(len(INPUTS))
        rates_at, slopes_at = _without_copies(rates, point, u), _without_copies(slopes, point, u)
        banded = method == "LSODA"

        def jacobian(t: float, w: np.ndarray) -> np.ndarray:
            matrix = np.zeros((lower + upper + 1 if banded else size, size))
            matrix[upper + rows - columns if banded else rows, columns] = slopes_at(t, w)
            return matrix

        options = {"rtol": tolerance, "atol": tolerance, "jac": jacobian}
        options |= {"lband": lower, "uband": upper} if banded else {}

        def run() -> np.ndarray:
            w, integral, path = np.zeros(size), 0, []
            for signals in self.signals.T:
                inputs, integral = self.control(w, integral, signals)
                u[:] = inputs.nonzeros()
                solution = solve_ivp(rates_at, (0.0, self.period), w, method, **options)
                if not solution.success:
                    raise RuntimeError(solution.message)
                path.append(w := solution.y[:, -1])
            return self.model.observe(np.array(path).T)[0].full().T

        return run


def _without_copies(function: ca.Function, point: np.ndarray, u: np.ndarray) -> Callable[..., np.ndarray]:
    """f(t, w) through CasADi's buffers, since converting the arguments would cost more than the function."""
    result, (buffer, evaluate) = np.zeros(function.nnz_out(0)), function.buffer()
    buffer.set_arg(1, memoryview(point))
    buffer.set_arg(3, memoryview(u))
    buffer.set_res(0, memoryview(result))

    def call(t: float, w: np.ndarray, keep_alive: Any = buffer) -> np.ndarray:
        point[:] = w
        evaluate()
        return result.copy()

    return call
