"""From runs to gaps, and from gaps to a verdict for each problem."""

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
import pandas as pd
from peers import PEERS
from plan import Series, every_series
from runs import Run, run
from scipy.stats import mannwhitneyu
from suite import group

from optfw.numerics.indicators import REFERENCE, ReferenceFront

FLOOR = 1e-4
SIGNIFICANCE = 0.05


def gaps(problem: str) -> Iterator[dict[str, Any]]:
    """One record for each run of a problem. The best known front is that of all of them."""
    made = {series: _runs(series) for series in every_series((problem,))}
    reference = best_known(one for runs in made.values() for one in runs)
    best = reference.hypervolume(reference.best)
    for series, runs in made.items():
        for seed, one in enumerate(runs):
            yield {
                "problem": problem,
                "budget": series.budget,
                "optimizer": series.optimizer,
                "seed": seed,
                "gap": max(1 - reference.hypervolume(one.front) / best, 0.0),
                "cpu_seconds": one.seconds,
            }


def best_known(runs: Iterable[Run]) -> ReferenceFront:
    """A lone objective has no range on its front, so it is scaled to its best value."""
    reference = ReferenceFront.of(np.vstack([one.front for one in runs]))
    if len(reference.ideal) > 1:
        return reference
    return ReferenceFront(reference.best, reference.ideal, np.abs(reference.ideal) / REFERENCE)


def by_problem(table: pd.DataFrame, budget: int) -> pd.DataFrame:
    """Each optimizer's median gap, and how `auto` stands against the best peer."""
    rows = []
    for problem, runs in table[table["budget"] == budget].groupby("problem", sort=False):
        floored = runs["gap"].clip(lower=FLOOR).groupby(runs["optimizer"], sort=False)
        row: dict[str, Any] = {"problem": problem, "group": group(problem)}
        row |= (medians := floored.median()).to_dict()
        if peers := [name for name in medians.index if name in PEERS]:
            peer = medians[peers].idxmin()
            ours, theirs = floored.get_group("auto"), floored.get_group(peer)
            p_worse = mannwhitneyu(ours, theirs, alternative="greater").pvalue
            row |= {"best_peer": peer, "best_peer_gap": medians[peer], "p_worse": p_worse}
        rows.append(row)
    verdict = ["best_peer", "best_peer_gap", "p_worse"]
    return pd.DataFrame(rows).sort_index(
        axis=1, key=lambda names: names.isin(verdict), kind="stable"
    )


def _runs(series: Series) -> list[Run]:
    return [run(*series[:3], seed) for seed in range(series.seeds)]
