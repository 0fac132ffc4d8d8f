"""Outputs that carry a unit, from any pint registry or from astropy or unyt."""

import math
from functools import lru_cache
from typing import Any

import numpy as np

from optfw.errors import InputError, ModelError
from optfw.problem.units import conversion_notes, to_unit, unit_of


class UndeclaredUnit(ModelError):
    """An output has a unit, and the problem declares none for it."""


def parts_of(value: Any) -> tuple[Any, Any] | None:
    """The magnitude and the unit of a quantity, or None for anything else."""
    if isinstance(value, np.ndarray):
        unit = getattr(value, "unit", getattr(value, "units", None))
        return None if unit is None else (value.view(np.ndarray), unit)
    if hasattr(type(value), "magnitude") and hasattr(type(value), "units"):
        return value.magnitude, value.units
    return None


def converted(name: str, numbers: np.ndarray, unit: Any, declared: str) -> np.ndarray:
    """`numbers`, which are in `unit`, in the unit declared for the output `name`."""
    from_pint = hasattr(unit, "_REGISTRY")
    given = format(unit, "C") if from_pint else str(unit)
    given = "" if given == "dimensionless" else given
    if not declared or declared in ("-", "1"):
        if not given:
            return numbers
        if from_pint and not tuple((root := _quantity(1.0, unit).to_root_units()).unit_items()):
            return np.asarray(_quantity(numbers, unit).m_as(root.units))
        raise UndeclaredUnit(
            f"output {name!r} is in {given}, but no unit is declared for it; "
            f"add units={{{name!r}: ...}}, or return a plain number"
        )
    if given == declared:
        return numbers
    try:
        if unit_of(f"1 {given}") and unit_of(f"1 {declared}"):
            with conversion_notes():  # dropped: a quantity knows whether it is a difference
                return _by_name(numbers, given, declared)
        if from_pint:  # a unit that only the model's own registry knows
            return np.asarray(_quantity(numbers, unit).m_as(declared))
    except Exception as error:  # pint's parser raises many kinds
        raise ModelError(f"output {name!r} is declared in {declared}: {error}") from None
    raise ModelError(f"output {name!r} is declared in {declared}: cannot convert {given!r} to it")


def _quantity(numbers: Any, unit: Any) -> Any:
    return unit._REGISTRY.Quantity(numbers, unit)


def _by_name(numbers: np.ndarray, given: str, declared: str) -> np.ndarray:
    """Convert by optfw's own rules, so that Nm is a torque and 60 rpm is 1 Hz."""
    if line := _line(given, declared):
        return numbers * line[0] + line[1]
    each = [
        to_unit(f"{number!r} {given}", declared) if math.isfinite(number) else math.nan
        for number in numbers.ravel().tolist()
    ]
    return np.array(each, dtype=float).reshape(numbers.shape)


@lru_cache(maxsize=256)
def _line(given: str, declared: str) -> tuple[float, float] | None:
    """The factor and the offset of a conversion, or None if it is logarithmic, as for dB."""
    if given.startswith("delta_") and given.isidentifier():  # a rise in temperature
        try:
            kelvins = to_unit(f"1 {given}", "K")
            return kelvins / to_unit(f"1 {declared}", "K", difference=True), 0.0
        except InputError:
            pass
    with np.errstate(all="ignore"):
        zero, first, second = (to_unit(f"{number} {given}", declared) for number in (0, 100, 200))
    if not math.isfinite(zero) or not math.isclose(second - first, first - zero, rel_tol=1e-9):
        return None
    return (first - zero) / 100 if zero else to_unit(f"1 {given}", declared), zero
