"""Telling a broken model from one that fails in places."""

import re

import numpy as np

from optfw.errors import ModelError
from optfw.problem.batch import Batch

# A model that raises in four fifths of its space passes this 99 times in 100.
CRASHES_TO_STOP = 20
# A wrong name fails every design, so there is no call to wait for more.
_WRONG_NAME = re.compile(
    r"the model returned no output .*did you mean|an output cannot be named"
    r"|output \S+ has the name of"
)


class BrokenModel(ModelError):
    """The model never worked, so the run holds nothing worth resuming."""


class HealthCheck:
    """Stops a run in which the model keeps raising and has yet to give one whole result."""

    def __init__(self) -> None:
        self._proven = False
        self._crashes = self._seen = 0
        self._trace = ""

    def see(self, batch: Batch) -> None:
        """Take in finished evaluations; raise ModelError if it is time to stop."""
        if self._proven:
            return
        whole = np.isfinite(batch.objectives).all(axis=1) & ~np.isnan(batch.margins).any(axis=1)
        self._proven = bool(whole.any())
        self._seen += len(batch)
        self._crashes += len(batch._crashed)
        if batch._crashed and not self._trace:
            self._trace = batch._trace or batch.errors[min(batch._crashed)]
        if _WRONG_NAME.search(self._trace) or self._crashes >= CRASHES_TO_STOP:
            self.finish()

    def finish(self) -> None:
        """Raise ModelError if the model has raised and never worked."""
        if self._crashes and not self._proven:
            raise BrokenModel(
                f"the model failed in {self._crashes} of the first {self._seen} evaluations "
                f"and gave a whole result in none:\n{self._trace}"
            )
