"""A benchmark case: a function of one array, as a Problem with a budget."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import numpy as np

import optfw as of

# Takes one row for each variable, and returns lists under "f", "g" (<= 0) and "h" (== 0).
Formulas = Callable[[np.ndarray], dict[str, Sequence[Any]]]
CALLS_A_VARIABLE = 50


class Case(NamedTuple):
    """`optimum` is the published or exact best value of a lone objective."""

    name: str
    build: Callable[[], of.Problem]
    budget: int
    optimum: float | None = None


class Kind(NamedTuple):
    tuning: Sequence[Case]
    held_out: Sequence[Case]
    peers: tuple[str, ...]


def case(
    bounds: Sequence[tuple[float, float]], optimum: float | None = None, budget: int | None = None
) -> Callable[[Formulas], Case]:
    """Turns formulas into a case of the same name."""

    def wrap(formulas: Formulas) -> Case:
        name = formulas.__name__
        calls = budget or CALLS_A_VARIABLE * len(bounds)
        return Case(name, partial(_problem, name, formulas, bounds), calls, optimum)

    return wrap


def digits(best: float, optimum: float) -> float:
    """The correct digits of a best value, from 0 to 6. The error of an optimum of 0 is absolute."""
    error = (best - optimum) / (abs(optimum) or 1.0)
    return float(-np.log10(np.clip(error, 1e-6, 1.0))) + 0.0


def from_pymoo(name: str, size: int, optimum: float) -> Case:
    """One of pymoo's G problems."""
    return Case(name, partial(of.get_problem, f"pymoo:{name}"), CALLS_A_VARIABLE * size, optimum)


@dataclass(frozen=True)
class _Model:
    formulas: Formulas
    size: int

    def __call__(self, **columns: np.ndarray) -> dict[str, np.ndarray]:
        groups = self.formulas(np.array([columns[f"x{k + 1}"] for k in range(self.size)]))
        return {f"{g}{k + 1}": row for g, rows in groups.items() for k, row in enumerate(rows)}


def _problem(name: str, formulas: Formulas, bounds: Sequence[tuple[float, float]]) -> of.Problem:
    model = _Model(formulas, len(bounds))
    variables = [of.Real(f"x{k + 1}", *pair) for k, pair in enumerate(bounds)]
    outputs = list(model(**{v.name: np.array([v.high], dtype=float) for v in variables}))
    forms = {"g": "{} <= 0", "h": "{} == 0 +- 1e-4"}
    return of.Problem(
        name,
        model,
        variables=variables,
        minimize=[output for output in outputs if output[0] == "f"],
        constraints={o: forms[o[0]].format(o) for o in outputs if o[0] != "f"},
        vectorized=True,
        returns=outputs,
    )
