"""How good are the fronts that are reported under noise, by their true values?

    python benchmarks/noise/noisy_scores.py [SEEDS [BUDGET]]

It runs `auto` with `noisy`, and scores it beside the runs of the peers that are in the cache (see
noisy_runs.py). A reported design that is truly infeasible adds no hypervolume, and costs nothing
more. An empty front has the gap 1.
"""

import json
import sys
from functools import cache

import numpy as np
import pandas as pd
from noisy_problems import CASES
from noisy_runs import BUDGET, CACHE, OPTIMIZERS, fill, path_of

import optfw as of
from optfw.numerics.indicators import REFERENCE, ReferenceFront


@cache
def reference(name: str) -> ReferenceFront:
    """The front of a long search without noise. A lone objective is scaled to its best value."""
    case = CASES[name]
    if not (path := CACHE / f"{name}-reference.npy").exists():
        front = of.optimize(case.problem(None), "evolve", budget=30_000).front
        np.save(path, front[list(case.objectives)].to_numpy())
    best = ReferenceFront.of(np.load(path))
    if len(best.ideal) > 1:
        return best
    return ReferenceFront(best.best, best.ideal, np.abs(best.ideal) / REFERENCE)


def score(name: str, front: pd.DataFrame) -> dict[str, float]:
    """The gap, and counts of designs and of estimates within two standard errors of the truth."""
    if front.empty:
        return {"gap": 1.0}
    case, best = CASES[name], reference(name)
    true = case.problem(None).evaluate(front[list(case.bounds)])
    found = true.loc[true["feasible"], list(case.objectives)].to_numpy()
    errors = [
        ((front[output] - true[output]) / front[column]).to_numpy()
        for output in case.noisy
        if (column := f"standard_error.{output}") in front
    ]
    z = np.concatenate([[], *errors])
    return {
        "gap": max(1 - best.hypervolume(found) / best.hypervolume(best.best), 0.0),
        "designs": len(front),
        "feasible": true["feasible"].sum(),
        "estimates": len(z),
        "covered": (np.abs(z) < 2).sum(),
        "bias": z.sum(),
    }


def main(seeds: int = 3, budget: int = BUDGET) -> None:
    fill("noisy", seeds, budget)
    rows = []
    for name in CASES:
        for optimizer in OPTIMIZERS:
            for seed in range(seeds):
                if (path := path_of(name, optimizer, budget, seed)).exists():
                    run = json.loads(path.read_text())
                    scores = score(name, pd.DataFrame(run["front"]))
                    rows.append({"problem": name, "by": optimizer, "cpu": run["cpu"], **scores})
    runs = pd.DataFrame(rows).groupby(["problem", "by"], sort=False)
    gaps, sums = runs["gap"].mean().unstack(), runs.sum()
    tables = {
        "runs": runs.size().unstack(),
        "mean gap": gaps,
        "gap of noisy, over that of": gaps.rdiv(gaps["noisy"], axis=0).drop(columns="noisy"),
        "designs on a front": runs["designs"].mean().unstack(),
        "share truly feasible": (sums["feasible"] / sums["designs"]).unstack(),
        "share within two standard errors": (sums["covered"] / sums["estimates"]).dropna(),
        "mean error, in standard errors": (sums["bias"] / sums["estimates"]).dropna(),
        "processor seconds": runs["cpu"].mean().unstack(),
    }
    for title, table in tables.items():
        print(f"\n{title}\n{table.round(3).to_string()}")
    ratios = tables["gap of noisy, over that of"]
    print(f"\ngeometric mean of the ratios\n{np.exp(np.log(ratios).mean()).round(2).to_string()}")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
