"""Signal names, and where each one lives in a flat array."""

import itertools
import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from distsim.case.table import suggest
from distsim.errors import InputError

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]


@dataclass(frozen=True)
class Quantity:
    """A scalar or an array of signals with one name and one SI unit ("1" if it has none).

    The bounds, `choices`, `fractions` and `manipulated` matter for inputs only. The slot of a choice holds the index of
    the chosen name. Fractions sum to one along the last dimension. An input that is not manipulated is a disturbance:
    it is part of the truth, which hooks cannot read.
    """

    name: str
    unit: str = "1"
    dims: tuple[str, ...] = ()
    lower: float = -math.inf
    upper: float = math.inf
    choices: tuple[str, ...] = ()
    fractions: bool = False
    manipulated: bool = True
    recorded: bool = True


def split_name(name: str) -> tuple[str, str | None]:
    """`"x[5, benzene]"` gives `("x", "5, benzene")`, and `"reflux"` gives `("reflux", None)`."""
    base, bracket, rest = name.strip().partition("[")
    if not bracket:
        return base, None
    if not rest.endswith("]"):
        raise InputError(f"signal {name!r} lacks its closing bracket; write it like T[5] or x[5,benzene]")
    return base.rstrip(), rest[:-1]


class Layout:
    """Quantities laid end to end in one flat array, each in C order.

    A name selects slots: `T[5]` one, `T` every stage, `x[5]` every component on a stage, `x[:,benzene]` one component
    on every stage. `coords` holds the labels along each dimension, such as `{"stage": range(1, 24)}`.
    """

    def __init__(self, quantities: Iterable[Quantity], coords: Mapping[str, Sequence[int | str]] | None = None) -> None:
        self.coords = {dim: tuple(labels) for dim, labels in (coords or {}).items()}
        self.quantities: dict[str, Quantity] = {}
        self._positions = {dim: {str(c): i for i, c in enumerate(labels)} for dim, labels in self.coords.items()}
        self._spans: dict[str, slice] = {}
        self._found: dict[str, Ints] = {}
        self.size = 0
        for quantity in quantities:
            if quantity.name in self.quantities:
                raise InputError(f"two signals are named {quantity.name!r}; rename one")
            self.quantities[quantity.name] = quantity
            end = self.size + math.prod(len(self.coords[dim]) for dim in quantity.dims)
            self._spans[quantity.name] = slice(self.size, end)
            self.size = end

    def __contains__(self, name: str) -> bool:
        """Whether the part before the bracket is a quantity here. `slots` checks the index."""
        return name in self.quantities or name.partition("[")[0].strip() in self.quantities

    def _split(self, name: str) -> tuple[str, str | None]:
        # A hook may publish a single value under a name with brackets, such as bias[T4].
        return (name, None) if name in self.quantities else split_name(name)

    def quantity(self, name: str) -> Quantity:
        """The quantity to which a signal belongs."""
        base = self._split(name)[0]
        if base not in self.quantities:
            raise InputError(f"unknown signal {name!r}; {suggest(base, self.quantities)}")
        return self.quantities[base]

    def span(self, name: str) -> slice:
        """The slots of the whole quantity to which a signal belongs."""
        return self._spans[self.quantity(name).name]

    def index(self, name: str) -> tuple[int | slice, ...]:
        """The index that picks a signal from an array in its quantity's shape."""
        quantity, text = self.quantity(name), self._split(name)[1]
        dims = quantity.dims
        if text is not None and not dims:
            raise InputError(f"signal {name!r}: {quantity.name} is a single value and takes no index")
        # Only the last label may hold a comma, as in x[5,1,3-butadiene].
        labels = [] if text is None else [label.strip() for label in text.split(",", len(dims) - 1)]
        labels += [":"] * (len(dims) - len(labels))
        return tuple(self._position(name, dim, label) for dim, label in zip(dims, labels, strict=True))

    def _position(self, name: str, dim: str, label: str) -> int | slice:
        positions, labels = self._positions[dim], self.coords[dim]
        if label == ":":
            return slice(None)
        if label in positions:
            return positions[label]
        numbered = labels and not isinstance(labels[0], str)
        remedy = f"they run from {labels[0]} to {labels[-1]}" if numbered else suggest(label, positions)
        raise InputError(f"signal {name!r}: there is no {dim} {label!r}; {remedy}")

    def slots(self, name: str) -> Ints:
        """The slots that a name selects, in the shape of the selection (no axes for a single value)."""
        if name not in self._found:
            quantity, span = self.quantity(name), self.span(name)
            whole = np.arange(span.start, span.stop, dtype=np.int64)
            found = np.array(whole.reshape([len(self.coords[dim]) for dim in quantity.dims])[self.index(name)])
            found.flags.writeable = False
            self._found[name] = found
        return self._found[name]

    def slot(self, name: str) -> int:
        """The slot of a single value."""
        if name in self.quantities and not self.quantities[name].dims:
            return self._spans[name].start
        slots = self.slots(name)
        if slots.ndim:
            raise InputError(f"signal {name!r} is an array; name one value, such as {self.names(name)[0]}")
        return int(slots)

    def names(self, name: str) -> list[str]:
        """The standard spelling of each single value that a name selects, in the order of its slots."""
        quantity = self.quantity(name)
        if not quantity.dims:
            self.index(name)
            return [quantity.name]
        axes = [
            self.coords[dim] if isinstance(i, slice) else [self.coords[dim][i]]
            for dim, i in zip(quantity.dims, self.index(name), strict=True)
        ]
        return [f"{quantity.name}[{','.join(map(str, labels))}]" for labels in itertools.product(*axes)]

    def name_of(self, slot: int) -> str:
        """The name of the value in a slot."""
        name, span = next((name, span) for name, span in self._spans.items() if slot < span.stop)
        return self.names(name)[slot - span.start]

    def view(self, flat: Floats, name: str) -> Floats:
        """A signal as a view into `flat`, whose last axis holds the slots. Leading axes, such as time, are kept."""
        if name in self.quantities and not self.quantities[name].dims:
            return flat[..., self._spans[name].start]
        shape = [len(self.coords[dim]) for dim in self.quantity(name).dims]
        return flat[..., self.span(name)].reshape((*flat.shape[:-1], *shape))[(..., *self.index(name))]
