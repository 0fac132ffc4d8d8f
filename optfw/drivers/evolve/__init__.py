"""The driver for cheap models."""

from dataclasses import dataclass

from optfw.drivers.contract import Driver, Search, Task
from optfw.drivers.evolve.search import EvolveSearch


@dataclass(frozen=True)
class Evolve(Driver):
    """Evolution from a Pareto archive, with restarted differential evolution. For cheap models."""

    name = "evolve"
    out_of_order = True

    def start(self, task: Task) -> Search:
        return EvolveSearch(task)
