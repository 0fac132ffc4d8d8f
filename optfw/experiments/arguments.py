"""The arguments of a table problem, checked and brought to one form."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

from optfw.errors import InputError, located
from optfw.experiments.spread import Spread
from optfw.experiments.trials import header_identifier


def as_list(what: str, given: Any) -> list[Any]:
    """A list. One text stands for a list of it, and None for an empty one."""
    if given is None or isinstance(given, str):
        return [] if given is None else [given]
    if not isinstance(given, Iterable) or isinstance(given, Mapping):
        raise InputError(f"{what} must be a list, not {given!r}")
    return list(given)


def as_names(what: str, given: Any) -> list[str]:
    """Names of columns, with each header as the name that it has in a problem."""
    listed = as_list(what, given)
    if not all(isinstance(name, str) for name in listed):
        raise InputError(f"{what} must be a list of names, not {given!r}")
    names = [name if name.isidentifier() else header_identifier(name) for name in listed]
    for name in names:
        if names.count(name) > 1:
            raise InputError(f"{what} lists {name!r} twice")
    return names


def as_mapping(what: str, given: Any) -> dict[str, Any]:
    """A dict of its own, which may be changed."""
    if given is not None and not isinstance(given, Mapping):
        raise InputError(f"{what} must be a dict with names as keys, not {given!r}")
    return dict(given or {})


def words_in(*options: object) -> set[str]:
    """The names in these texts, in lists of texts, and in the keys and values of dicts."""
    words: set[str] = set()
    for option in options:
        if isinstance(option, str):
            words.update(re.findall(r"[^\W\d]\w*", option))
        elif isinstance(option, Mapping):
            words |= words_in(*option, *option.values())
        elif isinstance(option, list | tuple):
            words |= words_in(*option)
    return words


def as_spreads(given: Any) -> dict[str, Spread]:
    """The argument `spread`, parsed."""
    spreads = {}
    for key, text in as_mapping("spread", given).items():
        with located(f"spread {key!r}"):
            spread = Spread.parse(text)
            spreads[key] = replace(spread, columns=tuple(as_names("the statistic", spread.columns)))
    return spreads
