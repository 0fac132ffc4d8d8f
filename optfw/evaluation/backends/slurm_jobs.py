"""Submit, count and cancel a run's SLURM jobs. They share a name, which tells whose they are."""

import getpass
import os
import re
import shutil
import socket
import subprocess
import time
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from uuid import uuid4

import psutil

from optfw.errors import InputError

_SECONDS_TO_ANSWER = 120
_SECONDS_TO_LEAVE = 40
_LOG_TAIL = 800


class Jobs:
    """The jobs of one run. Their logs go to a folder of their name, in the current folder."""

    def __init__(self) -> None:
        for program in ("sbatch", "squeue", "scancel"):
            if shutil.which(program) is None:
                raise InputError(f"{program} was not found; start the run where SLURM takes jobs")
        self._prefix = "optfw-" + re.sub(r"\W", "_", socket.gethostname())
        self.name = f"{self._prefix}-{os.getpid()}-{uuid4().hex[:6]}"
        self.logs = Path(self.name).absolute()

    def submit(self, script: str, environment: Mapping[str, str]) -> str:
        """The new job's number."""
        answer = _ask("sbatch", "--parsable", "--export=ALL", script=script, more=environment)
        return answer.split()[-1].partition(";")[0]

    def alive(self) -> set[str]:
        """The numbers of the jobs that wait or run."""
        states = "--states=PENDING,CONFIGURING,RUNNING,SUSPENDED"
        return set(_listed("%i", f"--name={self.name}", states))

    def cancel(self) -> None:
        """Cancel them all, and wait a while for them to leave the queue."""
        _cancel(self.name)
        deadline = time.monotonic() + _SECONDS_TO_LEAVE
        while _listed("%i", f"--name={self.name}") and time.monotonic() < deadline:
            time.sleep(1)

    def cancel_abandoned(self) -> None:
        """Remove the jobs and the logs of runs on this machine that were killed."""
        in_queue = set(_listed("%j"))
        for name in in_queue | {path.name for path in self.logs.parent.glob(f"{self._prefix}-*")}:
            owner = re.fullmatch(rf"{self._prefix}-(\d+)-[0-9a-f]{{6}}", name)
            if owner and not psutil.pid_exists(int(owner[1])):
                if name in in_queue:
                    _cancel(name)
                shutil.rmtree(self.logs.with_name(name), ignore_errors=True)

    def last_words(self, number: str) -> str:
        """The end of a job's log."""
        with suppress(OSError):
            return (self.logs / f"{number}.log").read_text(errors="replace")[-_LOG_TAIL:].strip()
        return ""


def _cancel(name: str) -> None:
    _ask("scancel", f"--user={getpass.getuser()}", f"--name={name}")


def _listed(field: str, *filters: str) -> list[str]:
    own = f"--user={getpass.getuser()}"
    return _ask("squeue", "--noheader", "--all", own, f"--format={field}", *filters).splitlines()


def _ask(*command: str, script: str = "", more: Mapping[str, str] | None = None) -> str:
    # A user's defaults for these two would hide jobs from us, or ask before each cancellation.
    inherited = {k: v for k, v in os.environ.items() if not k.startswith(("SQUEUE_", "SCANCEL_"))}
    try:
        done = subprocess.run(
            command,
            input=script,
            env={**inherited, **(more or {})},
            capture_output=True,
            text=True,
            errors="replace",
            timeout=_SECONDS_TO_ANSWER,
            start_new_session=True,  # Ctrl-C must not stop the cancelling
        )
    except (OSError, subprocess.TimeoutExpired) as error:
        raise InputError(f"SLURM does not answer: {error}") from None
    if done.returncode:
        raise InputError(f"SLURM refused: {done.stderr.strip()}")
    return done.stdout
