"""A run folder: `run.json`, `evaluations.parquet`, `front.csv` and, while it runs, a journal."""

import json
import os
import weakref
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from optfw.errors import InputError, StorageError
from optfw.evaluation.problem import Problem
from optfw.evaluation.table import from_frame
from optfw.files import patiently, spare_for, write_or_spare
from optfw.storage.array_file import read_arrays, write_arrays
from optfw.storage.earlier_fit import ROWS_IN
from optfw.storage.events import EVENTS, append_events
from optfw.storage.gradient_log import GRADIENTS
from optfw.storage.heartbeat import HEARTBEAT, Heartbeat
from optfw.storage.journal import Entry, Journal, read_journal
from optfw.storage.lock import FolderLock, is_lock_file
from optfw.storage.migration import FORMAT_VERSION, migrated
from optfw.storage.reuse.provenance import without_sources
from optfw.storage.rows import Rows, Snapshot, Tally
from optfw.storage.solver_files import clear_solver_files
from optfw.tables.write import csv_bytes

if TYPE_CHECKING:
    import pandas as pd

RECORD = "run.json"
EVALUATIONS = "evaluations.parquet"
ARRAYS = "arrays.parquet"
FRONT = "front.csv"
JOURNAL = "journal.bin"
_PARTIAL = ".partial"
_FILE_SUFFIXES = (".csv", ".xlsx", ".json", ".html", ".parquet", ".txt")
# What a system or a tool leaves in an empty folder, in small letters.
_HARMLESS = {RECORD + _PARTIAL, ".ds_store", "thumbs.db", "desktop.ini", "icon\r", ".gitkeep"}
_HARMLESS_STARTS = (HEARTBEAT, "._", "~$", ".nfs", ".smbdelete")


def read_record(path: Path) -> dict[str, Any]:
    """The contents of a folder's `run.json`, in today's format."""
    file = path / RECORD
    if not file.is_file():
        raise InputError(f"{path} is not a run folder: {_why_no_run(path)}")
    with _reading(file):
        record = json.loads(file.read_bytes())
        if not isinstance(record, dict) or not isinstance(record.get("format_version"), int):
            raise ValueError("it was not written by optfw")
    if record["format_version"] > FORMAT_VERSION:
        raise InputError(
            f"{path} has format version {record['format_version']}, and this optfw reads up to "
            f"{FORMAT_VERSION}; upgrade optfw"
        )
    with _reading(file):
        return migrated(record)


def _why_no_run(path: Path) -> str:
    """The cause, with the runs that may have been meant: a study's, or those in or around it."""
    if path.is_dir():
        cause, nearby = f"it has no {RECORD}", sorted(path.glob("*/"))
    else:
        cause = "it is a file" if path.exists() else "there is no such folder"
        nearby = [path.parent] if path.exists() else []
        nearby += [Path("results") / path.stem]
    runs = [str(folder) for folder in nearby if os.path.isfile(folder / RECORD)]
    return cause + (f"; did you mean {' or '.join(runs[:3])}?" if runs else "")


def read_snapshot(path: Path, record: dict[str, Any], problem: Problem) -> tuple[Snapshot, float]:
    """The stored evaluations with the journal's on top, and the model's seconds for them all."""
    import pandas as pd

    path /= record.get(ROWS_IN, "")
    # The journal first: a writer that ends meanwhile moves its rows into the table.
    with _reading(path / JOURNAL):
        entries = list(read_journal(path / JOURNAL))
    pieces = [Rows.none(problem)]
    if record["counts"]["evaluations"] or (path / EVALUATIONS).exists():
        with _reading(path / EVALUATIONS):
            table = pd.read_parquet(path / EVALUATIONS)
            if record.get("reused"):
                table = without_sources(table[table.index >= 0])
            pieces.append(Rows(table.index.to_numpy(dtype=np.int64), from_frame(problem, table)))
        if (path / ARRAYS).exists():
            with _reading(path / ARRAYS):
                pieces[-1].batch.arrays.update(read_arrays(path / ARRAYS, pieces[-1]))
    rows = Rows.merge(pieces + [entry.rows for entry in entries])
    tallies = [Tally(**record["sifted"]), *(entry.sifted for entry in entries if entry.sifted)]
    sifted = max(tallies, key=lambda tally: tally.evaluations)
    if sifted.evaluations:
        kept = rows.between(0, sifted.evaluations).pruned(record["driver"]["options"]["keep"])
        rows = Rows.merge([kept, rows.between(sifted.evaluations, np.inf)])
    seconds = record["seconds"]["model"] + sum(entry.seconds for entry in entries)
    return Snapshot(rows, sifted), seconds


class FolderWriter:
    """The one writer of a run folder. It holds the lock until it is closed."""

    def __init__(self, path: str | os.PathLike[str]) -> None:
        self.path = Path(path).expanduser().absolute()
        self._journal: Journal | None = None
        self._refuse_if_foreign()
        with self.writing():
            self.path.mkdir(parents=True, exist_ok=True)
            self._lock = FolderLock(self.path)
        try:
            self._catch_up_front()
            self.heartbeat = Heartbeat(self.path)
        except BaseException:
            self._lock.release()
            raise
        self._stop_heartbeat = weakref.finalize(self, self.heartbeat.stop)

    def stored_record(self) -> dict[str, Any] | None:
        """The record of the run that is here already, if any."""
        return read_record(self.path) if (self.path / RECORD).exists() else None

    def clear(self) -> None:
        """Remove the files of a run that has nothing worth keeping."""
        with self.writing():
            for front in (self.path / FRONT, spare_for(self.path / FRONT)):
                with suppress(OSError):  # if it is held, `save` says so
                    front.unlink()
            clear_solver_files(self.path)
            for name in (EVENTS, GRADIENTS, JOURNAL, ARRAYS, EVALUATIONS, RECORD):
                self._remove(name)

    def write_record(self, record: dict[str, Any]) -> None:
        """Replace `run.json`."""
        text = json.dumps(record, indent=2, ensure_ascii=False, allow_nan=False) + "\n"
        self._replace(RECORD, lambda file: file.write(text.encode(errors="backslashreplace")))

    def append(self, entry: Entry) -> None:
        """Journal finished evaluations."""
        with self.writing():
            self._journal = self._journal or Journal(self.path / JOURNAL)
            self._journal.append(entry)

    def append_events(self, lines: bytes, *, sync: bool = False, first: bool = False) -> None:
        """Add to an asynchronous run's events. With `first`, any older ones are dropped."""
        with self.writing():
            if first:
                self._remove(EVENTS)
            append_events(self.path, lines, sync)

    def save(
        self, record: dict[str, Any], evaluations: "pd.DataFrame", front: "pd.DataFrame", rows: Rows
    ) -> None:
        """Write the tables, then the record, and only then drop the journal that they replace."""
        if rows.batch.arrays:
            self._replace(ARRAYS, lambda file: write_arrays(rows, file))
        self._replace(EVALUATIONS, evaluations.to_parquet)
        self._write_front(csv_bytes(front))
        self.write_record(record)
        self._close_journal()
        with self.writing():
            self._remove(JOURNAL)

    def close(self) -> None:
        """Let another writer in."""
        self._close_journal()
        self._stop_heartbeat()
        self._lock.release()

    def _close_journal(self) -> None:
        if self._journal:
            self._journal.close()
            self._journal = None

    def _replace(self, name: str, write: Callable[[Any], object]) -> None:
        with self.writing():
            _replace(self.path / name, write)

    def _remove(self, name: str) -> None:
        patiently(lambda: (self.path / name).unlink(missing_ok=True))

    def _catch_up_front(self) -> None:
        """Put in its place a front that was written while `front.csv` was held."""
        with suppress(OSError):
            self._write_front(spare_for(self.path / FRONT).read_bytes())

    def _write_front(self, content: bytes) -> None:
        with self.writing():
            write_or_spare(
                self.path / FRONT, lambda path: _replace(path, lambda file: file.write(content))
            )

    def _refuse_if_foreign(self) -> None:
        if self.path.exists() and not self.path.is_dir():
            raise InputError(f"{self.path} is a file; a run needs a folder")
        if not self.path.exists() and self.path.suffix.lower() in _FILE_SUFFIXES:
            raise InputError(
                f"{self.path} is named like a file, but a run needs a folder; {FRONT} goes into it"
            )
        if self.path.is_dir() and not (self.path / RECORD).exists():
            others = sorted(name for name in os.listdir(self.path) if not _is_harmless(name))
            if others:
                raise InputError(
                    f"{self.path} holds something that is not an optfw run ({others[0]}); "
                    "choose a new or empty folder"
                )

    @contextmanager
    def writing(self) -> Iterator[None]:
        """Turn a failure to write into a StorageError."""
        try:
            yield
        except OSError as error:
            raise StorageError(
                f"cannot write to {self.path}: {error.strerror or error}. What was journalled is "
                "safe. Remove the cause, and the same command resumes the run"
            ) from None


def _replace(path: Path, write: Callable[[Any], object]) -> None:
    """Replace a file whole, by renaming."""
    partial = path.with_name(path.name + _PARTIAL)
    try:
        with open(partial, "wb") as file:
            write(file)
            file.flush()
            os.fsync(file.fileno())
        patiently(lambda: partial.replace(path))
    finally:
        with suppress(OSError):
            partial.unlink(missing_ok=True)


def _is_harmless(name: str) -> bool:
    return is_lock_file(name) or name.lower() in _HARMLESS or name.startswith(_HARMLESS_STARTS)


@contextmanager
def _reading(file: Path) -> Iterator[None]:
    try:
        yield
    except (OSError, ValueError, KeyError, TypeError) as error:
        raise InputError(f"cannot read {file}: {error}") from None
