"""One worker process, and the coordinator's handle on it."""

import multiprocessing
import os
import sys
import threading
import time
from contextlib import suppress
from typing import Any

import numpy as np

from optfw.errors import InputError
from optfw.models.processes import kill_group, kill_marked, new_marker
from optfw.run.backends.serial import timed_evaluation
from optfw.run.backends.shipping import unship

STARTED, READY = "started", "ready"
THREAD_VARIABLES = (
    *("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"),
    *("VECLIB_MAXIMUM_THREADS", "NUMEXPR_NUM_THREADS", "BLIS_NUM_THREADS"),
)


class Worker:
    """A process with a pipe of its own, so that its death or its hang concerns one task only.

    Attributes:
        ready: it has loaded the model.
        task: the positions that it is evaluating, or None.
        since: when it got them.
    """

    def __init__(self, siblings: int) -> None:
        from loky import cpu_count
        from loky.backend import get_context

        context = get_context("loky")
        self.marker = new_marker()
        self.connection, far_end = context.Pipe()
        environment = {self.marker: "1", **_thread_limits(max(1, cpu_count() // siblings))}
        arguments = (far_end, os.getpid(), self.marker)
        self.process = context.Process(target=_serve, args=arguments, env=environment)
        # Dask's workers are daemons, which may have no children lest they be orphaned. Ours notice.
        current = multiprocessing.current_process()
        was_daemon, current.daemon = current.daemon, False
        try:
            self.process.start()
        finally:
            current.daemon = was_daemon
        far_end.close()
        self.ready = False
        self.task: np.ndarray | None = None
        self.since = 0.0


def stop(workers: list[Worker]) -> None:
    """Kill workers, with whatever their models started."""
    for worker in workers:
        worker.connection.close()
    kill_marked({worker.marker for worker in workers})
    for worker in workers:
        kill_group(worker.process.pid)
        worker.process.terminate()
        worker.process.join()


def _thread_limits(share: int) -> dict[str, str]:
    """One thread each unless more are asked for, so that sums do not vary with the workers."""
    asked = {name: os.environ.get(name, "") for name in THREAD_VARIABLES}
    return {k: str(max(1, min(int(v), share)) if v.isdigit() else 1) for k, v in asked.items()}


def _serve(connection: Any, coordinator: int, marker: str) -> None:
    if hasattr(os, "setsid"):
        os.setsid()  # Ctrl-C at the terminal is the coordinator's to handle
    os.dup2(2, 1)  # the coordinator's stdout is for tables
    threading.Thread(target=_watch, args=(coordinator, marker), daemon=True).start()
    with suppress(EOFError, OSError):
        try:
            connection.send(STARTED)
            problem = unship(connection.recv_bytes())
            connection.send(READY)
            while True:
                answer = timed_evaluation(problem, connection.recv())
                sys.stdout.flush()
                connection.send(answer)
        except InputError as error:
            connection.send(error)


def _watch(coordinator: int, marker: str) -> None:
    """End this process and its own children once the coordinator is gone."""
    while os.getppid() == coordinator:
        time.sleep(0.5)
    kill_marked({marker}, spare=os.getpid())
    os._exit(1)
