"""Array variables as scalar elements.

A Problem expands `Real("area", size=3)` into the variables `area[0]`, `area[1]` and `area[2]`, so
drivers, tables and analyses see scalars only. The elements are gathered again for the model,
for formulas and for `Problem.design`.
"""

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from optfw.errors import InputError
from optfw.problem.variables import Integer, Permutation, Real, Variable, is_list, split_element

# The name of each array variable, with the names of its elements in order.
Arrays = Mapping[str, tuple[str, ...]]


class Order(list[Any]):
    """The items of a permutation, as a model gets them. `+` joins lists, as a tour needs."""


def expand(variables: Iterable[Variable]) -> tuple[Variable, ...]:
    """The variables, with each array replaced by its elements."""
    scalars: list[Variable] = []
    for variable in variables:
        if variable.size is None:
            scalars.append(variable)
            continue
        for index in range(variable.size):
            changes: dict[str, Any] = {"name": f"{variable.name}[{index}]", "size": None}
            if isinstance(variable, Real | Integer):
                for key in ("low", "high"):
                    bound = getattr(variable, key)
                    changes[key] = bound[index] if is_list(bound) else bound
            scalars.append(replace(variable, **changes))
    return tuple(scalars)


def arrays_of(names: Iterable[str]) -> dict[str, tuple[str, ...]]:
    """The arrays that these names are elements of. None may have a gap."""
    found: dict[str, list[str]] = {}
    for name in names:
        array, index = split_element(name)
        if index is not None:
            elements = found.setdefault(array, [])
            if index < len(elements):
                raise InputError(f"{array!r} names more than one variable")
            if index > len(elements):
                raise InputError(
                    f"variable name {name!r} is that of an element, but {array}[{len(elements)}] "
                    f"does not come before it; declare {array} with a size"
                )
            elements.append(name)
    return {array: tuple(elements) for array, elements in found.items()}


def orders_of(variables: Iterable[Variable]) -> dict[str, tuple[str, ...]]:
    """The permutations among these elements, each with the names of all its places."""
    places = [variable for variable in variables if isinstance(variable, Permutation)]
    orders = arrays_of(variable.name for variable in places)
    first: dict[str, Variable] = {}
    for variable in places:
        name = split_element(variable.name)[0]
        like = replace(first.setdefault(name, variable), name=variable.name)
        if variable != like or len(orders[name]) != len(variable.values):
            raise InputError(f"permutation {name!r} can only be changed as a whole")
    return orders


def whole_names(names: Iterable[str]) -> list[str]:
    """The names as a model knows them: an array once, in the place of its elements."""
    return list(dict.fromkeys(split_element(name)[0] for name in names))


def element_names(arrays: Arrays, names: Iterable[str]) -> list[str]:
    """The names, with that of an array replaced by those of its elements."""
    return [element for name in names for element in arrays.get(name, (name,))]


def gather(
    arrays: Arrays, columns: Mapping[str, Any], orders: Collection[str] = ()
) -> dict[str, Any]:
    """Columns with the elements of each array side by side, one row a design.

    The values of a single design give one-dimensional arrays, and a list for each of `orders`.
    """
    if not arrays:
        return dict(columns)
    whole = {
        name: np.array([columns[element] for element in arrays[name]]).T.copy()
        if name in arrays
        else columns[name]
        for name in whole_names(columns)
    }
    return whole | {name: Order(whole[name].tolist()) for name in orders}


def spread(arrays: Arrays, given: Mapping[str, Any]) -> dict[str, Any]:
    """Values by element. An array takes a list, or one value for all; an element's own wins."""
    if arrays.keys().isdisjoint(given):
        return dict(given)
    values: dict[str, Any] = {}
    for name, value in given.items():
        if name not in arrays:
            values[name] = value
            continue
        items: Sequence[Any] = list(value) if is_list(value) else [value] * len(arrays[name])
        if len(items) != len(arrays[name]):
            raise InputError(
                f"variable {name!r} has {len(arrays[name])} elements, but {len(items)} values "
                "are given"
            )
        for element, item in zip(arrays[name], items, strict=True):
            values.setdefault(element, item)
    return values


def repeated(arrays: Arrays, given: Mapping[str, Any]) -> dict[str, Any]:
    """Entries by element, where an array's entry, such as its grid levels, serves each whole."""
    shared = {element: given[name] for name in given for element in arrays.get(name, ())}
    return shared | {name: value for name, value in given.items() if name not in arrays}
