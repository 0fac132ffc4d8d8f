"""A writer's sign of life. Others read it, since trying the lock could shut a run out."""

import json
import os
import socket
import threading
import time
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from optfw.storage.lock import SECONDS_TO_LAPSE, is_running

HEARTBEAT = ".alive"
_SECONDS_BETWEEN_BEATS = 1.0


class Heartbeat:
    """Rewrites `.alive` every second, with the latest `figures`, until it is stopped."""

    def __init__(self, folder: Path) -> None:
        self.figures: dict[str, Any] = {}
        self._file, self._stopped = folder / HEARTBEAT, threading.Event()
        self._writer = {
            "host": socket.gethostname(),
            "pid": os.getpid(),
            "place": _place(folder),
            "since": time.time(),
        }
        self._writing = threading.RLock()
        self._beat()
        threading.Thread(target=self._keep, daemon=True).start()

    def stop(self) -> None:
        """Remove the file. In a forked child, the parent's file is left alone."""
        if os.getpid() == self._writer["pid"]:
            self._stopped.set()
            with self._writing, suppress(OSError):
                self._file.unlink()

    def _keep(self) -> None:
        while not self._stopped.wait(_SECONDS_BETWEEN_BEATS):
            self._beat()

    def _beat(self) -> None:
        partial = self._file.with_name(HEARTBEAT + ".partial")
        with self._writing, suppress(OSError):  # a failed heartbeat must not stop the run
            if not self._stopped.is_set():
                partial.write_text(json.dumps({**self._writer, "figures": self.figures}))
                os.utime(partial, (time.time(), time.time()))  # our clock, not the file server's
                partial.replace(self._file)


@dataclass(frozen=True)
class Writer:
    """The process that writes a folder, or that was killed while it did."""

    alive: bool
    host: str
    pid: int
    last_seen: float
    figures: dict[str, Any]


def read_writer(folder: Path) -> Writer | None:
    """On the same machine, the process itself is looked up. Elsewhere, only its beats tell."""
    try:
        with open(folder / HEARTBEAT, "rb") as file:
            beat, seen = json.load(file), os.fstat(file.fileno()).st_mtime
        here = _place(folder)
        if beat["host"] == socket.gethostname() and beat["place"][0] == here[0]:
            alive = beat["place"] == here and is_running(beat["pid"], beat["since"])
        else:
            alive = time.time() - seen < SECONDS_TO_LAPSE
        return Writer(alive, str(beat["host"]), int(beat["pid"]), seen, dict(beat["figures"]))
    except (OSError, ValueError, KeyError, TypeError):
        return None


def _place(folder: Path) -> list[str]:
    """Containers number their processes apart, and a copy of a folder has no writer."""
    processes = ""
    with suppress(OSError):
        processes = os.readlink("/proc/self/ns/pid")
    return [processes, str(folder.stat().st_ino)]
