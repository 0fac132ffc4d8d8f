"""Rank tests: between two drivers on a problem, and among all drivers over the problems."""

import math
from collections.abc import Mapping
from itertools import combinations
from typing import Any

import numpy as np
import scipy  # `scipy.stats` is slow to import, and loads on first use

LEVEL = 0.05
TOO_FEW = "too few seeds"
_NO_DIFFERENCE = "no detectable difference"
DIFFERENT = "different"
_MOST_PERMUTATIONS = 20_000
_MOST_EXACT_SEEDS = 100


def pairwise_tests(scores: Mapping[str, np.ndarray]) -> list[dict[str, Any]]:
    """Each pair of drivers on one problem, the better first. Larger scores are better."""
    rows: list[dict[str, Any]] = []
    for driver, other in combinations(scores, 2):
        p, effect = mann_whitney(scores[driver], scores[other])
        if effect < 0.5:
            driver, other, effect = other, driver, 1 - effect
        rows.append({"driver": driver, "other": other, "effect": effect, "p": p})
    for row, adjusted in zip(rows, holm([row["p"] for row in rows]), strict=True):
        least = _least_p(len(scores[row["driver"]]), len(scores[row["other"]])) * len(rows)
        undecided = TOO_FEW if least >= LEVEL else _NO_DIFFERENCE
        row.update(p_holm=adjusted, verdict=DIFFERENT if adjusted < LEVEL else undecided)
    return rows


def mann_whitney(first: np.ndarray, second: np.ndarray) -> tuple[float, float]:
    """The two-sided p-value, and the chance that a run of the first beats one of the second.

    That chance, in which a tie counts half, is Vargha and Delaney's A.
    """
    ranks = scipy.stats.rankdata(np.concatenate([first, second]))
    distinct = len(np.unique(ranks))
    if distinct == 1:
        return 1.0, 0.5
    method: Any = "asymptotic"
    if distinct == len(ranks) and max(len(first), len(second)) <= _MOST_EXACT_SEEDS:
        method = "exact"
    elif math.comb(len(ranks), len(first)) <= _MOST_PERMUTATIONS:
        # With ties, the normal approximation would find a difference in three runs a side.
        method = scipy.stats.PermutationMethod(n_resamples=_MOST_PERMUTATIONS)
    if method != "exact" and min(len(first), len(second)) == 1:
        lone = ranks[0] if len(first) == 1 else ranks[-1]
        p = min(1.0, 2 * min((ranks <= lone).mean(), (ranks >= lone).mean()))
    else:
        p = scipy.stats.mannwhitneyu(ranks[: len(first)], ranks[len(first) :], method=method).pvalue
    wins = ranks[: len(first)].sum() - len(first) * (len(first) + 1) / 2
    return float(p), float(wins / (len(first) * len(second)))


def holm(p_values: list[float]) -> list[float]:
    """P-values raised so that the chance of any false finding among them stays at the level."""
    order = np.argsort(p_values, kind="stable")
    adjusted = np.empty(len(order))
    adjusted[order] = np.maximum.accumulate(np.sort(p_values) * np.arange(len(order), 0, -1))
    return np.minimum(adjusted, 1.0).tolist()


def _least_p(first: int, second: int) -> float:
    """The p-value when every run of one driver beats every run of the other."""
    return 2 / math.comb(first + second, first)


def seeds_needed(drivers: int) -> int:
    """The fewest seeds with which any difference among so many drivers could be detected."""
    seeds = 1
    while _least_p(seeds, seeds) * math.comb(drivers, 2) >= LEVEL:
        seeds += 1
    return seeds


def friedman(scores: np.ndarray) -> tuple[np.ndarray, float]:
    """Each driver's rank on each problem (1 is best), and the p-value of their differences.

    `scores` has a row for each problem and a column for each driver. The p-value comes from
    permuting ranks within problems, since the chi-squared form needs more problems than is usual.
    """
    ranks = scipy.stats.rankdata(-scores, axis=1)
    if min(scores.shape) < 2:
        return ranks, math.nan

    def spread(*drivers: np.ndarray, axis: int) -> np.ndarray:
        return np.sum([driver.sum(axis=axis) ** 2 for driver in drivers], axis=0)

    test = scipy.stats.permutation_test(
        list(ranks.T),
        spread,
        permutation_type="samples",
        alternative="greater",
        n_resamples=_MOST_PERMUTATIONS,
        rng=np.random.default_rng(0),
    )
    return ranks, float(test.pvalue)


def enough_problems(problems: int, drivers: int) -> bool:
    """Whether the same order on every problem would be more than chance."""
    return math.factorial(drivers) ** (problems - 1) > 1 / LEVEL
