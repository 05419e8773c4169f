"""What an estimator reads and writes, where it works that out from the case."""

from collections.abc import Callable
from dataclasses import fields
from typing import Any

from distsim.case.table import suggest
from distsim.errors import InputError
from distsim.io.names import as_list
from distsim.loop.hooks import Context


def asked_names(hook: Any) -> tuple[list[str] | None, list[str] | None]:
    """A hook's `reads` and `writes` as its user set them, and not as an earlier run, maybe of another case, did."""
    found = []
    for key in ("reads", "writes"):
        asked, declared = getattr(hook, "_declared", {}).get(key, (None, None))
        names = asked if getattr(hook, key) is declared else getattr(hook, key)
        found.append(None if names is None else as_list(names))
    return found[0], found[1]


def declare(hook: Any, reads: list[str], writes: list[str]) -> None:
    """Set the full `reads` and `writes` for this run."""
    asked = asked_names(hook)
    hook.reads, hook.writes = reads, writes
    hook._declared = {"reads": (asked[0], reads), "writes": (asked[1], writes)}


def settings_of(hook: Any) -> dict[str, Any]:
    """A dataclass hook without its last run, whose compiled model can be neither copied nor sent to a worker."""
    settings = {field.name: getattr(hook, field.name) for field in fields(hook)}
    return settings | dict(zip(("reads", "writes"), asked_names(hook), strict=True))


def chosen_sensors(reads: list[str] | None, context: Context, usable: Callable[[str], bool]) -> list[str]:
    """The sensors in `reads` or, without it, all whose signal is `usable`."""
    if reads is None:
        return [name for name, sensor in context.sensors.items() if usable(sensor.measures)]
    for name in reads:
        if name not in context.sensors:
            raise InputError(f"reads: {name!r} is not a sensor; {suggest(name, context.sensors)}")
    return list(dict.fromkeys(reads))
