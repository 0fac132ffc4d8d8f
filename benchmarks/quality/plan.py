"""Which runs the tables are made from."""

from typing import NamedTuple

from suite import COSTLY, EVERY, HELD_OUT, TUNING, WITH_GP, is_paper, load

SMALL, MEDIUM, LARGE = 60, 2000, 10_000


class Series(NamedTuple):
    """One optimizer on one problem, over seeds 0, 1, ..."""

    problem: str
    optimizer: str
    budget: int
    seeds: int


def contenders(problem: str, budget: int) -> list[Series]:
    """Our drivers and their peers at one of the three budgets."""
    if budget == LARGE:
        cheap_paper = is_paper(problem) and problem not in COSTLY
        return [Series(problem, "auto", LARGE, 3)] if cheap_paper else []
    if budget == SMALL:
        slow = [Series(problem, "optuna-gp", SMALL, 3)] if problem in WITH_GP else []
        return [Series(problem, name, SMALL, 7) for name in ("auto", "optuna-tpe")] + slow
    several = len(load(problem).objectives) > 1
    peers = ("pymoo-nsga2", *(("pymoo-sms-emoa", "pygmo-nsga2") if several else ("pymoo-de",)))
    return [Series(problem, name, MEDIUM, 7) for name in ("auto", "evolve", *peers)]


def long_runs(problem: str) -> list[Series]:
    """Runs that only serve to make the best known front a good one."""
    budget = 50_000 if problem in COSTLY else 150_000
    seeds = 1 if problem in COSTLY or problem not in TUNING + HELD_OUT else 2
    return [Series(problem, "evolve", budget, seeds)]


def every_series(problems: tuple[str, ...] = EVERY) -> list[Series]:
    """All that the tables need."""
    return [
        series
        for problem in problems
        for series in (
            *long_runs(problem),
            *(one for budget in (SMALL, MEDIUM, LARGE) for one in contenders(problem, budget)),
        )
    ]
