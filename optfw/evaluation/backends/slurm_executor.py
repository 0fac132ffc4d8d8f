"""A Dask cluster of SLURM jobs, which lives as long as one run.

dask-jobqueue writes the job script. Its own cluster does not replace a job that ends, so a run
would wait for ever once all had reached their wall time. Here a thread keeps the queue filled.
"""

import logging
import os
import shlex
import shutil
import sys
import threading
import time
import warnings
import weakref
from collections.abc import Callable
from concurrent.futures import Executor, Future, InvalidStateError
from contextlib import ExitStack, suppress
from functools import partial
from typing import ParamSpec, TypeVar
from uuid import uuid4

from optfw.errors import InputError, ModelError
from optfw.evaluation.backends.slurm import Slurm
from optfw.evaluation.backends.slurm_jobs import Jobs

_SECONDS_BETWEEN_LOOKS = 10
_SECONDS_WITHOUT_SLURM = 900
# The run stops when its jobs have all been replaced this often, and no evaluation has finished.
_FRUITLESS_ROUNDS = 3

Arguments = ParamSpec("Arguments")
Answer = TypeVar("Answer")


class SlurmExecutor(Executor):
    """Submits its jobs with the first task, so a run that evaluates nothing asks for none."""

    def __init__(self, settings: Slurm) -> None:
        try:
            import cryptography  # noqa: F401
            import dask_jobqueue  # noqa: F401
        except ImportError:
            raise InputError(
                'a SLURM queue needs dask-jobqueue: install the extra "slurm"'
            ) from None
        self._settings, self._jobs = settings, Jobs()
        self._jobs.cancel_abandoned()
        self._submitted: set[str] = set()
        self._ended: list[str] = []
        self._ended_before_result = 0
        self._unfinished: set[Future[object]] = set()
        self._trouble: Exception | None = None
        self._lock, self._closing = threading.Lock(), threading.Event()
        self._resources = ExitStack()
        self._tasks: Executor | None = None

    def submit(
        self, fn: Callable[Arguments, Answer], /, *args: Arguments.args, **kwargs: Arguments.kwargs
    ) -> Future[Answer]:
        if self._tasks is None:
            self._start()
        result: Future[Answer] = Future()
        self._unfinished.add(result)  # type: ignore[arg-type]
        result.add_done_callback(self._unfinished.discard)
        if self._trouble:
            raise self._trouble
        self._attempt(partial(fn, *args, **kwargs), result)
        return result

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = False) -> None:
        self._closing.set()
        self._resources.close()

    def _start(self) -> None:
        from distributed import Client, LocalCluster, Security

        # Whoever reaches a Dask port can run code, and a cluster has other users. So all sides
        # must show a key that is made for this run. The jobs get it in their environment.
        self._security, interface = Security.temporary(), self._settings.interface
        try:
            self._cluster = LocalCluster(
                n_workers=0,
                host=None if interface else "0.0.0.0",
                interface=interface,
                security=self._security,
                dashboard_address=None,
                scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},
                silence_logs=logging.CRITICAL,
            )
        except (RuntimeError, ValueError) as error:
            raise InputError(f"cannot listen for the jobs: {error}") from None
        self._resources.enter_context(self._cluster)
        self._resources.callback(self._cancel_jobs)
        client = Client(self._cluster, security=self._security, set_as_default=False)
        self._tasks = self._resources.enter_context(client).get_executor(pure=False)
        self._jobs.logs.mkdir()
        self._fill_queue()
        threading.Thread(target=self._keep_filled, daemon=True).start()

    def _attempt(self, task: Callable[[], Answer], result: Future[Answer]) -> None:
        assert self._tasks is not None
        ended_before = len(self._ended)

        def settle(attempt: Future[Answer]) -> None:
            from distributed import KilledWorker

            with suppress(InvalidStateError):  # it was cancelled, or the run has stopped
                if attempt.cancelled():
                    result.set_exception(ModelError("a task was cancelled"))
                elif (error := attempt.exception()) is None:
                    self._ended_before_result = len(self._ended)
                    result.set_result(attempt.result())
                elif isinstance(error, KilledWorker):  # this is Dask's thread, which must not wait
                    threading.Thread(target=judge, args=[error], daemon=True).start()
                else:
                    result.set_exception(error)

        def judge(error: BaseException) -> None:
            """Workers died with this task. That is its fault only if their jobs live on."""
            self._closing.wait(_SECONDS_BETWEEN_LOOKS)
            try:
                self._fill_queue()
                is_innocent = len(self._ended) > ended_before
            except (InputError, ModelError):
                is_innocent = True  # the thread that fills the queue stops the run if this lasts
            with suppress(InvalidStateError):
                if not is_innocent:
                    result.set_exception(error)
                elif not result.done():
                    self._attempt(task, result)

        attempt = self._tasks.submit(task)
        attempt.add_done_callback(settle)
        # While an attempt is held, Dask keeps its result, and computes it again if that job ends.
        held = weakref.ref(attempt)
        result.add_done_callback(lambda _: (unfinished := held()) and unfinished.cancel())

    def _keep_filled(self) -> None:
        last_answer = time.monotonic()
        while not self._closing.wait(_SECONDS_BETWEEN_LOOKS):
            try:
                self._fill_queue()
                last_answer = time.monotonic()
            except Exception as error:
                is_patient = time.monotonic() - last_answer < _SECONDS_WITHOUT_SLURM
                if isinstance(error, InputError) and (is_patient or self._cluster_has_workers()):
                    continue  # a busy or restarting SLURM, or a limit on a user's jobs
                self._trouble = error
                for result in list(self._unfinished):
                    with suppress(InvalidStateError):
                        result.set_exception(error)
                return

    def _cluster_has_workers(self) -> bool:
        return bool(self._cluster.scheduler.workers)

    def _fill_queue(self) -> None:
        with self._lock:
            if self._closing.is_set():
                return
            alive = self._jobs.alive()
            self._ended += sorted(self._submitted - alive)
            self._submitted = alive
            fruitless = len(self._ended) - self._ended_before_result
            if fruitless >= _FRUITLESS_ROUNDS * self._settings.jobs:
                raise ModelError(
                    f"{fruitless} SLURM jobs ended, and no evaluation finished meanwhile. A design "
                    "may need more walltime or memory, or the jobs cannot start. What had finished "
                    f"is kept. The last log in {self._jobs.logs} ends:\n"
                    + self._jobs.last_words(self._ended[-1])
                )
            while len(self._submitted) < self._settings.jobs and not self._closing.is_set():
                self._submitted.add(self._jobs.submit(self._script(), self._environment()))

    def _cancel_jobs(self) -> None:
        with self._lock:
            try:
                self._jobs.cancel()
            except InputError as error:
                hint = f"scancel --name={self._jobs.name}"
                warnings.warn(f"{error}. Remove the run's jobs with: {hint}", stacklevel=1)
        if self._trouble is None:
            shutil.rmtree(self._jobs.logs, ignore_errors=True)

    def _script(self) -> str:
        from dask_jobqueue.slurm import SLURMJob

        settings = self._settings
        job = SLURMJob(
            self._cluster.scheduler_address,
            name=uuid4().hex,
            job_name=self._jobs.name,
            queue=settings.queue,
            account=settings.account,
            interface=settings.interface,
            cores=1,
            processes=1,
            job_cpu=settings.cores,
            memory=f"{settings.megabytes}MB",
            job_mem=f"{settings.megabytes}M",
            walltime=str(settings.minutes),
            python=shlex.quote(sys.executable),
            job_script_prologue=list(settings.setup),
            job_extra_directives=[f"--output={self._jobs.name}/%j.log", *settings.options],
            worker_extra_args=["--no-dashboard", "--dashboard-address", "127.0.0.1:0"],
        )
        return str(job.job_script())

    def _environment(self) -> dict[str, str]:
        keys = self._security.get_tls_config_for_role("worker")
        return {
            "DASK_DISTRIBUTED__COMM__REQUIRE_ENCRYPTION": "True",
            "DASK_DISTRIBUTED__COMM__TLS__CA_FILE": keys["ca_file"],
            "DASK_DISTRIBUTED__COMM__TLS__WORKER__CERT": keys["cert"],
            "DASK_DISTRIBUTED__COMM__TLS__WORKER__KEY": keys["key"],
            "DASK_DISTRIBUTED__WORKER__DAEMON": "False",  # a model may start processes
            "OMP_NUM_THREADS": os.environ.get("OMP_NUM_THREADS", str(self._settings.cores)),
        }
