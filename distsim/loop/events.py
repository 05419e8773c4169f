"""Events: steps and ramps of inputs and set points, at times or on conditions."""

import math
import re
from collections.abc import Sequence
from typing import Any

from distsim.case.loop import EventTable
from distsim.case.table import FieldError, blame, suggest
from distsim.case.units import percentage, to_si
from distsim.compiled import kernel
from distsim.errors import InputError
from distsim.loop.bus import Bus
from distsim.loop.commands import present, write
from distsim.loop.data import NONE, LoopData, Records, is_due, log, observe, record, table

# The condition is sign * (observe(source) - threshold) < 0, or <= 0 if inclusive. Its actions are first to end.
EVENT = record("state after source inclusive located first end stop logged", "at delay due sign threshold")
# The new value is scale * old + shift. A ramp goes from `start` to `target` in the time `over` from `began`.
ACTION = record("slot", "scale shift over began start target")
WAITING, ARMED, TRIGGERED, DONE = range(4)

_CONDITION = re.compile(r"([^<>=]+)([<>]=?)([^<>=]+)")


def _condition(text: str, bus: Bus) -> dict[str, Any]:
    match = _CONDITION.fullmatch(text.replace("≤", "<=").replace("≥", ">="))
    if match is None:
        raise InputError(f'cannot read "{text}"; write one signal, < or > and a value, like "T[5] > 90 degC"')
    source, quantity = bus.source(match[1].strip())
    return {
        "source": source,
        "threshold": to_si(match[3].strip(), quantity.unit),
        "sign": 1.0 if match[2].startswith("<") else -1.0,
        "inclusive": match[2].endswith("="),
        "located": source < bus.plant.signals.size,
    }


def _actions(event: EventTable, bus: Bus, where: str) -> list[dict[str, Any]]:
    actions: list[dict[str, Any]] = []
    key = "set" if not isinstance(event.set, str) else "to" if event.by is None else "by"
    for name, value in ({event.set: getattr(event, key)} if isinstance(event.set, str) else event.set or {}).items():
        with blame(f"{where}.set"):
            if isinstance(value, dict) and name not in bus.layout:
                raise InputError(f'a name with a dot needs quotes, like "{name}.{next(iter(value), "flow")}"')
            quantity = bus.command(name)
            bus.layout.slots(name)
        if quantity.choices and (event.over or key == "by"):
            raise FieldError(where, f'{name} is a choice, so it takes "to" and no ramp')
        with blame(f"{where}.{key}"):
            if key != "by":
                actions += [{"slot": slot, "shift": to} for slot, to in bus.settings(name, value).items()]
                continue
            for slot, by in bus.spread(name, value):
                share = percentage(by)
                shift = to_si(by, quantity.unit, difference=True) if share is None else 0.0
                actions.append({"slot": slot, "scale": 1.0 + (share or 0.0), "shift": shift})
    return [action | {"over": event.over} for action in actions]


def build_events(events: Sequence[EventTable], bus: Bus) -> tuple[Records, Records, list[tuple[str, str]]]:
    """The tables of events and of their actions, and the (kind, place) under which each event is logged."""
    rows, labels = [], []
    actions: list[dict[str, Any]] = []
    named: dict[str, int] = {}
    for i, event in enumerate(events):
        where = f"events[{i}]"
        row: dict[str, Any] = {"at": event.at or 0.0, "delay": event.delay, "after": NONE, "source": NONE}
        if event.after is not None:
            if event.after not in named:
                raise FieldError(
                    f"{where}.after", f'no earlier event is named "{event.after}"; {suggest(event.after, named)}'
                )
            row["after"] = named[event.after]
        if event.name is not None:
            named[event.name] = i
        if event.when is not None:
            with blame(f"{where}.when"):
                row |= _condition(event.when, bus)
        first = len(actions)
        actions += _actions(event, bus, where)
        logged = bool(event.name or event.when or event.stop)
        rows.append(row | {"first": first, "end": len(actions), "stop": event.stop, "logged": logged})
        targets = event.set if isinstance(event.set, str) else ", ".join(event.set or ())
        labels.append((event.name or ("stop" if event.stop else "condition"), event.when or targets))
    return table(EVENT, rows), table(ACTION, actions), labels


@kernel
def holds(s: LoopData, i: int) -> bool:
    event = s.events[i]
    margin = event.sign * (observe(s, event.source) - event.threshold)
    return margin < 0.0 or (margin == 0.0 and event.inclusive != 0)


@kernel
def _act(s: LoopData, i: int) -> None:
    action = s.actions[i]
    action.began, action.start = s.t, present(s, action.slot)
    action.target = action.scale * action.start + action.shift if action.scale != 0.0 else action.shift
    ramped = action.over > s.tolerance and math.isfinite(action.start)
    write(s, action.slot, action.start if ramped else action.target)
    if ramped:
        s.commands[action.slot].ramp = i
        s.ramping = 1


@kernel
def fire_events(s: LoopData) -> bool:
    """Carry out what is due or, failing that, test the conditions. True if it must be called again.

    The two are kept apart so that a condition sees the plant refreshed after whatever came before it.
    """
    again = False
    for i in range(len(s.events)):
        event = s.events[i]
        if event.state == WAITING and is_due(s, event.at):
            if event.after != NONE and s.events[event.after].state != DONE:
                continue
            event.state = TRIGGERED if event.source == NONE else ARMED
            event.due = s.t + event.delay
        if event.state == TRIGGERED and is_due(s, event.due):
            event.state, again = DONE, True
            for action in range(event.first, event.end):
                _act(s, action)
            if event.logged:
                log(s, len(s.limits) + i)
            s.stopping |= event.stop
    if again:
        return True
    for i in range(len(s.events)):
        event = s.events[i]
        if event.state == ARMED and holds(s, i):
            event.state, event.due, again = TRIGGERED, s.t + event.delay, True
    return again


@kernel
def move_ramps(s: LoopData) -> None:
    """A ramp moves at sample instants and at its end, so that the periods of hooks and sensors do not affect it."""
    if not s.ramping:
        return
    s.ramping = 0
    for slot in range(len(s.commands)):
        i = s.commands[slot].ramp
        if i == NONE:
            continue
        action = s.actions[i]
        ended = is_due(s, action.began + action.over)
        if ended or s.at_sample:
            moved = action.start + (action.target - action.start) * (s.t - action.began) / action.over
            write(s, slot, action.target if ended else moved)
        if not ended:
            s.commands[slot].ramp = i
            s.ramping = 1


@kernel
def next_event_time(s: LoopData) -> float:
    time = math.inf
    for i in range(len(s.events)):
        event = s.events[i]
        if event.state == TRIGGERED:
            time = min(time, event.due)
        elif event.state == WAITING and not is_due(s, event.at):
            time = min(time, event.at)
    for slot in range(len(s.commands) if s.ramping else 0):
        i = s.commands[slot].ramp
        if i != NONE:
            time = min(time, s.actions[i].began + s.actions[i].over)
    return time
