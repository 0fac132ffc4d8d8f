"""Finding whole numbers that wrapped around in a vectorized model, beyond `WholeNumbers`' reach.

`np.asarray` and pandas give plain integers back. Where a model does no arithmetic on a guarded
array itself, its largest design is evaluated once more with floats, and the results are compared.
"""

from collections.abc import Callable, Collection

import numpy as np

from optfw.errors import InputError
from optfw.evaluation.whole_numbers import WholeNumbers
from optfw.problem.space import Columns

# Below this product of a design's whole numbers, it takes a tenth power to pass 64 bits.
_LEAST_SIZE = 100.0
# A wrapped result has nothing in common with the true one.
_FAR = 0.01

Outputs = tuple[Columns, Columns]


class WrapCheck:
    """Watches one model. It checks again only for a design of twice the size."""

    def __init__(self, needed: Collection[str]) -> None:
        self._needed, self._next_size = needed, _LEAST_SIZE
        self._unguarded: set[str] = set()

    def see(self, inputs: Columns) -> None:
        """Take in the arrays that the model has been called with."""
        for name, values in inputs.items():
            if isinstance(values, WholeNumbers) and not values.was_operand:
                self._unguarded.add(name)

    def due(self, columns: Columns, failed: Collection[int]) -> int | None:
        """The position of the design to check now, if any."""
        names = [n for n in self._unguarded if n in columns and columns[n].dtype.kind == "i"]
        if not names:
            return None
        largest = [np.abs(columns[n]).reshape(len(columns[n]), -1).max(axis=1) for n in names]
        sizes = np.prod(np.maximum(largest, 1), axis=0, dtype=float)
        sizes[list(failed)] = 0
        if sizes.max() < self._next_size:
            return None
        self._next_size = 2 * sizes.max()
        return int(sizes.argmax())

    def check(
        self, columns: Columns, row: int, given: Outputs, call: Callable[[Columns], Outputs]
    ) -> None:
        """Raise InputError if `call` gives other outputs for floats than were `given` in `row`."""
        design = {name: column[row : row + 1] for name, column in columns.items()}
        whole = sorted(n for n in self._unguarded if n in design and design[n].dtype.kind == "i")
        first = self._numbers(given, row)
        try:
            floats = self._numbers(call(design | {n: design[n].astype(float) for n in whole}), 0)
            changed = [name for name in first if name in floats and _far(first[name], floats[name])]
            again = self._numbers(call(design), 0) if changed else {}
        except (Exception, SystemExit):  # it needs integers, such as for an index
            return
        for name in changed:
            # A noisy model does not repeat, and proves nothing.
            if name in again and np.allclose(first[name], again[name], 1e-9, 0, equal_nan=True):
                raise InputError(
                    f"the vectorized model gives another {name!r} when {', '.join(whole)} are "
                    "floats instead of integers, so its whole numbers wrap around at 64 bits or "
                    "cut off a fraction. Give np.asarray, np.array or pandas dtype=float"
                )

    def _numbers(self, outputs: Outputs, row: int) -> dict[str, np.ndarray]:
        cells = {k: np.array(c[row]) for part in outputs for k, c in part.items()}
        return {k: c for k, c in cells.items() if k in self._needed and c.dtype.kind in "fiu"}


def _far(first: np.ndarray, second: np.ndarray) -> bool:
    return first.shape == second.shape and not np.allclose(first, second, _FAR, 0, equal_nan=True)
