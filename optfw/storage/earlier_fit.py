"""The copy of a run that is kept when its designs are predicted again, and what is said of it."""

import itertools
import os
import shutil
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from optfw.files import patiently
from optfw.storage.lock import is_lock_file

# The key of a record whose rows are, for the moment, those in the copy that it names.
ROWS_IN = "rows_in"
_REPORT = "report.html"


def free_name(folder: Path) -> str:
    """A name for the next copy in a run folder."""
    names = ("earlier-fit" + f"-{count}" * (count > 1) for count in itertools.count(1))
    return next(name for name in names if not os.path.lexists(folder / name))


def keep_copy(folder: Path, name: str) -> None:
    """Copy a run's files into its subfolder `name`, which appears whole. The report moves there."""
    if not (folder / name).exists():
        partial = folder / f"{name}.partial"
        partial.mkdir(exist_ok=True)
        for file in folder.iterdir():
            if file.is_file() and not is_lock_file(file.name) and not file.name.startswith("."):
                with open(file, "rb") as source, open(partial / file.name, "wb") as copy:
                    shutil.copyfileobj(source, copy)
                    copy.flush()
                    os.fsync(copy.fileno())
        patiently(lambda: partial.replace(folder / name))
    if (folder / name / _REPORT).exists():
        patiently(lambda: (folder / _REPORT).unlink(missing_ok=True))


def refit_sentences(record: Mapping[str, Any]) -> list[str]:
    """What became of the rows of an earlier fit; nothing if there was none."""
    if not record.get("refitted"):
        return []
    last = record["refitted"][-1]
    told = [
        "The table and the study are the same, but this version of optfw fits them differently."
    ]
    if last["dropped"]:
        told.append(f"These columns are no longer factors: {', '.join(last['dropped'])}.")
    if last["added"]:
        told.append(f"These columns are now factors: {', '.join(last['added'])}.")
    if last["rows"]:
        told.append(
            f"The {last['rows']:,} stored designs were predicted again, under their row numbers. "
            "They were chosen for the earlier fit, so a larger budget may find better ones."
        )
    else:
        told.append("The stored rows do not suffice for today's fit, so the search began again.")
    return [" ".join([*told, f"The earlier run is kept in the subfolder {last['folder']}."])]
