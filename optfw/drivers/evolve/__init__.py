"""The driver for cheap models."""

from dataclasses import dataclass

from optfw.drivers.contract import Driver, Search, Task
from optfw.drivers.evolve.search import EvolveSearch


@dataclass(frozen=True)
class Evolve(Driver):
    """Breeds from the whole front, while restarted scouts look for more of it. For cheap models."""

    name = "evolve"
    out_of_order = True

    def start(self, task: Task) -> Search:
        return EvolveSearch(task)
