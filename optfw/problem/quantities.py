"""Quantities in conditions: `p <= 25 bar` becomes `p <= 2.5` if `p` is in MPa."""

import ast
import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass

from optfw.errors import InputError, located
from optfw.problem.expression import MAX_LENGTH, parse
from optfw.problem.units import split_quantity, to_unit, unit_of

_COMPARISONS = ("<=", ">=", "==", "!=", "<", ">", "≤", "≥")
_PLUS_MINUS = ("±", "+/-", "+-")
_TEXT_OR_JOINT = re.compile(
    r"""(?:"[^"]*"|'[^']*')|([<>=!]=|[<>≤≥±]|\+/?-|\b(?:and|or|not|if|else)\b)"""
)
_UNIT_START = re.compile(r"[^\W\d_²³]|°|1/|%$")
# Functions whose result has the unit of their arguments.
_SAME_UNIT = ("abs", "min", "max", "hypot", "clip", "sum", "mean")


@dataclass
class _Side:
    """The text between two joints, without the brackets that close or open elsewhere."""

    joint: str
    start: int
    text: str

    @property
    def number(self) -> tuple[float, str] | None:
        """The number and its unit, which may be empty, if the side is nothing else."""
        parts = split_quantity(self.text.replace("−", "-"))
        return parts if parts and (not parts[1] or _UNIT_START.match(parts[1])) else None

    @property
    def unit(self) -> str:
        number = self.number
        relative = self.joint in _PLUS_MINUS and self.text.endswith("%")
        return number[1] if number and not relative else ""


def plain_constraints(
    constraints: Mapping[str, str], units: Mapping[str, str], names: Collection[str]
) -> dict[str, str]:
    """`plain_condition` for each of a problem's constraints."""
    plain = {}
    for name, text in constraints.items():
        with located(f"constraint {name!r}"):
            plain[name] = plain_condition(text, units, names)
    return plain


def plain_condition(text: str, units: Mapping[str, str], names: Collection[str]) -> str:
    """The condition with each quantity as a number in the unit of what it is compared with.

    A quantity is a whole side of a comparison, or the tolerance of an equality. `names` are those
    that a formula could read, so that `12 m` is not taken as metres where `12 * m` may be meant.
    """
    chains = _chains(text)
    numbers: list[tuple[_Side, float]] = []
    for chain in chains:
        if any(side.unit for side in chain):
            shared = chain[-1].joint in _PLUS_MINUS and chain[-1].unit
            # One tolerance serves all the equalities of a constraint.
            equal = [s for c in chains if shared and any(s.joint == "==" for s in c) for s in c]
            numbers += _converted(chain, [*chain, *equal], units, {*names, *units})
    return _replaced(text, numbers)


def without_units(text: str) -> str:
    """The condition with its units left out, which serves only to find the names that it reads."""
    return _replaced(text, [(side, 1) for chain in _chains(text) for side in chain if side.unit])


def _replaced(text: str, numbers: list[tuple[_Side, float]]) -> str:
    for side, number in reversed(numbers):
        written = repr(number).removesuffix(".0")
        text = text[: side.start] + written + text[side.start + len(side.text) :]
    return text


def _chains(text: str) -> list[list[_Side]]:
    """The sides of each run of comparisons, such as the three of `1 <= x <= 2`."""
    if not isinstance(text, str) or len(text) > MAX_LENGTH:
        return []  # the parser says what is wrong
    joints = [
        match
        for match in _TEXT_OR_JOINT.finditer(text)
        if match[1] and (match[1] not in _PLUS_MINUS or "==" in text)
    ]
    chains: list[list[_Side]] = []
    starts = [("", 0), *((match[1], match.end()) for match in joints)]
    ends = [*(match.start() for match in joints), len(text)]
    for (joint, start), end in zip(starts, ends, strict=True):
        side = text[start:end].strip()
        while side.startswith("(") and side.count("(") > side.count(")"):
            side = side[1:].lstrip()
        while side.endswith(")") and side.count(")") > side.count("("):
            side = side[:-1].rstrip()
        if joint not in _COMPARISONS + _PLUS_MINUS:
            chains.append([])
        chains[-1].append(_Side(joint, text.index(side, start), side))
    return [chain for chain in chains if len(chain) > 1]


def _converted(
    chain: list[_Side], related: list[_Side], units: Mapping[str, str], names: Collection[str]
) -> list[tuple[_Side, float]]:
    quantities = [side for side in chain if side.unit]
    for side in quantities:
        _check_is_no_product(side, names)
    first = quantities[0]
    others = [side.text for side in related if not side.number and side.joint not in _PLUS_MINUS]
    trees = [parse(other) for other in others]
    found = {_unit(tree, units) for tree in trees}
    unit = found.pop() if len(found) == 1 else ""
    if not unit:
        raise _no_unit(first, others)
    for side in chain:
        bare = side.number and side.number[0] and not side.number[1]
        if bare and any(quantity.unit != unit for quantity in quantities):
            raise InputError(
                f"{first.text!r} has a unit and {side.text} has none, so that would be in {unit}; "
                "write a unit on both"
            )
    interval = all(map(_is_difference, trees))
    return [
        (s, to_unit(s.text.replace("−", "-"), unit, difference=interval or s.joint in _PLUS_MINUS))
        for s in quantities
    ]


def _check_is_no_product(side: _Side, names: Collection[str]) -> None:
    words = re.findall(r"[^\W\d]\w*", side.unit)
    if words and "°" not in side.unit and all(word in names for word in words):
        product = f"{side.text.removesuffix(side.unit).strip()} * {side.unit}"
        also = "; for the unit, write its full name, such as meter" if unit_of(side.text) else ""
        raise InputError(
            f"{words[0]} is a name in this problem, so write * between factors: {product!r}{also}"
        )


def _no_unit(quantity: _Side, others: list[str]) -> InputError:
    if not unit_of(quantity.text):
        return InputError(f"unknown unit {quantity.unit!r}; for a product, write * between factors")
    other = ", ".join(dict.fromkeys(others)) or "a number"
    percent = "; without a unit, write 85% as 0.85" if quantity.unit == "%" else ""
    return InputError(
        f"{quantity.text!r} has a unit, but the other side ({other}) "
        "has no unit that is known. Declare one under units (a formula first needs a name under "
        f"outputs), or write numbers without units{percent}"
    )


def _unit(node: ast.expr, units: Mapping[str, str]) -> str:
    """The unit of a formula; empty unless it is certain, since a factor may be a conversion."""
    match node:
        case ast.Name(id=name):
            return units.get(name, "")
        case ast.UnaryOp(ast.USub() | ast.UAdd(), part) | ast.Subscript(value=part):
            return _unit(part, units)
        case ast.BinOp(left, ast.Add() | ast.Sub(), right):
            parts = [left, right]
            if any(isinstance(part, ast.Constant) for part in parts):
                return ""  # as in T - 273.15
        case ast.Call(func=ast.Name(id=name), args=arguments) if name in _SAME_UNIT:
            parts = [part for part in arguments if not isinstance(part, ast.Constant)]
        case _:
            return ""
    found = {_unit(part, units) for part in parts}
    return found.pop() if len(found) == 1 else ""


def _is_difference(node: ast.expr) -> bool:
    """Whether the temperatures in a formula cancel, as in `hot - cold`."""
    return _weight(node) == 0


def _weight(node: ast.expr) -> int:
    match node:
        case ast.BinOp(left, op, right):
            return _weight(left) + (-1 if isinstance(op, ast.Sub) else 1) * _weight(right)
        case ast.UnaryOp(op, part):
            return (-1 if isinstance(op, ast.USub) else 1) * _weight(part)
        case ast.Call(args=arguments):
            return max(_weight(part) for part in arguments if not isinstance(part, ast.Constant))
    return 1
