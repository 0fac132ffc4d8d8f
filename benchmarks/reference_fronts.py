"""Improve results/reference/: each problem's front, and the paper's design beside it.

The stored front seeds the searches, so every run starts from the best designs that are known.

Usage: make reference, or python benchmarks/reference_fronts.py [STUDY ...] [--rounds N]
"""

import argparse
import time
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from front_refinement import (
    dominates,
    feasible_designs,
    front_of,
    hypervolume_gain,
    improved,
    thinned,
)

import optfw as of
from optfw.drivers import Batch
from optfw.evaluation.table import minimized, to_frame
from optfw.problem.constraint import ROUNDING

ROOT = Path(__file__).parents[1]
REFERENCE = ROOT / "results" / "reference"
STUDIES = [*of.list_problems(), "harvester-linkage-stress"]
MOST_SCANS = 4
SMALL_GAIN = 1e-3
# For each round: the budgets of `auto` and `local`, and the levels of a one-variable scan.
EFFORT = (21_000, 4000, 24)
EFFORT_OF_SLOW_MODELS = {
    "barrel-modal": (1000, 1500, 3),
    "cyclic-plasticity": (500, 1500, 1),
    "spindle-chatter": (3000, 1000, 10),
    "steel-ratcheting": (200, 500, 2),
}


def evaluated(problem: of.Problem, designs: pd.DataFrame) -> Batch:
    """The designs of a table that lie in the problem's space."""
    space = problem.space
    columns = {name: designs[name].to_numpy() for name in space.names}
    inside = space.contains(columns)
    return problem.evaluator(space.encode({k: column[inside] for k, column in columns.items()}))


def seeds(name: str, problem: of.Problem) -> list[Batch]:
    """The baselines, the stored front, and the problem's own calibrations if it has any."""
    tables = [pd.DataFrame([problem.design(design) for design in problem.baselines.values()])]
    if (stored := REFERENCE / "fronts" / f"{name}.csv").exists():
        tables.append(pd.read_csv(stored))
    if "calibrate" in problem.analyses:
        for weight, terms in ((1.0, [1, 2, 3, 4]), (0.1, [2]), (30.0, [1, 2])):
            found = of.analyze(problem, "calibrate", terms=terms, ratchet_weight=weight)
            tables.append(found.tables["fits"])
    return [evaluated(problem, table) for table in tables]


def searched(problem: of.Problem, known: Batch, driver: str, budget: int, seed: int) -> Batch:
    """The front of what is known and of one more search, which starts from its thinned form."""
    start = pd.DataFrame(problem.space.decode(thinned(known).x))
    result = of.optimize(problem, driver, budget=budget, seed=seed, initial=start, progress=False)
    found = result.front
    x = problem.space.encode({name: found[name].to_numpy() for name in problem.space.names})
    return front_of(known, feasible_designs(x, minimized(problem, found)))


def converged(
    name: str, problem: of.Problem, most_rounds: int
) -> tuple[Batch, Batch, dict[str, Any]]:
    """The whole front, its thinned form, and the measures of how far they have converged."""
    auto, local, levels = EFFORT_OF_SLOW_MODELS.get(name, EFFORT)
    rng = np.random.default_rng(1)
    known = front_of(*seeds(name, problem))
    for rounds in range(1, most_rounds + 1):
        before = known
        known = searched(problem, known, "auto", auto, seed=rounds)
        if problem.space.is_real.any():
            known = searched(problem, known, "local", local, seed=rounds)
        known = front_of(known, improved(problem, thinned(known), levels, rng)[1])
        search_gain = hypervolume_gain(before, known)
        if rounds > 1 and search_gain < SMALL_GAIN:
            break
    better = thinned(known)
    for _ in range(MOST_SCANS):
        front = better
        better, tried, change_gain = improved(problem, front, levels, rng)
        known = front_of(known, tried)
        if change_gain < SMALL_GAIN:
            break
    measures = {
        "problem": name,
        "designs": len(front),
        "rounds": rounds,
        "last_round_gain_percent": round(100 * search_gain, 3),
        "one_variable_gain_percent": round(100 * change_gain, 3),
    }
    return known, front, measures


def against_baseline(name: str, problem: of.Problem, front: Batch) -> list[dict[str, Any]]:
    """By objective: the paper's value, the best found, and the best that gives up nothing else."""
    label = next(iter(problem.baselines))
    baseline = problem.evaluate(pd.DataFrame([problem.design(problem.baselines[label])]))
    points, paper = front.objectives, minimized(problem, baseline)[0]
    no_worse = points[(points <= paper + ROUNDING * np.abs(paper)).all(axis=1)]
    rows = []
    for column, objective in enumerate(problem.objectives):
        sign = -1 if objective in problem.maximize else 1
        rivals = no_worse[:, column]
        rows.append(
            {
                "problem": name,
                "objective": objective,
                "unit": problem.units.get(objective, ""),
                "goal": "max" if sign < 0 else "min",
                "baseline": label,
                "baseline_feasible": baseline["feasible"].iloc[0],
                "baseline_value": baseline[objective].iloc[0],
                "best_found": sign * points[:, column].min(),
                "best_no_worse_elsewhere": sign * rivals.min() if len(rivals) else np.nan,
                "designs_dominating": int(dominates(points, paper).sum()),
                "front_size": len(points),
                "predicted": objective in problem.predicted,
            }
        )
    return rows


def write_front(name: str, problem: of.Problem, front: Batch) -> None:
    """Variables keep every digit: rounded, a design on a limit could fall outside it."""
    table = to_frame(problem, problem.evaluator(front.x[np.lexsort(front.objectives.T[::-1])]))
    columns = [*problem.space.names, *problem.objectives]
    columns += [column for column in table if column.startswith("prediction_error.")]
    table[list(dict.fromkeys(columns))].to_csv(REFERENCE / "fronts" / f"{name}.csv", index=False)


def replace_rows(file: str, rows: list[dict[str, Any]]) -> None:
    """Put one problem's rows in the place of its earlier ones."""
    path, table = REFERENCE / file, pd.DataFrame(rows)
    if path.exists():
        old = pd.read_csv(path)
        table = pd.concat([old[old["problem"] != rows[0]["problem"]], table])
    table.sort_values("problem", kind="stable").to_csv(path, index=False, float_format="%.6g")


def main(names: list[str], most_rounds: int) -> None:
    (REFERENCE / "fronts").mkdir(parents=True, exist_ok=True)
    for name in names:
        start = time.process_time()
        problem = of.load_study(ROOT / "studies" / f"{name}.toml").problem
        whole, front, measures = converged(name, problem, most_rounds)
        write_front(name, problem, front)
        replace_rows("paper-against-best.csv", against_baseline(name, problem, whole))
        replace_rows("convergence.csv", [measures])
        print(f"{time.process_time() - start:5.1f} s  {measures}", flush=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("studies", nargs="*", default=STUDIES)
    parser.add_argument("--rounds", type=int, default=3, help="the most rounds of searches")
    arguments = parser.parse_args()
    main(arguments.studies, arguments.rounds)
