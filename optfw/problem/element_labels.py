"""What to call an element of a comparison of arrays, so that an engineer can find the part."""

import ast
from collections.abc import Callable, Iterator, Sequence

import numpy as np

from optfw.problem.array_functions import ARRAY_FUNCTIONS
from optfw.problem.expression import Expression, Values


def element_labels(
    sides: Sequence[Expression], values: Values, length: int
) -> Callable[[int], str]:
    """From a position in the comparison to a name: position 1 of `abs(s[4:]) <= 9` is `s[5]`."""
    for name, places in (named for side in sides for named in _arrays(side.tree, values)):
        if len(places) == length:
            return lambda position: f"{name}[{places[position]}]"
    return lambda position: f"element {position}"


def _arrays(node: ast.AST, values: Values) -> Iterator[tuple[str, Sequence[int]]]:
    """Each array that a formula takes element by element, with the positions taken."""
    match node:
        case ast.Name(id=name) if np.ndim(values.get(name, 0)) == 2:
            yield name, range(len(values[name]))
        case ast.Subscript(value=part, slice=ast.Slice() as cut):
            written = (cut.lower, cut.upper, cut.step)
            ends: list[int | None] = [ast.literal_eval(end) if end else None for end in written]
            for name, places in _arrays(part, values):
                yield name, places[slice(*ends)]
        case ast.Call(func=ast.Name(id="diff"), args=[part]):
            for name, places in _arrays(part, values):
                if places == range(len(values.get(name, ()))):
                    yield f"diff({name})", places[:-1]
        case ast.Call(func=ast.Name(id=name), args=[_]) if name in ARRAY_FUNCTIONS:
            pass
        case ast.Subscript(value=part) if not isinstance(part, ast.Dict):
            pass
        case ast.Call(args=parts):
            for part in parts:
                yield from _arrays(part, values)
        case _:
            for child in ast.iter_child_nodes(node):
                yield from _arrays(child, values)
