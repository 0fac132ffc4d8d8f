"""First designs for local steps."""

import numpy as np

from optfw.drivers.contract import Batch, Search, Task
from optfw.drivers.evolve.archive import ParetoArchive
from optfw.drivers.local.coordinates import WIDE, Coordinates
from optfw.drivers.members import Request, Routine, Steps

_PLACES = np.array([0.5, 0.9, 0.1, 0.7])


class Diagonal(Routine):
    """Tries, once, the diagonal of the box, where all variables are small or large together.

    Random designs of many variables never come there, and that is where a structure is safe.
    """

    name = "the diagonal"

    def __init__(self, task: Task) -> None:
        self._task, self._done = task, False

    def urgency(self, left: float) -> float:
        return 0.0 if self._done else np.inf

    def turn(self, length: int) -> Steps[None]:
        self._done, rng, cube = True, self._task.rng, Coordinates(self._task, WIDE)
        # A little off it, since a symmetric model has a saddle point there.
        z = _PLACES[:, None] + rng.uniform(-0.02, 0.02, (len(_PLACES), len(cube.columns)))
        yield Request(cube.designs(self._task.space.sample(len(z), rng), z))


class RandomDesigns(Search):
    """Uniformly random designs.

    Attributes:
        archive: the best designs so far.
    """

    def __init__(self, task: Task) -> None:
        self._task = task
        self.archive = ParetoArchive(task.space.dimension, len(task.problem.objectives), task.rng)

    def ask(self, n: int) -> np.ndarray:
        return self._task.space.sample(n, self._task.rng)

    def tell(self, batch: Batch) -> None:
        self.learn(batch)

    def learn(self, batch: Batch) -> None:
        self.archive.add(self._task.space.to_unit(batch.x), batch.objectives, batch.violation)
