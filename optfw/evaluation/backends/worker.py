"""One worker process, and the coordinator's handle on it."""

import multiprocessing
import os
import pickle
import signal
import sys
import threading
import time
import traceback
from contextlib import suppress
from enum import Enum, auto
from typing import Any

from optfw.errors import ModelError, OptfwError
from optfw.models.process_tree import kill_group, kill_marked, new_marker, wait_for_end

_THREAD_VARIABLES = (
    *("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"),
    *("VECLIB_MAXIMUM_THREADS", "NUMEXPR_NUM_THREADS", "BLIS_NUM_THREADS"),
)


class Message(Enum):
    """What a worker says. Each goes with a content, which is None for the first two."""

    STARTED = auto()
    READY = auto()
    ANSWER = auto()
    RAISED = auto()


class Worker:
    """A process with a pipe of its own, so that its death or its hang concerns one task only.

    Attributes:
        ready: it has loaded the model.
        task: what it is working on, or None.
        since: when it got that, or else when it was started.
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
        # Python forbids children of a daemon, such as a Dask worker, as they could be orphaned. Our
        # workers end by themselves when their parent dies.
        current = multiprocessing.current_process()
        was_daemon, current.daemon = current.daemon, False
        try:
            self.process.start()
        finally:
            current.daemon = was_daemon
        far_end.close()
        self.ready = False
        self.task: object = None
        self.since = time.monotonic()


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
    asked = {name: os.environ.get(name, "") for name in _THREAD_VARIABLES}
    return {k: str(max(1, min(int(v), share)) if v.isdigit() else 1) for k, v in asked.items()}


def _serve(connection: Any, coordinator: int, marker: str) -> None:
    # Ctrl-C at the terminal is the coordinator's to handle.
    if hasattr(os, "setsid"):
        os.setsid()
    else:
        signal.signal(signal.SIGINT, signal.SIG_IGN)
    with suppress(OSError):  # a program without a console has neither
        os.dup2(2, 1)  # the coordinator's stdout is for tables
    threading.Thread(target=_watch, args=(coordinator, marker), daemon=True).start()
    with suppress(EOFError, OSError):
        connection.send((Message.STARTED, None))
        load = connection.recv()
        try:
            work = load()
            connection.send((Message.READY, None))
            while True:
                answer = work(connection.recv())
                if sys.stdout:
                    sys.stdout.flush()
                connection.send((Message.ANSWER, answer))
        except Exception as error:  # if the pipe itself broke, this fails too
            connection.send((Message.RAISED, _portable(error)))
    kill_marked({marker}, spare=os.getpid())


def _portable(error: Exception) -> Exception:
    """The error in a form that reaches the coordinator."""
    if isinstance(error, OptfwError):
        error.result = None
    else:
        error.add_note("In a worker:\n" + "".join(traceback.format_tb(error.__traceback__)))
    try:
        pickle.loads(pickle.dumps(error))
    except Exception:
        return ModelError("a worker raised:\n" + "".join(traceback.format_exception(error)))
    return error


def _watch(coordinator: int, marker: str) -> None:
    """End this process and its own children once the coordinator is gone."""
    wait_for_end(coordinator)
    kill_marked({marker}, spare=os.getpid())
    kill_group(os.getpid())
    os._exit(1)
