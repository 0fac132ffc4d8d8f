"""The designs that a figure or a page shows: all of a small run, a fair sample of a large one."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from optfw.evaluation.problem import Problem
from optfw.evaluation.table import minimized
from optfw.run.data import RunData
from optfw.wording import listed

MOST_IN_MATRIX = 6
LONGEST_TEXT = 200
_MOST_ROWS = 4000
_MOST_MARKERS = 20_000
_MOST_BYTES = 4_000_000
_BYTES_A_NUMBER = 24
_POOL = 20_000


@dataclass(frozen=True)
class PlottedRows:
    """The rows of a run that are plotted.

    Attributes:
        table: the rows, with a fresh index.
        groups: for each, "front", "dominated", "unconfirmed", "infeasible" or "baseline".
        rows: for each, its number among the evaluations, or a baseline's name.
        thinned: what was left out, in words; empty if nothing was.
    """

    problem: Problem
    table: pd.DataFrame
    groups: np.ndarray
    rows: list[int | str]
    thinned: str

    def positions(self, *groups: str) -> np.ndarray:
        """Where the rows of these groups are."""
        return np.flatnonzero(np.isin(self.groups, groups))


def rows_to_plot(result: RunData, keep: Sequence[int] = ()) -> PlottedRows:
    """The baselines, the rows in `keep`, and as many other evaluations as a browser handles."""
    problem, evaluations, front = result.problem, result.estimates, result.front
    rng = np.random.default_rng(0)
    room = _row_limit(problem, evaluations)
    on_front = evaluations.index.isin(front.index)
    feasible = evaluations["feasible"].to_numpy(dtype=bool)
    violation = evaluations["violation"].to_numpy(dtype=float)
    objectives = minimized(problem, evaluations)

    everything = {
        "front": np.flatnonzero(on_front),
        "dominated": np.flatnonzero(feasible & ~on_front),
        "unconfirmed": np.flatnonzero(~feasible & (violation == 0)),
        "infeasible": np.flatnonzero((violation > 0) & np.isfinite(violation)),
    }
    others = sum(map(len, everything.values())) - len(everything["front"])
    kept = {
        "front": _farthest_points(
            everything["front"], objectives, max(room // 2, room - others), rng
        )
    }
    single_objective = objectives[:, 0] if len(problem.objectives) == 1 else None
    room -= len(kept["front"])
    kept["unconfirmed"] = _subsample(everything["unconfirmed"], single_objective, room // 3, rng)
    room -= len(kept["unconfirmed"])
    spare = max(room // 3, room - len(everything["dominated"]))
    misses = _subsample(everything["infeasible"], violation, spare, rng)
    kept["dominated"] = _subsample(
        everything["dominated"], single_objective, room - len(misses), rng
    )
    kept["infeasible"] = misses
    wanted = np.flatnonzero(evaluations.index.isin(list(keep)))
    for group, positions in everything.items():
        kept[group] = np.union1d(kept[group], np.intersect1d(wanted, positions)).astype(int)

    shown = evaluations.iloc[np.concatenate(list(kept.values()))]
    baselines = result.baselines
    groups = np.repeat([*kept, "baseline"], [*map(len, kept.values()), len(baselines)])
    table = pd.concat([part for part in (shown, baselines) if len(part)] or [shown])
    return PlottedRows(
        problem,
        table.reindex(columns=evaluations.columns).reset_index(drop=True),
        groups,
        [*shown.index.tolist(), *map(str, baselines.index)],
        _thinning_note(everything, kept, single_objective is not None),
    )


def _row_limit(problem: Problem, evaluations: pd.DataFrame) -> int:
    """How many rows keep the page small and the scatter matrix quick."""
    row_bytes = 0
    for name, column in evaluations.items():
        numeric = column.dtype.kind in "fiub" or name in ("status", "error")
        # A character takes up to six bytes in JSON.
        longest = 0 if numeric else max(len(str(text)) for text in ["", *column.unique()])
        row_bytes += _BYTES_A_NUMBER + 6 * min(longest, LONGEST_TEXT)
    panels = max(1, math.comb(min(len(problem.objectives), MOST_IN_MATRIX), 2))
    return max(24, min(_MOST_ROWS, _MOST_MARKERS // panels, _MOST_BYTES // row_bytes))


def _farthest_points(
    positions: np.ndarray, objectives: np.ndarray, count: int, rng: np.random.Generator
) -> np.ndarray:
    """Farthest-point sampling, starting from the best design in each objective."""
    if len(positions) <= count:
        return positions
    ends = np.unique(positions[objectives[positions].argmin(axis=0)])
    others = np.setdiff1d(rng.choice(positions, min(_POOL, len(positions)), replace=False), ends)
    pool = np.concatenate([ends, others])
    points = objectives[pool].T
    span = np.ptp(points, axis=1, keepdims=True)
    points = np.ascontiguousarray(points / np.where(span > 0, span, 1.0))
    distance = np.full(len(pool), np.inf)
    taken = []
    for step in range(count):
        taken.append(step if step < len(ends) else int(distance.argmax()))
        np.minimum(distance, ((points - points[:, taken[-1:]]) ** 2).sum(axis=0), out=distance)
        distance[taken[-1]] = -1
    return pool[taken]


def _subsample(
    positions: np.ndarray, merit: np.ndarray | None, count: int, rng: np.random.Generator
) -> np.ndarray:
    """A random sample. Where the designs have an order of merit, half are the best."""
    if len(positions) <= count:
        return positions
    best = 0 if merit is None else count // 2
    if merit is not None:
        positions = positions[np.argsort(merit[positions], kind="stable")]
    rest = rng.choice(positions[best:], count - best, replace=False)
    return np.concatenate([positions[:best], rest])


def _thinning_note(
    everything: dict[str, np.ndarray], kept: dict[str, np.ndarray], single_objective: bool
) -> str:
    how = {
        "front": "designs on the front (evenly spread, with the best in each objective)",
        "dominated": "other feasible designs "
        + ("(half the best, half at random)" if single_objective else "(at random)"),
        "unconfirmed": "unconfirmed designs",
        "infeasible": "infeasible designs (half the closest to feasible, half at random)",
    }
    parts = [
        f"{len(kept[group]):,} of the {len(positions):,} {how[group]}"
        for group, positions in everything.items()
        if len(kept[group]) < len(positions)
    ]
    return f"Thinned to {listed(parts)}." if parts else ""
