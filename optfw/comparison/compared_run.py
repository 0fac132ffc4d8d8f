"""One run, reduced to what a comparison needs."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from optfw.errors import InputError
from optfw.evaluation.table import minimized
from optfw.numerics.indicators import FrontHistory
from optfw.run.noise.estimates import Estimates
from optfw.run.result import Result
from optfw.storage.description import restore


@dataclass(frozen=True)
class ComparedRun:
    """A run as far as the comparison's budget. Its counts are of designs.

    Attributes:
        problem, driver: their labels in the comparison.
        history: counted in model calls, as the budget is.
    """

    problem: str
    driver: str
    record: dict[str, Any]
    folder: Path | None
    history: FrontHistory
    evaluations: int
    feasible: int
    failed: int

    @classmethod
    def of(cls, problem: str, driver: str, result: Result, budget: int) -> "ComparedRun":
        """The part of a result that lies within the budget."""
        record, table = result.record, result.evaluations
        check_comparable(record["driver"]["options"])
        if record.get("reused"):
            raise InputError(
                f"{result.folder or 'a run'} cannot be compared: it reuses evaluations that its "
                "driver did not choose"
            )
        counts = record["counts"]
        calls = counts["model_calls_per_design"]
        evaluations = min(counts["evaluations"], budget // calls)
        table = table[table.index < budget // calls]
        feasible = table["feasible"].to_numpy(dtype=bool)
        objectives = minimized(restore(record["problem"]), table)
        history = FrontHistory.of(objectives, feasible, (table.index.to_numpy() + 1) * calls)
        if result.noise:
            history, feasible = _confirmed_history(result, budget // calls, calls)
        failed = int((table["status"] == "failed").sum())
        return cls(
            problem,
            driver,
            record,
            result.folder,
            history,
            evaluations,
            int(feasible.sum()),
            failed,
        )

    @property
    def seed(self) -> int:
        return self.record["seed"]


def _confirmed_history(result: Result, designs: int, calls: int) -> tuple[FrontHistory, np.ndarray]:
    """The estimates of a noisy run's confirmed designs, each from its first evaluation on."""
    rows, estimates = result.rows.between(0, designs), result.noise
    if estimates is None or len(rows) < len(result.rows):
        estimates = Estimates(restore(result.record["problem"]), rows.batch)
    spent, confirmed = (rows.numbers[estimates.places] + 1) * calls, estimates.confirmed
    return FrontHistory.of(estimates.batch.objectives, confirmed, spent), confirmed


def check_comparable(options: dict[str, Any]) -> None:
    """Refuse a driver that does not keep the evaluations from which curves are drawn."""
    if options.get("keep", "all") != "all":
        raise InputError(
            f'a grid with keep = "{options["keep"]}" cannot be compared: it drops evaluations'
        )


def driver_labels(drivers: Sequence[dict[str, Any]]) -> list[str]:
    """Each described driver's name, with the options that tell it from others of that name."""
    labels = []
    for driver in drivers:
        namesakes = [other["options"] for other in drivers if other["name"] == driver["name"]]
        telling = [
            f"{key}={value}"
            for key, value in driver["options"].items()
            if any(other.get(key) != value for other in namesakes)
        ]
        labels.append(driver["name"] + (f"({', '.join(telling)})" if telling else ""))
    return labels


def repeated(items: Sequence[Any]) -> Any:
    """The first item that occurs twice, or None."""
    return next((item for item, times in Counter(items).items() if times > 1), None)
