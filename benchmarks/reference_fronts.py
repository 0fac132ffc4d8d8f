"""Rebuild results/reference/: each problem's thinned front, and the paper's design beside it.

Usage: make reference
"""

import time
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import optfw as of
from optfw.evaluation.table import minimized

ROOT = Path(__file__).parents[1]
REFERENCE = ROOT / "results" / "reference"
MOST_ROWS = 40


def thinned(points: np.ndarray) -> np.ndarray:
    """Positions of the best point in each objective, then of the farthest from those chosen."""
    scaled = points / np.maximum(np.ptp(points, axis=0), 1e-300)
    chosen = list(dict.fromkeys(points.argmin(axis=0)))
    while len(chosen) < min(MOST_ROWS, len(points)):
        distance = np.linalg.norm(scaled[:, None] - scaled[chosen], axis=2).min(axis=1)
        distance[chosen] = -1
        chosen.append(distance.argmax())
    return np.sort(chosen)


def against_baseline(result: of.Result) -> list[dict[str, Any]]:
    """By objective: the paper's value, the best found, and the best that gives up nothing else."""
    problem, front = result.problem, result.front
    baseline = result.baselines.head(1)
    points, paper = minimized(problem, front), minimized(problem, baseline)[0]
    no_worse = (points <= paper).all(axis=1)
    rows = []
    for column, name in enumerate(problem.objectives):
        best_first = np.argsort(points[:, column], kind="stable")
        rivals = front[name].iloc[best_first[no_worse[best_first]]]
        rows.append(
            {
                "problem": problem.name,
                "objective": name,
                "unit": problem.units.get(name, ""),
                "goal": "max" if name in problem.maximize else "min",
                "baseline": baseline.index[0],
                "baseline_feasible": baseline["feasible"].iloc[0],
                "baseline_value": baseline[name].iloc[0],
                "best_found": front[name].iloc[best_first[0]],
                "best_no_worse_elsewhere": rivals.iloc[0] if len(rivals) else np.nan,
                "designs_dominating": int((no_worse & (points < paper).any(axis=1)).sum()),
                "front_size": len(front),
                "predicted": name in problem.predicted,
            }
        )
    return rows


def main() -> None:
    (REFERENCE / "fronts").mkdir(parents=True, exist_ok=True)
    rows = []
    for name in of.list_problems():
        start = time.perf_counter()
        result = of.load_study(ROOT / "studies" / f"{name}.toml").run()
        print(f"{time.perf_counter() - start:5.1f} s  {result.summary().splitlines()[0]}")
        problem, front = result.problem, result.front
        columns = [variable.name for variable in problem.variables] + list(problem.objectives)
        columns += [column for column in front if column.startswith("prediction_error.")]
        table = front.iloc[thinned(minimized(problem, front))][list(dict.fromkeys(columns))]
        # Variables keep every digit: rounded, a design on a limit could fall outside it.
        table.to_csv(REFERENCE / "fronts" / f"{name}.csv", index=False)
        rows += against_baseline(result)
    pd.DataFrame(rows).to_csv(
        REFERENCE / "paper-against-best.csv", index=False, float_format="%.6g"
    )


if __name__ == "__main__":
    main()
