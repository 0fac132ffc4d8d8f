"""One row for each design, where sources hold it more than once."""

from collections.abc import Collection

import numpy as np

from optfw.evaluation.batch import Batch
from optfw.problem.space import Columns
from optfw.storage.design_index import design_keys
from optfw.storage.model_check import ROUNDING, Rounding
from optfw.storage.reuse.source import is_missing


def find_duplicates(
    designs: Columns,
    batch: Batch,
    compared: Collection[str],
    rounding: Rounding,
) -> tuple[np.ndarray, np.ndarray]:
    """Masks of the rows that repeat a better or an earlier one, and of those in dispute.

    A design is in dispute if its rows differ in one of the outputs `compared`. One of them is
    then wrong, and nothing says which.
    """
    keys = _keys(designs, batch.x)
    order = np.argsort(keys, kind="stable")
    repeat, disputed = np.zeros(len(keys), dtype=bool), np.zeros(len(keys), dtype=bool)
    if not (keys[order[1:]] == keys[order[:-1]]).any():
        return repeat, disputed
    columns = [*batch.outputs.items(), *batch.arrays.items()]
    gaps = sum((is_missing(column) for _, column in columns), np.zeros(len(keys)))
    order = np.lexsort((gaps, batch.failed, keys))
    starts = np.append(True, keys[order[1:]] != keys[order[:-1]])
    later, best = order[~starts], order[starts][np.cumsum(starts) - 1][~starts]
    differs = np.zeros(len(later), dtype=bool)
    for name, column in (pair for pair in columns if pair[0] in compared):
        known = ~is_missing(column[later]) & ~is_missing(column[best]) & ~batch.failed[later]
        differs |= known & ~_agree(column[later], column[best], *rounding.get(name, (0.0, 0.0)))
    repeat[later] = True
    return repeat, np.isin(keys, keys[later[differs]])


def find_copies(designs: Columns, batch: Batch, rows: np.ndarray) -> np.ndarray:
    """Mask of the rows of a noisy model that are an earlier result once more, not a repeat.

    A copy has the same design and outputs, and the same number in `rows`, which are those at the
    first source. Coarse readings of true repeats can be equal, but not under one number.
    """
    numbers = [c.astype(float) for c in batch.outputs.values() if c.dtype != object]
    values = np.nan_to_num(np.column_stack([rows.astype(float), *numbers]))
    keys = _keys(designs, batch.x) ^ design_keys(values)
    copies = np.ones(len(keys), dtype=bool)
    copies[np.unique(keys, return_index=True)[1]] = False
    return copies


def _keys(designs: Columns, x: np.ndarray) -> np.ndarray:
    """A key for each design. Outside the space, where there is no encoding, it is by value."""
    keys, outside = design_keys(x), np.isnan(x).any(axis=1)
    if outside.any():
        codes = [np.unique(column[outside], return_inverse=True)[1] for column in designs.values()]
        keys[outside] = ~design_keys(np.column_stack(codes).astype(float))
    return keys


def _agree(first: np.ndarray, second: np.ndarray, step: float, share: float) -> np.ndarray:
    if first.dtype == object:
        return np.array([_same_cell(*pair) for pair in zip(first, second, strict=True)], dtype=bool)
    first, second = first.astype(float), second.astype(float)
    return np.isclose(first, second, 2 * share + ROUNDING, 2 * step, equal_nan=True)


def _same_cell(first: object, second: object) -> bool:
    if isinstance(first, np.ndarray) and isinstance(second, np.ndarray):
        return first.shape == second.shape and bool(_agree(first, second, 0.0, 0.0).all())
    return isinstance(first, np.ndarray) or isinstance(second, np.ndarray) or first == second
