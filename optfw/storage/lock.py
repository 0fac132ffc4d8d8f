"""One writer for a run folder: by the system's lock, or by claim files where there is none."""

import os
import re
import socket
import threading
import time
import uuid
from contextlib import suppress
from pathlib import Path

from optfw.errors import InputError

LOCK = ".lock"
_CLAIM = re.compile(rf"{re.escape(LOCK)}-(?P<host>.*)-(?P<pid>\d{{1,10}})-[0-9a-f]{{8}}")
_SECONDS_BETWEEN_RENEWALS = 10.0
SECONDS_TO_LAPSE = 120.0
# Some file systems round a file's time to two seconds.
_SECONDS_OF_ROUNDING = 3.0


def is_lock_file(name: str) -> bool:
    """Whether a file of this name belongs to a lock."""
    return name == LOCK or _CLAIM.fullmatch(name) is not None


class FolderLock:
    """Held from its making until `release`, or until its process dies."""

    def __init__(self, folder: Path) -> None:
        from filelock import FileLock, Timeout

        self._claim: Path | None = None
        self._released = threading.Event()
        self._native = FileLock(folder / LOCK, thread_local=False, fallback_to_soft=False)
        try:
            self._native.acquire(timeout=0)
        except Timeout:
            raise InputError(f"{folder} is being written by another run") from None
        except OSError:  # no locks here; a folder that cannot be written fails again below
            self._claim = folder / f"{LOCK}-{_host()}-{os.getpid()}-{uuid.uuid4().hex[:8]}"
            self._claim.touch()
            _renew(self._claim)
            threading.Thread(target=self._keep, args=(self._claim,), daemon=True).start()
        try:
            # Each claims first and looks second, so two that start together cannot both go on.
            for other in folder.glob(f"{LOCK}-*"):
                if other != self._claim:
                    _refuse_or_clear(other)
        except BaseException:
            self.release()
            raise

    def release(self) -> None:
        """Let another writer in."""
        self._released.set()
        self._native.release()
        if self._claim:
            with suppress(OSError):
                self._claim.unlink()

    def _keep(self, claim: Path) -> None:
        while not self._released.wait(_SECONDS_BETWEEN_RENEWALS):
            _renew(claim)


def _renew(claim: Path) -> None:
    with suppress(OSError):
        os.utime(claim, (time.time(), time.time()))  # by our clock, not the file server's


def _refuse_or_clear(claim: Path) -> None:
    """Refuse if the claim's process may be running, and remove the claim if it is not."""
    owner = _CLAIM.fullmatch(claim.name)
    if owner is None:
        return
    try:
        renewed = claim.stat().st_mtime
    except FileNotFoundError:
        return
    refusal = f"{claim.parent} is being written by another run (process {owner['pid']}"
    if owner["host"] == _host():
        if is_running(int(owner["pid"]), renewed):
            raise InputError(f"{refusal})")
    elif time.time() - renewed < SECONDS_TO_LAPSE:
        raise InputError(
            f"{refusal} on {owner['host']}). If that run is dead, wait "
            f"{SECONDS_TO_LAPSE:g} s or delete {claim}"
        )
    with suppress(OSError):
        claim.unlink()


def is_running(pid: int, moment: float) -> bool:
    """Whether a process of that `moment` still runs. A younger one only has its number."""
    import psutil

    moment += _SECONDS_OF_ROUNDING
    try:
        process = psutil.Process(pid)
        return process.create_time() <= moment and process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False
    except psutil.AccessDenied:
        return True


def _host() -> str:
    return re.sub(r"[^\w.-]", "_", socket.gethostname())
