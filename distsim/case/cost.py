"""The `[cost]` table: how the scores of a case's control loops add up to one number."""

from typing import Any

from pydantic import Field

from distsim.case.table import Table
from distsim.case.units import NonNegative, Number


class Terms(Table):
    ise: NonNegative[Number] = 0.0
    iae: NonNegative[Number] = 0.0
    isdu: NonNegative[Number] = 0.0


class CostTable(Table):
    """The cost is the sum of weight * score / scale, where the scale is that score under the reference tuning."""

    weights: dict[str, Terms] = Field(default_factory=dict)  # by controller; left out, all ISE and ISDU weigh the same
    reference: dict[str, Any] = Field(default_factory=dict)  # "path" = value; left out, the case is its own reference
    scales: dict[str, Terms] = Field(default_factory=dict)  # by controller, in SI, in place of a reference run
