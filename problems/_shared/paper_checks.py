"""Checks other than a plain match, and the tolerance that follows from rounded inputs."""

from collections.abc import Callable, Iterator, Mapping
from typing import Any

import optfw as of


def derived(
    quantity: str, ours: float, expected: float, tolerance: float, **details: Any
) -> of.Check:
    """A figure that the paper does not print."""
    details.setdefault("note", "Not printed; expected from a separate calculation.")
    return of.Check(quantity, None, ours, tolerance, kind="derived", expected=expected, **details)


def derived_outputs(case: str, result: Mapping[str, Any], **expected: float) -> Iterator[of.Check]:
    """Outputs of one design that the paper does not print, to 0.1 %."""
    for name, value in expected.items():
        yield derived(f"{case}: {name}", result[name], value, 1e-3, relative=True)


def from_inputs(
    quantity: str, printed: float, ours: float, tolerance: float, note: str, unit: str = ""
) -> of.Check:
    """A figure that is an input, or simple arithmetic on inputs."""
    return of.Check(quantity, printed, ours, tolerance, unit=unit, kind="input", note=note)


def rounding_effect(
    figure: Callable[[dict[str, float]], float], inputs: Mapping[str, float], half_digit: float
) -> float:
    """How far a figure can move if each input is off by half its last digit, to first order."""
    nominal = figure(dict(inputs))
    return sum(
        max(abs(figure({**inputs, name: value + s * half_digit}) - nominal) for s in (-1, 1))
        for name, value in inputs.items()
    )


def erratum(
    quantity: str,
    printed: float,
    ours: float,
    corrected: float,
    tolerance: float,
    note: str,
    unit: str = "",
    relative: bool = False,
) -> of.Check:
    """A figure that the paper has wrong."""
    more: dict[str, Any] = {"relative": relative, "unit": unit, "note": note}
    return of.Check(quantity, printed, ours, tolerance, kind="erratum", expected=corrected, **more)
