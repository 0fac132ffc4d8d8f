"""Killing a process with everything that it started."""

import os
import signal
import time
import uuid
from contextlib import suppress

import psutil

_SECONDS_TO_DIE = 5.0
_SECONDS_BETWEEN_LOOKS = 0.5
_FIRST_WINDOWS_FAULT = 0xC0000000


def new_marker() -> str:
    """The name of an environment variable by which a process's descendants can be found.

    Parentage and process groups miss those that detach themselves or lose their parent.
    The name is in capitals, because Windows reports every name so.
    """
    return f"OPTFW_TREE_{uuid.uuid4().hex.upper()}"


def kill_group(leader: int) -> None:
    """Kill the process group that `leader` founded, where the system has such groups."""
    if hasattr(os, "killpg"):
        with suppress(OSError):
            os.killpg(leader, signal.SIGKILL)


def kill_marked(markers: set[str], spare: int | None = None) -> None:
    """Kill every process that carries one of the markers, with its descendants, and wait."""
    deadline = time.monotonic() + _SECONDS_TO_DIE
    doomed: set[psutil.Process] = set()
    while time.monotonic() < deadline:
        for process in psutil.process_iter():
            with suppress(psutil.Error, OSError):
                if not markers.isdisjoint(process.environ()):
                    doomed |= {process, *process.children(recursive=True)}
        doomed = {process for process in doomed if process.pid != spare and _is_alive(process)}
        if not doomed:
            return
        for process in doomed:
            with suppress(psutil.Error):
                process.kill()
        time.sleep(0.005)


def wait_for_end(pid: int) -> None:
    """Return once a process has ended. `os.getppid` cannot tell: on Windows it never changes."""
    with suppress(psutil.NoSuchProcess):
        process = psutil.Process(pid)
        while _is_alive(process):
            time.sleep(_SECONDS_BETWEEN_LOOKS)


def describe_exit(code: int | None) -> str:
    """How a process ended, such as "was killed by SIGSEGV"."""
    if code is not None and code < 0:
        with suppress(ValueError):
            return f"was killed by {signal.Signals(-code).name}"
    if code is not None and code >= _FIRST_WINDOWS_FAULT:
        return f"crashed with Windows status 0x{code:X}"
    return f"exited with code {code}"


def _is_alive(process: psutil.Process) -> bool:
    try:
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    except psutil.Error:
        return False
