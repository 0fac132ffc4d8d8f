"""A scrambled Sobol sequence: the space-filling baseline that a search should beat."""

import warnings
from dataclasses import dataclass

import numpy as np

from optfw.drivers.contract import Batch, Driver, Search, Task


@dataclass(frozen=True)
class Sobol(Driver):
    """Spreads designs evenly over the space and learns nothing from them.

    >>> import optfw as of
    >>> len(of.optimize("spring", Sobol(), budget=64).evaluations)
    64
    """

    name = "sobol"
    out_of_order = True
    ignores_results = True

    def start(self, task: Task) -> Search:
        return _SobolSearch(task)


class _SobolSearch(Search):
    def __init__(self, task: Task) -> None:
        from scipy.stats import qmc

        self._space = task.space
        self._sequence = qmc.Sobol(task.space.dimension, rng=task.rng)
        self.batch_size = max(1024, 64 * task.parallel)

    def ask(self, n: int) -> np.ndarray:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "The balance properties")
            return self._space.from_unit(self._sequence.random(n))

    def tell(self, batch: Batch) -> None:
        pass
