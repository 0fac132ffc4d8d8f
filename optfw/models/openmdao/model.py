"""The model behind `from_openmdao`."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from importlib.util import find_spec
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike, NDArray

from optfw.errors import InputError, check_known
from optfw.models.fingerprint import model_fingerprint
from optfw.models.protocol import Model

if TYPE_CHECKING:
    from optfw.models.openmdao.instance import Instance

# OpenMDAO's name of a response, and its one element that is meant, or None for all.
Source = tuple[str, int | None]


class OpenMDAOModel(Model):
    """Only `build` travels to a worker, which builds a copy of its own.

    `variables` and `outputs` say what each of optfw's names is in OpenMDAO.
    """

    def __init__(
        self,
        build: Callable[[], object],
        first: "Instance",
        variables: Mapping[str, str],
        outputs: Mapping[str, Source],
    ) -> None:
        self._build, self._variables, self._outputs = build, variables, outputs
        self._idle = [first]

    def __call__(self, /, **inputs: ArrayLike) -> dict[str, float | NDArray[np.float64]]:
        with self._instance() as instance:
            solved = instance.solve(self._design(inputs))
        values = {name: _rows(solved[of], index) for name, (of, index) in self._outputs.items()}
        return {name: float(v[0]) if v.size == 1 else v for name, v in values.items()}

    def gradient(self, /, **inputs: ArrayLike) -> dict[str, dict[str, NDArray[np.float64]]]:
        """OpenMDAO's total derivatives, in the form of a Problem's `gradient`."""
        with self._instance() as instance:
            totals = instance.totals(self._design(inputs))
        return {
            output: {name: _rows(totals[of][wrt], index) for name, wrt in self._variables.items()}
            for output, (of, index) in self._outputs.items()
        }

    @property
    def output_names(self) -> tuple[str, ...]:
        return tuple(self._outputs)

    def input_names(self, offered: Sequence[str]) -> set[str]:
        check_known("variable or parameter", self._variables, offered)
        return set(self._variables)

    def prepare(self) -> None:
        require_library()
        with self._instance():
            pass

    def fingerprint(self) -> dict[str, str]:
        """The user's code that `build` reaches, with the classes of its components."""
        return model_fingerprint(self._build)

    def __getstate__(self) -> dict[str, object]:
        return {**vars(self), "_idle": []}

    def _design(self, inputs: Mapping[str, ArrayLike]) -> dict[str, ArrayLike]:
        return {theirs: inputs[ours] for ours, theirs in self._variables.items()}

    @contextmanager
    def _instance(self) -> Iterator["Instance"]:
        from optfw.models.openmdao.instance import Instance

        try:
            instance = self._idle.pop()
        except IndexError:
            instance = Instance(self._build)
        # An exception can leave OpenMDAO's vectors scaled or complex, so that copy is dropped.
        yield instance
        self._idle.append(instance)


def require_library() -> None:
    if find_spec("openmdao") is None:
        raise InputError('OpenMDAO is not installed: install optfw with the extra "openmdao"')


def _rows(values: NDArray[np.float64], index: int | None) -> NDArray[np.float64]:
    return values if index is None else values[index : index + 1]
