"""Which of the models' promises to evaluate: those that add the most hypervolume."""

import heapq
from functools import cache, reduce

import moocore
import numpy as np

from optfw.drivers.evolve.elite import extent, first_front
from optfw.drivers.surrogate.landscape import Forecast

# Beyond the usual 1.1, since the front found so far is narrower than the true one.
_REFERENCE = 1.2
_NEGLIGIBLE = 1e-12
_MOST_EXACT_OBJECTIVES = 4
_MOST_EXACT_NUMBERS = 150
_MOST_MOOCORE_OBJECTIVES = 31
_PROBES = 512
_NEARLY = 0.8


def choose(candidates: Forecast, front: np.ndarray, count: int, shortlist: int) -> list[int]:
    """Up to `count` rows, each adding the most hypervolume times its chance of being feasible.

    Exact gains are worked out only for the `shortlist` rows with the highest bounds on theirs.
    """
    rows = np.flatnonzero(candidates.violation == 0)
    if not len(front) or not len(rows):
        # The likeliest to be feasible; the stride keeps a batch from crowding on one spot.
        return np.lexsort((-candidates.log_chance, candidates.violation))[::4][:count].tolist()
    both = np.vstack([front, candidates.objectives[rows]])
    best = first_front(both)
    ideal, span = extent(both[best], both)
    rows = rows[best[best >= len(front)] - len(front)]
    front, points = (front - ideal) / span, (candidates.objectives[rows] - ideal) / span
    chance = np.exp(candidates.log_chance[rows])
    reach = np.maximum(free_reach(points, front), _NEGLIGIBLE)
    bounds = reach.prod(axis=1) * chance

    # Gains only shrink as designs are chosen, so an old gain is a bound and few need redoing.
    queue = [(-bounds[i], i) for i in np.argsort(-bounds, kind="stable")[:shortlist].tolist()]
    chosen: list[int] = []
    while queue and len(chosen) < count:
        place = heapq.heappop(queue)[1]
        gain = volume_gain(points[place], reach[place], front) * chance[place]
        if gain <= _NEGLIGIBLE:
            continue
        if queue and gain < -queue[0][0] * (_NEARLY if count > 1 else 1.0):
            heapq.heappush(queue, (-gain, place))
        else:
            chosen.append(int(rows[place]))
            front = np.vstack([front, points[place]])
    return chosen


def with_expected(front: np.ndarray, pending: Forecast) -> np.ndarray:
    """The front as it will be if the pending designs turn out as forecast (kriging believer)."""
    both = np.vstack([front, pending.objectives[pending.log_chance > np.log(0.5)]])
    return both[first_front(both)] if len(front) else front


def free_reach(points: np.ndarray, front: np.ndarray) -> np.ndarray:
    """How far undominated points can worsen in each objective alone before the front covers them.

    The volume that a point adds lies within the box of those sides.
    """
    ahead = [points[:, [axis]] < values for axis, values in enumerate(front.T.copy())]
    once = sum(mask.view(np.uint8) for mask in ahead) == 1
    reach = np.empty(points.shape)
    for axis, values in enumerate(front.T):
        # Places in falling order stand in for the values, as small integers are much faster.
        falling = np.argsort(-values, kind="stable")
        places = np.empty(len(front), dtype=np.min_scalar_type(len(front)))
        places[falling] = np.arange(1, len(front) + 1)
        nearest = ((ahead[axis] & once) * places).max(axis=1)
        reach[:, axis] = np.append(_REFERENCE, values[falling])[nearest]
    return np.minimum(reach, _REFERENCE) - points


def volume_gain(point: np.ndarray, reach: np.ndarray, front: np.ndarray) -> float:
    """The hypervolume that a point adds to a front, given the sides of a box that holds it."""
    covered = np.maximum(front[(front < point + reach).all(axis=1)] - point, 0.0) / reach
    box = float(reach.prod())
    if not len(covered):
        return box
    if len(point) == 1:
        return box * covered.min()
    if len(point) > _MOST_EXACT_OBJECTIVES:
        covered = covered[first_front(covered)]
    small = covered.size <= _MOST_EXACT_NUMBERS and len(point) <= _MOST_MOOCORE_OBJECTIVES
    if len(point) <= _MOST_EXACT_OBJECTIVES or small:
        return box * (1 - moocore.hypervolume(covered, ref=np.ones(len(point))))
    # Exact volumes cost too much here, so count the probes in the box that nothing covers.
    probes, weights = _probes(len(point))
    hidden = reduce(np.logical_and, map(np.less_equal.outer, covered.T, probes)).any(axis=0)
    return box * weights[~hidden].sum()


@cache
def _probes(objective_count: int) -> tuple[np.ndarray, np.ndarray]:
    """Fixed points of the unit box, one row an objective, and the volume that each stands for.

    They crowd towards the origin, which is the last part to be covered.
    """
    from scipy.stats import qmc

    even = qmc.Sobol(objective_count, rng=0).random(_PROBES).T
    return even**2, (2 * even).prod(axis=0) / _PROBES
