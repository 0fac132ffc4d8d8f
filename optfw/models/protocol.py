"""What every kind of model offers to the rest of optfw."""

import inspect
from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from optfw.errors import InputError, unknown


@dataclass(frozen=True)
class Inferred:
    """The variables and constraints, by name, that optfw took from data and not from the user."""

    variables: Collection[str] = ()
    constraints: Collection[str] = ()


class Model(ABC):
    """A kind of model: it is called with its inputs by name, and returns its outputs by name."""

    @abstractmethod
    def __call__(self, /, **inputs: Any) -> Any:
        """The raw outputs, which `optfw.evaluation` turns into checked numbers."""

    @property
    def output_names(self) -> tuple[str, ...] | None:
        """What it returns; None if only a call can tell."""
        return None

    @property
    def notes(self) -> list[str]:
        """Cautions that are shown with every result."""
        return []

    def input_names(self, offered: Sequence[str]) -> set[str]:
        """The variables and parameters that it takes. InputError if it needs one that is absent."""
        return set(offered)

    def optional_inputs(self) -> list[str]:
        """The inputs that it can do without, for a hint where a name is misspelt."""
        return []

    def defaults(self) -> dict[str, Any]:
        """The values that it gives those inputs when they are left out, where it can tell."""
        return {}

    def check_sizes(self, sizes: Mapping[str, float]) -> None:  # noqa: B027 - most take any
        """Raise InputError if it cannot take numeric inputs whose largest sizes are these."""

    def inferred_since(self, stored: Mapping[str, Any]) -> Inferred | None:
        """For a cheap model that optfw makes from data: is it the heir of a stored problem's?

        If the data and the user's options are those of the `stored` description, the parts of it
        that may differ today; its designs are then evaluated again. Otherwise None.
        """
        return None

    def prepare(self) -> None:  # noqa: B027 - most models need nothing
        """Raise InputError if it cannot run on this machine. Called once in each process."""


class Function(Model):
    """Any Python callable. Its signature says which inputs it takes."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self._function = function
        try:
            signature = list(inspect.signature(function).parameters.values())
        except (TypeError, ValueError):
            signature = [inspect.Parameter("inputs", inspect.Parameter.VAR_KEYWORD)]
        self._named = [p for p in signature if p.kind not in (p.VAR_KEYWORD, p.VAR_POSITIONAL)]
        self._takes_all = any(p.kind is p.VAR_KEYWORD for p in signature)

    def __call__(self, /, **inputs: Any) -> Any:
        return self._function(**inputs)

    def input_names(self, offered: Sequence[str]) -> set[str]:
        for argument in self._named:
            if argument.name not in offered and argument.default is argument.empty:
                cause = unknown("variable or parameter", argument.name, offered)
                raise InputError(f"the model takes an {cause}")
        named = {argument.name for argument in self._named}
        return set(offered) if self._takes_all else named.intersection(offered)

    def optional_inputs(self) -> list[str]:
        return [p.name for p in self._named if p.default is not p.empty]

    def defaults(self) -> dict[str, Any]:
        return {p.name: p.default for p in self._named if p.default is not p.empty}


def as_model(model: Callable[..., Any] | None) -> Model:
    """A problem's `model` argument behind the protocol. Formulas alone need no outputs from it."""
    if isinstance(model, Model):
        return model
    if model is not None and not callable(model):
        raise InputError(f"model must be a function, not {repr(model)[:60]}")
    return Function(_no_outputs if model is None else model)


def _no_outputs() -> dict[str, Any]:
    return {}
