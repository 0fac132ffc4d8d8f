"""The infill criterion (acquisition function), and the search for its best candidates."""

import numpy as np

from optfw.drivers.contract import Task
from optfw.drivers.evolve.archive import ParetoArchive
from optfw.drivers.evolve.variation import OPERATOR_COUNT, breed
from optfw.drivers.surrogate.subproblem import Prediction, Subproblem
from optfw.numerics.dominance import first_front
from optfw.numerics.hypervolume import select_by_volume

_GENERATIONS = 4
_OFFSPRING = 64


def find_candidates(
    task: Task,
    subproblem: Subproblem,
    pool: ParetoArchive,
    starts: np.ndarray,
    front: np.ndarray,
    count: int,
) -> Prediction:
    """Candidates from a short evolution of `pool` on the models, with the best ones refined."""
    rng, objective_count = task.rng, front.shape[1]
    found: list[Prediction] = []

    def consider(unit: np.ndarray) -> None:
        found.append(subproblem.predict(unit))
        pool.add(*found[-1][:3])

    def offspring() -> np.ndarray:
        return breed(
            pool, rng.integers(OPERATOR_COUNT, size=_OFFSPRING + 2 * count), task.space, rng
        )

    consider(np.vstack([starts, offspring()]))
    for _ in range(_GENERATIONS - 2):
        consider(offspring())
    so_far = _join(found)
    every = np.ones(objective_count, dtype=bool)
    rows = select_infill(so_far, front, 1 + count // 12, shortlist=4 + count // 2)
    chosen = so_far.unit[rows] if rows else pool.unit[:1]
    refined = [subproblem.refine(unit, pool.span, every) for unit in chosen]
    if objective_count > 1 and pool.front_size:
        end = rng.integers(objective_count)
        best = pool.unit[pool.objectives[: pool.front_size, end].argmin()]
        refined.append(subproblem.refine(best, pool.span, np.arange(objective_count) == end))
    consider(np.array(refined))
    found.append(subproblem.predict(offspring()))
    return _join(found)


def select_infill(
    candidates: Prediction, front: np.ndarray, count: int, shortlist: int
) -> list[int]:
    """Up to `count` rows, by hypervolume improvement times the probability of feasibility."""
    rows = np.flatnonzero(candidates.violation == 0)
    if not len(front) or not len(rows):
        # The likeliest to be feasible; the stride keeps a batch from crowding on one spot.
        return np.lexsort((-candidates.log_feasibility, candidates.violation))[::4][:count].tolist()
    points, weights = candidates.objectives[rows], np.exp(candidates.log_feasibility[rows])
    return rows[select_by_volume(points, weights, front, count, shortlist)].tolist()


def _join(predictions: list[Prediction]) -> Prediction:
    return Prediction(*(np.concatenate(column) for column in zip(*predictions, strict=True)))


def with_expected(front: np.ndarray, pending: Prediction) -> np.ndarray:
    """The front as it will be if the pending designs turn out as predicted (kriging believer)."""
    both = np.vstack([front, pending.objectives[pending.log_feasibility > np.log(0.5)]])
    return both[first_front(both)] if len(front) else front
