"""Quantities typed with a unit, such as "14 lbf". pint is imported only when one is met."""

import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache
from typing import Any

from optfw.errors import InputError
from optfw.problem.variables import is_number, plain

_QUANTITY = re.compile(r"\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)\s*(.*?)\s*", re.DOTALL)
# Powers of one digit and no other numbers: pint would work out `9**9**9`.
_UNIT = re.compile(r"(?:1/)?(?:[^\W\d]|[°%/·*() ]|(?<=[^\W\d]|\))(?:\^|\*\*)?-?\d(?![\d^]|\*\*))+")
_LONGEST_QUANTITY = 80
# What engineers mean by words that pint lacks or reads otherwise: its Nm is a count of yarn.
_MEANINGS = {
    **{f"{k}N{m}": f"({k}N*{m})" for k in ("", "m", "k", "M") for m in ("m", "mm", "cm")},
    **{"Ns": "(N*s)", "Nms": "(N*m*s)", "Pas": "(Pa*s)", "mPas": "(mPa*s)"},
    **{"cfm": "(ft**3/min)", "gpm": "(gallon/min)", "lpm": "(L/min)", "RPM": "rpm"},
    **{"PS": "metric_horsepower", "mil": "thou", "Ohm": "ohm", "pcs": "count"},
}
# W/m2K and J/kg K have the kelvin below the line.
_PER_KELVIN = re.compile(r"(?<=[WJ])/(m(?:\^?2)?|kg|g|mol)[ ·*]?(?:K|°C)$")
_TON = re.compile(r"\btons?\b")
_USUAL = ("Pa", "kPa", "MPa", "GPa", "bar", "psi", "N", "kN", "kg", "W", "kW", "Hz", "mm", "Nm")
_SLIPS = {"lb": "lbf", "lbs": "lbf", "kg": "kgf", "C": "°C", "F": "°F"}
_NOTES: ContextVar[list[str] | None] = ContextVar("conversion notes", default=None)


class AmbiguousUnitError(InputError):
    """A unit's name has several meanings. The message says what to write instead."""


@contextmanager
def conversion_notes() -> Iterator[list[str]]:
    """Collect what `to_unit` says about the quantities that it reads, in place of warnings."""
    notes: list[str] = []
    token = _NOTES.set(notes)
    try:
        yield notes
    finally:
        _NOTES.reset(token)


def split_quantity(text: str) -> tuple[float, str] | None:
    """The number and the unit of a text such as "14 lbf", or None if it is not of that form."""
    match = _QUANTITY.fullmatch(text) if len(text) <= _LONGEST_QUANTITY else None
    if match is None or (match[2] and not _UNIT.fullmatch(match[2])):
        return None
    number, unit = match.groups()
    return (int(number) if number.lstrip("+-").isdigit() else float(number)), unit


def unit_of(value: Any) -> str:
    """The unit of a text such as "14 lbf"; empty for anything else, such as "6061 T6"."""
    quantity = split_quantity(value) if isinstance(value, str) else None
    if quantity is None or not quantity[1] or re.fullmatch(r"[A-Z]\d", quantity[1]):
        return ""
    try:
        _parse(quantity[1])
    except InputError:
        return ""
    return quantity[1]


def to_unit(value: Any, unit: str, *, difference: bool = False) -> Any:
    """A number in `unit`, from a number (taken as it is) or from text that names its own unit.

    With `difference`, the value is an interval, so that 9 °F is 5 °C. Between °C or °F and
    kelvin, a warning or one of the `conversion_notes` says which of the two it was taken as.
    """
    if is_number(value):
        return plain(value)
    parts = split_quantity(value) if isinstance(value, str) else None
    if parts is None:
        example = f" or a quantity such as '2.5 {unit}'" if unit else ""
        comma = "; write decimals with a point" if re.match(r"\s*-?\d+,\d", str(value)) else ""
        raise InputError(f"expected a number{example}, not {value!r}{comma}")
    number, given = parts
    if not given or given == unit:
        return number
    if not unit and given != "%":
        raise InputError(f"{value!r} has a unit, but none is declared to convert it to")
    converted = convert(number, given, unit, difference=difference)
    if shifts_zero(given, unit):
        _say_how_taken(value, converted, unit, difference)
    return converted


def convert(number: float, given: str, unit: str, *, difference: bool = False) -> float:
    """A number in the unit `given`, converted to `unit`; with `difference`, as an interval."""
    import pint

    if bool(_TON.search(given)) != bool(_TON.search(unit)):
        raise AmbiguousUnitError(
            "'ton' is ambiguous: write t (1000 kg), short_ton, long_ton or tf (force)"
        )
    source, target = _parse(given), _parse(unit)
    quantity = _registry().Quantity
    try:
        if difference:  # pint gives a difference of °C the unit delta_degC
            source, target = ((quantity(1, u) - quantity(0, u)).units for u in (source, target))
        value = quantity(number, source)
        if turns := _turns(source, target):
            value = value * _registry().turn ** turns
        return float(f"{value.to(target).magnitude:.15g}")
    except pint.PintError:
        cause = f"cannot convert {given} to {unit or 'a plain number'}{_slip(given, unit)}"
        raise InputError(cause) from None


def shifts_zero(given: str, unit: str) -> bool:
    """Whether a conversion is between °C or °F and kelvin, which differ in their zero."""
    return _has_offset(given) != _has_offset(unit) and "delta" not in given + unit


def _has_offset(unit: str) -> bool:
    """Whether `unit` is a temperature scale whose zero is not absolute zero."""
    parsed = _parse(unit)
    return parsed.is_compatible_with("K") and _registry().Quantity(0, parsed).m_as("K") != 0


def _say_how_taken(value: str, converted: float, unit: str, difference: bool) -> None:
    kind = "a temperature difference" if difference else "a temperature"
    note = f"{value.strip()!r} was taken as {kind}, {converted:.10g} {unit}."
    if not difference and (parts := split_quantity(value)):
        interval = convert(*parts, unit, difference=True)
        note += f" If you mean a difference, write '{interval:.10g} {unit}'."
    if (notes := _NOTES.get()) is None:
        warnings.warn(note, stacklevel=3)
    elif note not in notes:
        notes.append(note)


def _turns(source: Any, target: Any) -> float:
    """The power of a whole turn that a conversion takes on. Otherwise a radian is 1, as in SI.

    pint alone would put 60 rpm at 6.28 Hz, and a feed of 0.2 mm/rev at 0.03 mm.
    """
    turns = _angle_power(target) - _angle_power(source)
    if not turns:
        return 0
    hertz = _power(source, "hertz") - _power(target, "hertz")  # as in Hz/s for rpm/s
    is_rate = source.is_compatible_with("Hz") or hertz == turns
    counted = _counts_turns(source, target) or _counts_turns(target, source)
    return turns if is_rate or counted else 0


def _counts_turns(unit: Any, other: Any) -> bool:
    """True for mm/rev or rev/m beside a unit without an angle, but not for N*m*rev/min."""
    power = _power(unit, "turn")
    if not power or _angle_power(other):
        return False
    rest = {name: p for name, p in _factors(unit).items() if name != "turn"}
    if power > 0:
        return all(p < 0 for p in rest.values())
    return len(rest) == 1 or not any(_registry().Unit(n).is_compatible_with("s") for n in rest)


def _factors(unit: Any) -> dict[str, float]:
    return dict(_registry().Quantity(1, unit).unit_items())


def _power(unit: Any, name: str) -> float:
    """The power to which `unit` holds the named unit, with any prefix."""
    return sum(power for factor, power in _factors(unit).items() if factor.endswith(name))


def _slip(given: str, unit: str) -> str:
    """A hint where a mass stands for a force, or C (the coulomb) for °C."""
    for wrong, other in ((given, unit), (unit, given)):
        if wrong in _SLIPS and _parse(_SLIPS[wrong]).is_compatible_with(_parse(other)):
            return f"; did you mean {_SLIPS[wrong]} for {wrong}?"
    return ""


def _angle_power(unit: Any) -> float:
    return _factors(_registry().get_root_units(unit)[1]).get("radian", 0)


def _parse(unit: str) -> Any:
    spelled = _PER_KELVIN.sub(r"/(\1*K)", unit.replace("²", "2").replace("³", "3"))
    spelled = re.sub(r"(?<=[^\W\d])(-?\d)", r"**\1", spelled)
    spelled = re.sub(r"[^\W\d]+", lambda word: _MEANINGS.get(word[0], word[0]), spelled)
    try:
        return _registry().Unit(spelled)
    except Exception:  # pint's tokenizer raises many kinds
        meant = [f"; did you mean {u!r}?" for u in _USUAL if u.casefold() == unit.casefold()]
        raise InputError(f"unknown unit {unit!r}{''.join(meant)}") from None


@cache
def _registry() -> Any:
    import pint

    registry: Any = pint.UnitRegistry()
    registry.define("@alias turn = rev")
    return registry
