"""Checks of figures that a paper does not print, or has wrong."""

from collections.abc import Iterator, Mapping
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
