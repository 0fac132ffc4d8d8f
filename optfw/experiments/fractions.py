"""Regular two-level fractions of least aberration.

pydoe builds a fraction from its generators. Its own search for them either stops at the first of
a resolution or tries them all, so a quick exchange search chooses them here.
"""

import math
from dataclasses import dataclass
from string import ascii_lowercase

import numpy as np

_STARTS = 12
_MOMENTS = np.array([3, 4, 5, 6])


@dataclass(frozen=True)
class Fraction:
    """A design of -1 and 1.

    Attributes:
        generators: for each factor beyond the basic ones, the positions of those it multiplies.
        resolution: the length of its shortest defining word; None for a full factorial.
    """

    matrix: np.ndarray
    generators: list[list[int]]
    resolution: int | None


def fraction(factors: int, basic: int) -> Fraction:
    """The best fraction that is found with 2**basic runs, which must be more than the factors."""
    from pydoe import fracfact

    words = _generators(factors, basic) if factors > basic else []
    generators = [[bit for bit in range(basic) if word >> bit & 1] for word in words]
    texts = ["".join(ascii_lowercase[bit] for bit in bits) for bits in generators]
    matrix = fracfact(" ".join([*ascii_lowercase[:basic], *texts]))
    return Fraction(matrix, generators, _resolution(matrix))


def smallest_fraction(factors: int, resolution: int, most_runs: int) -> Fraction | None:
    """The fraction with the fewest runs that reaches a resolution, if there is one."""
    for basic in range(factors.bit_length(), min(factors, most_runs.bit_length() - 1) + 1):
        # Rao's bound: the effects that must be told apart need a run each.
        if 2**basic >= sum(
            math.comb(factors, t) for t in range((min(resolution, factors) + 1) // 2)
        ):
            found = fraction(factors, basic)
            if found.resolution is None or found.resolution >= resolution:
                return found
    return None


def _generators(factors: int, basic: int) -> list[int]:
    """Words as bit masks. Least aberration is the least moments of the row sums, in their order."""
    masks = np.arange(2**basic)
    signs = 1.0 - 2.0 * (np.bitwise_count(masks[:, None] & masks) % 2)
    lengths = np.bitwise_count(masks)
    rng, found = np.random.default_rng(0), []
    for start in range(_STARTS):
        # Words of odd length alone always give resolution IV.
        odd = masks[(lengths > 1) & (lengths % 2 == 1)]
        pool = odd if start % 2 and len(odd) >= factors - basic else masks[lengths > 1]
        words = rng.choice(pool, factors - basic, replace=False).tolist()
        sums = signs[lengths == 1].sum(axis=0) + signs[words].sum(axis=0)
        for _ in range(3):
            for place, word in enumerate(words):
                free = np.setdiff1d(pool, words[:place] + words[place + 1 :])
                trials = sums - signs[word] + signs[free]
                powers = np.cumprod(np.broadcast_to(trials, (_MOMENTS[-1], *trials.shape)), axis=0)
                moments = powers[_MOMENTS - 1].sum(axis=2)
                best = np.lexsort(moments[::-1])[0]
                words[place], sums = int(free[best]), trials[best]
        found.append((moments[:, best].tolist(), sorted(words)))
    return min(found)[1]


def _resolution(matrix: np.ndarray) -> int | None:
    """From the distances between runs, by the MacWilliams identities."""
    factors = matrix.shape[1]
    distances = np.bincount((matrix != matrix[0]).sum(axis=1)).tolist()
    for length in range(1, factors + 1):
        if sum(
            count * (-1) ** j * math.comb(distance, j) * math.comb(factors - distance, length - j)
            for distance, count in enumerate(distances)
            for j in range(length + 1)
        ):
            return length
    return None
