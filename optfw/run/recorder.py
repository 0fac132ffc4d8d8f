"""A run from start to end: it opens or resumes the folder, journals, and makes the Result."""

import os
import warnings
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from optfw.errors import InputError, Interrupted, StorageError
from optfw.evaluation.backends.serial import Backend, Serial
from optfw.evaluation.batch import Batch
from optfw.run.asynchronous_loop import AsynchronousLoop, Designs
from optfw.run.base_loop import BaseLoop, Round
from optfw.run.derivatives import Gradient
from optfw.run.health import HealthCheck
from optfw.run.loop import Diverged, Loop
from optfw.run.optimality import unrefuted
from optfw.run.outage import OutageGuard
from optfw.run.progress import Pace, Progress
from optfw.run.refit import continue_refitted
from optfw.run.result import Result
from optfw.run.settings import Settings
from optfw.run.stopping.stopper import Stopper
from optfw.run.utilization import Utilization
from optfw.storage.description import restore
from optfw.storage.events import finished_lines, read_started, started_lines
from optfw.storage.folder import FolderWriter, read_snapshot
from optfw.storage.journal import Entry
from optfw.storage.model_check import ModelCheck
from optfw.storage.refusals import StoredRunError
from optfw.storage.reuse.argument import refuse_own_folder
from optfw.storage.reuse.judging import Judge, check_run
from optfw.storage.reuse.source import read_provenance
from optfw.storage.reuse.taking import take
from optfw.storage.rows import Rows, Snapshot, Tally
from optfw.storage.same_model import enforce, with_claim, with_difference, with_noise
from optfw.storage.solver_files import SolverFiles

_DIVERGED = (
    "The driver did not retrace the stored run: it proposed other designs. The cause can be a "
    "retried failure, or another library version or machine. So it started anew from the "
    "{count:,} stored evaluations."
)


class Recorder:
    """Whoever evaluates takes `rounds()`, hands results to `add`, and ends with `close`.

    Stored results are checked against the model through `backend`. Without one, as when the user
    evaluates, the check is made in this process. `announce` says so on stderr.
    """

    def __init__(
        self,
        settings: Settings,
        out: str | os.PathLike[str] | None,
        retry_failed: bool = False,
        backend: Backend | None = None,
        announce: bool = True,
    ) -> None:
        if retry_failed and (out is None or settings.keep != "all"):
            raise InputError("retry_failed needs a run folder that keeps all its evaluations")
        self.settings = settings
        self._backend, self._announce = backend, announce
        self._record = settings.record()
        self._stored = Snapshot(Rows.none(settings.problem))
        self._retry_failed = retry_failed
        self._retried: list[Rows] = []
        self._complete = False
        self._model_seconds = self._unjournalled_seconds = 0.0
        self._notes: list[str] = []
        self.health = HealthCheck()
        self._guard: OutageGuard | None = None
        self._sifted_next = False
        self._progress: Progress | None = None
        self._files: SolverFiles | None = None
        self._round_size = 0
        self._loop: BaseLoop | None = None
        self._started: Designs = {}
        self._utilization: Utilization | None = None
        if out is not None:
            refuse_own_folder(settings.reuse, Path(out).expanduser().absolute())
        self._folder = None if out is None else FolderWriter(out)
        self._gradient = None
        if settings.problem.gradient is not None:
            path = self._folder.path if self._folder else None
            self._gradient = Gradient(settings.problem, backend or Serial(settings.problem), path)
        try:
            self._open()
            self._prepare_loop()
            done = self._stored.tally(settings.problem).evaluations
            self._pace = Pace(done, self._loop.size if self._loop else done, settings.stop)
        except BaseException:
            self._release()
            raise

    @property
    def journalled(self) -> bool:
        """Whether each result is written down as it is added."""
        return self._folder is not None

    @property
    def asynchronous_loop(self) -> AsynchronousLoop | None:
        """The loop, if it is the one that hands out designs while others are pending."""
        return self._loop if isinstance(self._loop, AsynchronousLoop) else None

    def make_asynchronous(self, pending: Designs) -> AsynchronousLoop:
        """Leave the rounds for good. `pending` are the designs of this one that are handed out."""
        stored = self._loop.snapshot() if self._loop else self._stored
        loop = AsynchronousLoop(
            self.settings, stored.rows, pending, self._journal_started, self._gradient
        )
        if self._folder:
            self._folder.append_events(started_lines(pending), sync=True, first=True)
        self._stored, self._loop = stored, loop
        self.update_record(asynchronous=True)
        return loop

    def ask_ahead(self, n: int) -> Round:
        """Up to `n` more designs for the current round, if the run is asynchronous."""
        if loop := self.asynchronous_loop:
            return loop.ask_ahead(n)
        return Round(np.empty(0, dtype=np.int64), np.empty((0, 0)))

    @property
    def record(self) -> Mapping[str, Any]:
        """The run's record, without the counts and times that `result` brings up to date."""
        return self._record

    def update_record(self, **keys: object) -> None:
        """Set keys of the run's record, and store it."""
        self._record = {**self._record, **keys}
        if self._folder:
            self._folder.write_record(self._record)

    def show_progress(self) -> None:
        """Report on stderr from here on."""
        if self._loop:
            self._progress = Progress(self.settings.problem, self._pace)
            self._progress.add(self._stored.rows.batch, self._stored.tally(self.settings.problem))

    def watch(self, backend: Backend) -> None:
        """From here on, hold failures in doubt until the model is seen to work on this backend."""
        problem = self.settings.problem
        self._utilization = Utilization(backend, self.settings.asynchronous)
        if problem.model is None or self._complete:
            return

        def evaluate(x: np.ndarray) -> Batch:
            return Batch.join([batch for _, batch, _ in backend.evaluate(x, True)])

        self.health.limit_failures = not problem.vectorized
        admissible = problem.compiled.admissible
        self._guard = OutageGuard(evaluate, admissible, backend.parallel, self._journal)
        self._guard.remember(self._stored.rows.batch)

    def rounds(self) -> Iterator[Round]:
        """The designs to evaluate, a round at a time."""
        if self._complete:
            return
        if self._retry_failed:
            yield from self._retry()
        while self._loop and not self.stopper.verdict:
            try:
                for current in self._loop.rounds():
                    self._round_size = len(current.numbers)
                    self.stopper.round_start = self._loop.round_start
                    yield current
                    if self.stopper.verdict:
                        break
                    # Sifting and replaying make a round final, so settle any suspected outage
                    # first.
                    replays = (self._stored.rows.numbers[-1:] > current.numbers[-1]).any()
                    if self.settings.keep != "all" or replays:
                        self._settle()
                break
            except Diverged:
                if self.settings.keep != "all":
                    raise InputError("the stored grid is not the one that is asked for") from None
                self._stored = self._loop.snapshot()
                self._notes.append(_DIVERGED.format(count=len(self._stored.rows)))
                self._inherit_all()
                self._prepare_loop()
        self._settle()
        self.health.finish()

    def add(self, rows: Rows, seconds: float) -> None:
        """Record finished evaluations of the current round."""
        if rows.batch.files and self._folder and self._files:
            with self._folder.writing():
                rows = replace(rows, batch=self._files.store(rows.batch))
        elif rows.batch.files:
            rows = replace(rows, batch=replace(rows.batch, files=None))
        self.stopper.see(rows, seconds)
        if self._loop:
            self._loop.add(rows)
        else:
            self._retried.append(rows)
        self._model_seconds += seconds
        if self._utilization:
            self._utilization.add(len(rows), seconds)
        whole_round = bool(rows.dropped) or len(rows) == self._round_size
        self._sifted_next = self.settings.keep != "all" and whole_round
        if self._sifted_next:
            self._unjournalled_seconds = seconds  # the round is sifted, and journalled, next
        (self._guard.see if self._guard else self._journal)(Entry(rows, seconds))
        if self._folder and self.asynchronous_loop:
            self._folder.append_events(finished_lines(rows.numbers))
        if self._files:
            self._files.prune()
        self._report_progress(rows)
        self.health.see(rows.batch)

    def result(self, state: str) -> Result:
        """The run as it stands."""
        record, snapshot = dict(self._record), self._stored
        if self._loop:
            snapshot = self._loop.snapshot()
            if self._guard and (in_doubt := self._guard.in_doubt):
                sound = np.flatnonzero(~np.isin(snapshot.rows.numbers, in_doubt))
                snapshot = replace(snapshot, rows=snapshot.rows.take(sound))
            record["notes"] = self._loop.notes() + self._notes
            record |= self._loop.derivatives.record()
            found = self._loop.optimality() or record.get("optimality")
            record["optimality"] = unrefuted(found, self.settings.problem, snapshot.rows.batch)
        elif self._retried:
            retried = Rows.merge(self._retried)
            in_doubt = self._guard.in_doubt if self._guard else []
            sound = np.flatnonzero(~np.isin(retried.numbers, in_doubt))
            snapshot = Snapshot(Rows.merge([snapshot.rows, retried.take(sound)]))
        if not self._complete:
            driver_seconds = self._loop.driver_seconds if self._loop else 0.0
            record["seconds"] = {"driver": driver_seconds, "model": self._model_seconds}
            record["state"] = state
            if state == "finished" and self.stopper.verdict:
                record["stopped_by"] = self.stopper.verdict
            if self._utilization:
                record["utilization"] = self._utilization.record()
        folder = self._folder.path if self._folder else None
        return Result(self.settings.problem, snapshot, record, folder, self.settings.provenance)

    def close(self, state: str, best_effort: bool = False) -> Result:
        """Write the tables and release the folder. With `best_effort`, a full disk is let pass."""
        try:
            if self._progress:
                self._progress.close()
            result = self.result(state)
            if self._folder and not self._complete:
                with suppress(*([StorageError] if best_effort else [])):
                    _store(self._folder, result)
            return result
        finally:
            self._release()

    def _open(self) -> None:
        stored = self._folder.stored_record() if self._folder else None
        if self._folder and stored and self._resume(self._folder, stored):
            return
        self._started = {}
        if self.settings.asynchronous:
            self._record["asynchronous"] = True
        if self.settings.reuse:
            self._take_reused()
        self._start_loop()
        if self._folder:
            self._folder.clear()
            self._folder.write_record(self._record)
            if self.settings.reuse:  # from here on, the run does not need its sources
                self._save(self._folder)

    def _take_reused(self) -> None:
        """Begin with the rows of the sources, which the driver learns as it does inherited ones."""
        settings, now = self.settings, self._record["problem"]
        judge = Judge(settings.problem, now, settings.same_model, self._backend, self._announce)
        taken = take(judge, settings.reuse)
        self.settings = replace(settings, inherited=len(taken.rows), provenance=taken.provenance)
        self._stored = Snapshot(taken.rows)
        self._record |= {"inherited": len(taken.rows), "reused": taken.record}
        self._record = with_noise(self._record, ModelCheck(noisy=taken.noisy))
        if settings.same_model:
            self._record = with_claim(self._record, now, len(taken.provenance.rows))

    def _resume(self, folder: FolderWriter, stored: dict[str, Any]) -> bool:
        """Take up the stored run. False if it has nothing in it to lose."""
        told = self._backend is None
        stored = continue_refitted(self.settings, self._record, stored, folder, told)
        stored_problem = restore(stored["problem"])
        snapshot, seconds = read_snapshot(folder.path, stored, stored_problem)
        provenance = read_provenance(folder.path, stored, stored_problem)
        if stored.get("asynchronous"):
            self._started = read_started(folder.path, snapshot.rows.batch.x.shape[1])
        # Designs that a user has taken away are worth keeping before any of them has a result.
        with_user = self._backend is None and bool(self._started)
        handed_out = self._started or stored.get("handed_out")
        holds_more = handed_out or provenance or stored.get("refitted")
        if stored["state"] == "stopped" or not (len(snapshot.rows) or holds_more):
            return False
        try:
            self.settings = self.settings.continuing(stored, self._record, folder.path)
        except StoredRunError:
            if len(snapshot.rows) or with_user or stored.get("refitted"):
                raise
            return False
        self.settings = replace(self.settings, provenance=provenance)
        found, stored = stored, self._with_model_tested(stored, snapshot, folder.path)
        self._stored, self._model_seconds = snapshot, seconds
        self.health.see(snapshot.rows.batch)
        extended = self.settings.budget != stored["budget"]
        ended = stored["state"] == "finished" and self.settings.stop.ended(stored)
        if ended and not extended and not self._retry_failed:
            self._record, self._complete = stored, True
            if stored != found:
                folder.write_record(stored)
            return True
        self._record = {**stored, "state": "running", "budget": self.settings.budget}
        self._record.pop("stopped_by", None)
        plans = self.settings.driver.plans_by_budget or bool(self.settings.problem.noisy)
        replans = extended and plans
        if self.settings.asynchronous and not stored.get("asynchronous"):
            folder.append_events(b"", first=True)
            self._record["asynchronous"] = True
        if replans and self._record.get("asynchronous"):
            self._record["inherited"] = len({*snapshot.rows.numbers.tolist(), *self._started})
            self.settings, replans = (
                replace(self.settings, inherited=self._record["inherited"]),
                False,
            )
        if replans:
            self._inherit_all()
        else:
            self._start_loop()
            folder.write_record(self._record)
        return True

    def _with_model_tested(
        self, stored: dict[str, Any], snapshot: Snapshot, path: Path
    ) -> dict[str, Any]:
        """The stored record with what is to be said of its model. A changed one is refused."""
        problem = self.settings.problem
        if self.settings.same_model:
            return with_claim(stored, self._record["problem"], snapshot.tally(problem).evaluations)
        if self.settings.model_check:
            return with_noise(stored, self.settings.model_check)
        backend, provenance = self._backend or Serial(problem), self.settings.provenance
        try:
            check = check_run(problem, snapshot.rows, stored, provenance, backend, self._announce)
        except KeyboardInterrupt:
            raise Interrupted(Result(problem, snapshot, stored, path, provenance)) from None
        if check.failure and self._backend is None:  # the user may well evaluate elsewhere
            message = f"{path}: the stored results are not checked, as the model fails here"
            warnings.warn(f"{message}: {check.failure}", stacklevel=2)
            check = ModelCheck()
        if check.changed and self._backend is None:
            stored, check = with_difference(stored, check, path), replace(check, changed=())
        enforce(check, path, path)
        return with_noise(stored, check)

    def _retry(self) -> Iterator[Round]:
        rows = self._stored.rows
        failed = rows.take(np.flatnonzero(rows.batch.failed))
        if len(failed):
            self._loop = None
            yield Round(failed.numbers, failed.batch.x)
            self._settle()
            if not self.stopper.verdict:
                self._stored = Snapshot(Rows.merge([rows, *self._retried]))
                self._start_loop()
                self._prepare_loop()

    def _inherit_all(self) -> None:
        """Start a new search that learns the stored evaluations instead of replaying them."""
        rows = self._stored.rows
        self.settings = replace(self.settings, inherited=len(rows))
        renumbered = Snapshot(Rows(np.arange(len(rows)), rows.batch))
        # The driver may refuse, so it starts before anything is written.
        loop = Loop(self.settings, renumbered, self._journal_sifted, self._gradient)
        self._loop = None
        if self._folder:
            # The journal goes by the old numbers, so it must be gone before they change.
            self._save(self._folder)
            self._stored, self._record = renumbered, {**self._record, "inherited": len(rows)}
            self._save(self._folder)
        self._loop = loop

    def _save(self, folder: FolderWriter) -> None:
        _store(folder, self.result("running"))

    def _start_loop(self) -> None:
        if self._record.get("asynchronous"):
            rows, started = self._stored.rows, self._started
            self._loop = AsynchronousLoop(
                self.settings, rows, started, self._journal_started, self._gradient
            )
        else:
            self._loop = Loop(self.settings, self._stored, self._journal_sifted, self._gradient)

    def _prepare_loop(self) -> None:
        """Start what follows the rows of a loop, from the stored ones."""
        rows, in_order = self._stored.rows, not self.asynchronous_loop
        self.stopper = Stopper(self.settings, rows, in_order, first_call=not self._retried)
        if self._folder:
            self._files = SolverFiles(self._folder.path, self.settings.problem, rows.batch)

    def _report_progress(self, rows: Rows) -> None:
        if self._loop:
            self._pace.done += len(rows) + (rows.dropped.evaluations if rows.dropped else 0)
            if self._progress:
                self._progress.add(rows.batch, Tally.of(self.settings.problem, rows))
        if self._folder and self._utilization:
            self._folder.heartbeat.figures = self._pace.figures(self._utilization.record())

    def _settle(self) -> None:
        if self._guard:
            self._guard.settle()

    def _journal(self, entry: Entry) -> None:
        if self._folder and not self._sifted_next:
            self._folder.append(entry)

    def _journal_started(self, designs: Designs) -> None:
        if self._folder:  # a user keeps the numbers, so those must outlast a power cut
            self._folder.append_events(started_lines(designs), sync=self._backend is None)

    def _journal_sifted(self, kept: Rows, tally: Tally) -> None:
        if self._folder:
            self._folder.append(Entry(kept, self._unjournalled_seconds, tally))
        self._unjournalled_seconds = 0.0

    def _release(self) -> None:
        if self._folder:
            self._folder.close()


def _store(folder: FolderWriter, result: Result) -> None:
    rows, reused = result.rows, result.provenance
    if reused and reused.outside.arrays:
        rows = Rows.merge([reused.outside_rows, rows])
    folder.save(result.record, result.evaluations, result.front, rows)
