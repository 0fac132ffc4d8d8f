"""The outcome of a comparison, as tables and in words."""

import math
from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from itertools import combinations
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from optfw.comparison.compared_run import ComparedRun
from optfw.comparison.same_model import model_cautions
from optfw.comparison.statistics import friedman, pairwise_tests
from optfw.comparison.verdict import cautions, overall_verdict, problem_verdict
from optfw.numerics.indicators import REFERENCE, ReferenceFront, attainment, checkpoints
from optfw.storage.description import restore

_TABLES = ("summary", "runs", "tests", "ranks", "curves", "attainment", "scales")
_MEDIANS = ("igd_plus", "epsilon", "first_feasible", "driver_seconds", "model_seconds")
_MOST_PROJECTED = 4
# Scores that agree to rounding are ties.
_DECIMALS = 9


class Scores:
    """The tables and the verdict of a `Comparison`: all that its figures and page read."""

    def __init__(
        self,
        runs: Sequence[ComparedRun],
        budget: int,
        references: Mapping[str, np.ndarray],
        folder: Path | None,
    ) -> None:
        self.budget, self.folder, self._runs = budget, folder, list(runs)
        described = {run.problem: run.record["problem"] for run in runs}
        self.problems = {label: restore(description) for label, description in described.items()}
        self.drivers = list(dict.fromkeys(run.driver for run in runs))
        self._references = references
        self._reference_fronts = {}
        for label in self.problems:
            points = [run.history.objectives for run in runs if run.problem == label]
            points += [references[label]] if label in references else []
            self._reference_fronts[label] = ReferenceFront.of(np.vstack(points))
        self._best = {label: r.hypervolume(r.best) for label, r in self._reference_fronts.items()}

    @cached_property
    def runs(self) -> pd.DataFrame:
        """One row for each run, with its indicators and times."""
        rows = []
        for run in self._runs:
            reference, front = self._reference_fronts[run.problem], run.history.front()
            volume = reference.hypervolume(front)
            rows.append(
                {
                    "problem": run.problem,
                    "driver": run.driver,
                    "seed": run.seed,
                    "hypervolume": volume,
                    "gap": self._gap(run.problem, volume),
                    "igd_plus": reference.igd_plus(front),
                    "epsilon": reference.epsilon(front),
                    "first_feasible": float(run.history.spent[0]) if len(front) else math.inf,
                    "driver_seconds": run.record["seconds"]["driver"],
                    "model_seconds": run.record["seconds"]["model"],
                    "evaluations": run.evaluations,
                    "feasible": run.feasible,
                    "failed": run.failed,
                    "front": len(front),
                }
            )
        return pd.DataFrame(rows)

    @cached_property
    def summary(self) -> pd.DataFrame:
        """One row for each problem and driver: medians over the seeds, and the gap's quartiles."""
        rows = []
        for (problem, driver), runs in self.runs.groupby(["problem", "driver"], sort=False):
            low, middle, high = np.quantile(runs["gap"], [0.25, 0.5, 0.75])
            rows.append(
                {
                    "problem": problem,
                    "driver": driver,
                    "rank": self._friedman[0].at[problem, driver],
                    "seeds": len(runs),
                    "nothing_feasible": int((runs["feasible"] == 0).sum()),
                    "hypervolume": np.median(runs["hypervolume"]),
                    **{"gap": middle, "gap_q1": low, "gap_q3": high},
                    **{name: np.median(runs[name]) for name in _MEDIANS},
                }
            )
        return pd.DataFrame(rows)

    @cached_property
    def tests(self) -> pd.DataFrame:
        """Mann-Whitney tests of each pair of drivers on each problem, with Holm's correction.

        `effect` is the chance that a run of `driver` beats a run of `other`.
        """
        rows = [
            {"problem": problem, **row}
            for problem, scores in self._scores.items()
            for row in pairwise_tests(scores)
        ]
        names = ["problem", "driver", "other", "effect", "p", "p_holm", "verdict"]
        return pd.DataFrame(rows, columns=names)

    @cached_property
    def ranks(self) -> pd.DataFrame:
        """Each driver's mean Friedman rank over the problems (1 is best), and the test's p."""
        ranks, p = self._friedman
        table = pd.DataFrame({"driver": ranks.columns, "mean_rank": ranks.mean().to_numpy()})
        return table.assign(p=p).sort_values("mean_rank", kind="stable", ignore_index=True)

    @cached_property
    def curves(self) -> pd.DataFrame:
        """The hypervolume and the gap against the number of evaluations: median and quartiles."""
        spent, parts = checkpoints(self.budget), []
        for problem, driver, group in self._groups():
            measure = self._reference_fronts[problem].hypervolume
            volumes = [[*map(measure, run.history.fronts(spent))] for run in group]
            low, middle, high = np.quantile(volumes, [0.25, 0.5, 0.75], axis=0)
            columns = {"problem": problem, "driver": driver, "evaluations": spent}
            columns |= {"hypervolume": middle, "hypervolume_q1": low, "hypervolume_q3": high}
            for name, volume in (("gap", middle), ("gap_q1", high), ("gap_q3", low)):
                columns[name] = self._gap(problem, volume)
            parts.append(pd.DataFrame(columns))
        return pd.concat(parts, ignore_index=True)

    @cached_property
    def attainment(self) -> pd.DataFrame:
        """The corners of the attainment surfaces, in the user's units, for pairs of objectives.

        What lies behind a surface was reached by at least `runs` of the seeds: one for "best",
        then a quarter ("q1"), half ("median"), three quarters ("q3") and all ("worst").
        """
        names = ["problem", "driver", "surface", "runs", "x_objective", "y_objective", "x", "y"]
        rows: list[tuple[Any, ...]] = []
        for label, driver, group in self._groups():
            problem, count = self.problems[label], len(group)
            fronts = [run.history.front() for run in group]
            signs = np.array([-1 if name in problem.maximize else 1 for name in problem.objectives])
            shares = {"best": 0, "q1": 0.25, "median": 0.5, "q3": 0.75, "worst": 1}
            for pair in map(list, combinations(range(len(signs))[:_MOST_PROJECTED], 2)):
                axes = [problem.objectives[k] for k in pair]
                for surface, share in shares.items():
                    runs = max(1, math.ceil(share * count))
                    corners = attainment([front[:, pair] for front in fronts], runs) * signs[pair]
                    rows += [(label, driver, surface, runs, *axes, *xy) for xy in corners.tolist()]
        return pd.DataFrame(rows, columns=names)

    @cached_property
    def scales(self) -> pd.DataFrame:
        """Where each objective is scaled to 0 and to 1, and the reference point, in its unit."""
        rows = []
        for label, problem in self.problems.items():
            reference = self._reference_fronts[label]
            for name, ideal, span in zip(
                problem.objectives, reference.ideal, reference.span, strict=True
            ):
                sign = -1 if name in problem.maximize else 1
                ends = {"zero": 0, "one": 1, "reference": REFERENCE}
                rows.append(
                    {"problem": label, "objective": name, "unit": problem.units.get(name, "")}
                    | {key: sign * (ideal + share * span) for key, share in ends.items()}
                    | {"best_hypervolume": self._best[label], "exact": reference.exact}
                )
        return pd.DataFrame(rows)

    @property
    def tables(self) -> dict[str, pd.DataFrame]:
        """Every table by name."""
        return {name: getattr(self, name) for name in _TABLES}

    @cached_property
    def verdict(self) -> str:
        """The conclusion in plain words, a paragraph a line."""
        lines = [overall_verdict(self.ranks, len(self.problems))]
        lines += [problem_verdict(label, self.summary, self.tests) for label in self.problems]
        lines += [*cautions(self._runs, self.budget), *model_cautions(self._runs)]
        return "\n".join(filter(None, lines))

    def _gap(self, problem: str, volume: Any) -> Any:
        return np.maximum(0.0, 1 - volume / (self._best[problem] or 1.0))

    def _groups(self) -> Iterator[tuple[str, str, list[ComparedRun]]]:
        groups: dict[tuple[str, str], list[ComparedRun]] = {}
        for run in self._runs:
            groups.setdefault((run.problem, run.driver), []).append(run)
        return ((*key, runs) for key, runs in groups.items())

    @cached_property
    def _scores(self) -> dict[str, dict[str, np.ndarray]]:
        """What runs are ranked by: hypervolume and, where that is zero, how near they came."""
        scores: dict[str, dict[str, np.ndarray]] = {label: {} for label in self.problems}
        for (problem, driver), runs in self.runs.groupby(["problem", "driver"], sort=False):
            score = np.where(runs["hypervolume"] > 0, runs["hypervolume"], -runs["epsilon"])
            scores[str(problem)][str(driver)] = score.round(_DECIMALS)
        return scores

    @cached_property
    def _friedman(self) -> tuple[pd.DataFrame, float]:
        medians = [[np.median(row[d]) for d in self.drivers] for row in self._scores.values()]
        ranks, p = friedman(np.array(medians))
        return pd.DataFrame(ranks, list(self.problems), self.drivers), p
