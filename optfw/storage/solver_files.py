"""The solver's folders in a run folder: `solver-files/KIND/KEY`.

KEY comes from the design and not from its number, so a renumbered run still finds its folders.
KIND is `failed`, `front` or `all`. Only those under `front` are ever removed by a later result.
"""

import os
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from optfw.evaluation.batch import Batch
from optfw.evaluation.problem import Problem
from optfw.files import patiently
from optfw.models.solver_folders import KEEP, LEFT_OUT, remove
from optfw.numerics.dominance import front_rows, nondominated
from optfw.storage.design_index import design_keys

SOLVER_FILES = "solver-files"


def folder_names(problem: Problem, batch: Batch) -> list[str]:
    """The KEY of each row. The repeats of a noisy design are told apart by their results."""
    numbers = batch.x
    if problem.noisy:
        numbers = np.nan_to_num(np.hstack([batch.x, batch.objectives, batch.margins])) + 0.0
    return [f"{key:016x}" for key in design_keys(numbers).tolist()]


def kept_folders(run: Path, problem: Problem, batch: Batch) -> dict[int, Path]:
    """The folders that exist of these rows, by position."""
    kinds = {kind: set(_listing(run / SOLVER_FILES / kind)) for kind in KEEP}
    if not any(kinds.values()):
        return {}
    return {
        place: run / SOLVER_FILES / kind / name
        for place, name in enumerate(folder_names(problem, batch))
        for kind, names in kinds.items()
        if name in names and (kind == "failed") == (place in batch.errors)
    }


def clear_solver_files(run: Path) -> None:
    """Remove those of a run that starts afresh."""
    for kind in KEEP:
        remove(run / SOLVER_FILES / kind)


class SolverFiles:
    """Stores the folders that come with results. `stored` are the run's earlier rows."""

    def __init__(self, run: Path, problem: Problem, stored: Batch) -> None:
        self._root, self._problem, self._stored = run / SOLVER_FILES, problem, stored
        self._front: tuple[list[str], np.ndarray] | None = None

    def store(self, batch: Batch) -> Batch:
        """Write the folder of one evaluation. Returns its result, whose messages name the place."""
        if (packed := batch.files) is None:
            return batch
        batch = replace(batch, files=None)
        name = folder_names(self._problem, batch)[0]
        # With noise, a design may return to the front when it is repeated.
        kind = "failed" if batch.errors else "all" if self._problem.noisy else packed.keep
        if kind == "front" and not self._joins_front(name, batch):
            return batch
        target, unfinished = self._root / kind / name, self._root / "partial"
        for stale in (unfinished, target, self._root / "failed" / name):
            remove(stale)
        packed.unpack(unfinished)
        target.parent.mkdir(exist_ok=True)
        patiently(partial(unfinished.rename, target))
        if not batch.errors or LEFT_OUT in packed.files:
            return batch
        remove(Path(packed.origin))
        errors = {k: text.replace(packed.origin, str(target)) for k, text in batch.errors.items()}
        return replace(batch, errors=errors, trace=batch.trace.replace(packed.origin, str(target)))

    def prune(self) -> None:
        """Remove the folders of designs that have left the front."""
        if self._front is not None:
            for name in set(_listing(self._root / "front")).difference(self._front[0]):
                remove(self._root / "front" / name)

    def _joins_front(self, name: str, batch: Batch) -> bool:
        if self._front is None:
            front = self._stored.take(front_rows(self._stored.objectives, self._stored.feasible))
            self._front = folder_names(self._problem, front), front.objectives
        if not batch.feasible[0]:
            return False
        names, points = [*self._front[0], name], np.vstack([self._front[1], batch.objectives])
        stays = nondominated(points)
        self._front = [names[k] for k in np.flatnonzero(stays)], points[stays]
        return bool(stays[-1])


def _listing(folder: Path) -> list[str]:
    try:
        return os.listdir(folder)
    except OSError:
        return []
