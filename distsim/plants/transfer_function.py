"""A matrix of transfer functions with dead times, solved exactly for inputs that are held between instants."""

import math

import numpy as np

from distsim.case.plants import ResponseTable, TransferFunctionTable
from distsim.case.table import FieldError, blame, join_path
from distsim.case.units import si_unit_of, to_si
from distsim.compiled import Method, Pinnable, entry, kernel, pin
from distsim.loop.plant import Plant
from distsim.loop.signals import Floats, Ints, Layout, Quantity

HISTORY_FULL = 1
MAX_HISTORY = 50_000_000  # remembered input values
TAYLOR_TERMS = 14  # 0.5^15 / 15! is below the rounding error
_SAME_TIME = 1e-12  # relative


class _Network(Pinnable):
    """Response r has the states `x[r, :order[r]]`, followed by its delayed input, and dx/dt = matrix[r] x."""

    source: Ints
    target: Ints
    order: Ints
    delay: Floats
    matrix: Floats
    weights: Floats
    x: Floats
    cursor: Floats  # the number of the change that each response has reached
    changed_at: Floats  # a ring of the latest changes of the inputs
    history: Floats
    changes: int
    u: Floats
    start_u: Floats
    start_y: Floats
    values: Floats
    work: Floats


def realise(response: ResponseTable) -> tuple[Floats, Floats]:
    """([A B], [C D]) of a response of unit gain, without its delay, as a chain of first-order sections."""
    n = len(response.lags) + response.integrator
    matrix, unit = np.zeros((n, n + 1)), np.eye(n + 1)
    signal = unit[n]  # what enters the next section, in terms of the states and the input
    for i in range(n):
        matrix[i] = (signal - unit[i]) / response.lags[i] if i < len(response.lags) else signal
        signal = unit[i] + response.leads[i] * matrix[i] if i < len(response.leads) else unit[i]
    return matrix, signal


@kernel
def _multiply(left: Floats, right: Floats, out: Floats, n: int) -> None:
    for i in range(n):
        for j in range(n):
            total = 0.0
            for k in range(n):
                total += left[i, k] * right[k, j]
            out[i, j] = total


@kernel
def _propagate(p: _Network, r: int, dt: float) -> None:
    """x <- exp(matrix dt) x, by scaling and squaring, which does not mind equal or widely spread lags."""
    n, a, x = p.order[r] + 1, p.matrix[r], p.x[r]
    if n == 1 or dt <= 0.0:
        return
    if n == 2:
        x[0] += (a[0, 0] * x[0] + a[0, 1] * x[1]) * (math.expm1(a[0, 0] * dt) / a[0, 0] if a[0, 0] != 0.0 else dt)
        return
    norm, squarings = 0.0, 0
    for i in range(n):
        for j in range(n):
            norm += abs(a[i, j])
    while norm * dt > 0.5:
        dt *= 0.5
        squarings += 1
    # Holding exp - I rather than exp keeps the digits of a slow lag beside a fast one.
    change, product = p.work[0], p.work[1]
    for i in range(n):
        for j in range(n):
            change[i, j] = 0.0
    for step in range(TAYLOR_TERMS + squarings):
        term = TAYLOR_TERMS - step
        _multiply(a if term > 0 else change, change, product, n)
        for i in range(n):
            for j in range(n):
                change[i, j] = (a[i, j] + product[i, j]) * dt / term if term > 0 else 2 * change[i, j] + product[i, j]
    for i in range(n - 1, -1, -1):  # a state depends only on those before it, and on the input
        total = 0.0
        for j in range(n):
            total += change[i, j] * x[j]
        x[i] += total


@entry
def _advance(p: _Network, t0: float, t1: float) -> int:
    size, inputs, outputs = len(p.changed_at), len(p.u), len(p.start_y)
    last, moved = (p.changes - 1) % size, False
    for j in range(inputs):
        moved |= p.u[j] != p.history[last, j]
    if moved:
        if p.changed_at[last] != t0:
            for r in range(len(p.order)):
                if p.changes - p.cursor[r] >= size:
                    return HISTORY_FULL
            last = p.changes % size
            p.changes += 1
        p.changed_at[last] = t0
        for j in range(inputs):
            p.history[last, j] = p.u[j]
    for i in range(len(p.values)):
        p.values[i] = p.start_y[i] if i < outputs else p.u[i - outputs]
    for r in range(len(p.order)):
        t, k, n, j = t0, int(p.cursor[r]), p.order[r], p.source[r]
        while True:
            p.x[r, n] = p.history[k % size, j] - p.start_u[j]
            arrival = p.changed_at[(k + 1) % size] + p.delay[r] if k + 1 < p.changes else math.inf
            _propagate(p, r, min(arrival, t1) - t)
            if arrival > t1 * (1.0 + _SAME_TIME):
                break
            t, k = max(t, min(arrival, t1)), k + 1
        p.cursor[r] = k
        for i in range(n + 1):
            p.values[p.target[r]] += p.weights[r, i] * p.x[r, i]
    return 0


def _declared(start: object, field: str) -> tuple[float, str]:
    with blame(field):
        unit = si_unit_of(start) or "1"
        return to_si(start, unit), unit


def _inputs(table: TransferFunctionTable) -> tuple[list[Quantity], Floats]:
    quantities, starts = [], []
    for name, declared in table.inputs.items():
        where = join_path(["plant", "inputs", name])
        start, unit = _declared(declared.start, f"{where}.start")
        limits = [to_si(limit, unit, field=f"{where}.limits") for limit in declared.limits or ()]
        lower, upper = limits or (-math.inf, math.inf)
        if not lower <= start <= upper:
            raise FieldError(f"{where}.limits", "must be [lower, upper], with the start value between them")
        quantities.append(Quantity(name, unit, lower=lower, upper=upper, manipulated=declared.manipulated))
        starts.append(start)
    return quantities, np.array(starts)


def build_transfer_function(table: TransferFunctionTable, sample_time: float) -> Plant:
    """The plant at rest. Its true signals are the outputs, and the inputs as they arrive."""
    quantities, start_u = _inputs(table)
    outputs = {
        name: _declared(output.start, join_path(["plant", "outputs", name, "start"]))
        for name, output in table.outputs.items()
    }
    inputs = Layout(quantities)
    signals = Layout([*(Quantity(name, unit) for name, (_, unit) in outputs.items()), *quantities])

    responses = table.responses
    order = np.array([len(r.lags) + r.integrator for r in responses])
    count, width = len(responses), int(order.max()) + 1
    matrix, weights = np.zeros((count, width, width)), np.zeros((count, width))
    for i, (response, n) in enumerate(zip(responses, order, strict=True)):
        unit = f"({signals.quantity(response.output).unit})/({inputs.quantity(response.input).unit})"
        gain = to_si(
            response.gain, unit + "/s" * response.integrator, difference=True, field=f"plant.responses[{i}].gain"
        )
        matrix[i, :n, : n + 1], weights[i, : n + 1] = realise(response)
        weights[i] *= gain

    delay = np.array([response.delay for response in responses])
    # Hooks may move an input more often than the run is sampled. Memory that stays untouched costs nothing.
    size = min(2**16 + 16 * int(min(delay.max() / sample_time, MAX_HISTORY)), MAX_HISTORY // inputs.size)
    changed_at, history = np.empty(size), np.empty((size, inputs.size))
    changed_at[0], history[0] = -math.inf, start_u
    state = np.zeros(count * (width + 1))
    network = _Network(
        source=np.array([inputs.slot(response.input) for response in responses]),
        target=np.array([signals.slot(response.output) for response in responses]),
        order=order,
        delay=delay,
        matrix=matrix,
        weights=weights,
        x=state[count:].reshape(count, width),
        cursor=state[:count],
        changed_at=changed_at,
        history=history,
        changes=1,
        u=start_u.copy(),
        start_u=start_u,
        start_y=np.array([start for start, _ in outputs.values()]),
        values=np.empty(signals.size),
        work=np.empty((2, width, width)),
    )
    advance = Method(_advance, pin(network))
    advance(0.0, 0.0)
    message = f"the inputs changed more than {size:,} times within one dead time; shorten run.sample_time"
    return Plant(signals, network.values, inputs, network.u, advance, state, explain=lambda status: message)
