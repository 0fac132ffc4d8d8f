"""Problems by name, through the `optfw.problems` entry point. Each loads on first use."""

import inspect
import re
from importlib.metadata import entry_points
from pathlib import PurePath
from typing import Any

from optfw.errors import InputError, check_known
from optfw.evaluation.problem import Problem

_GROUP = "optfw.problems"
_PYMOO_PREFIX = "pymoo:"


def list_problems() -> list[str]:
    """The names of the registered problems.

    >>> import optfw as of
    >>> "spring" in of.list_problems()
    True
    """
    return sorted(entry_points(group=_GROUP).names)


def get_problem(name: str, /, **parameters: Any) -> Problem:
    """The problem that is registered under `name`, with keywords overriding its parameters.

    `"pymoo:welded_beam"` gives one of pymoo's test problems; there the keywords go to pymoo.

    >>> import optfw as of
    >>> of.get_problem("spring").name
    'spring'
    """
    if isinstance(name, str) and name.startswith(_PYMOO_PREFIX):
        from optfw.registry.pymoo_problems import pymoo_problem

        return pymoo_problem(name.removeprefix(_PYMOO_PREFIX), **parameters)
    return instantiate(load_entry_point(_GROUP, "problem", name), name, parameters)


def as_problem(problem: Problem | str) -> Problem:
    """The Problem itself, or the one registered under that name."""
    if str(problem if isinstance(problem, str | PurePath) else "").lower().endswith(".toml"):
        raise InputError(
            f"that is a study file: use load_study({str(problem)!r}), which has .run() and .problem"
        )
    if isinstance(problem, str):
        return get_problem(problem)
    if isinstance(getattr(problem, "problem", None), Problem):
        raise InputError(f"expected a Problem, not a {type(problem).__name__}; pass its .problem")
    if not isinstance(problem, Problem):
        raise InputError(f"expected a Problem or the name of one, not {problem!r}")
    return problem


def instantiate(source: Any, name: str, parameters: dict[str, Any]) -> Problem:
    """A Problem with these parameters, from a Problem or from a function that builds one.

    The function is for problems whose variables or data depend on a parameter. It is called
    without arguments for the defaults, and then with the parameters that differ, as keywords.
    """
    if callable(source) and not _needs_no_argument(source):
        raise InputError(
            f"{name} takes arguments, as a model does. Name a Problem, or write a study with "
            f'[model] function = "{name}"'
        )
    problem = source() if callable(source) else source
    if not isinstance(problem, Problem):
        raise InputError(f"{name} is neither a Problem nor a function that returns one")
    if not parameters:
        return problem
    changed = problem.with_parameters(**parameters)
    if not callable(source):
        return changed
    built = source(**{key: changed.parameters[key] for key in parameters})
    conversions = [note for note in changed.notes if note not in problem.notes]
    return built.replace(notes=[*built.notes, *conversions]) if conversions else built


def load_entry_point(group: str, kind: str, name: str) -> Any:
    """The object that an installed package registers under this name."""
    registered = entry_points(group=group)
    if isinstance(name, str) and name not in registered.names and name.lower() in registered.names:
        name = name.lower()
    if isinstance(name, str) and name not in registered.names:
        # By its letters alone, NSGA-II is nearer to nsga3.
        arabic = re.sub(r"[-_ ]?(?i:i{2,3})$", lambda i: str(i[0].lower().count("i")), name)
        if arabic.lower() in registered.names:
            raise InputError(f"unknown {kind} {name!r}; did you mean {arabic.lower()!r}?")
    check_known(kind, [name], sorted(registered.names))
    try:
        return registered[name].load()
    except (ImportError, AttributeError) as error:
        raise InputError(f"{kind} {name!r} is registered but does not load: {error}") from error


def _needs_no_argument(function: Any) -> bool:
    try:
        inspect.signature(function).bind()
    except (TypeError, ValueError):
        return False
    return True
