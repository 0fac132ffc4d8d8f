"""Numbers as people write them: `1250.5`, `1.250,5`, `1 250,5`, `−3,2e-4`."""

import re
from collections.abc import Iterable

from optfw.errors import InputError

_EXPONENT = r"(?:[eE][-+]?\d+)?"
_GROUPING = "'’ \xa0\u2009\u202f"
_FORMS = {
    mark: re.compile(
        rf"[-+]?(?:(?:\d+|[1-9]\d{{0,2}}(?:[{other}{_GROUPING}]\d{{3}})+)(?:[{mark}]\d*)?"
        rf"|[{mark}]\d+){_EXPONENT}|[-+]?(?i:inf|nan)",
        re.ASCII,
    )
    for mark, other in (".,", ",.")
}
_MINUS = str.maketrans("−–", "--")
_PLAIN = {
    ".": str.maketrans("−–", "--", "," + _GROUPING),
    ",": str.maketrans("−–,", "--.", "." + _GROUPING),
}
_WITH_UNIT = re.compile(rf"([-+−]?[\d.,]+{_EXPONENT})\s*((?:1/|[^\W\d_]|[°%$€£₺]).*)")
_PRICE = re.compile(r"([-−]?)([$€£₺]) ?([-−]?[\d.,]+)")
# Most cells: a point that cannot be grouping thousands.
_SURELY_POINT = re.compile(r"-?(?:0\.\d+|\d+\.(?:\d\d?|\d{4,}))", re.ASCII)
_LONGEST = 80


def readings(cell: str | float) -> dict[str, float]:
    """The cell's value under each decimal mark that can read it; empty for text."""
    if not isinstance(cell, str):
        return {".": cell, ",": cell}
    if len(cell) > _LONGEST:
        return {}
    if _SURELY_POINT.fullmatch(cell):
        return {".": float(cell)}
    text = cell if cell.isascii() else cell.translate(_MINUS)
    return {
        m: float(text.translate(_PLAIN[m])) for m, form in _FORMS.items() if form.fullmatch(text)
    }


def looks_numeric(cell: str | float) -> bool:
    """Whether some decimal mark reads the cell as a number."""
    return bool(readings(cell))


def split_unit(cell: str | float) -> tuple[str | float, str]:
    """`12,5 mm` as its number and its unit. Any other cell comes back whole, with no unit."""
    if isinstance(cell, str) and len(cell) <= _LONGEST and not looks_numeric(cell):
        match = _WITH_UNIT.fullmatch(cell)
        if match and looks_numeric(match[1]):
            return match[1], match[2]
        price = _PRICE.fullmatch(cell)
        if price and looks_numeric(price[1] + price[3]):
            return price[1] + price[3], price[2]
    return cell, ""


def marks_shown(cells: Iterable[dict[str, float]]) -> set[str]:
    """The decimal marks proved by the readings of cells such as `0,5` and `12.75`."""
    return {next(iter(values)) for values in cells if len(values) == 1}


def choose(cell: str | float, values: dict[str, float], marks: set[str]) -> float:
    """The one value of a cell, given its readings and the decimal marks in use around it."""
    point, comma = values.get("."), values.get(",")
    if point is None or comma is None or point == comma or point != point:
        return next(iter(values.values()))
    if len(marks) == 1:
        return values[next(iter(marks))]
    raise InputError(
        f"{cell!r} is ambiguous: {point:g} with a decimal point, {comma:g} with a decimal comma; "
        'give decimal = "." or decimal = ","'
    )
