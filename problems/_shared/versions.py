"""A stored run identifies a shipped model by its version, not by the text of its code.

Code may then be moved and edited without costing users their runs. `versions.json` has a dict of
texts for each model. A model's first version is the digests that optfw 0.1.0 took of its code,
because the runs of that release hold them. When a model's results change, replace its entry with
`{"version": "2"}`, and so on.
"""

import json
from collections.abc import Callable, Mapping
from functools import cache
from pathlib import Path
from typing import Any


def version_of(name: str) -> dict[str, str]:
    """The fingerprint of the shipped model of that name."""
    return dict(_versions()[name])


class Versioned:
    """A model function whose fingerprint is its version.

    An attribute on the function would not do: `functools.wraps` would copy it to a user's wrapper,
    which gives other results.

    Attributes:
        earlier_constraints: for the text of a constraint, its equivalent text in an earlier
            release. A run that was stored with that text goes on with it.
    """

    def __init__(
        self,
        function: Callable[..., Any],
        name: str,
        earlier_constraints: Mapping[str, str] | None = None,
    ) -> None:
        self.earlier_constraints = dict(earlier_constraints or {})
        self.__wrapped__ = function  # `inspect.signature` follows this
        self.__name__, self.__doc__ = function.__name__, function.__doc__
        self._name = name

    def __call__(self, /, *arguments: Any, **inputs: Any) -> Any:
        return self.__wrapped__(*arguments, **inputs)

    def fingerprint(self) -> dict[str, str]:
        """The model's version."""
        return version_of(self._name)


@cache
def _versions() -> dict[str, dict[str, str]]:
    return dict(json.loads(Path(__file__).with_name("versions.json").read_bytes()))
