"""Progress on stderr: a bar on a terminal, plain lines in a log."""

import math
import sys
import time
from typing import Any

import numpy as np

from optfw.evaluation.batch import Batch
from optfw.numerics.dominance import nondominated
from optfw.storage.rows import Tally

_SECONDS_BETWEEN_FRAMES = 0.2
_SECONDS_BETWEEN_LINES = 5.0


class Progress:
    """Counts evaluations as they finish, and shows them now and then."""

    def __init__(self, title: str, total: float) -> None:
        self._title = title
        self._total = int(total) if math.isfinite(total) else None
        self._done = self._feasible = self._failed = 0
        self._front: list[np.ndarray] = []
        self._shown = -math.inf
        self._bar: Any = None
        if sys.stderr.isatty():
            self._open_bar()

    def add(self, batch: Batch, counts: Tally) -> None:
        """Count finished evaluations. `batch` holds at least those that may be on the front."""
        feasible = batch.objectives[batch.feasible]
        self._done += counts.evaluations
        self._feasible += counts.feasible
        self._failed += counts.failed
        if len(feasible):
            self._front.append(feasible)
        pause = _SECONDS_BETWEEN_FRAMES if self._bar else _SECONDS_BETWEEN_LINES
        if self._done and time.monotonic() - self._shown >= pause:
            self._show()

    def close(self) -> None:
        """Show the final counts, and give the terminal back."""
        self._show()
        if self._bar:
            self._bar.stop()

    def _show(self) -> None:
        if self._front:
            points = np.concatenate(self._front)
            self._front = [points[nondominated(points)]]
        front = len(self._front[0]) if self._front else 0
        done = f"{self._done:,}" + (f"/{self._total:,}" if self._total else "")
        counts = f"{done} evaluated, {self._feasible:,} feasible, {self._failed:,} failed"
        counts += f", {front:,} on the front"
        if self._bar:
            self._bar.update(self._bar.task_ids[0], completed=self._done, counts=counts)
        else:
            print(f"{self._title}: {counts}", file=sys.stderr, flush=True)
        self._shown = time.monotonic()

    def _open_bar(self) -> None:
        from rich import progress
        from rich.console import Console

        self._bar = progress.Progress(
            progress.BarColumn(bar_width=None),
            progress.TextColumn("{task.fields[counts]}", markup=False),
            progress.TimeRemainingColumn(compact=True, elapsed_when_finished=True),
            console=Console(stderr=True),
            redirect_stdout=False,
        )
        self._bar.add_task(self._title, total=self._total, counts="starting")
        self._bar.start()
