"""The specifications of a steady state: read from the case, and refused where no column could meet them."""

from dataclasses import dataclass

from distsim.case.table import FieldError, join_path
from distsim.case.units import format_quantity, to_si
from distsim.column.plant import ColumnPlant
from distsim.errors import InputError

RATIOS = {"reflux_ratio": ("reflux", "distillate"), "boilup_ratio": ("boilup", "bottoms")}
FLOWS = ("reflux", "distillate", "bottoms", "boilup", "reboiler_duty", "condenser_duty", *RATIOS)
_OTHERS = ("x", "y", "T", "L", "V", "decanter.flow")


@dataclass(frozen=True)
class Spec:
    name: str
    value: float
    unit: str = "1"

    @property
    def is_fraction(self) -> bool:
        return self.name.startswith(("x[", "y[")) or ".composition[" in self.name

    def __str__(self) -> str:
        return f"{self.name} = {self.show(self.value)}"

    def show(self, value: float) -> str:
        return f"{value:.9g}" if self.is_fraction and value > 0.999 else format_quantity(value, self.unit)


def refuse(spec: Spec, reason: str) -> FieldError:
    return FieldError(join_path(["start", "specs", spec.name]), reason)


def read_specs(plant: ColumnPlant) -> list[Spec]:
    specs = [_read(plant, name, value) for name, value in plant.case.start.specs.items()]
    for spec in specs:
        _check(plant, spec)
    if len({spec.name for spec in specs}) < len(specs):
        raise refuse(specs[0], "is given twice; replace one with another specification")
    return specs


def _read(plant: ColumnPlant, name: str, value: object) -> Spec:
    key = join_path(["start", "specs", name])
    try:
        plant.signals.slot(name)
        quantity = plant.signals.quantity(name)
    except InputError as error:
        raise FieldError(key, str(error)) from None
    if quantity.name not in (*FLOWS, *_OTHERS, *(f"{draw}.composition" for draw in plant.case.draws)):
        raise FieldError(
            key, f"cannot fix a steady state; specify a purity, a temperature or one of {', '.join(FLOWS)}"
        )
    return Spec(plant.signals.names(name)[0], to_si(value, quantity.unit, field=key), quantity.unit)


def _check(plant: ColumnPlant, spec: Spec) -> None:
    case = plant.case
    if spec.is_fraction and not 0 < spec.value < 1:
        raise refuse(spec, f"{spec.value:g} cannot be reached; give a mole fraction between 0 and 1, such as 0.999")
    if spec.value < 0:
        raise refuse(spec, f"{spec.show(spec.value)} is negative; give a flow, ratio or duty as a positive value")
    if spec.value == 0 and spec.name not in ("reflux", "reflux_ratio"):
        raise refuse(spec, "is zero, where the column has no steady state; give a positive value")
    if spec.name in ("distillate", "bottoms"):
        available = sum(feed.flow for feed in case.feeds.values()) - sum(draw.flow for draw in case.draws.values())
        if spec.value >= available:
            source = "the feed less the side draws" if case.draws else "the feed"
            raise refuse(spec, f"{spec.show(spec.value)} is not less than {source}, {spec.show(available)}; lower it")
