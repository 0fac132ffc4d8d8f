"""The driver for cheap models."""

from dataclasses import dataclass

from optfw.drivers.contract import Driver, Search, Task
from optfw.drivers.evolve.search import EvolveSearch


@dataclass(frozen=True)
class Evolve(Driver):
    """Evolution from a Pareto archive, with restarted differential evolution. For cheap models.

    >>> import optfw as of
    >>> len(of.optimize("spring", Evolve(), budget=100).evaluations)
    100
    """

    name = "evolve"
    out_of_order = True

    def start(self, task: Task) -> Search:
        return EvolveSearch(task)
