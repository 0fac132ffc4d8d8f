"""Designs by value, which may lie outside the space: for backends, and for a store of results."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

import numpy as np

from optfw.evaluation.calling import ModelOutputs
from optfw.problem.declaration import Declaration
from optfw.problem.space import Columns

# Gives the model's outputs for some designs of a problem, or None if it does not serve that one.
Delegate = Callable[[Declaration, Columns, int], ModelOutputs | None]

DELEGATE: ContextVar[Delegate | None] = ContextVar("delegate of the model", default=None)


def as_records(designs: Columns) -> np.ndarray:
    """Designs as a structured array, which a backend takes in place of encoded rows."""
    count = len(next(iter(designs.values())))
    records = np.empty(count, [(k, v.dtype, v.shape[1:]) for k, v in designs.items()])
    for name, column in designs.items():
        records[name] = column
    return records


@contextmanager
def delegating(delegate: Delegate | None) -> Iterator[None]:
    """Send the model calls of analyses to `delegate`; with None, to the model itself."""
    token = DELEGATE.set(delegate)
    try:
        yield
    finally:
        DELEGATE.reset(token)
