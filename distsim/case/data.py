"""`[data]`: how to read a table of plant data, and which of its columns is which signal."""

from typing import Any, Literal

from pydantic import Field, model_validator

from distsim.case.table import Table
from distsim.case.units import Number


class TableFormat(Table):
    """What a table does not say about itself. The reader asks for a key when it cannot tell."""

    sheet: str | None = None
    encoding: str | None = None
    decimal: Literal[".", ","] | None = None
    missing: tuple[str | Number, ...] = ()
    time: str | None = None
    time_unit: str | None = None
    date_order: Literal["day-first", "month-first"] | None = None
    timezone: str | None = None


class Tag(Table):
    """The column that holds one signal, and its unit if the table gives none. Plain text is the column's name."""

    column: str | None = None
    unit: str | None = None

    @model_validator(mode="before")
    @classmethod
    def _from_name(cls, data: Any) -> Any:
        return {"column": data} if isinstance(data, str) else data


class Data(TableFormat):
    """`tags` maps sensors, inputs and lab results (by their signal's name) to columns."""

    tags: dict[str, Tag] = Field(default_factory=dict)

    def table_options(self) -> dict[str, Any]:
        """The keyword arguments of `read_table`."""
        return {key: getattr(self, key) for key in TableFormat.model_fields}
