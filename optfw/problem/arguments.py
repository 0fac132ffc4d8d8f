"""The types of `Problem`'s arguments, for the functions that pass them on."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, TypedDict

from optfw.findings import Findings
from optfw.problem.axioms import Axioms
from optfw.problem.paper import Paper
from optfw.problem.variables import Variable


class FurtherArguments(TypedDict, total=False):
    """Those that `table_problem` passes on."""

    baselines: Mapping[str, Mapping[str, Any]] | None
    levels: Mapping[str, Mapping[str, Iterable[Any]]] | None
    tolerances: Mapping[str, float | str] | None
    robust: bool
    axioms: Axioms | None
    analyses: Mapping[str, Callable[..., Findings]] | None
    illustrations: Sequence[str]
    description: str
    notes: Sequence[str]
    paper: Paper | None


class ProblemArguments(FurtherArguments, total=False):
    """All of them, as `replace` takes them."""

    name: str
    model: Callable[..., Any] | None
    gradient: Callable[..., Any] | None
    variables: Sequence[Variable]
    parameters: Mapping[str, Any] | None
    minimize: str | Sequence[str]
    maximize: str | Sequence[str]
    constraints: Mapping[str, str] | None
    outputs: Mapping[str, str] | None
    units: Mapping[str, str] | None
    vectorized: bool
    retries: int
    noisy: bool | str | Sequence[str]
    returns: Iterable[str] | None
    predicted: Mapping[str, float | None] | None
