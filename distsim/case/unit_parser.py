"""Unit expressions such as `kmol/h/K` or `W/(m2 degC)`, reduced to a factor and SI exponents.

The grammar is ours because it has to be small: pint evaluates arithmetic, so `9**9**9 m` would never return.
pint supplies the units that are not in `COMMON`; loading its registry takes half a second, which most cases skip.
"""

import difflib
import functools
import math
import re
from typing import Any, NamedTuple

from distsim.errors import InputError

MAX_LENGTH = 80
MAX_EXPONENT = 99
BASE_DIMENSIONS = {"m": "[length]", "kg": "[mass]", "s": "[time]", "K": "[temperature]", "mol": "[substance]"}

# name: (factor, in terms of). Every temperature here is a difference; `units` adds the offsets.
COMMON: dict[str, tuple[float, str]] = {
    "um": (1e-6, "m"), "mm": (1e-3, "m"), "cm": (1e-2, "m"), "in": (0.0254, "m"), "ft": (0.3048, "m"),
    "L": (1e-3, "m3"), "mL": (1e-6, "m3"), "g": (1e-3, "kg"), "t": (1e3, "kg"), "lb": (0.45359237, "kg"),
    "ms": (1e-3, "s"), "min": (60.0, "s"), "h": (3600.0, "s"), "hr": (3600.0, "s"), "d": (86400.0, "s"),
    "degC": (1.0, "K"), "degF": (5 / 9, "K"), "degR": (5 / 9, "K"),
    "mmol": (1e-3, "mol"), "kmol": (1e3, "mol"), "lbmol": (453.59237, "mol"),
    "N": (1.0, "kg m/s2"), "Pa": (1.0, "N/m2"), "kPa": (1e3, "Pa"), "MPa": (1e6, "Pa"), "mbar": (1e2, "Pa"),
    "bar": (1e5, "Pa"), "atm": (101325.0, "Pa"), "psi": (6894.757293168364, "Pa"), "mmHg": (133.322387415, "Pa"),
    "mmH2O": (9.80665, "Pa"), "inH2O": (249.08891, "Pa"),
    "J": (1.0, "N m"), "kJ": (1e3, "J"), "MJ": (1e6, "J"), "GJ": (1e9, "J"), "cal": (4.184, "J"), "kcal": (4184.0, "J"),
    "Btu": (1055.056, "J"), "MMBtu": (1055.056e6, "J"), "W": (1.0, "J/s"), "kW": (1e3, "W"), "MW": (1e6, "W"),
    "cP": (1e-3, "Pa s"), "%": (1e-2, "1"), "ppm": (1e-6, "1"), "ppb": (1e-9, "1"),
}  # fmt: skip

# Spellings that pint lacks or reads as something else (C as coulomb, F as farad, R as the gas constant).
SPELLINGS = {
    "degC": ("°C", "ºC", "℃", "C", "celsius", "Celsius", "degree_Celsius", "degreeC", "degc", "deg C", "° C"),
    "degF": ("°F", "ºF", "℉", "F", "fahrenheit", "Fahrenheit", "degree_Fahrenheit", "degreeF", "degf", "deg F", "° F"),
    "degR": ("°R", "R"),
    "K": ("°K", "degK", "kelvin"),
    "kmol": ("kgmol", "kgmole"),
    "lbmol": ("lbmole",),
    "mol": ("gmol",),
    "%": ("mol%",),
}
SYNONYMS = {spelling: name for name, spellings in SPELLINGS.items() for spelling in spellings}

_SUPERSCRIPTS = str.maketrans("⁰¹²³⁴⁵⁶⁷⁸⁹⁻\N{MINUS SIGN}", "0123456789--")
_NAME = r"(?:[^\W\d]|[%°℃℉])(?:H2O|[^\W\d]|%)*"
_TOKEN = re.compile(
    rf"\s*(?:(?P<name>{_NAME})|(?P<power>(?:\^|\*\*)\s*(?:\(-?\d+(?:\.\d+)?\)|-?\d+(?:\.\d+)?))"
    r"|(?P<digits>-?\d+)|(?P<symbol>[*/()·⋅.-]))"
)


class Unit(NamedTuple):
    """`factor` times the product of m, kg, s, K and mol, each to its exponent."""

    factor: float = 1.0
    exponents: tuple[float, ...] = (0.0,) * len(BASE_DIMENSIONS)

    def times(self, other: "Unit", power: float = 1.0) -> "Unit":
        exponents = tuple(a + power * b for a, b in zip(self.exponents, other.exponents, strict=True))
        return Unit(self.factor * other.factor**power, exponents)


@functools.lru_cache(maxsize=1024)
def parse_unit(text: str) -> Unit:
    """Read a unit. `/` and `*` group from the left, and a space binds tighter: `J/mol K` is `J/(mol*K)`."""
    if len(text) > MAX_LENGTH:
        raise InputError(f"a unit has at most {MAX_LENGTH} characters")
    tokens = _tokenize(text)
    if not tokens:
        return Unit()
    try:
        unit = _quotient(tokens, text)
    except (OverflowError, ZeroDivisionError):
        raise InputError(f'the unit "{text}" is out of range') from None
    if tokens:
        raise _unreadable(text)
    if not 0.0 < unit.factor < math.inf:
        raise InputError(f'the unit "{text}" is out of range')
    return unit


def _unreadable(text: str) -> InputError:
    return InputError(f'cannot read the unit "{text}"; write it like "kmol/h", "m^2" or "W/(m^2 K)"')


def _tokenize(text: str) -> list[tuple[str, str]]:
    """(kind, text) pairs, last first, so that the parser pops them."""
    rest = text.translate(_SUPERSCRIPTS).strip()
    tokens: list[tuple[str, str]] = []
    while rest:
        match = _TOKEN.match(rest)
        if match is None:
            raise _unreadable(text)
        kind = str(match.lastgroup)
        token = match[kind]
        if kind == "digits" and tokens and not rest[0].isspace() and tokens[-1][0] in ("name", ")"):
            kind = "power"  # m2, s-1
        tokens.append((token if kind == "symbol" else kind, token))
        rest = rest[match.end() :]
    return tokens[::-1]


def _quotient(tokens: list[tuple[str, str]], text: str) -> Unit:
    unit = Unit() if tokens and tokens[-1][0] == "/" else _product(tokens, text)
    while tokens and tokens[-1][0] in ("*", "/"):
        power = 1.0 if tokens.pop()[0] == "*" else -1.0
        unit = unit.times(_product(tokens, text), power)
    return unit


def _product(tokens: list[tuple[str, str]], text: str) -> Unit:
    unit = _factor(tokens, text)
    while tokens and tokens[-1][0] not in ("*", "/", ")"):
        if tokens[-1][0] in ("·", "⋅", ".", "-"):
            tokens.pop()
        unit = unit.times(_factor(tokens, text))
    return unit


def _factor(tokens: list[tuple[str, str]], text: str) -> Unit:
    kind, token = tokens.pop() if tokens else ("", "")
    if kind == "name":
        unit = _named(token)
    elif token == "1":
        unit = Unit()
    elif kind == "(":
        unit = _quotient(tokens, text)
        if not tokens or tokens.pop()[0] != ")":
            raise _unreadable(text)
    else:
        raise _unreadable(text)
    if tokens and tokens[-1][0] == "power":
        power = float(tokens.pop()[1].strip("^*()").strip().strip("("))
        if abs(power) > MAX_EXPONENT:
            raise InputError(f'the unit "{text}" has an exponent above {MAX_EXPONENT}')
        unit = Unit().times(unit, power)
    return unit


def _named(name: str) -> Unit:
    name = name.removeprefix("delta_")
    name = SYNONYMS.get(name, name)
    if re.fullmatch(r"(m?bar|[kM]?Pa|psi)[ag]", name):  # within a compound unit, as in a gain "per barg"
        name = name[:-1]
    if name in BASE_DIMENSIONS:
        return Unit(1.0, tuple(float(name == base) for base in BASE_DIMENSIONS))
    if name in COMMON:
        factor, definition = COMMON[name]
        return Unit(factor).times(parse_unit(definition))
    return unit_from_pint(name)


@functools.cache
def _registry() -> Any:
    import pint

    return pint.UnitRegistry()


@functools.lru_cache(maxsize=256)
def unit_from_pint(name: str) -> Unit:
    """One named unit, as pint defines it."""
    import pint

    registry = _registry()
    try:
        unit = registry.Unit(registry.get_name(name) or "dimensionless")
        zero, one = (registry.Quantity(value, unit).to_base_units().magnitude for value in (0.0, 1.0))
    except (pint.PintError, ValueError, TypeError, KeyError, AttributeError):
        known = {known.lower(): known for known in (*BASE_DIMENSIONS, *COMMON)}
        close = difflib.get_close_matches(name.lower(), known, n=1)
        hint = f'; did you mean "{known[close[0]]}"?' if close else ""
        raise InputError(f'unknown unit "{name}"{hint}') from None
    dimensions = dict(unit.dimensionality)
    exponents = tuple(float(dimensions.pop(dimension, 0)) for dimension in BASE_DIMENSIONS.values())
    if dimensions or zero != 0.0:  # electrical, logarithmic or a rare temperature scale
        raise InputError(f'"{name}" means {unit}, which is no unit of a process quantity')
    return Unit(float(one), exponents)
