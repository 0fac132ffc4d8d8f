"""Greedy selection of a batch by hypervolume improvement.

The gain is exact for predicted points, and a Monte Carlo estimate for draws from a posterior.
"""

import heapq
from collections.abc import Callable, Iterator
from functools import cache, reduce
from itertools import islice

import moocore
import numpy as np

from optfw.numerics.dominance import extent, first_front

# Beyond the usual 1.1, since the front found so far is narrower than the true one.
_REFERENCE = 1.2
_NEGLIGIBLE = 1e-12
_MOST_EXACT_OBJECTIVES = 4
_MOST_EXACT_NUMBERS = 150
_MOST_MOOCORE_OBJECTIVES = 31
_NODES = 512
_NEARLY = 0.8


def select_by_volume(
    points: np.ndarray, weights: np.ndarray, front: np.ndarray, count: int, shortlist: int
) -> list[int]:
    """Up to `count` rows of `points`, each with the largest hypervolume gain times its weight.

    Exact gains are worked out only for the `shortlist` rows with the highest bounds on theirs.
    """
    both = np.vstack([front, points])
    best = first_front(both)
    ideal, span = extent(both[best], both)
    rows = best[best >= len(front)] - len(front)
    front, points, weights = (front - ideal) / span, (points[rows] - ideal) / span, weights[rows]
    sides = np.maximum(bounding_sides(points, front), _NEGLIGIBLE)

    def gain(row: int) -> float:
        return volume_gain(points[row], sides[row], front) * weights[row]

    chosen, slack = [], _NEARLY if count > 1 else 1.0
    bounds = sides.prod(axis=1) * weights
    for row in islice(_lazy_greedy(gain, bounds, shortlist, slack, _NEGLIGIBLE), count):
        chosen.append(int(rows[row]))
        front = np.vstack([front, points[row]])
    return chosen


def select_by_scores(scores: np.ndarray, reached: np.ndarray, count: int) -> list[int]:
    """Up to `count` rows of `scores`, each adding most to the sum of the best scores so far."""

    def gain(row: int) -> float:
        return float(np.maximum(scores[row] - reached, 0).sum())

    chosen = []
    for row in islice(_lazy_greedy(gain, np.full(len(scores), np.inf), len(scores)), count):
        chosen.append(row)
        reached = np.maximum(reached, scores[row])
    return chosen


def scalarize(lead: np.ndarray, count: int, rng: np.random.Generator) -> np.ndarray:
    """Random hypervolume scalarizations (Zhang and Golovin), shape (points, draws, `count`).

    `lead` is the distance from the reference point, shape (objectives, points, draws). The best
    score among some points, summed over the directions, is in proportion to their hypervolume.
    """
    directions = np.abs(rng.standard_normal((len(lead), lead.shape[2], count))) + 1e-9
    directions /= np.linalg.norm(directions, axis=0)
    length = np.full((*lead.shape[1:], count), np.inf)
    for along, direction in zip(lead, directions, strict=True):
        np.minimum(length, along[:, :, None] / direction, out=length)
    return (length ** len(lead)).astype(np.float32)


def _lazy_greedy(
    gain: Callable[[int], float],
    bounds: np.ndarray,
    shortlist: int,
    slack: float = 1.0,
    negligible: float = 0.0,
) -> Iterator[int]:
    """Minoux's lazy greedy order: gains only shrink, so an old gain is a bound on the new one.

    A row comes next if its gain is at least `slack` times every other bound.
    """
    queue = [(-bounds[i], i) for i in np.argsort(-bounds, kind="stable")[:shortlist].tolist()]
    while queue:
        row = heapq.heappop(queue)[1]
        if (value := gain(row)) <= negligible:
            continue
        if queue and value < -queue[0][0] * slack:
            heapq.heappush(queue, (-value, row))
        else:
            yield row


def bounding_sides(points: np.ndarray, front: np.ndarray) -> np.ndarray:
    """How far undominated points can worsen in each objective alone before the front covers them.

    The volume that a point adds lies within the box of those sides.
    """
    ahead = [points[:, [axis]] < values for axis, values in enumerate(front.T.copy())]
    once = sum(mask.view(np.uint8) for mask in ahead) == 1
    sides = np.empty(points.shape)
    for axis, values in enumerate(front.T):
        # Places in falling order replace the values, as small integers are much faster.
        falling = np.argsort(-values, kind="stable")
        places = np.empty(len(front), dtype=np.min_scalar_type(len(front)))
        places[falling] = np.arange(1, len(front) + 1)
        nearest = ((ahead[axis] & once) * places).max(axis=1)
        sides[:, axis] = np.append(_REFERENCE, values[falling])[nearest]
    return np.minimum(sides, _REFERENCE) - points


def volume_gain(point: np.ndarray, sides: np.ndarray, front: np.ndarray) -> float:
    """The hypervolume that a point adds to a front, given the sides of a box that holds it."""
    covered = np.maximum(front[(front < point + sides).all(axis=1)] - point, 0.0) / sides
    box = float(sides.prod())
    if not len(covered):
        return box
    if len(point) == 1:
        return box * covered.min()
    if len(point) > _MOST_EXACT_OBJECTIVES:
        covered = covered[first_front(covered)]
    cheap = len(point) <= _MOST_EXACT_OBJECTIVES or covered.size <= _MOST_EXACT_NUMBERS
    if cheap and len(point) <= _MOST_MOOCORE_OBJECTIVES:
        return box * (1 - moocore.hypervolume(covered, ref=np.ones(len(point))))
    # Exact volumes cost too much here, so count the Sobol points in the box that nothing covers.
    nodes, weights = _quadrature(len(point))
    hidden = reduce(np.logical_and, map(np.less_equal.outer, covered.T, nodes)).any(axis=0)
    return box * weights[~hidden].sum()


@cache
def _quadrature(objective_count: int) -> tuple[np.ndarray, np.ndarray]:
    """Fixed points of the unit box, one row an objective, and the volume that each stands for.

    They crowd towards the origin, which is the last part to be covered.
    """
    from scipy.stats import qmc

    even = qmc.Sobol(objective_count, rng=0).random(_NODES).T
    return even**2, (2 * even).prod(axis=0) / _NODES
