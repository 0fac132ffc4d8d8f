"""Rebuild the kinds-*.csv of results/reference/drivers/: `auto` beside SLSQP and CMA-ES.

Usage: python benchmarks/quality/kind_tables.py [--tuning]
With --tuning it prints the tuning halves and stores nothing. Runs are cached.
"""

import argparse
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from kinds import KINDS
from kinds.cases import Case, digits
from runs import run
from scores import best_known
from tables import FOLDER

SEEDS = 3
# The best known front also has that of each optimizer at so many times the budget.
_LONG = 10


def scores(case: Case, optimizers: tuple[str, ...]) -> Iterator[dict[str, Any]]:
    """For each run: its correct digits, or for two objectives its hypervolume gap."""
    made = {
        (name, seed): run(case.name, name, case.budget, seed)
        for name in optimizers
        for seed in range(SEEDS)
    }
    if case.optimum is None:
        longer = max(case.budget * 3, min(case.budget * _LONG, 20_000))
        reference = best_known(
            [*made.values(), *(run(case.name, name, longer, 0) for name in optimizers)]
        )
        volume = reference.hypervolume(reference.best)
    for (name, seed), one in made.items():
        if case.optimum is None:
            score = 1 - reference.hypervolume(one.front) / volume
        else:
            score = digits(one.front.min(initial=np.inf), case.optimum)
        yield {"problem": case.name, "optimizer": name, "seed": seed, "score": score}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--tuning", action="store_true")
    tuning_only = parser.parse_args().tuning
    runs = pd.DataFrame(
        {"kind": name, "half": half, **record}
        for name, kind in KINDS.items()
        for half, cases in (("tuning", kind.tuning), ("held out", kind.held_out))
        for case in (() if tuning_only and half != "tuning" else cases)
        for record in scores(case, ("auto", *kind.peers))
    )
    for name, keys in (("problems", ["kind", "half", "problem"]), ("summary", ["kind", "half"])):
        table = runs.pivot_table("score", keys, "optimizer", "mean", sort=False).reset_index()
        print(table.to_string(index=False, float_format="{:.3g}".format, na_rep=""), end="\n\n")
        if not tuning_only:
            table.to_csv(FOLDER / f"kinds-{name}.csv", index=False, float_format="%.3g")


if __name__ == "__main__":
    main()
