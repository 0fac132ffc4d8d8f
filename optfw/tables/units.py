"""Units as they are spelt in tables, and conversion of many cells between them."""

import math
from contextlib import suppress
from functools import lru_cache

from optfw.errors import InputError
from optfw.problem.units import AmbiguousUnitError, conversion_notes, shifts_zero, to_unit

NO_UNIT = ("", "-", "–", "1")
_SPELLINGS = {
    **dict.fromkeys(("r/min", "U/min", "d/dk", "d/dak", "dev/dk", "dev/dak"), "rpm"),
    **dict.fromkeys(("ºC", "oC", "℃", "deg C"), "°C"),
    **dict.fromkeys(("°", "º"), "deg"),
}
_PER = {"/dak": "/min", "/dk": "/min", "/dev": "/rev", "/sn": "/s"}


@lru_cache(maxsize=1000)
def is_unit(text: str) -> bool:
    """Whether `text` names a unit."""
    if text in ("$", "€", "£", "₺"):
        return True
    try:
        to_unit(f"1 {_spelt(text)}", f"({_spelt(text)})")
    except InputError:
        return False
    return True


def converted(value: float, given: str, wanted: str) -> float:
    """A value in another unit. With no unit given, it is taken to be in the wanted one."""
    if not given or given == wanted or not math.isfinite(value):
        return value
    line = _line(given, wanted)
    if line is None:
        return to_unit(f"{value!r} {_spelt(given)}", _spelt(wanted))
    slope, offset = line
    if (slope, offset) == (1, 0):
        return value
    return round(slope * value + offset, 10) if offset else float(f"{slope * value:.14g}")


def temperature_note(column: str, given: str, wanted: str) -> list[str]:
    """A note, if a column between °C or °F and kelvin may have been meant as differences."""
    if given in NO_UNIT or not wanted or given == wanted:
        return []
    with suppress(InputError):
        if shifts_zero(_spelt(given), _spelt(wanted)):
            return [
                f"Column {column!r} was taken as temperatures, not differences: "
                f"0 {given} is {converted(0.0, given, wanted):.10g} {wanted}."
            ]
    return []


@lru_cache(maxsize=1000)
def _line(given: str, wanted: str) -> tuple[float, float] | None:
    """The slope and offset of a conversion, which spare each cell a call to pint."""
    given, wanted = _spelt(given), _spelt(wanted)
    if "dB" in given + wanted and given != wanted:
        return None
    try:
        with conversion_notes():  # discarded: these two probe values are not the table's
            offset = to_unit(f"0 {given}", wanted)
            return to_unit(f"1 {given}", wanted, difference=True), offset
    except InputError as error:
        # In another letter case it is still the wanted unit, unless it converts, as mN does to MN.
        if given.casefold() == wanted.casefold():
            return 1.0, 0.0
        if isinstance(error, AmbiguousUnitError):
            raise
        raise InputError(f"cannot convert {given} to {wanted}") from None


def _spelt(unit: str) -> str:
    unit = _SPELLINGS.get(unit, unit).replace("μ", "µ")
    for turkish, english in _PER.items():
        unit = unit.replace(turkish, english)
    return unit
