"""Variation operators, on points of the unit cube."""

import numpy as np

from optfw.drivers.evolve.archive import ParetoArchive
from optfw.numerics.orders import MUTATIONS, crossed, mutated
from optfw.problem.space import Space

BLEND, DIFFERENCE, SPARSE_DIFFERENCE, CROSS, MUTATE = range(5)
OPERATOR_COUNT = 5
_SMALLEST_STEP_EXPONENT = -2.5
_ALSO_MUTATED = 0.2
_RESET_SHARE = 0.4
_ORDER_AND_OTHERS = 0.2


def breed(
    archive: ParetoArchive, operators: np.ndarray, space: Space, rng: np.random.Generator
) -> np.ndarray:
    """One child for each entry of `operators`."""
    count, dimension = len(operators), space.dimension
    rows = archive.draw(count)
    parent = _with_inactive_drawn(archive.unit.take(rows, axis=0), space, rng)
    # Mates come from all distances along the front, the near ones most often.
    size, front_size = len(archive), archive.front_size
    reach = size ** (rng.random(count) ** 2)
    reach[(operators == CROSS) | (rows >= front_size) | (front_size < 8)] = size
    first, second = archive.unit.take(_mates(rows, reach, size, rng), axis=0)

    blend, cross = operators == BLEND, operators == CROSS
    second = np.where((blend | cross)[:, None], parent, second)
    factor = np.where(blend, rng.uniform(-0.6, 0.9, count), rng.uniform(0.2, 1.0, count))
    factor[cross] = 1.0
    child = shift(parent, first, second, factor[:, None], space, rng)

    rate = np.where(cross | (operators == SPARSE_DIFFERENCE), rng.uniform(0, 0.6, count), 1.0)
    changed = crossover_mask(rate, dimension, rng) & (operators != MUTATE)[:, None]
    child = np.where(changed, child, parent)
    unmoved = (np.abs(child - parent) <= 0.5 / space.levels).all(axis=1)
    also = unmoved | (rng.random(count) < _ALSO_MUTATED)
    child[also] = mutate(child[also], space, rng)
    if space.orders:
        child = reorder(child, parent, first, operators, space, rng)
    return np.clip(child, 0.0, 1.0, out=child)


def reorder(
    child: np.ndarray,
    parent: np.ndarray,
    mate: np.ndarray,
    operators: np.ndarray,
    space: Space,
    rng: np.random.Generator,
) -> np.ndarray:
    """The children with valid orders: each changes one permutation, its other variables, or both.

    On a permutation, the operators stand for swap, insertion, inversion, order crossover and
    cycle crossover. Which of them pays depends on whether places or neighbours matter.
    """
    count, others = len(child), int((~space.is_order).sum())
    # The moves of an order grow as the square of its size, but few of them are worth a try.
    odds = np.array([*(len(columns) for columns in space.orders), 2 * others], dtype=float)
    part = rng.choice(len(odds), count, p=odds / odds.sum())
    keeps_others = (part < len(space.orders)) & (rng.random(count) >= _ORDER_AND_OTHERS)
    child = np.where(space.is_order | keeps_others[:, None], parent, child)
    for number, columns in enumerate(space.orders):
        rows = np.flatnonzero(part == number)
        own, kinds = parent[np.ix_(rows, columns)], operators[rows]
        orders = crossed(own, mate[np.ix_(rows, columns)], kinds - len(MUTATIONS), rng)
        unmoved = (kinds >= len(MUTATIONS)) & (orders == own).all(axis=1)
        kinds = np.where(unmoved, rng.integers(len(MUTATIONS), size=len(rows)), kinds)
        child[np.ix_(rows, columns)] = mutated(orders, kinds, rng)
    return child


def _with_inactive_drawn(unit: np.ndarray, space: Space, rng: np.random.Generator) -> np.ndarray:
    """Random values for inactive variables, so that one that is switched on starts anywhere."""
    if not space.conditions:
        return unit
    return np.where(space.active(space.from_unit(unit)), unit, rng.random(unit.shape))


def shift(
    base: np.ndarray,
    towards: np.ndarray,
    away: np.ndarray,
    factor: np.ndarray,
    space: Space,
    rng: np.random.Generator,
) -> np.ndarray:
    """`base + factor * (towards - away)`. A choice has no order, so it is copied or kept."""
    moved = base + factor * (towards - away)
    if not space.is_choice.any():
        return moved
    copied = (towards != away) & (rng.random(base.shape) < np.abs(factor))
    return np.where(space.is_choice, np.where(copied, towards, base), moved)


def mutate(unit: np.ndarray, space: Space, rng: np.random.Generator) -> np.ndarray:
    """Change one variable or a few, by a step of any scale or by a reset to a random value."""
    count, dimension = unit.shape
    step = rng.normal(size=unit.shape) * 10 ** rng.uniform(_SMALLEST_STEP_EXPONENT, 0.0, (count, 1))
    if not space.is_real.all():
        step += np.sign(step) * 0.5 / space.levels  # at least to the next level
    resets = space.is_choice | (rng.random((count, 1)) < _RESET_SHARE)
    step = np.where(resets, rng.random(unit.shape) - unit, step)
    changed = crossover_mask(np.full(count, 0.5 / dimension), dimension, rng)
    return unit + step * changed


def crossover_mask(rate: np.ndarray, dimension: int, rng: np.random.Generator) -> np.ndarray:
    """A mask with one column of each row set, and each other at that row's rate."""
    mask = rng.random((len(rate), dimension)) < rate[:, None]
    mask[np.arange(len(rate)), rng.integers(dimension, size=len(rate))] = True
    return mask


def _mates(rows: np.ndarray, reach: np.ndarray, size: int, rng: np.random.Generator) -> np.ndarray:
    """Two rows for each of `rows`, within `reach` of it. The first is another row than itself."""
    width = np.ceil(reach).astype(int)
    low, high = np.maximum(rows - width, 0), np.minimum(rows + width, size - 1)
    first, second = low + (rng.random((2, len(rows))) * (high - low)).astype(int)
    first += first >= rows
    second += second >= first
    return np.minimum([first, second], size - 1)
