"""What a fault does to a sensor's readings, or to an input on its way to the plant."""

import math

from distsim.compiled import kernel
from distsim.loop.data import LoopData, is_due, observe, record
from distsim.loop.randomness import normal, uniform

# target: a sensor or an input. `memory` is the fault's own state, and `demand` what entered it, both at time `last`.
FAULT = record("kind target key", "onset end size share lower upper time_constant memory demand last")
BIAS, DRIFT, STICKING, SPIKES, DROPOUT, SATURATION, LAG, QUANTIZATION, COLORED_NOISE, RATE_LIMIT, STICTION = range(11)


@kernel
def _is_active(s: LoopData, i: int) -> bool:
    return is_due(s, s.faults[i].onset) and not is_due(s, s.faults[i].end)


@kernel
def follow_lags(s: LoopData, arriving: bool) -> None:
    """Integrate sensors' lags, taking the truth as linear in time from leaving one instant to arriving at the next."""
    for i in range(s.first_actuator):
        fault = s.faults[i]
        if fault.kind != LAG:
            continue
        truth = observe(s, s.sensors[fault.target].source)
        span = s.t - max(fault.last, fault.onset)
        if arriving and span > 0.0 and not math.isnan(fault.memory):
            slope = (truth - fault.demand) / (s.t - fault.last)
            behind = fault.memory - fault.demand
            fault.memory = truth + behind + (behind + slope * fault.size) * math.expm1(-span / fault.size)
        elif arriving or not is_due(s, fault.onset):
            fault.memory = truth
        fault.demand, fault.last = truth, s.t


@kernel
def lagged(s: LoopData, first: int, end: int, truth: float) -> float:
    for i in range(first, end):
        if s.faults[i].kind == LAG and _is_active(s, i):
            return s.faults[i].memory
    return truth


@kernel
def corrupt(s: LoopData, i: int, value: float, n: int, period: float) -> float:
    """Reading number n of a sensor, after fault i."""
    fault = s.faults[i]
    kind = fault.kind
    if not _is_active(s, i):
        return value
    if kind == BIAS:
        return value + fault.size
    if kind == DRIFT:
        return value + fault.size * (s.t - fault.onset)
    if kind == STICKING:
        if math.isnan(fault.memory):
            fault.memory = value
        return fault.memory
    if kind in (SPIKES, DROPOUT):
        draw = uniform(fault.key, n)
        if draw >= fault.share:
            return value
        return math.nan if kind == DROPOUT else value + math.copysign(fault.size, draw - 0.5 * fault.share)
    if kind == SATURATION:
        return fault.lower if value < fault.lower else fault.upper if value > fault.upper else value
    if kind == QUANTIZATION:
        return value - ((value + 0.5 * fault.size) % fault.size - 0.5 * fault.size)
    if kind == COLORED_NOISE:
        shock, kept = fault.size * normal(fault.key, n), math.exp(-period / fault.time_constant)
        fault.memory = shock if math.isnan(fault.memory) else kept * fault.memory + math.sqrt(1 - kept * kept) * shock
        return value + fault.memory
    return value


@kernel
def _actuate(s: LoopData, i: int, demand: float) -> float:
    """The mean position until the next sample, so that the amount delivered is that of a continuous actuator."""
    fault = s.faults[i]
    elapsed, ahead = s.t - max(fault.last, fault.onset), s.next_sample - s.t
    gap = fault.demand - fault.memory
    if fault.kind == LAG and elapsed > 0.0:
        fault.memory -= gap * math.expm1(-elapsed / fault.size)
    elif fault.kind == RATE_LIMIT and elapsed > 0.0:
        fault.memory += math.copysign(min(abs(gap), fault.size * elapsed), gap)
    fault.demand, fault.last = demand, s.t
    gap = demand - fault.memory
    if not _is_active(s, i) or not math.isfinite(gap) or (fault.kind == STICTION and abs(gap) > fault.size):
        fault.memory = demand
    elif fault.kind == LAG:
        return demand + gap * math.expm1(-ahead / fault.size) * fault.size / ahead
    elif fault.kind == RATE_LIMIT:
        travel = abs(gap) / fault.size
        return fault.memory + 0.5 * gap * ahead / travel if travel > ahead else demand - 0.5 * gap * travel / ahead
    return fault.memory


@kernel
def drive(s: LoopData) -> None:
    """Give the plant its inputs."""
    for slot in range(len(s.u)):
        s.u[slot] = s.bus[slot]
    for i in range(s.first_actuator, len(s.faults)):
        slot = s.faults[i].target
        s.u[slot] = _actuate(s, i, s.u[slot])
