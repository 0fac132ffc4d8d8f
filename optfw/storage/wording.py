"""A stored run keeps the wording of its constraints when a shipped problem restates them.

The margins of two equivalent wordings have different units, so one table cannot hold both. A model
names such pairs in its attribute `earlier_constraints`: for today's text, the earlier one.
"""

import os
from collections.abc import Iterable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from optfw.errors import InputError
from optfw.evaluation.problem import Problem
from optfw.storage.folder import read_record


def worded_as(problem: Problem, record: Mapping[str, Any]) -> Problem:
    """The problem with each constraint in its earlier wording, where the run has that wording."""
    earlier, stored = _earlier(problem), record["problem"]["constraints"]
    kept = {
        name: earlier[text]
        for name, text in problem.constraints.items()
        if text in earlier and stored.get(name) == earlier[text]
    }
    return problem.replace(constraints={**problem.constraints, **kept}) if kept else problem


def worded_as_stored(problem: Problem, folders: Iterable[str | os.PathLike[str] | None]) -> Problem:
    """The problem in the wording of the first of these folders that holds a run."""
    for folder in filter(None, folders) if _earlier(problem) else ():
        with suppress(
            InputError, OSError, TypeError
        ):  # whoever opens the folder says what is wrong
            return worded_as(problem, read_record(Path(folder).expanduser()))
    return problem


def _earlier(problem: Problem) -> Mapping[str, str]:
    earlier = getattr(problem.model, "earlier_constraints", None)
    return earlier if isinstance(earlier, Mapping) else {}
