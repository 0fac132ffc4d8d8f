"""Telling a model that has never worked from one that fails in places."""

import warnings

import numpy as np

from optfw.errors import ModelError
from optfw.evaluation.batch import Batch

# A model that raises in four fifths of its space passes this 99 times in 100.
CRASHES_TO_STOP = 20
# NaN is how many sound models mark a bad design, so it gets more patience than an exception.
FAILURES_TO_WARN, FAILURES_TO_END = 20, 100


class BrokenModel(ModelError):
    """The model never worked, so the run holds nothing worth resuming."""


class HealthCheck:
    """Stops a run in which the model keeps failing and has yet to give one whole result.

    Attributes:
        limit_failures: whether NaN and infinity end the run too, as they do for a scalar model.
        in_flight: evaluations of an asynchronous run that have not ended. Failures often come
            back sooner than results, so the verdict waits for these.
    """

    def __init__(self) -> None:
        self.limit_failures = False
        self.in_flight = 0
        self._proven = False
        self._crashes = self._failures = self._seen = 0
        self._trace = self._last_error = ""

    @property
    def until_next_check(self) -> int | None:
        """How many more failures lead to the warning or the end; None if none will."""
        if self._proven or not self.limit_failures:
            return None
        limit = FAILURES_TO_WARN if self._failures < FAILURES_TO_WARN else FAILURES_TO_END
        return limit - self._failures

    @property
    def awaits_verdict(self) -> bool:
        """Whether the run will stop unless an evaluation in flight works, so none should start."""
        enough = self._crashes >= CRASHES_TO_STOP or self._failures >= FAILURES_TO_END
        return enough and not self._proven and self.in_flight > 0

    def see(self, batch: Batch) -> None:
        """Take in finished evaluations; raise BrokenModel if it is time to stop."""
        if self._proven:
            return
        whole = np.isfinite(batch.objectives).all(axis=1) & ~np.isnan(batch.margins).any(axis=1)
        self._proven = bool(whole.any())
        self._seen += len(batch)
        self._crashes += len(batch.crashed)
        if batch.crashed and not self._trace:
            self._trace = batch.trace or batch.errors[min(batch.crashed)]
        if batch.wrong_name:
            self._trace = batch.wrong_name
        if batch.wrong_name or (self._crashes >= CRASHES_TO_STOP and not self.in_flight):
            self.finish()
        if self.limit_failures and batch.errors and not self._proven:
            before, self._failures = self._failures, self._failures + len(batch.errors)
            self._last_error = batch.errors[max(batch.errors)]
            if before < FAILURES_TO_WARN <= self._failures:
                text = (
                    f"{self._complaint()}; "
                    f"the run ends if that is still so after {FAILURES_TO_END} evaluations"
                )
                warnings.warn(text, stacklevel=2)

    def before_evaluating(self) -> None:
        """Raise ModelError if more evaluations would most likely be wasted."""
        if not self._proven and self._failures >= FAILURES_TO_END:
            raise ModelError(
                f"{self._complaint()}. Check the model and the bounds, or give an initial design "
                "that works. If the model is right, the same command goes on from the run folder"
            )

    def finish(self) -> None:
        """Raise BrokenModel if the model has raised and never worked."""
        if self._crashes and not self._proven:
            raise BrokenModel(
                f"the model failed in {self._crashes} of the first {self._seen} evaluations and "
                f"gave a complete result in none:\n{self._trace}"
            )

    def _complaint(self) -> str:
        return (
            f"the model has given no finite result in {self._failures} evaluations "
            f"(the last: {self._last_error})"
        )
