"""Arrays in formulas.

Inside a formula, an array has two axes, elements by designs, and a number has at most one, the
designs. numpy aligns the last axes, so broadcasting can never pair an element with a design.
A number counts as an array of one element.
"""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from optfw.errors import InputError
from optfw.problem.elements import Arrays
from optfw.problem.variables import is_list


class LengthError(InputError):
    """An index is beyond an array's end, or two arrays in a formula differ in length."""


def formula_parameters(parameters: Mapping[str, Any]) -> dict[str, Any]:
    """Parameters as formulas read them: a flat list is an array, the same for all designs."""
    values = dict(parameters)
    for name, value in parameters.items():
        if is_list(value) and len(value) != 1 and not any(map(is_list, value)):
            values[name] = np.asarray(value)[:, None]
    return values


def formula_variables(arrays: Arrays, columns: Mapping[str, Any]) -> dict[str, Any]:
    """The columns as formulas read them: each array variable is there whole, too."""
    whole = {name: np.array([columns[e] for e in elements]) for name, elements in arrays.items()}
    return {**columns, **whole}


def pick(array: Any, index: Any) -> Any:
    """`array[index]`. A computed index that names no element gives NaN."""
    array = np.atleast_2d(array)
    if len(array) == 1 and array.dtype.kind == "f" and np.isnan(array).all():
        return array[0]  # an output that the model has not given
    if isinstance(index, slice):
        return array[index]
    if isinstance(index, int):
        if not -len(array) <= index < len(array):
            raise LengthError(
                f"there is no element {index} among {len(array)}; the first has the index 0"
            )
        return array[index]
    wanted = np.atleast_2d(np.asarray(index, dtype=float))
    valid = (wanted == np.rint(wanted)) & (-len(array) <= wanted) & (wanted < len(array))
    taken = np.take_along_axis(array, np.where(valid, wanted, 0).astype(np.intp), axis=0)
    taken = taken if valid.all() else np.where(valid, taken.astype(float), np.nan)
    return taken if np.ndim(index) == 2 else taken[0]


def _over_elements(function: Callable[..., Any], of_none: float) -> Callable[[Any], Any]:
    def reduced(array: Any) -> Any:
        numbers = np.atleast_2d(np.asarray(array, dtype=float))
        if not len(numbers):
            return np.full(numbers.shape[1], of_none)
        # Along a contiguous axis, a design's sum is rounded alike in a batch of any size.
        return function(np.ascontiguousarray(numbers.T), axis=1)

    return reduced


def _differences(array: Any) -> Any:
    numbers = np.atleast_2d(np.asarray(array, dtype=float))
    return numbers if len(numbers) == 1 and np.isnan(numbers).all() else np.diff(numbers, axis=0)


ARRAY_FUNCTIONS: dict[str, Callable[[Any], Any]] = {
    "sum": _over_elements(np.sum, 0.0),
    "mean": _over_elements(np.mean, np.nan),
    "norm": _over_elements(np.linalg.norm, 0.0),
    "min": _over_elements(np.min, np.nan),
    "max": _over_elements(np.max, np.nan),
    "diff": _differences,
}


def check_lengths(*operands: Any) -> None:
    """Refuse arrays that cannot be paired element by element."""
    lengths = sorted({len(operand) for operand in operands if np.ndim(operand) == 2} - {1})
    if len(lengths) > 1:
        raise LengthError(f"arrays of {lengths[0]} and {lengths[-1]} elements cannot be paired")
