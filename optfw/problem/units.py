"""Quantities typed with a unit, such as "14 lbf". pint is imported only when one is met."""

import re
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

    With `difference`, the value is an interval, so that 9 °F is 5 °C.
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
    converted = _convert(number, given, unit) - (_convert(0, given, unit) if difference else 0)
    return float(f"{converted:.15g}")


def _convert(number: float, given: str, unit: str) -> float:
    import pint

    if bool(_TON.search(given)) != bool(_TON.search(unit)):
        raise InputError("'ton' is ambiguous: write t (1000 kg), short_ton, long_ton or tf (force)")
    source, target = _parse(given), _parse(unit)
    # pint takes a radian as 1 and a hertz as 1/s, which would put 60 rpm at 6.28 Hz.
    turns = _angle_power(target) - _angle_power(source)
    quantity = _registry().Quantity(number, source)
    try:
        if turns and not source.dimensionless:
            quantity = quantity * _registry().turn ** turns
        return float(quantity.to(target).magnitude)
    except pint.PintError:
        cause = f"cannot convert {given} to {unit or 'a plain number'}{_slip(given, unit)}"
        raise InputError(cause) from None


def _slip(given: str, unit: str) -> str:
    """A hint where a mass stands for a force, or C (the coulomb) for °C."""
    for wrong, other in ((given, unit), (unit, given)):
        if wrong in _SLIPS and _parse(_SLIPS[wrong]).is_compatible_with(_parse(other)):
            return f"; did you mean {_SLIPS[wrong]} for {wrong}?"
    return ""


def _angle_power(unit: Any) -> float:
    root = _registry().get_root_units(unit)[1]
    return dict(_registry().Quantity(1, root).unit_items()).get("radian", 0)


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
