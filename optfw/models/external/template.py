"""Text with `{{ name }}`, `{{ name:.3f }}`, `{{ area[3] }}` or `{{ height / 2 }}` in it."""

import math
import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from optfw.errors import InputError, ModelError, located
from optfw.models.external.formats import FORMAT, fitted
from optfw.problem.array_functions import formula_parameters
from optfw.problem.elements import Order
from optfw.problem.expression import Expression
from optfw.problem.variables import is_list, plain

_PLACEHOLDER = re.compile(r"\{\{([^{}\n]*)\}\}")
_DECIMALS = re.compile(r"\.([1-9]\d?)[fF]$")
_PART = re.compile(r"(\w+)\s*\[[^][]*\]")


class Template:
    """A text to fill in. Values are put in once, so a value that looks like a field stays text."""

    def __init__(self, text: str) -> None:
        parts = _PLACEHOLDER.split(text)
        self._literals = parts[::2]
        self._fields = [_field(part) for part in parts[1::2]]
        self.names: set[str] = set().union(*(formula.names for formula, _ in self._fields))

    def fill(self, values: Mapping[str, Any]) -> str:
        """The text for one design."""
        filled = [_formatted(formula, spec, values) for formula, spec in self._fields]
        return "".join(a + b for a, b in zip(self._literals, [*filled, ""], strict=True))

    def check_sizes(self, sizes: Mapping[str, float]) -> None:
        """Refuse a format with too few decimals to write an input as anything but zero."""
        for formula, spec in self._fields:
            size = sizes.get(formula.text, 0.0)
            if size and (fixed := _DECIMALS.search(spec)) and not round(size, int(fixed[1])):
                raise InputError(
                    f"the format {spec!r} would write {formula.text}, of size {size:g}, as 0 in "
                    "every design; give it more decimals, or use E in the place of f"
                )


def _field(text: str) -> tuple[Expression, str]:
    formula, colon, spec = text.strip().rpartition(":")
    if "]" in spec and "[" in formula:  # the colon of a slice
        formula, colon, spec = "", "", text.strip()
    with located("{{" + text + "}}"):
        if colon and not FORMAT.fullmatch(spec):
            raise InputError(f"{spec!r} is not a number format such as .3f, 12.5E or d")
        return (Expression(formula.strip()), spec) if colon else (Expression(spec), "")


def _formatted(formula: Expression, spec: str, values: Mapping[str, Any]) -> str:
    """One field. The elements of an array are written with commas between them."""
    given = formula.text in values
    if given:
        value = values[formula.text]
        # A list that stands alone, with no format, is written as Python writes it.
        elements = spec or hasattr(value, "ndim") or isinstance(value, Order)
        items = list(value) if is_list(value) and elements else [value]
    else:
        read = {name: values[name] for name in formula.names if name in values}
        items = np.ravel(formula(formula_parameters(read))).tolist()
        if (part := _PART.fullmatch(formula.text)) and np.asarray(read[part[1]]).dtype.kind == "i":
            items = [int(item) if math.isfinite(item) else item for item in items]
    return ", ".join(_written(formula, spec, plain(item), given) for item in items)


def _written(formula: Expression, spec: str, value: Any, given: bool) -> str:
    if isinstance(value, float) and (math.isnan(value) or (math.isinf(value) and not given)):
        raise ModelError(f"the field {formula.text} is {value} for this design")
    try:
        text = fitted(value, spec)
    except (ValueError, TypeError, OverflowError):
        raise InputError(f"{formula.text} = {value!r} does not fit the format {spec!r}") from None
    if text is None:
        raise ModelError(
            f"{formula.text} = {value!r} does not fit the width of the format {spec!r}"
        )
    return text
