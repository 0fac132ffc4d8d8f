"""Mutations and crossovers of permutations. Each row of an array is one order of its items."""

import numpy as np

_LONGEST_BLOCK = 3


def swap(orders: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Two items change places."""
    places, low, high = _stretches(orders, rng)
    return _taken(orders, np.where(places == low, high, np.where(places == high, low, places)))


def insertion(orders: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """An item, or a block of up to three, moves to another place, and those between close up."""
    places, low, high = _stretches(orders, rng)
    block = np.minimum(np.maximum(rng.integers(-1, _LONGEST_BLOCK + 1, low.shape), 1), high - low)
    turned = low + (places - low + block * rng.choice([-1, 1], low.shape)) % (high - low + 1)
    return _taken(orders, np.where((low <= places) & (places <= high), turned, places))


def inversion(orders: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """A stretch is reversed: the 2-opt move of tours."""
    places, low, high = _stretches(orders, rng)
    return _taken(orders, np.where((low <= places) & (places <= high), low + high - places, places))


def order_crossover(first: np.ndarray, second: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """A stretch of `first` stays in place, and the other items follow the order of `second`."""
    places, low, high = _stretches(first, rng)
    return _completed(first, second, (low <= places) & (places <= high))


def position_crossover(
    first: np.ndarray, second: np.ndarray, rng: np.random.Generator
) -> np.ndarray:
    """Cycle crossover: each item keeps the place that it has in one of the parents."""
    step = _taken(first.argsort(axis=1), second.argsort(axis=1).argsort(axis=1))
    cycle = np.broadcast_to(np.arange(first.shape[1]), first.shape)
    for _ in range(first.shape[1].bit_length()):  # pointer jumping to each cycle's first place
        cycle, step = np.minimum(cycle, _taken(cycle, step)), _taken(step, step)
    return np.where(_taken(rng.random(first.shape) < 0.5, cycle), first, second)


MUTATIONS = (swap, insertion, inversion)
CROSSOVERS = (order_crossover, position_crossover)


def mutated(orders: np.ndarray, kinds: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Each row changed by the one of `MUTATIONS` that `kinds` numbers; by none beyond them."""
    children = orders.copy()
    for kind, mutation in enumerate(MUTATIONS):
        children[kinds == kind] = mutation(orders[kinds == kind], rng)
    return children


def crossed(
    first: np.ndarray, second: np.ndarray, kinds: np.ndarray, rng: np.random.Generator
) -> np.ndarray:
    """A child of each pair by the one of `CROSSOVERS` that `kinds` numbers; otherwise `first`."""
    children = first.copy()
    for kind, crossover in enumerate(CROSSOVERS):
        children[kinds == kind] = crossover(first[kinds == kind], second[kinds == kind], rng)
    return children


def _stretches(
    orders: np.ndarray, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """All places, and for each row the two ends of a random stretch of two items or more."""
    count, size = orders.shape
    one = rng.integers(size, size=(count, 1))
    other = (one + rng.integers(1, size, size=(count, 1))) % size
    return np.arange(size), np.minimum(one, other), np.maximum(one, other)


def _completed(first: np.ndarray, second: np.ndarray, kept: np.ndarray) -> np.ndarray:
    used = _taken(_taken(kept, first.argsort(axis=1)), second.argsort(axis=1).argsort(axis=1))
    child = first.copy()
    child[~kept] = second[~used]
    return child


def _taken(rows: np.ndarray, places: np.ndarray) -> np.ndarray:
    return np.take_along_axis(rows, places, axis=1)
