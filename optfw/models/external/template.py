"""Text with `{{ name }}`, `{{ name:.3f }}` or `{{ height / 2 }}` in it."""

import re
from collections.abc import Mapping
from typing import Any

from optfw.errors import InputError, located
from optfw.problem.expression import Expression

_PLACEHOLDER = re.compile(r"\{\{([^{}\n]*)\}\}")
_FORMAT = re.compile(r"(.?[<>=^])?[-+ ]?#?0?\d{0,3}(\.\d{1,2})?[deEfFgGsD]?")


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


def _field(text: str) -> tuple[Expression, str]:
    formula, colon, spec = text.strip().rpartition(":")
    with located("{{" + text + "}}"):
        if colon and not _FORMAT.fullmatch(spec):
            raise InputError(f"{spec!r} is not a number format such as .3f, 12.5E or d")
        return (Expression(formula.strip()), spec) if colon else (Expression(spec), "")


def _formatted(formula: Expression, spec: str, values: Mapping[str, Any]) -> str:
    value = values[formula.text] if formula.text in values else formula(values).item()
    if spec.endswith("d") and isinstance(value, float) and value.is_integer():
        value = int(value)
    try:
        if spec.endswith("D"):  # Fortran's double precision
            return format(value, spec[:-1] + "E").replace("E", "D")
        return format(value, spec)
    except (ValueError, TypeError):
        raise InputError(f"{formula.text} = {value!r} does not fit the format {spec!r}") from None
