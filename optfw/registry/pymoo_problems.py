"""pymoo's test problems as Problems: variables x1.., objectives f1.., constraints g1.. and h1.."""

import inspect
import re
from importlib import import_module
from importlib.metadata import version
from typing import Any

import numpy as np

from optfw.errors import InputError, check_known
from optfw.evaluation.problem import Problem
from optfw.problem.variables import Integer, Real, Variable

# Engineering problems that pymoo ships but leaves out of its own `get_problem`.
_UNLISTED = {"clutch": "Clutch", "wrm": "WRM"}
# pymoo declares the bits of this one as reals, although its model counts them.
_BINARY = {"zdt5"}
_EQUALITY_TOLERANCE = 1e-4  # pymoo's own


def pymoo_problem(name: str, /, **keywords: Any) -> Problem:
    """The test problem that pymoo knows by this name; `keywords` go to its constructor."""
    model = _PymooModel(name.lower(), keywords)
    source = model.source
    kind = Integer if model.whole else Real
    variables: list[Variable] = [
        kind(variable, low, high)
        for variable, low, high in zip(model.inputs, source.xl, source.xu, strict=True)
    ]
    constraints = {g: f"{g} <= 0" for g in model.outputs["G"]}
    constraints |= {h: f"{h} == 0 +- {_EQUALITY_TOLERANCE}" for h in model.outputs["H"]}
    return Problem(
        f"pymoo:{model.name}",
        model,
        variables=variables,
        minimize=model.outputs["F"],
        constraints=constraints,
        vectorized=True,
        returns=[output for group in model.outputs.values() for output in group],
        description=f"pymoo's test problem {type(source).__name__}",
    )


class _PymooModel:
    def __init__(self, name: str, keywords: dict[str, Any]) -> None:
        self.name, self._keywords = name, keywords
        self.source = source = _build(name, keywords)
        self.whole = source.vtype in (int, bool) or name in _BINARY
        self.inputs = _numbered("x", source.n_var)
        # A few problems declare more constraints than they return, so ask the model itself.
        returned: dict[str, Any] = {}
        if name in _UNLISTED:
            source._evaluate(self._cast(source.xl[None]), returned)
            source.n_ieq_constr = returned["G"].shape[1]
        self.outputs = {
            "F": _numbered("f", source.n_obj),
            "G": _numbered("g", source.n_ieq_constr),
            "H": _numbered("h", source.n_eq_constr),
        }

    def __call__(self, **columns: np.ndarray) -> dict[str, np.ndarray]:
        x = self._cast(np.column_stack([columns[name] for name in self.inputs]))
        values = self.source.evaluate(x, return_as_dictionary=True)
        return {
            name: values[group][:, column]
            for group, names in self.outputs.items()
            for column, name in enumerate(names)
        }

    def __reduce__(self) -> tuple[Any, ...]:
        return _PymooModel, (self.name, self._keywords)

    def fingerprint(self) -> dict[str, str]:
        """What decides this model's results, so that a run folder refuses a changed one."""
        keywords = {f"keyword {key}": repr(value) for key, value in sorted(self._keywords.items())}
        return {"pymoo problem": self.name, "pymoo version": version("pymoo"), **keywords}

    def _cast(self, x: np.ndarray) -> np.ndarray:
        return x.astype(int if self.whole else float)


def _build(name: str, keywords: dict[str, Any]) -> Any:
    from pymoo.problems import get_problem

    # pymoo keeps its table of names inside the function.
    listed = re.findall(r'"([^"]+)": [A-Z]', inspect.getsource(get_problem))
    if listed and not name.startswith("bbob-"):
        check_known("pymoo problem", [name], [*listed, *_UNLISTED])
    try:
        if name in _UNLISTED:
            source = getattr(import_module(f"pymoo.problems.multi.{name}"), _UNLISTED[name])(
                **keywords
            )
        else:
            source = get_problem(name, **keywords)
    except Exception as error:  # pymoo raises bare Exceptions and assertions
        raise InputError(f"pymoo cannot build {name!r}: {error}") from error
    # pymoo files the keywords that it does not know under `data`, and says nothing.
    if swallowed := sorted(keywords.keys() & source.data.keys()):
        raise InputError(f"pymoo's {name!r} takes no keyword {swallowed[0]!r}")
    if not source.has_bounds():
        raise InputError(f"pymoo's {name!r} has no bounds to search within")
    return source


def _numbered(letter: str, count: int) -> list[str]:
    return [f"{letter}{number}" for number in range(1, count + 1)]
