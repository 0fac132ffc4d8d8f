import multiprocessing
import sys
from collections import deque
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from multiprocessing.connection import wait
from types import SimpleNamespace

import psutil
import pytest

import optfw as of
from optfw.evaluation.backends import executor, pool
from optfw.evaluation.backends.worker import Message


class Echo:
    """A real pipe with no process behind it, whose answer is there as soon as it is asked."""

    def __init__(self, siblings):
        self.connection, self.far_end = multiprocessing.Pipe()
        self.connection.send = lambda question: self.far_end.send((Message.ANSWER, -question))
        self.process = SimpleNamespace(is_alive=lambda: True)
        self.ready, self.task, self.since = False, None, 0.0
        self.far_end.send((Message.READY, None))


def test_more_workers_than_windows_can_wait_on(monkeypatch):
    heard = set()

    def wait_as_on_windows(handles, timeout):
        assert len(handles) <= 63
        heard.update(handles)
        return wait(handles, timeout)

    monkeypatch.setattr(pool, "wait", wait_as_on_windows)
    monkeypatch.setattr(pool, "Worker", Echo)
    answers = dict(pool.Pool(None, 100).run(deque(range(300)), int))
    assert answers == {n: -n for n in range(300)} and len(heard) == 100


def test_what_a_worker_raises_is_raised_with_its_type():
    with closing(pool.Pool(dict, 1)) as workers, pytest.raises(TypeError, match="not callable"):
        list(workers.run(deque([0]), int))


def test_a_busy_worker_ends_though_its_parent_id_never_changes(tmp_path, spawn, wait_until):
    (tmp_path / "slow.py").write_text(
        "import os, pathlib, time\ndef model(x):\n"
        "    parent = os.getppid()\n    os.getppid = lambda: parent  # as on Windows\n"
        "    pathlib.Path(f'{os.getpid()}.pid').touch()\n    time.sleep(200)\n"
    )
    (tmp_path / "s.toml").write_text('minimize="f"\nmodel.function="slow.py"\nvariables.x=[1, 2]')
    coordinator = spawn("run", "s.toml", "--driver", "grid", "--workers", 1)
    wait_until(lambda: any(tmp_path.glob("*.pid")))
    worker = psutil.Process(int(next(tmp_path.glob("*.pid")).stem))
    coordinator.kill()

    def ended():
        try:
            return worker.status() == psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return True

    wait_until(ended, 60)


def test_a_dask_worker_on_another_python_is_refused_by_name(cantilever, monkeypatch):
    distributed = pytest.importorskip("distributed")
    options = {"processes": False, "dashboard_address": "127.0.0.1:0", "set_as_default": False}
    with distributed.Client(n_workers=1, protocol="tcp", host="127.0.0.1", **options) as client:
        (address,) = client.nthreads()
        monkeypatch.setattr(executor, "_python", lambda: "3.99")
        with pytest.raises(of.InputError, match=r"3\.99") as refusal:
            of.optimize(cantilever, "sobol", budget=4, scheduler=client)
    assert address in str(refusal.value) and f"3.{sys.version_info.minor}" in str(refusal.value)
    assert refusal.value.result is None


def test_a_late_worker_on_another_python_refuses_its_task(cantilever, monkeypatch):
    def upgrade():
        monkeypatch.setattr(executor, "_python", lambda: "3.99")

    threads = ThreadPoolExecutor(1, initializer=upgrade)
    with threads, pytest.raises(of.InputError, match=r"runs Python 3\.99") as refusal:
        of.optimize(cantilever, "sobol", budget=4, scheduler=threads, timeout=60)
    assert refusal.value.result.evaluations.empty
