"""The errors that optfw raises, and the wording that they share."""

import inspect
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from difflib import get_close_matches
from functools import wraps
from typing import Any, ParamSpec, TypeVar

_MOST_NAMES_LISTED = 30
_Arguments = ParamSpec("_Arguments")
_Returned = TypeVar("_Returned")


class OptfwError(Exception):
    """The root of every error that optfw raises on purpose.

    If it ended a run in progress, `result` holds the evaluations that had finished.

    >>> import optfw as of
    >>> try:
    ...     of.load("nowhere")
    ... except of.OptfwError as error:
    ...     print(type(error).__name__, error.result)
    InputError None
    """

    result: Any = None


class InputError(OptfwError, ValueError):
    """A wrong call, file or run folder. The message names the cause.

    >>> import optfw as of
    >>> try:
    ...     of.get_problem("sprng")
    ... except of.InputError as error:
    ...     print(error)
    unknown problem 'sprng'; did you mean 'spring'?
    """


class ModelError(OptfwError, RuntimeError):
    """The model gives no usable result, so there is nothing to search.

    >>> import optfw as of
    >>> broken = of.get_problem("spring").replace(model=lambda **design: 1 / 0)
    >>> try:
    ...     of.optimize(broken, "sobol", budget=50)
    ... except of.ModelError as error:
    ...     print("ZeroDivisionError" in str(error))
    True
    """


class StorageError(OptfwError, OSError):
    """The run folder could not be written. What was journalled before is safe.

    Code that handles an `OSError` handles this too.

    >>> import optfw as of
    >>> isinstance(of.StorageError("the disk is full"), OSError)
    True
    """


class Interrupted(KeyboardInterrupt):
    """Ctrl-C ended a run. `result` holds every evaluation that had finished.

    >>> import optfw as of
    >>> def model(**design):
    ...     raise KeyboardInterrupt
    >>> try:
    ...     of.optimize(of.get_problem("spring").replace(model=model), "sobol", budget=5)
    ... except of.Interrupted as stop:
    ...     print(stop.result.record["state"])
    interrupted
    """

    def __init__(self, result: Any = None) -> None:
        super().__init__("the run was interrupted")
        self.result = result


def nearest(name: object, valid: Iterable[str]) -> str | None:
    """The valid name that `name` most likely misspells, if any is close."""
    by_folded = {candidate.casefold(): candidate for candidate in valid}
    matches = get_close_matches(str(name).casefold()[:200], by_folded, n=1)
    return by_folded[matches[0]] if matches else None


def unknown(kind: str, name: object, valid: Iterable[str]) -> InputError:
    """An error for a name that does not exist, with the nearest one that does."""
    names = [str(candidate) for candidate in valid]
    message = f"unknown {kind} {name!r}"
    if match := nearest(name, names):
        return InputError(f"{message}; did you mean {match!r}?")
    if not names:
        return InputError(f"{message}; there is none to choose from")
    more = ", ..." if len(names) > _MOST_NAMES_LISTED else ""
    return InputError(f"{message}; choose from {', '.join(names[:_MOST_NAMES_LISTED])}{more}")


def check_known(kind: str, names: Iterable[object], valid: Iterable[str]) -> None:
    """Refuse the first of `names` that is not valid."""
    known = list(valid)
    for name in names:
        if name not in known:
            raise unknown(kind, name, known)


def keywords(function: Callable[..., Any]) -> list[str]:
    """The names of a function's arguments after its first."""
    return list(inspect.signature(function).parameters)[1:]


def check_keywords(kind: str, names: Iterable[object], function: Callable[..., Any]) -> None:
    """Refuse keywords that `function` lacks, before they are passed on after its first argument."""
    check_known(kind, names, keywords(function))


def checks_options(method: Callable[_Arguments, _Returned]) -> Callable[_Arguments, _Returned]:
    """Make a method answer a misspelt keyword with the nearest right one, not with a TypeError."""

    @wraps(method)
    def checked(*arguments: _Arguments.args, **options: _Arguments.kwargs) -> _Returned:
        check_keywords(f"option of {method.__name__}", options, method)
        return method(*arguments, **options)

    return checked


def check_count(name: str, value: object, least: int = 1) -> int:
    """Return `value` as an int, refusing anything but a whole number of at least `least`."""
    try:
        whole = int(value)  # type: ignore[call-overload]
    except (TypeError, ValueError, OverflowError):
        whole = None
    if isinstance(value, bool) or whole is None or whole != value or whole < least:
        raise InputError(f"{name} must be a whole number of at least {least}, not {value!r}")
    return whole


@contextmanager
def located(place: object) -> Iterator[None]:
    """Put `place` (a file, a key) before the message of any InputError raised inside."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}") from error.__cause__
