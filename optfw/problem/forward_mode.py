"""Derivatives of formulas by forward-mode automatic differentiation.

A tangent holds the derivatives of one value. Its axes are directions, elements and designs, and
the last two may have the length 1, so it broadcasts against the value. None stands for zero, and
NaN for a derivative that is not known.
"""

import ast
from collections.abc import Callable, Mapping, Sequence
from functools import reduce
from typing import Any

import numpy as np

from optfw.problem.expression import Expression, Values

Tangent = np.ndarray | None
Dual = tuple[Any, Tangent]
Tangents = Mapping[str, np.ndarray]
Derivative = Callable[[Values, Tangents], Dual]
UNKNOWN = np.full((1, 1, 1), np.nan)

_POWER = (
    np.power,
    lambda y, a, b: np.where(b == 0, 0.0, b * a ** (b - 1)),
    lambda y, a, b: np.where(y == 0, 0.0, y * np.log(a)),
)
# A function, then its partial derivative by each argument, from the result and the arguments.
_RULES: dict[str | type, tuple[Callable[..., Any], ...]] = {
    ast.Add: (np.add, lambda y, a, b: 1.0, lambda y, a, b: 1.0),
    ast.Sub: (np.subtract, lambda y, a, b: 1.0, lambda y, a, b: -1.0),
    ast.Mult: (np.multiply, lambda y, a, b: b, lambda y, a, b: a),
    ast.Div: (np.divide, lambda y, a, b: 1 / b, lambda y, a, b: -y / b),
    ast.Mod: (np.mod, lambda y, a, b: 1.0, lambda y, a, b: -np.floor_divide(a, b)),
    ast.Pow: _POWER,
    ast.USub: (np.negative, lambda y, a: -1.0),
    ast.UAdd: (np.positive, lambda y, a: 1.0),
    "pow": _POWER,
    "abs": (np.abs, lambda y, a: np.sign(a)),
    "sqrt": (np.sqrt, lambda y, a: 0.5 / y),
    "cbrt": (np.cbrt, lambda y, a: 1 / (3 * y * y)),
    "exp": (np.exp, lambda y, a: y),
    "log": (np.log, lambda y, a: 1 / a),
    "ln": (np.log, lambda y, a: 1 / a),
    "log10": (np.log10, lambda y, a: 1 / (a * np.log(10))),
    "log2": (np.log2, lambda y, a: 1 / (a * np.log(2))),
    "sin": (np.sin, lambda y, a: np.cos(a)),
    "cos": (np.cos, lambda y, a: -np.sin(a)),
    "tan": (np.tan, lambda y, a: 1 + y * y),
    "asin": (np.asin, lambda y, a: 1 / np.sqrt(1 - a * a)),
    "acos": (np.acos, lambda y, a: -1 / np.sqrt(1 - a * a)),
    "atan": (np.atan, lambda y, a: 1 / (1 + a * a)),
    "sinh": (np.sinh, lambda y, a: np.cosh(a)),
    "cosh": (np.cosh, lambda y, a: np.sinh(a)),
    "tanh": (np.tanh, lambda y, a: 1 - y * y),
    "degrees": (np.degrees, lambda y, a: 180 / np.pi),
    "radians": (np.radians, lambda y, a: np.pi / 180),
    "atan2": (
        np.arctan2,
        lambda y, a, b: b / (a * a + b * b),
        lambda y, a, b: -a / (a * a + b * b),
    ),
    "hypot": (np.hypot, lambda y, a, b: a / y, lambda y, a, b: b / y),
}
_STEPS = ("floor", "ceil", "round", "sign")


def derivative(node: ast.expr) -> Derivative:
    """A function that gives a formula's value and tangent. At a kink it takes one of the sides."""
    match node:
        case ast.Name(id=name):
            read = Expression(node)
            return lambda values, tangents: (read(values), tangents.get(name))
        case ast.BinOp(left, op, right) if type(op) in _RULES:
            return _by_rule(type(op), [left, right])
        case ast.UnaryOp(op, operand) if type(op) in _RULES:
            return _by_rule(type(op), [operand])
        case ast.Call(func=ast.Name(id=name), args=arguments) if name in _RULES:
            return _by_rule(name, arguments)
        case ast.IfExp(test, body, orelse):
            return _of_parts(node, _branch, [test, body, orelse])
        case ast.Call(func=ast.Name(id="where"), args=arguments):
            return _of_parts(node, _branch, arguments)
        case ast.Call(func=ast.Name(id=name), args=[array]) if name in _OF_ARRAYS:
            return _of_parts(node, _OF_ARRAYS[name], [array])
        case ast.Call(func=ast.Name(id="min" | "max" | "clip"), args=arguments):
            return _of_parts(node, _selected, arguments)
        case ast.Subscript(value=ast.Dict() as table, slice=key):
            keys = [k.value for k in table.keys if isinstance(k, ast.Constant)]
            return _of_parts(node, _entry_of(keys), [key, *table.values])
        case ast.Subscript(value=array, slice=index):
            return _elements(node, array, index)
        case ast.Call(func=ast.Name(id=name), args=arguments) if name not in _STEPS:
            return _of_parts(node, lambda *_: UNKNOWN, arguments)
    stepwise = Expression(node)  # constants, comparisons, logic and rounding
    return lambda values, _: (stepwise(values), None)


def scaled(tangent: Tangent, factor: Any) -> Tangent:
    """The product. A direction that does not move the value stays 0, whatever the factor is."""
    if tangent is None or (type(factor) is float and factor == 1):
        return tangent
    product: np.ndarray = tangent * factor
    return product if np.isfinite(factor).all() else np.where(tangent == 0, 0.0, product)


def total(tangents: Sequence[Tangent]) -> Tangent:
    """The sum."""
    given = [tangent for tangent in tangents if tangent is not None]
    return reduce(np.add, given) if given else None


def full(value: Any, tangent: Tangent) -> np.ndarray:
    """The tangent with as many elements and designs as its value has."""
    tangent = np.zeros((1, 1, 1)) if tangent is None else tangent
    return np.broadcast_to(tangent, np.broadcast_shapes(tangent.shape, np.shape(value)))


def _by_rule(key: str | type, arguments: list[ast.expr]) -> Derivative:
    function, *partials = _RULES[key]
    parts = [derivative(argument) for argument in arguments]

    def chain_rule(values: Values, tangents: Tangents) -> Dual:
        duals = [part(values, tangents) for part in parts]
        numbers = [np.asarray(value, dtype=float) for value, _ in duals]
        result = function(*numbers)
        terms = [
            scaled(tangent, partial(result, *numbers))
            for (_, tangent), partial in zip(duals, partials, strict=True)
            if tangent is not None
        ]
        return result, total(terms)

    return chain_rule


def _of_parts(node: ast.expr, rule: Callable[..., Tangent], nodes: list[ast.expr]) -> Derivative:
    """`rule` gets the value of the whole, and the value and tangent of each part."""
    whole, parts = Expression(node), [derivative(part) for part in nodes]

    def apply(values: Values, tangents: Tangents) -> Dual:
        result, duals = whole(values), [part(values, tangents) for part in parts]
        moves = any(tangent is not None for _, tangent in duals)
        return result, rule(result, *duals) if moves else None

    return apply


def _first_of(conditions: Sequence[Any], parts: Sequence[Dual]) -> np.ndarray:
    tangents = [full(0.0, tangent) for _, tangent in parts]
    return np.select([np.asarray(c, dtype=bool) for c in conditions], tangents, np.nan)


def _branch(result: Any, test: Dual, *sides: Dual) -> Tangent:
    return _first_of([test[0], True], sides)


def _selected(result: Any, *parts: Dual) -> Tangent:
    return _first_of([value == result for value, _ in parts], parts)


def _entry_of(keys: Sequence[Any]) -> Callable[..., Tangent]:
    return lambda _, key, *entries: _first_of([np.asarray(key[0]) == k for k in keys], entries)


def _extreme(result: Any, array: Dual) -> Tangent:
    place = (np.atleast_2d(array[0]) == result).argmax(axis=0)
    return _taken(full(*array), place[None, :])


def _taken(tangent: np.ndarray, places: np.ndarray) -> np.ndarray:
    return np.take_along_axis(tangent, places[None], axis=1)


def _summed(value: Any, tangent: Tangent) -> np.ndarray:
    return np.asarray(full(np.atleast_2d(value)[:, :1], tangent).sum(axis=1, keepdims=True))


_OF_ARRAYS: dict[str, Callable[[Any, Dual], Tangent]] = {
    "sum": lambda y, a: _summed(*a),
    "mean": lambda y, a: _summed(*a) / len(np.atleast_2d(a[0])),
    "norm": lambda y, a: _summed(a[0], scaled(a[1], a[0] / y)),
    "diff": lambda y, a: np.diff(full(*a), axis=1) if len(np.atleast_2d(a[0])) > 1 else UNKNOWN,
    "min": _extreme,
    "max": _extreme,
}


def _elements(node: ast.expr, array: ast.expr, index: ast.expr) -> Derivative:
    """The same subscript on an array of the elements' places says which tangents to take."""
    whole = Expression(node)
    subscript = Expression(ast.Subscript(ast.Name("<places>"), index))
    source = derivative(array)

    def apply(values: Values, tangents: Tangents) -> Dual:
        value, tangent = source(values, tangents)
        if tangent is None or len(np.atleast_2d(value)) == 1:
            return whole(values), tangent
        places = np.arange(float(len(value)))[:, None]
        chosen = np.atleast_2d(subscript({**values, "<places>": places}))
        taken = _taken(full(places, tangent), np.nan_to_num(chosen).astype(np.intp))
        return whole(values), np.where(np.isnan(chosen), np.nan, taken)

    return apply
