"""Rebuild results/reference/drivers/: our drivers beside bare pymoo, pygmo and Optuna.

Usage: python benchmarks/quality/tables.py
It needs pygmo and torch. Runs are cached, so it can be stopped and started again.
"""

import multiprocessing
import os
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any

import pandas as pd
from plan import LARGE, MEDIUM, SMALL
from scipy.stats import gmean
from scores import SIGNIFICANCE, by_problem, gaps
from suite import EVERY

FOLDER = Path(__file__).parents[2] / "results" / "reference" / "drivers"


def summary(problems: pd.DataFrame) -> pd.DataFrame:
    """Geometric means of the median gaps, for each group of problems."""
    if "optuna-gp" in problems:
        problems = problems.assign(
            group=problems["group"] + problems["optuna-gp"].map(_peers_met),
        )
    numbers = problems.drop(columns=["problem", "best_peer", "p_worse"])
    means = numbers.groupby("group").agg(lambda gap: gmean(gap) if gap.notna().all() else None)
    means.insert(0, "problems", problems.groupby("group").size())
    means["times_smaller"] = means["best_peer_gap"] / means["auto"]
    worse = problems[problems["p_worse"] < SIGNIFICANCE]
    means["significantly_worse"] = worse.groupby("group")["problem"].agg(" ".join)
    return means.reset_index()


def _peers_met(gp_gap: float) -> str:
    return ", TPE alone" if pd.isna(gp_gap) else ", TPE and GP"


def time_beside_gp(runs: pd.DataFrame) -> pd.DataFrame:
    """Median CPU seconds of a whole run at the small budget."""
    small = runs[(runs["budget"] == SMALL) & (runs["optimizer"] != "optuna-tpe")]
    seconds = small.pivot_table("cpu_seconds", "problem", "optimizer", "median").dropna()
    return seconds.assign(ratio=seconds["auto"] / seconds["optuna-gp"]).reset_index()


def _records(problem: str) -> list[dict[str, Any]]:
    records = list(gaps(problem))
    print(problem, flush=True)
    return records


def main() -> None:
    os.environ["OMP_NUM_THREADS"] = "1"  # for the workers: one core a run
    with ProcessPoolExecutor(mp_context=multiprocessing.get_context("spawn")) as pool:
        runs = pd.DataFrame([row for rows in pool.map(_records, EVERY) for row in rows])
    tables = {f"gaps-{budget}": by_problem(runs, budget) for budget in (SMALL, MEDIUM, LARGE)}
    for budget in (SMALL, MEDIUM):
        tables[f"summary-{budget}"] = summary(tables[f"gaps-{budget}"])
    tables[f"seconds-{SMALL}"] = time_beside_gp(runs)
    FOLDER.mkdir(parents=True, exist_ok=True)
    for name, table in tables.items():
        table.to_csv(FOLDER / f"{name}.csv", index=False, float_format="%.3g")
        print(f"\n{name}\n{table.to_string(index=False, float_format='{:.3g}'.format)}")


if __name__ == "__main__":
    main()
