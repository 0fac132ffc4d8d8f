"""Values as text that fits the field that a program reads."""

import math
import re
from collections.abc import Iterator
from itertools import chain

# CalculiX reads this many characters of a number, and drops the rest without a word.
BARE_WIDTH = 20
LEAST_DIGITS = 5
FORMAT = re.compile(
    r"(?P<align>.?[<>=^])?(?P<sign>[-+ ]?)#?(?P<zero>0?)(?P<width>\d{0,3})"
    r"(?:\.\d{1,2})?(?P<kind>[deEfFgGsD]?)"
)


def fitted(value: object, spec: str) -> str | None:
    """`value` in a format that `FORMAT` matches, or None if it cannot fit the format's width.

    A number that is too wide is shortened, if it keeps `LEAST_DIGITS` significant digits.
    """
    parts = FORMAT.fullmatch(spec)
    assert parts is not None
    kind = parts["kind"]
    if kind == "d" and isinstance(value, float) and value.is_integer():
        value = int(value)
    text = format(value, spec[:-1] + "E" if kind == "D" else spec)
    # D marks Fortran's double precision.
    letter = kind if kind in ("D", "E") else "E" if kind in ("F", "G") else "e"
    width = int(parts["width"] or 0)
    if not isinstance(value, int | float) or kind == "d":
        return None if 0 < width < len(text) else text
    room = width or (math.inf if spec else BARE_WIDTH)
    if len(text) <= room:
        return text.replace("E", letter) if kind == "D" else text
    if width and not kind and isinstance(value, int):
        return None  # a count or an identifier must stay whole
    asked = float(format(value, spec[parts.end("width") :].replace("D", "E")))
    exact = (form for form in _forms(asked, 1) if float(form) == asked)
    for form in chain(exact, _forms(value, LEAST_DIGITS)):
        if len(form) <= room:
            left = (parts["align"] or "").endswith("<")
            return format(form.replace("e", letter), f"{'<' if left else '>'}{width or ''}")
    return None


def _forms(value: float, least: int) -> Iterator[str]:
    """Ways to write a number, with ever fewer digits.

    Each has a point, without which Fortran would place one by its own format.
    """
    if not math.isfinite(value):
        return
    for digits in range(17, least - 1, -1):
        mantissa, exponent = f"{value:#.{digits - 1}e}".split("e")
        if (decimals := digits - 1 - int(exponent)) >= 0:
            fixed = f"{value:#.{decimals}f}"
            yield fixed
            if digits <= LEAST_DIGITS and value:
                yield re.sub(r"^(-?)0\.(?=\d)", r"\1.", fixed)
        yield f"{mantissa}e{int(exponent)}"
