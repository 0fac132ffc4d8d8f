"""A problem whose fingerprint is the same in every process.

A worker rebuilds the user's classes from a pickle, so that their digests differ from those of the
originals. A run begun in a worker could then not be resumed outside one, nor the other way round.
"""

import re
from os import PathLike
from typing import Any

from optfw.problem.description import jsonable
from optfw.problem.fingerprint import model_fingerprint
from optfw.problem.problem import Problem


def pinned(problem: Problem) -> Problem:
    """The problem, with the digests that its model and parameters have in this process."""
    if problem.model is None or hasattr(problem.model, "fingerprint"):
        return problem
    read = re.findall(r"\w+", " ".join([*problem.outputs.values(), *problem.constraints.values()]))
    objects = {
        name: value
        for name, value in problem.parameters.items()
        if not isinstance(value, str | float | int | PathLike) and name not in read
    }
    return problem.replace(
        model=_PinnedModel(problem.model, objects),
        parameters={**problem.parameters, **jsonable(objects)},
    )


class _PinnedModel:
    """Calls a model with the objects themselves, where the problem holds their descriptions."""

    def __init__(self, model: Any, objects: dict[str, Any]) -> None:
        self.__wrapped__ = model  # `inspect.signature` follows it
        self._objects = objects
        self._fingerprint = model_fingerprint(model)

    def __call__(self, /, **inputs: Any) -> Any:
        for name in self._objects.keys() & inputs.keys():
            inputs[name] = self._objects[name]
        return self.__wrapped__(**inputs)

    def __getattr__(self, name: str) -> Any:
        if name.startswith("__"):  # pickle asks for these before there is a model
            raise AttributeError(name)
        return getattr(self.__wrapped__, name)

    def fingerprint(self) -> dict[str, str]:
        return self._fingerprint
