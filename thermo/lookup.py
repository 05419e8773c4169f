"""Find a component by name."""

import difflib
import functools

from distsim.thermo import coolprop
from distsim.thermo.component import Component
from distsim.thermo.errors import PropertyError


@functools.cache
def find_component(name: str) -> Component:
    """The component with this name, alias or CAS number in CoolProp, whatever its case and hyphens."""
    names = coolprop.fluid_names()
    fluid = {coolprop.simplify(alias): fluid for alias, fluid in reversed(names.items())}.get(coolprop.simplify(name))
    if fluid is None:
        close = difflib.get_close_matches(name.lower()[:100], names, n=1, cutoff=0.7)
        raise PropertyError(f'unknown component "{name}"' + (f'; did you mean "{close[0]}"?' if close else ""))
    return Component.from_record(coolprop.fluid_record(fluid), name)
