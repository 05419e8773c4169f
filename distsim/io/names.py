"""Signal names: `reflux`, `T[5]`, `x[5,benzene]`, `feed.composition[benzene]`."""

import difflib
import itertools
from collections.abc import Iterable, Mapping, Sequence

from distsim.errors import InputError

Coords = Mapping[str, Sequence[int] | Sequence[str]]


def parse_signal(name: str) -> tuple[str, tuple[str, ...]]:
    """Split `x[5, benzene]` into `("x", ("5", "benzene"))`.

    A component's own commas (1,3-butadiene) split too; `locate` joins them again, since only it knows the dimensions.
    """
    base, bracket, rest = name.strip().partition("[")
    base = base.strip()
    labels = tuple(label.strip() for label in rest[:-1].split(",")) if bracket else ()
    if not base or "]" in base or (bracket and not rest.endswith("]")) or not all(labels):
        raise InputError(f"{name!r} is not a signal name; write it like reflux, T[5] or x[5,benzene]")
    return base, labels


def signal_name(base: str, labels: Iterable[object] = ()) -> str:
    """The inverse of `parse_signal`."""
    inside = ",".join(map(str, labels))
    return f"{base}[{inside}]" if inside else base


def element_names(base: str, dims: Sequence[str], coords: Coords) -> list[str]:
    """The name of every element of a quantity, in C order."""
    return [signal_name(base, labels) for labels in itertools.product(*(coords[dim] for dim in dims))]


def locate(name: str, labels: Sequence[str], dims: Sequence[str], coords: Coords) -> tuple[int, ...]:
    """Positions of `labels` along the leading `dims`; fewer labels than dimensions select a slice."""
    if labels and not dims:
        raise InputError(f"{name!r} is a single value; leave out the brackets")
    if len(labels) > len(dims):
        labels = [*labels[: len(dims) - 1], ",".join(labels[len(dims) - 1 :])]
    index = []
    for label, dim in zip(labels, dims, strict=False):
        known = [str(item) for item in coords[dim]]
        if label not in known:
            span = f"{known[0]} to {known[-1]}" if known and known[0].isdigit() else ", ".join(known)
            raise InputError(f"{name!r}: there is no {dim} {label!r}; choose from {span}")
        index.append(known.index(label))
    return tuple(index)


def unknown_name(name: str, known: Iterable[str], what: str = "signal") -> InputError:
    """The error for a name that is not among `known`, with the nearest one that is."""
    folded = {item.casefold(): item for item in known}
    close = difflib.get_close_matches(name.casefold(), folded, n=1, cutoff=0.5)
    if close:
        return InputError(f"unknown {what} {name!r}; did you mean {folded[close[0]]!r}?")
    listed = ", ".join(itertools.islice(folded.values(), 30)) + (", ..." if len(folded) > 30 else "")
    return InputError(f"unknown {what} {name!r}; " + (f"choose from {listed}" if listed else "there are none"))
