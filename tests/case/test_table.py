from typing import Literal

import pydantic
import pytest

from distsim.case.table import FieldError, Table
from distsim.case.units import Fraction, Integer, Length, Positive, Pressure, Temperature, Time
from distsim.errors import InputError


class Vessel(Table):
    height: Positive[Length]
    level: Length = 0.0
    shape: Literal["upright", "lying"] = "upright"
    nozzles: Integer = 1
    cleaned: Time | list[Time] | None = None

    @pydantic.model_validator(mode="after")
    def check(self):
        if self.level > self.height:
            raise FieldError("level", "is above the height")
        return self


class Site(Table):
    vessels: tuple[Vessel, ...] = ()
    purity: dict[str, Fraction] = pydantic.Field(default_factory=dict)
    ambient: Temperature = 298.15
    pressure: Pressure = 1e5


def vessel(**keys):
    return {"vessels": [{"height": "1 m", **keys}]}


@pytest.mark.parametrize(
    ("data", "message"),
    [
        ({"vessels": [{"heigth": "1 m"}]}, 'site.vessels[0].heigth: unknown key; did you mean "height"?'),
        ({"zzz": 1}, "site.zzz: unknown key; choose from vessels, purity, ambient, pressure"),
        ({"vessels": [{}]}, "site.vessels[0].height: missing; add it"),
        ({"vessels": 3}, "site.vessels: expected a list, not 3"),
        ({"vessels": [3]}, "site.vessels[0]: expected a table, not 3"),
        (vessel(height="-1 m"), "site.vessels[0].height: must be greater than 0"),
        (vessel(height=2), 'site.vessels[0].height: 2 has no unit; write a length with its unit, such as "2 m"'),
        (vessel(level="2 m"), "site.vessels[0].level: is above the height"),
        (vessel(shape="uprihgt"), "site.vessels[0].shape: 'uprihgt' is not valid; did you mean \"upright\"?"),
        (vessel(nozzles=True), "site.vessels[0].nozzles: expected a whole number, not True"),
        (vessel(cleaned=["1 h", 2]), "site.vessels[0].cleaned[1]: 2 has no unit; write a time"),
        ({"purity": {"x[1,a]": 1.5}}, 'site.purity."x[1,a]": must be at most 1; write a percentage as "1.5 %"'),
        ({"vessels": {"height": "1 m"}}, "site.vessels: expected a list, not one table; in a file, head each"),
        ({"ambient": "-300 degC"}, 'site.ambient: "-300 degC" is not above absolute zero'),
        ({"pressure": "-2 barg"}, 'site.pressure: "-2 barg" is not above a perfect vacuum'),
    ],
)
def test_one_message_names_the_field(data, message):
    with pytest.raises(InputError) as error:
        Site.parse(data, "site")
    assert str(error.value).startswith(message)


def test_bare_numbers_are_si_only_on_request():
    assert Vessel.parse({"height": 2, "level": "50 cm"}, si=True) == Vessel.parse({"height": "2 m", "level": "0.5 m"})


def test_tables_are_frozen():
    with pytest.raises(pydantic.ValidationError, match="frozen"):
        Site.parse({}).ambient = 300.0
