"""The argument `reuse`: what it may be, and the messages that point to it."""

import os
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

from optfw.errors import InputError
from optfw.evaluation.problem import Problem
from optfw.storage.refusals import Conflict, StoredRunError, shown_path
from optfw.storage.reuse.source import StoredRun
from optfw.storage.same_model import LEFT_ALONE
from optfw.tables.headers import Header, matches
from optfw.wording import some

if TYPE_CHECKING:
    import pandas as pd

Given: TypeAlias = "Path | StoredRun | pd.DataFrame"
Named: TypeAlias = "str | os.PathLike[str] | StoredRun | pd.DataFrame"
Reuse: TypeAlias = "Named | Sequence[Named] | None"


def check_reuse(reuse: Reuse) -> tuple[Given, ...]:
    """The sources that the user named. None is opened yet, as a resumed run may not need them."""
    if reuse is None:
        return ()
    sources: list[Any] = []
    for given in reuse if isinstance(reuse, list | tuple) else [reuse]:
        if isinstance(given, str | os.PathLike) and os.fspath(given):
            sources.append(Path(given).expanduser().absolute())
        elif hasattr(given, "columns") or hasattr(given, "provenance"):
            sources.append(given)
        else:
            raise InputError(
                "reuse takes a Result, a run folder, a table of designs with their outputs, or a "
                f"list of those, not {repr(given)[:60]}"
            )
    return tuple(sources)


def path_of(given: Given) -> Path | None:
    """Where a source is stored, if it is."""
    if isinstance(given, Path):
        return given
    return None if hasattr(given, "columns") else given.folder


def recorded_paths(record: Mapping[str, Any]) -> list[Path]:
    """The paths of the sources that a stored run took its rows from."""
    sources = record["reused"]["sources"] if record.get("reused") else []
    return [Path(source["path"]) for source in sources if source["path"]]


def reuse_argument(
    folder: Path, sources: Iterable[Given], record: Mapping[str, Any]
) -> tuple[str, ...]:
    """The value of `reuse` that takes the run in a folder, and the sources that it lacks."""
    others = [path for path in map(path_of, sources) if path not in recorded_paths(record)]
    return tuple(shown_path(path) for path in [folder, *others] if path)


def refuse_own_folder(sources: Iterable[Given], out: Path) -> None:
    """A run cannot go into a folder that it reuses, as that one is only read."""
    for path in map(path_of, sources):
        if path and os.path.realpath(path) == os.path.realpath(out):
            reason = f"{out} is to be reused, so it cannot also hold the new run. {LEFT_ALONE}"
            raise StoredRunError(Conflict(reason, keeps_reuse=True), out)


def hint_at_reuse(problem: Problem, columns: Iterable[object]) -> str:
    """A pointer to `reuse`, if a table of initial designs holds the model's outputs as well."""
    headers = [Header.parse(column) for column in columns]
    if held := [name for name in problem.compiled.needed if matches(name, headers)]:
        return (
            f"The initial designs come with values of {some(held)}, which initial ignores: each "
            "design is evaluated again. To keep those results, give the table as reuse."
        )
    return ""
