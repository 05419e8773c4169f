"""What Bai's three filters share as hooks: which sensors they read, and under which names they publish."""

from collections.abc import Iterable, Sequence

from distsim.case.table import FieldError, suggest
from distsim.loop.hooks import Context


def measured_signals(context: Context, reads: Sequence[str]) -> list[str]:
    """The true signal that each of the sensors `reads` measures."""
    if not reads:
        raise FieldError("reads", "the case has no sensor without a delay; add some to [sensors]")
    for name in reads:
        if name not in context.sensors:
            raise FieldError("reads", f'"{name}" is not a sensor; {suggest(name, context.sensors)}')
        if context.sensors[name].delay:
            raise FieldError("reads", f'"{name}" is delayed, and this filter compares readings of one instant; drop it')
    return [context.sensors[name].measures for name in reads]


def prompt_sensors(context: Context) -> list[str]:
    return [name for name, sensor in context.sensors.items() if not sensor.delay]


def outputs(
    reads: Sequence[str], places: Iterable[int], signals: dict[str, int], wanted: Sequence[str] | None
) -> dict[str, int]:
    """The variable behind each published name: a sensor's name serves controllers, and its signal's the scores."""
    available = {**signals, **dict(zip(reads, places, strict=True))}
    for name in wanted or ():
        if name not in available:
            raise FieldError("writes", f'this filter does not estimate "{name}"; {suggest(name, available)}')
    return {name: available[name] for name in wanted or available}
