"""Calling a user's `gradient`, and turning what it returns into checked matrices."""

import time
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from optfw.errors import InputError, located, unknown
from optfw.evaluation.calling import describe_exception
from optfw.evaluation.conversion import brief
from optfw.evaluation.isolation import fresh, return_to, working_directory
from optfw.evaluation.output_units import parts_of
from optfw.models.protocol import as_model
from optfw.problem.declaration import Declaration
from optfw.problem.elements import Order, gather, whole_names
from optfw.problem.variables import split_element

_FORM = "{output: {variable: derivative}}"


@dataclass(frozen=True)
class GradientRequest:
    """Asks a worker for the gradient at one encoded design, where an array asks for outputs."""

    x: np.ndarray


@dataclass(frozen=True)
class GradientCall:
    """What one call of `gradient` gave.

    Attributes:
        derivatives: for each output, a matrix of its elements by the real variables.
        error: why the call failed, or "".
    """

    derivatives: dict[str, np.ndarray] = field(default_factory=dict)
    error: str = ""
    seconds: float = 0.0


class GradientCaller:
    """A problem's `gradient`, bound to its parameters."""

    def __init__(self, problem: Declaration) -> None:
        self._problem, space = problem, problem.space
        variables = [variable.name for variable in problem.variables]
        self._inputs = list(dict.fromkeys([*whole_names(variables), *problem.parameters]))
        self._inputs_and_elements = {*self._inputs, *variables}
        if not callable(problem.gradient):
            raise InputError(f"gradient must be a function, not {brief(problem.gradient)}")
        if problem.model is None and not problem.returns:
            raise InputError("a gradient needs a model; formulas supply their own derivatives")
        self._function = as_model(problem.gradient)
        with located("gradient"):
            self._arguments = self._function.input_names(self._inputs)
        self._inputs_and_elements.update(self._function.optional_inputs())
        reals = [name for name, real in zip(space.names, space.is_real, strict=True) if real]
        self._width = len(reals)
        self._places = {name: [place] for place, name in enumerate(reals)}
        for array, elements in problem.arrays.items():
            if all(element in self._places for element in elements):
                self._places[array] = [self._places[element][0] for element in elements]

    def __call__(self, x: np.ndarray) -> GradientCall:
        """The derivatives at one encoded design. A function that raises gives a failed call."""
        problem, start, directory = self._problem, time.perf_counter(), working_directory()
        inputs: dict[str, Any] = gather(problem.arrays, problem.space.decode(x[None]))
        if not problem.vectorized:
            inputs = {k: v.tolist()[0] if v.ndim == 1 else v[0] for k, v in inputs.items()}
            inputs |= {name: Order(inputs[name].tolist()) for name in problem.orders}
        inputs |= {k: fresh(v) for k, v in problem.parameters.items() if k in self._arguments}
        try:
            with np.errstate(all="ignore"):
                returned = self._function(**{k: inputs[k] for k in self._arguments})
        except InputError:
            raise
        except (Exception, SystemExit) as error:
            return GradientCall({}, describe_exception(error), time.perf_counter() - start)
        finally:
            return_to(directory)
        with located("gradient"):
            matrices = {name: self._matrix(name, row) for name, row in _entries(returned).items()}
        return GradientCall(matrices, "", time.perf_counter() - start)

    def _matrix(self, output: str, entries: object) -> np.ndarray:
        """A variable that is left out has the derivative 0."""
        if split_element(output)[0] in self._inputs:
            raise InputError(f"{output!r} is an input, not an output; return {_FORM}")
        blocks, lengths = [], set()
        for name, value in _entries(entries).items():
            if name not in self._inputs_and_elements:
                raise unknown("variable", name, self._inputs)
            if places := self._places.get(name):
                with located(f"the derivative of {output!r} by {name!r}"):
                    block = _block(value, len(places))
                blocks.append((places, block))
                lengths |= {len(block)} if block.ndim else set()
        if len(lengths) > 1:
            raise InputError(
                f"the derivatives of {output!r} have {min(lengths)} rows for one variable and "
                f"{max(lengths)} for another; each needs a row for each element of the output"
            )
        matrix = np.zeros((max(lengths, default=1), self._width))
        for places, block in blocks:
            matrix[:, places] = block
        return np.where(np.isfinite(matrix), matrix, np.nan)


def _entries(given: object) -> Mapping[str, Any]:
    entries = dict(given.items()) if hasattr(given, "items") else None
    if entries is None or not all(isinstance(name, str) for name in entries):
        raise InputError(f"it must return {_FORM}, not {brief(given)}")
    return entries


def _block(value: Any, width: int) -> np.ndarray:
    """A number, or a matrix with a column for each element of the variable."""
    if parts_of(value):
        raise InputError("give a plain number, in the output's unit over the variable's")
    if hasattr(value, "toarray"):  # a sparse matrix
        value = value.toarray()
    try:
        numbers = np.ma.asarray(value.tolist() if hasattr(value, "detach") else value)
        if numbers.dtype.kind in "cUS":
            raise TypeError
        block = np.asarray(np.ma.filled(numbers.astype(float), np.nan))
    except (TypeError, ValueError):
        raise InputError(f"it must be real numbers, not {brief(value)}") from None
    if block.ndim and width > 1 and block.shape[-1] != width:
        raise InputError(f"its shape is {block.shape}, but its last axis needs {width} elements")
    return block.reshape(-1, width) if block.ndim else block
