"""Formulas over named arrays, parsed against a whitelist and never passed to `eval`."""

import ast
import math
import re
from collections.abc import Callable, Collection, Mapping
from functools import reduce
from typing import Any

import numpy as np

from optfw.errors import InputError, unknown
from optfw.problem.array_functions import ARRAY_FUNCTIONS, LengthError, check_lengths, pick

MAX_LENGTH = 4000
MAX_DEPTH = 100

Values = Mapping[str, Any]
_Compiled = Callable[[Values], Any]

CONSTANTS = {"pi": math.pi, "e": math.e}
_ONE_ARGUMENT: dict[str, Any] = {
    **{
        name: getattr(np, name)
        for name in (
            *("abs", "sqrt", "cbrt", "exp", "log", "log10", "log2", "floor", "ceil", "sign"),
            *("sin", "cos", "tan", "asin", "acos", "atan", "sinh", "cosh", "tanh"),
            *("degrees", "radians"),
        )
    },
    "ln": np.log,
    "round": np.rint,
}
# name: (function, fewest arguments, most arguments)
_FUNCTIONS: dict[str, tuple[Any, int, float]] = {
    **{name: (function, 1, 1) for name, function in _ONE_ARGUMENT.items()},
    "atan2": (np.arctan2, 2, 2),
    "hypot": (np.hypot, 2, 2),
    "pow": (np.power, 2, 2),
    "clip": (np.clip, 3, 3),
    "where": (np.where, 3, 3),
    **{name: (function, 1, 1) for name, function in ARRAY_FUNCTIONS.items()},
    "min": (lambda *values: reduce(np.minimum, values), 1, math.inf),
    "max": (lambda *values: reduce(np.maximum, values), 1, math.inf),
}
_OPERATORS: dict[type, Any] = {
    ast.Add: np.add,
    ast.Sub: np.subtract,
    ast.Mult: np.multiply,
    ast.Div: np.divide,
    ast.FloorDiv: np.floor_divide,
    ast.Mod: np.mod,
    ast.Pow: np.power,
    ast.USub: np.negative,
    ast.UAdd: np.positive,
    ast.Not: np.logical_not,
    ast.And: np.logical_and,
    ast.Or: np.logical_or,
    ast.Lt: np.less,
    ast.LtE: np.less_equal,
    ast.Gt: np.greater,
    ast.GtE: np.greater_equal,
    ast.Eq: np.equal,
    ast.NotEq: np.not_equal,
}
_KEYWORDS = {"and", "or", "not", "if", "else", "True", "False"}
_SPELLINGS = {
    **{"^": "**", "²": "**2", "³": "**3", "≤": "<=", "≥": ">=", "−": "-", "×": "*", "·": "*"},
    **{"–": "-", "\n": " ", "\r": " "},
}
# An en dash is a minus, except where two numbers alone are one side of a comparison.
_RANGE = re.compile(r"[<>=≤≥] *([\d.]+ *– *[\d.]+) *$")
_TOKEN = re.compile(
    r"""(?P<literal>"[^"]*"|'[^']*'|\d[\d_]*\.?\d*(?:[eE][-+]?\d+)?)"""
    r"|(?P<name>[^\W\d²³][^\W²³]*)|[²³](?![\w.])|\W"
)
# Habits from spreadsheets, programs and paper. The first that matches gives the hint.
_HABITS = {
    r"^\s*=": "leave out the leading =",
    r"\b(?:IF|If)\s*\(|^\s*if\s*\(": "a condition is written `a if condition else b`",
    r"\w\s+in\s*[({\[]": "write `a == 1 or a == 2` in the place of `in`",
    r"(?<![<>=!])=(?!=)": "comparisons are written <=, >= or ==",
    r"\b(np|numpy|math)\.": "leave out '{}.'",
    r"\d\s*%\s*(?:$|[*/)<>])": "write 85% as 0.85",
    r"\b\d[\d.]*\s*(?![eE][-+]?\d|(?:if|else|and|or)\b)[^\W\d²³]": (
        "write * between factors, and numbers without units (a parameter may have one, and so "
        "may a whole side of a constraint)"
    ),
    r"(?:\b\d[\d.]*|\))\s*\(": "write * between factors",
    r"\d,\d": "write decimals with a point",
}


def parse(text: str) -> ast.expr:
    """The syntax tree of a formula. Python's reserved words, such as `yield`, pass as names."""
    if not isinstance(text, str):
        raise InputError(f"an expression must be text, such as 'stress <= 160', not {text!r}")
    if len(text) > MAX_LENGTH:
        raise InputError(f"an expression may have {MAX_LENGTH} characters, not {len(text)}")
    if span := _RANGE.search(text):
        raise InputError(f"{span[1]!r} reads as a range; write one as `low <= name <= high`")
    names: dict[str, str] = {}

    def respell(token: re.Match[str]) -> str:
        if token["name"] and token["name"] not in _KEYWORDS:
            return " " + names.setdefault(token["name"], f"_{len(names)}")
        return _SPELLINGS.get(token[0], token[0])

    try:
        tree = ast.parse(_TOKEN.sub(respell, text).strip(), mode="eval").body
    except (SyntaxError, ValueError, RecursionError, MemoryError):
        raise InputError(f"cannot read the expression {text!r}{_syntax_hint(text)}") from None
    originals = {alias: name for name, alias in names.items()}
    level: list[ast.AST] = [tree]
    for _ in range(MAX_DEPTH + 1):
        for node in level:
            if isinstance(node, ast.Name):
                node.id = originals.get(node.id, node.id)
            elif isinstance(node, ast.Attribute):
                node.attr = originals.get(node.attr, node.attr)
        level = [child for node in level for child in ast.iter_child_nodes(node)]
    if level:
        raise InputError(f"an expression may nest {MAX_DEPTH} deep; split it into several outputs")
    return tree


def _syntax_hint(text: str) -> str:
    if text.count("(") != text.count(")"):
        return "; its brackets do not pair"
    for pattern, hint in _HABITS.items():
        if match := re.search(pattern, text):
            return f"; {hint.format(*match.groups())}"
    return ""


class Expression:
    """A formula that is evaluated on whole columns at once.

    A number is a column with an entry for each design, or a constant. An array has the shape
    (elements, designs), or (elements, 1) if it is constant.

    Attributes:
        tree: its syntax tree.
        names: the variables, parameters and outputs that it reads.
        options: each `(name, text)` that it compares or looks up, so that typos can be refused.
        lookups: for each name that indexes a table, the keys of that table.
        indexed: the names that it indexes, slices or takes differences of.
    """

    def __init__(self, source: str | ast.expr) -> None:
        tree = source if isinstance(source, ast.expr) else parse(source)
        self.tree = tree
        self.text = source if isinstance(source, str) else ast.unparse(source)
        self.names: set[str] = set()
        self.options: list[tuple[str, str]] = []
        self.lookups: list[tuple[str, list[Any]]] = []
        self.indexed: set[str] = set()
        self._evaluate = self._compile(tree)

    def __reduce__(self) -> tuple[type, tuple[str]]:
        return Expression, (self.text,)

    def __call__(self, values: Values) -> Any:
        if self.text in self.names:  # a bare name, as most sides of a constraint are
            return _read(values, self.text)
        try:
            with np.errstate(all="ignore"):
                return self._evaluate(values)
        except LengthError as error:
            raise LengthError(f"cannot work out {self.text!r}: {error}") from None
        except (TypeError, ValueError) as error:
            culprits = [n for n in sorted(self.names) if not _is_numeric(_read(values, n))]
            cause = f"{', '.join(culprits)} is not a number" if culprits else str(error)
            raise InputError(f"cannot work out {self.text!r}: {cause}") from None

    def check_options(self, options: Mapping[str, Collection[Any]]) -> None:
        """Refuse text that is no option of its choice, and a look-up table that lacks one."""
        for name, text in self.options:
            if name in options and text not in options[name]:
                raise unknown(f"option of {name}", text, options[name])
        for name, keys in self.lookups:
            for option in options.get(name, ()):
                if option not in keys:
                    raise InputError(f"the look-up table has no entry for {name} = {option!r}")

    def _compile(self, node: ast.expr) -> _Compiled:
        match node:
            case ast.Constant(value=str() | bool() as constant):
                return lambda _: constant
            case ast.Constant(value=int() | float() as number):
                value = float(str(number))  # by way of text, a huge integer becomes infinity
                return lambda _: value
            case ast.Name(id=name):
                self.names.add(name)
                return lambda values: _read(values, name)
            case ast.BinOp(left, op, right) if type(op) in _OPERATORS:
                return self._apply(_arithmetic(_OPERATORS[type(op)]), left, right)
            case ast.UnaryOp(op, operand) if type(op) in _OPERATORS:
                return self._apply(_arithmetic(_OPERATORS[type(op)]), operand)
            case ast.BoolOp(op, operands):
                return self._apply(lambda *parts: reduce(_OPERATORS[type(op)], parts), *operands)
            case ast.IfExp(test, body, orelse):
                return self._apply(np.where, test, body, orelse)
            case ast.Compare(left, ops, others) if all(type(op) in _OPERATORS for op in ops):
                return self._comparison(ops, [left, *others])
            case ast.Call(func=ast.Name(id=name), args=arguments, keywords=[]):
                return self._call(name, arguments)
            case ast.Subscript(value=ast.Dict() as table, slice=key):
                return self._lookup(table, key)
            case ast.Subscript(value=array, slice=index) if not isinstance(index, ast.Tuple):
                return self._subscript(array, index)
        text = ast.unparse(node)
        # Python reads 0,85 as a pair, and prints it with a space.
        hint = _syntax_hint(text.replace(", ", ",") if isinstance(node, ast.Tuple) else text)
        raise InputError(f"{text!r} is not allowed in an expression{hint}")

    def _apply(self, function: Callable[..., Any], *nodes: ast.expr) -> _Compiled:
        parts = [self._compile(node) for node in nodes]

        def applied(values: Values) -> Any:
            operands = [part(values) for part in parts]
            try:
                return function(*operands)
            except ValueError as error:
                if not isinstance(error, LengthError):
                    check_lengths(*operands)
                raise

        return applied

    def _subscript(self, array: ast.expr, index: ast.expr) -> _Compiled:
        if isinstance(array, ast.Constant):
            raise InputError(f"an index on {ast.unparse(array)} is not allowed in an expression")
        if isinstance(array, ast.Name):
            self.indexed.add(array.id)
        if isinstance(index, ast.Slice):
            ends = [end and _whole_number(end) for end in (index.lower, index.upper, index.step)]
            if ends[2] == 0:
                raise InputError("the step of a slice cannot be 0")
            return self._apply(lambda whole: pick(whole, slice(*ends)), array)
        if any(isinstance(node, ast.Compare) for node in [index, *ast.iter_child_nodes(index)]):
            raise InputError("a condition cannot be an index; write where(condition, array, 0)")
        if any(isinstance(node, ast.Name) for node in ast.walk(index)):
            return self._apply(pick, array, index)
        position = _whole_number(index)
        return self._apply(lambda whole: pick(whole, position), array)

    def _call(self, name: str, arguments: list[ast.expr]) -> _Compiled:
        if name.lower() in CONSTANTS and not arguments:
            raise InputError(f"write {name.lower()} without brackets")
        if name.upper() == "IF":
            raise InputError(f"there is no function {name}{_syntax_hint('IF()')}")
        if name not in _FUNCTIONS:
            raise unknown("function", name, _FUNCTIONS)
        function, fewest, most = _FUNCTIONS[name]
        if not fewest <= len(arguments) <= most:
            wanted = f"{fewest}{'' if most == fewest else ' or more'}"
            raise InputError(f"{name}() takes {wanted} argument(s), not {len(arguments)}")
        if name == "diff" and isinstance(arguments[0], ast.Name):
            self.indexed.add(arguments[0].id)
        alone = len(arguments) == 1
        return self._apply(ARRAY_FUNCTIONS.get(name, function) if alone else function, *arguments)

    def _comparison(self, ops: list[ast.cmpop], sides: list[ast.expr]) -> _Compiled:
        names = [side.id for side in sides if isinstance(side, ast.Name)]
        constants = [side.value for side in sides if isinstance(side, ast.Constant)]
        self.options += [(name, c) for name in names for c in constants if isinstance(c, str)]

        def compare(*values: Any) -> Any:
            links = zip(ops, values, values[1:], strict=False)
            return reduce(np.logical_and, [_OPERATORS[type(op)](a, b) for op, a, b in links])

        return self._apply(compare, *sides)

    def _lookup(self, table: ast.Dict, key: ast.expr) -> _Compiled:
        keys = [node.value for node in table.keys if isinstance(node, ast.Constant)]
        if not keys or len(keys) != len(table.keys):
            raise InputError("the keys of a look-up table must be plain text or numbers")
        if isinstance(key, ast.Name):
            self.lookups.append((key.id, keys))

        def select(chosen: Any, *entries: Any) -> Any:
            return np.select([np.asarray(chosen) == k for k in keys], entries, np.nan)

        return self._apply(select, key, *table.values)


def _whole_number(node: ast.expr) -> int:
    match node:
        case ast.Constant(value=int() as number) if not isinstance(number, bool):
            return number
        case ast.UnaryOp(ast.USub(), part):
            return -_whole_number(part)
    raise InputError(
        f"{ast.unparse(node)!r} is not allowed here; write a whole number, as in a[0] or a[1:-1]"
    )


def _read(values: Values, name: str) -> Any:
    value = np.asarray(values[name] if name in values else CONSTANTS[name])
    if value.dtype.kind == "O" and value.size and type(value.flat[0]) is int:  # beyond 64 bits
        return value.astype(float)
    return value.astype(float) if value.dtype.kind in "iu" else value


def _is_numeric(value: np.ndarray) -> bool:
    return value.dtype.kind in "fb"


def _arithmetic(operator: Callable[..., Any]) -> Callable[..., Any]:
    # As floats, so that True + True is 2 and text is refused rather than joined.
    return lambda *operands: operator(*[np.asarray(o, dtype=float) for o in operands])
