"""What the general analyses share: counted model calls, and their options checked."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from optfw.errors import InputError, ModelError, check_count, check_known
from optfw.evaluation.batch import Batch
from optfw.evaluation.problem import Problem
from optfw.evaluation.table import result_columns
from optfw.findings import Findings
from optfw.problem.axioms import check_names
from optfw.problem.elements import element_names
from optfw.problem.space import Columns
from optfw.problem.units import split_quantity
from optfw.problem.variables import RESULT_COLUMNS, Choice, is_number, split_element
from optfw.wording import counted

MOST_CALLS = 5_000_000
_CHUNK = 65_536


class Probe:
    """Evaluates designs given by value, inside the bounds or not, and counts the model calls.

    A robust problem is evaluated at its nominal values, unless `robust` is set.
    """

    def __init__(self, problem: Problem, robust: bool = False) -> None:
        self.problem = problem.replace(robust=False) if problem.robust and not robust else problem
        self.calls = 0

    def __call__(self, designs: Columns, as_made: bool = False) -> Columns:
        """The columns of a result table, in which the variables are as the model got them.

        With `as_made`, the designs are nominal ones within their tolerances. Those switch no
        variable on or off, so the conditions are not applied again.
        """
        designs = designs if as_made else self.problem.conditions.for_model(designs)
        count, evaluator = row_count(designs), self.problem.evaluator
        self.calls += count * self.problem.compiled.calls_per_design
        batches = []
        for start in range(0, max(count, 1), _CHUNK):
            chunk = {name: column[start : start + _CHUNK] for name, column in designs.items()}
            batches.append(evaluator.evaluate(chunk, np.empty((row_count(chunk), 0)))[0])
        return result_columns(self.problem, Batch.join(batches), designs) | designs

    def nominal(self, design: Mapping[str, Any]) -> Columns:
        """The result of the design under study, which must not fail."""
        result = self(repeated(design, 1))
        if result["status"][0] == "failed":
            raise ModelError(f"the model fails at this design: {result['error'][0]}")
        return result

    def findings(
        self,
        sentences: Sequence[str],
        values: Mapping[str, Any],
        tables: Mapping[str, Any],
        figures: Mapping[str, Any],
    ) -> Findings:
        """Findings that end with what they cost."""
        cost = f"This took {counted(self.calls, 'model call')}."
        return Findings(
            " ".join([*filter(None, sentences), cost]),
            values={**values, "model_calls": self.calls},
            tables=tables,
            figures=figures,
        )


def row_count(columns: Columns) -> int:
    return len(next(iter(columns.values())))


def repeated(design: Mapping[str, Any], count: int) -> Columns:
    """One design, `count` times."""
    return {name: np.full(count, value) for name, value in design.items()}


def numbers(result: Columns, names: Sequence[str]) -> np.ndarray:
    """Some columns side by side, with NaN for whatever failed or is not finite."""
    table = np.full((row_count(result), len(names)), np.nan)
    for position, name in enumerate(names):
        if name in result and result[name].dtype.kind in "fiub":
            table[:, position] = result[name]
    table[~np.isfinite(table) | np.isinf(result["violation"])[:, None]] = np.nan
    return table


def output_names(problem: Problem, result: Columns, given: Any, what: str = "outputs") -> list[str]:
    """The numeric columns that the user named; by default the objectives."""
    names = check_names(what, () if given is None else given) or problem.objectives
    numeric = [k for k, v in result.items() if v.dtype.kind in "fiub" and k not in RESULT_COLUMNS]
    check_known("numeric output", names, [*numeric, *problem.objectives])
    return list(names)


def check_movable(problem: Problem, names: Sequence[str], inactive: Sequence[str] = ()) -> None:
    """Refuse to move a permutation, whose places cannot change alone, or an inactive variable."""
    for name in names:
        if (whole := split_element(name)[0]) in problem.orders:
            raise InputError(f"this analysis cannot vary a permutation, which {whole!r} is")
        if name in inactive:
            raise InputError(
                f"variable {name!r} is inactive in this design; choose a design in which "
                f"{problem.conditions.variables[name].when}"
            )


def numeric_variables(
    problem: Problem, given: Any, what: str = "variables", inactive: Sequence[str] = ()
) -> list[str]:
    """The numeric variables that the user named; by default all that are free and active."""
    names = element_names(problem.arrays, check_names(what, () if given is None else given))
    check_movable(problem, names, inactive)
    numeric = [v.name for v in problem.variables if not isinstance(v, Choice)]
    numeric = [name for name in numeric if name not in inactive]
    check_known("numeric variable", names, numeric)
    chosen = list(names) or [name for name in numeric if name in problem.space.names]
    if not chosen:
        raise InputError(f"problem {problem.name!r} has no numeric variable that is free to vary")
    return chosen


def check_defined(result: Columns, names: Sequence[str]) -> np.ndarray:
    """The values of a lone design, all of which must exist."""
    values = numbers(result, names)[0]
    for name, value in zip(names, values, strict=True):
        if np.isnan(value):
            raise ModelError(f"{name!r} is undefined at this design; choose another design")
    return values


def size_option(
    problem: Problem, name: str, given: Any, *, vectorized: int, scalar: int, least: int = 1
) -> int:
    """A number of designs; by default as many as the kind of model can afford."""
    if given is None:
        return vectorized if problem.vectorized else scalar
    return check_count(name, given, least)


def check_affordable(calls: int, option: str) -> None:
    if calls > MOST_CALLS:
        raise InputError(
            f"that would take {calls:,} model calls, and the limit is {MOST_CALLS:,}; "
            f"lower {option}"
        )


def check_share(name: str, given: Any) -> float:
    """A share between 0 and 1, from a number or from text such as "5%"."""
    number, unit = (split_quantity(given) if isinstance(given, str) else None) or (given, "")
    share = number / 100 if unit == "%" else number
    if unit not in ("", "%") or not is_number(share) or not 0 < share < 1:
        raise InputError(f"{name} must be between 0 and 1, such as 0.05 or '5%', not {given!r}")
    return float(share)
