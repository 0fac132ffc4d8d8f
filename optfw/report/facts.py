"""The plain tables of a report: the recommended design, failures and provenance."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from itertools import groupby, islice
from typing import TYPE_CHECKING, Any

from optfw.decision.doubt import own_error, within_error
from optfw.evaluation.problem import Problem
from optfw.problem.elements import whole_names
from optfw.problem.variables import (
    Choice,
    Discrete,
    Integer,
    Permutation,
    Real,
    Variable,
    level_count,
    split_element,
)
from optfw.run.data import RunData
from optfw.run.failures import failure_kinds
from optfw.run.noise.estimates import STANDARD_ERROR
from optfw.run.noise.notes import within_noise
from optfw.storage.reuse.provenance import reused_count, source_sentence
from optfw.wording import change, listed, number, quantity

if TYPE_CHECKING:
    import pandas as pd

_MOST_FAILURE_GROUPS = 20
_LONGEST_MESSAGE = 1000
_LONGEST_VALUE = 200
_LONGEST_ORDER = 60
_MOST_RANGES = 60
# A longer array is one line of a table, and is drawn as a profile instead of as axes.
LONGEST_LISTED_ARRAY = 4


@dataclass(frozen=True)
class FailureGroup:
    """The failures of one kind."""

    message: str
    count: int
    variants: int
    first_row: int
    region: str


def design_sheet(result: RunData, design: Any) -> dict[str, Any]:
    """A design beside the first baseline: a line for each objective and variable."""
    problem = result.problem
    baseline = result.baselines.iloc[0] if len(result.baselines) else None

    def line(name: str) -> dict[str, Any]:
        ours, theirs = design[name], math.nan if baseline is None else baseline[name]
        verdict = tone = ""
        if name in problem.objectives and math.isfinite(ours) and math.isfinite(theirs):
            verdict = change(problem, name, ours, theirs)
            if baseline is not None and (
                within_error(problem, name, design, baseline)
                or (ours != theirs and within_noise(name, design, baseline))
            ):
                verdict += ", not proven"
            elif verdict != "the same" and design["feasible"]:
                tone = "good" if (ours > theirs) == (name in problem.maximize) else "bad"
        values = {"ours": ours, "theirs": theirs, "change": verdict, "tone": tone}
        error = design.get(STANDARD_ERROR + name, own_error(problem, name, design))
        if 0 < error < math.inf:
            values["error"] = error
        return {"name": name, "unit": problem.units.get(name, ""), **values}

    def extremes(name: str) -> list[dict[str, Any]]:
        """A long array as two lines, its least and its greatest element; options as one."""
        rows = [row[list(problem.arrays[name])] for row in (design, baseline) if row is not None]
        common = {"unit": problem.units.get(name, ""), "change": "", "tone": ""}
        first = next(v for v in problem.variables if v.name == f"{name}[0]")
        ways: dict[str, Callable[[Any], Any]]
        if isinstance(first, Permutation):
            ways = {"order": lambda row: _clipped(", ".join(map(number, row)), _LONGEST_ORDER)}
        elif isinstance(first, Choice):
            ways = {"commonest": lambda row: str(row.value_counts(dropna=False).index[0])}
        else:
            ways = {"least": lambda row: row.min(), "greatest": lambda row: row.max()}
        return [
            {
                "name": f"{name}, {word} of {len(rows[0]):,}",
                "ours": way(rows[0]),
                "theirs": way(rows[-1]),
                **common,
            }
            for word, way in ways.items()
        ]

    variables = []
    for name in whole_names(v.name for v in problem.variables):
        elements = problem.arrays.get(name, (name,))
        if len(elements) > LONGEST_LISTED_ARRAY:
            variables += extremes(name)
        else:
            variables += [line(each) for each in elements if each not in problem.objectives]
    return {
        "baseline": None if baseline is None else baseline.name,
        "baseline_feasible": baseline is None or baseline["feasible"],
        "parts": {
            "Objectives": [*map(line, problem.objectives)],
            "Variables": variables,
        },
    }


def failure_groups(result: RunData) -> list[FailureGroup]:
    """The failures by message, the commonest first, with where in the space they lie."""
    table = result.evaluations
    failed = table[table["status"] == "failed"]
    groups = []
    for kind in failure_kinds(failed["error"])[:_MOST_FAILURE_GROUPS]:
        rows = failed[failed["error"].isin(list(kind))]
        message = rows["error"].iloc[0]
        groups.append(
            FailureGroup(
                _clipped(message, _LONGEST_MESSAGE),
                len(rows),
                len(kind),
                int(rows.index[0]),
                _region(result.problem, rows, table),
            )
        )
    return groups


def _region(problem: Problem, failed: "pd.DataFrame", table: "pd.DataFrame") -> str:
    """The ranges of variables that hold these failures, where too narrow to be chance."""
    found = []
    for variable in problem.space.variables:
        name, own = variable.name, failed[variable.name]
        if own.isna().any():  # inactive in some of them, so it is not their cause
            continue
        if isinstance(variable, Real | Integer | Discrete):
            low, high = own.min(), own.max()
            share = table[name].between(low, high).mean()
            start = f"{number(low)} to " if low < high else ""
            text = f"{name} {start}{quantity(problem, name, high)}"
        else:
            share = table[name].isin(own.unique()).mean()
            text = f"{name} {' or '.join(map(str, own.unique()))}"
        # The p-value of the range: the chance that as many uniform draws span so little.
        if share < 0.8 and len(own) * share ** (len(own) - 1) < 0.01:
            found.append((share, text))
    return listed(text for _, text in sorted(found)[:3])


def variable_ranges(problem: Problem) -> dict[str, str]:
    """What each variable may be, in words."""
    return _by_runs({v.name: _range(v, problem.units.get(v.name, "")) for v in problem.variables})


def _by_runs(texts: dict[str, str]) -> dict[str, str]:
    """Neighbours with the same text share an entry, if they are elements or there are many."""
    many, entries = len(texts) > _MOST_RANGES, {}
    for (_, text), run in groupby(texts, lambda k: (many or split_element(k)[0], texts[k])):
        first, *others = run
        entries[f"{first} to {others[-1]}" if others else first] = text
    if (left := len(entries) - _MOST_RANGES) > 1:
        return dict(islice(entries.items(), _MOST_RANGES)) | {f"{left:,} more": "see run.json"}
    return entries


def _range(variable: Variable, unit: str) -> str:
    manner = ""
    if isinstance(variable, Real | Integer):
        values = " to ".join(number(end, 6) for end in sorted({variable.low, variable.high}))
        manner = ", whole" if isinstance(variable, Integer) else ", by ratios" * variable.log
    else:
        values = _clipped(", ".join(number(value, 6) for value in variable.values), _LONGEST_VALUE)
    values = f"{values} {unit}".strip()
    values = f"an order of {values}" if isinstance(variable, Permutation) else values
    values = values + manner if level_count(variable) > 1 else f"fixed at {values}"
    return f"{values}, when {variable.when}" if variable.when else values


def tolerance_values(problem: Problem) -> dict[str, str]:
    """Each tolerance with its unit."""
    return _by_runs(
        {
            name: "±" + (size if isinstance(size, str) else quantity(problem, name, size))
            for name, size in problem.tolerances.items()
        }
    )


def parameter_values(problem: Problem) -> dict[str, str]:
    """Each parameter with its unit."""
    return {
        name: _clipped(quantity(problem, name, value, 6), _LONGEST_VALUE)
        for name, value in problem.parameters.items()
    }


def provenance(record: dict[str, Any]) -> dict[str, str]:
    """What is needed to repeat a run."""
    driver, seconds, calls = record["driver"], record["seconds"], record["counts"]
    options = ", ".join(f"{k} = {v}" for k, v in driver["options"].items() if v is not None)
    per_design = calls["model_calls_per_design"]
    spent = f"{(calls['evaluations'] - reused_count(record)) * per_design:,} spent"
    spent += f", {per_design} model calls a design" if per_design > 1 else ""
    sources = record["reused"]["sources"] if record.get("reused") else []
    return {
        "Driver": driver["name"] + (f" ({_clipped(options, 300)})" if options else ""),
        "Seed": str(record["seed"]),
        "Budget": f"{record['budget']:,} ({spent})"
        if record["budget"] is not None
        else f"none ({spent})",
        **{f"Reused from {source['name']}": source_sentence(source) for source in sources},
        "Started": record["started"].replace("T", " ").replace("+00:00", " UTC"),
        "Time": f"{number(seconds['model'], 3)} s in the model, "
        f"{number(seconds['driver'], 3)} s in the driver",
        **_gradient(record.get("gradient")),
        "Fingerprint": record["fingerprint"],
        "Versions": ", ".join(f"{name} {version}" for name, version in record["versions"].items()),
    }


def _gradient(counts: dict[str, Any] | None) -> dict[str, str]:
    if counts is None:
        return {}
    text = f"{counts['calls']:,} calls outside the budget, in {number(counts['seconds'], 3)} s"
    text += f"; {counts['failed']:,} failed" if counts["failed"] else ""
    agreed = ", ".join(counts["confirmed"]) or "no output"
    return {"Gradient": text + f"; confirmed by differences for {agreed}" * bool(counts["calls"])}


def _clipped(text: str, longest: int) -> str:
    return text if len(text) <= longest else text[: longest - 1] + "…"
