"""Keeping a report current while its run goes on.

A page from a disk may not read files, but it may load a script. So a tiny script beside the page
names the latest edition, and the page reloads itself when that is not its own.
"""

import os
import time
from collections.abc import Callable, Iterator
from contextlib import suppress
from datetime import datetime
from pathlib import Path
from urllib.parse import quote

from optfw.decision.filters import NoDesignError
from optfw.errors import InputError
from optfw.files import patiently
from optfw.findings import Findings
from optfw.report.page import Live, write_report
from optfw.report.rendering import page_path
from optfw.run.result import Result
from optfw.run.status import Status, read_status
from optfw.storage.folder import JOURNAL, RECORD
from optfw.storage.heartbeat import read_writer

_SECONDS_BETWEEN_LOOKS, _SECONDS_BETWEEN_EDITIONS = 0.25, 3.0
_SECONDS_FOR_A_RUN_TO_START = 5.0
# After each update of the page, pause this many times as long as the update took. That leaves the
# processor to the run.
_REST = 4

Chooser = Callable[[Result], Findings]


def watch_report(folder: Path, out: Path | None, choose: Chooser | None = None) -> Iterator[Path]:
    """Write the page whenever the run has changed, and yield its path. Ends with the run."""
    folder = folder.expanduser().absolute()
    target, status = page_path(out, folder), None
    _await_start(folder)
    try:
        while True:
            seen, began = _signature(folder), time.monotonic()
            status = read_status(folder)
            _publish(status, target, choose, status.alive)
            yield target
            if not status.alive:
                return
            rest = max(_SECONDS_BETWEEN_EDITIONS, _REST * (time.monotonic() - began))
            due = time.monotonic() + rest
            while _is_alive(folder) and (time.monotonic() < due or _signature(folder) == seen):
                time.sleep(_SECONDS_BETWEEN_LOOKS)
    except KeyboardInterrupt:
        if status:  # the open page must not go on saying that it is current
            _publish(status, target, choose, watched=False)
        raise


def _await_start(folder: Path) -> None:
    """A run that was started a moment ago has no record yet."""
    limit = time.monotonic() + _SECONDS_FOR_A_RUN_TO_START
    while not (folder / RECORD).exists() and (time.monotonic() < limit or _is_alive(folder)):
        time.sleep(_SECONDS_BETWEEN_LOOKS)


def _is_alive(folder: Path) -> bool:
    writer = read_writer(folder)
    return bool(writer and writer.alive)


def _signature(folder: Path) -> list[tuple[int, int]]:
    found = []
    for name in (RECORD, JOURNAL):
        with suppress(OSError):
            facts = (folder / name).stat()
            found.append((facts.st_size, facts.st_mtime_ns))
    return found


def _publish(status: Status, target: Path, choose: Chooser | None, watched: bool) -> None:
    lines, choice = status.sentences(), None
    if choose and len(status.result.front):
        try:
            choice = choose(status.result)
        except NoDesignError as error:
            lines.append(f"The knee is shown, because {error}.")
    at = f"{datetime.now():%H:%M:%S}"
    lines.append(f"Updated at {at}; this page follows the run." if watched else f"As of {at}.")
    beacon = target.with_name(f".{target.name}.js")
    partial = target.with_name(f".{target.stem}.{os.getpid()}.html")
    live = Live(str(time.time_ns()), quote(beacon.name) if watched else "", " ".join(lines))
    try:
        write_report(status.result, partial, choice=choice, run_model=False, live=live)
        patiently(lambda: partial.replace(target))
        partial.write_text(f'latestEdition("{live.edition}");\n')
        patiently(lambda: partial.replace(beacon))
    except OSError as error:
        raise InputError(f"cannot write {target}: {error.strerror}") from None
    finally:
        with suppress(OSError):
            partial.unlink()
