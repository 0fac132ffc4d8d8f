"""How much of their time the workers spent on evaluations."""

import time
from collections.abc import Mapping
from typing import Any

from optfw.evaluation.backends.serial import Backend

_MOST_IDLE = 1 / 3
# For quicker evaluations, the idle time is communication, which asynchronous runs do not save.
_SHORTEST_EVALUATION = 0.005


class Utilization:
    """The workers' time since the run was last started or resumed."""

    def __init__(self, backend: Backend, asynchronous: bool) -> None:
        self._backend, self._asynchronous = backend, asynchronous
        self._began, self._loading = time.monotonic(), backend.loading_seconds
        self._busy, self._evaluations = 0.0, 0

    def add(self, evaluations: int, seconds: float) -> None:
        """Count finished evaluations, and the model's time for them."""
        self._evaluations += evaluations
        self._busy += seconds

    def record(self) -> dict[str, float]:
        """The key `utilization` of the run's record."""
        return {
            "workers": self._backend.parallel,
            "asynchronous": self._asynchronous,
            "evaluations": self._evaluations,
            "busy_seconds": self._busy,
            "loading_seconds": self._backend.loading_seconds - self._loading,
            "wall_seconds": time.monotonic() - self._began,
        }


def busy_share(record: Mapping[str, Any]) -> float | None:
    """The share of their time that the workers evaluated, once they had loaded the model."""
    if not (times := record.get("utilization")) or not times["evaluations"]:
        return None
    available = times["workers"] * times["wall_seconds"] - times["loading_seconds"]
    return float(min(1.0, times["busy_seconds"] / max(available, 1e-9)))


def idle_notes(record: Mapping[str, Any]) -> list[str]:
    """A sentence for the summary, if an ordinary run left its workers waiting."""
    busy, times = busy_share(record), record.get("utilization", {})
    if busy is None or busy >= 1 - _MOST_IDLE or times["workers"] < 2 or times.get("asynchronous"):
        return []
    if times["busy_seconds"] < _SHORTEST_EVALUATION * times["evaluations"]:
        return []
    return [
        f"The {times['workers']} workers were idle {100 * (1 - busy):.0f} % of the time. This run "
        "waited for the slowest evaluation of each batch. With asynchronous=True "
        "(--asynchronous), a free worker gets a new design at once."
    ]
