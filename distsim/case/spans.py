"""Ranges of case keys, for the studies that draw or search them."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from distsim.case.units import conversion, si_unit_of, split_quantity, to_si


class Span(NamedTuple):
    """Two numbers in the unit that the user wrote.

    They are not converted to SI, because only the key that takes them knows whether "2 degC" is a difference.
    """

    first: float
    second: float
    unit: str

    def written(self, number: float) -> float | str:
        """A number in this unit, as a case writes it."""
        return f"{number!r} {self.unit}" if self.unit else number


def read_span(pair: Sequence[Any], *, deviation: bool = False) -> Span:
    """Read `["90 kmol/h", "0.03 kmol/s"]` in the first one's unit. With `deviation`, the second is a difference."""
    si_unit = si_unit_of(pair[0])
    to_si(pair[0], si_unit)
    second = to_si(pair[1], si_unit, difference=deviation)
    (first, unit), (as_written, other) = (split_quantity(str(end)) for end in pair)
    scale, offset = conversion(unit, si_unit, deviation)
    return Span(first, as_written if other == unit else (second - offset) / scale, unit)
