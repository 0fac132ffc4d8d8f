"""A file system without locks, simulated by making `flock` fail."""

import errno
import os
import subprocess
import sys
import time

import pytest

import optfw as of
from optfw.storage.lock import FolderLock

fcntl = pytest.importorskip("fcntl")


@pytest.fixture(autouse=True, params=[errno.ENOSYS, errno.ENOLCK, errno.ENOTSUP])
def no_locks(request, monkeypatch):
    def flock(*arguments):
        raise OSError(request.param, os.strerror(request.param))

    monkeypatch.setattr(fcntl, "flock", flock)


def test_a_second_writer_is_kept_out_until_the_first_has_left(tmp_path, cantilever):
    lock = FolderLock(tmp_path)
    with pytest.raises(of.InputError, match="another run"):
        of.optimize(cantilever, "sobol", budget=4, out=tmp_path)
    lock.release()
    assert len(of.optimize(cantilever, "sobol", budget=4, out=tmp_path).evaluations) == 4
    assert not list(tmp_path.glob(".lock-*"))


def test_the_claim_of_a_killed_run_does_not_block(tmp_path, cantilever):
    script = (
        "import fcntl, os, pathlib\nfrom optfw.storage.lock import FolderLock\n"
        f"def flock(*a): raise OSError({errno.ENOLCK}, '')\nfcntl.flock = flock\n"
        "lock = FolderLock(pathlib.Path.cwd())\nos.kill(os.getpid(), 9)"
    )
    subprocess.run([sys.executable, "-c", script], cwd=tmp_path)
    assert len(list(tmp_path.glob(".lock-*"))) == 1
    assert len(of.optimize(cantilever, "sobol", budget=4, out=tmp_path).evaluations) == 4
    assert not list(tmp_path.glob(".lock-*"))


def test_a_claim_older_than_its_process_number_does_not_block(tmp_path):
    first = FolderLock(tmp_path)
    (claim,) = tmp_path.glob(".lock-*")
    os.utime(claim, (1e9, 1e9))
    FolderLock(tmp_path).release()
    assert not claim.exists()
    first.release()


def test_the_claim_of_another_machine_lapses(tmp_path):
    claim = tmp_path / ".lock-node-7-4242-0123abcd"
    claim.touch()
    with pytest.raises(of.InputError, match="4242 on node-7"):
        FolderLock(tmp_path)
    os.utime(claim, (time.time() - 121,) * 2)
    FolderLock(tmp_path).release()
    assert not claim.exists()
