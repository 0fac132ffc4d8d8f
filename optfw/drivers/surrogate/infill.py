"""Searching the models, and choosing which of their promises to evaluate."""

import numpy as np

from optfw.drivers.contract import Task
from optfw.drivers.evolve.elite import Elite
from optfw.drivers.evolve.variation import OPERATOR_COUNT, breed
from optfw.drivers.surrogate.choice import choose
from optfw.drivers.surrogate.landscape import Forecast, Landscape

_GENERATIONS = 4
_BROOD = 64


def explore(
    task: Task, landscape: Landscape, pool: Elite, starts: np.ndarray, front: np.ndarray, count: int
) -> Forecast:
    """Candidates from a short evolution of `pool` on the models, with the best ones polished."""
    rng, objective_count = task.rng, front.shape[1]
    found: list[Forecast] = []

    def consider(unit: np.ndarray) -> None:
        found.append(landscape.forecast(unit))
        pool.add(*found[-1][:3])

    def offspring() -> np.ndarray:
        return breed(pool, rng.integers(OPERATOR_COUNT, size=_BROOD + 2 * count), task.space, rng)

    consider(np.vstack([starts, offspring()]))
    for _ in range(_GENERATIONS - 2):
        consider(offspring())
    so_far = _join(found)
    every = np.ones(objective_count, dtype=bool)
    rows = choose(so_far, front, 1 + count // 12, shortlist=4 + count // 2)
    chosen = so_far.unit[rows] if rows else pool.unit[:1]
    polished = [landscape.polish(unit, pool.span, every) for unit in chosen]
    if objective_count > 1 and pool.front_size:
        end = rng.integers(objective_count)
        best = pool.unit[pool.objectives[: pool.front_size, end].argmin()]
        polished.append(landscape.polish(best, pool.span, np.arange(objective_count) == end))
    consider(np.array(polished))
    found.append(landscape.forecast(offspring()))
    return _join(found)


def _join(forecasts: list[Forecast]) -> Forecast:
    return Forecast(*(np.concatenate(column) for column in zip(*forecasts, strict=True)))
