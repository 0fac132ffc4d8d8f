"""Progress on stderr: a bar on a terminal, plain lines in a log."""

import math
import sys
import time
from typing import Any

import numpy as np

from optfw.evaluation.batch import Batch
from optfw.evaluation.problem import Problem
from optfw.numerics.dominance import nondominated
from optfw.run.stopping.rules import StopRules
from optfw.storage.rows import Tally
from optfw.wording import duration, quantity

_SECONDS_BETWEEN_FRAMES = 0.2
_SECONDS_BETWEEN_LINES = 5.0


class Pace:
    """Estimates the time left from the evaluations of this call, of which `done` came before it."""

    def __init__(self, done: int, total: float, rules: StopRules) -> None:
        self.done, self.total = done, int(total) if math.isfinite(total) else None
        self._before, self._began, self._rules = done, time.monotonic(), rules

    @property
    def seconds_left(self) -> float | None:
        """Until the budget or `max_time` is spent; None if that cannot be told yet."""
        left = self._rules.seconds_left
        if self.total and self.done > self._before:
            each = (time.monotonic() - self._began) / (self.done - self._before)
            left = min(left, each * (self.total - self.done))
        return max(left, 0.0) if math.isfinite(left) else None

    @property
    def may_end_sooner(self) -> bool:
        """Whether a rule that nobody can foresee may end the run."""
        return bool(self._rules.stop_when or self._rules.patience)

    def figures(self, utilization: dict[str, float]) -> dict[str, Any]:
        """What the heartbeat tells `optfw status`."""
        left = self.seconds_left
        return {
            "planned": self.total,
            "ends": left and time.time() + left,
            "may_end_sooner": self.may_end_sooner,
            "utilization": utilization,
        }


def time_left(seconds: float, may_end_sooner: bool) -> str:
    """The estimate in words."""
    return f"{'up to' if may_end_sooner else 'about'} {duration(math.ceil(seconds))} left"


class Progress:
    """Counts evaluations as they finish, and shows them now and then."""

    def __init__(self, problem: Problem, pace: Pace) -> None:
        self._problem, self._pace = problem, pace
        self._feasible = self._failed = 0
        self._front = np.empty((0, len(problem.objectives)))
        self._new: list[np.ndarray] = []
        # How many evaluations were done when each design of the front, and each new one, came.
        self._came: list[np.ndarray] = [np.empty(0, dtype=np.int64)]
        self._shown = -math.inf
        self._bar: Any = None
        if sys.stderr.isatty():
            self._open_bar()

    def add(self, batch: Batch, counts: Tally) -> None:
        """Count finished evaluations. `batch` holds at least those that may be on the front."""
        self._feasible += counts.feasible
        self._failed += counts.failed
        if len(feasible := np.flatnonzero(batch.feasible)):
            self._new.append(batch.objectives[feasible])
            self._came.append(self._pace.done - len(batch) + 1 + feasible)
        pause = _SECONDS_BETWEEN_FRAMES if self._bar else _SECONDS_BETWEEN_LINES
        if self._pace.done and time.monotonic() - self._shown >= pause:
            self._show(self._pace.seconds_left)

    def close(self) -> None:
        """Show the final counts, and give the terminal back."""
        self._show(None)
        if self._bar:
            self._bar.stop()

    def _show(self, seconds_left: float | None) -> None:
        pace = self._pace
        done = f"{pace.done:,}" + (f"/{pace.total:,}" if pace.total else "")
        text = f"{done} evaluated, {self._feasible:,} feasible, {self._failed:,} failed, "
        text += self._achieved()
        if seconds_left:
            text += f", {time_left(seconds_left, pace.may_end_sooner)}"
        if self._bar:
            self._bar.update(self._bar.task_ids[0], completed=pace.done, counts=text)
        else:
            print(f"{self._problem.name}: {text}", file=sys.stderr, flush=True)
        self._shown = time.monotonic()

    def _achieved(self) -> str:
        """The best value; or the size of the front, and how much of it the last tenth brought."""
        problem, points = self._problem, np.concatenate([self._front, *self._new])
        stays = nondominated(points)
        self._front, self._new = points[stays], []
        self._came = [np.concatenate(self._came)[stays]]
        caution = " (single noisy results)" if problem.noisy else ""
        if not len(self._front):
            return "0 on the front"
        if len(problem.objectives) == 1:
            name, best = problem.objectives[0], float(self._front[0, 0])
            value = quantity(problem, name, -best if problem.maximize else best, 6)
            return f"best {name} {value}{caution}"
        last = min(self._pace.done, max(10, self._pace.done // 10))
        new = np.count_nonzero(self._came[0] > self._pace.done - last)
        return f"{len(self._front):,} on the front ({new:,} from the last {last:,}){caution}"

    def _open_bar(self) -> None:
        from rich import progress
        from rich.console import Console
        from rich.table import Column

        self._bar = progress.Progress(
            progress.BarColumn(bar_width=12),
            progress.TextColumn("{task.fields[counts]}", markup=False, table_column=Column()),
            console=Console(stderr=True),
            redirect_stdout=False,
        )
        self._bar.add_task(self._problem.name, total=self._pace.total, counts="starting")
        self._bar.start()
