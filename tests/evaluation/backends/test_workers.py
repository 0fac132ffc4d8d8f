import ctypes
import os
import signal
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import psutil
import pytest

import optfw as of
from optfw.drivers import NSGA2

N = [of.Integer("n", 0, 7)]


def is_gone(pid):
    return not psutil.pid_exists(pid) or psutil.Process(pid).status() == psutil.STATUS_ZOMBIE


@pytest.mark.parametrize("driver", [NSGA2(8), "auto"])
def test_the_rows_do_not_depend_on_who_evaluates(beam, driver):
    settings = {"driver": driver, "budget": 30, "batch_size": 4}
    alone = of.optimize(beam.problem, **settings).evaluations
    assert of.optimize(beam.problem, workers=3, **settings).evaluations.equals(alone)
    with ThreadPoolExecutor(2) as threads:
        assert of.optimize(beam.problem, scheduler=threads, **settings).evaluations.equals(alone)


def test_a_hang_a_segfault_or_a_kill_fails_that_design_alone(tmp_path):
    def model(n):
        if n == 1:
            child = subprocess.Popen(["sleep", "600"], start_new_session=True)
            (tmp_path / "child").write_text(str(child.pid))
            time.sleep(600)
        if n == 3:
            ctypes.string_at(0)
        if n == 5:
            os.kill(os.getpid(), signal.SIGKILL)
        return {"f": n, "threads": int(os.environ["MKL_NUM_THREADS"])}

    before = set(psutil.Process().children(recursive=True))
    problem = of.Problem("p", model, variables=N, minimize="f")
    table = of.optimize(problem, "grid", workers=2, timeout=3).evaluations
    assert table.query("status == 'failed'")["error"].to_dict() == {
        1: "the evaluation timed out after 3 s",
        3: "the worker process was killed by SIGSEGV",
        5: "the worker process was killed by SIGKILL",
    }
    assert set(table["threads"].dropna()) == {1}
    assert is_gone(int((tmp_path / "child").read_text()))
    assert set(psutil.Process().children(recursive=True)) <= before


def test_a_crash_in_a_vectorized_batch_fails_its_row_alone():
    def model(n):
        return os._exit(7) if np.any(n == 2) else {"f": n}

    problem = of.Problem("p", model, variables=N, minimize="f", vectorized=True)
    errors = of.optimize(problem, "grid", workers=2).evaluations["error"]
    assert errors[errors != ""].to_dict() == {2: "the worker process exited with code 7"}


def test_a_script_without_a_main_guard_works():
    script = (
        "import optfw as of\nk = 3\ndef model(n): return {'f': k * n}\n"
        "p = of.Problem('p', model, variables=[of.Integer('n', 1, 4)], minimize='f')\n"
        "print(of.optimize(p, 'grid', workers=2).evaluations['f'].sum())"
    )
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert (done.stdout, done.stderr) == ("30\n", "")


def test_a_model_that_cannot_travel_is_refused():
    lock = threading.Lock()
    problem = of.Problem("p", lambda n: {"f": lock.locked()}, variables=N, minimize="f")
    with pytest.raises(of.InputError, match="cannot be sent to a worker"):
        of.optimize(problem, "grid", workers=2)


def test_an_executor_that_stops_ends_the_run_without_blaming_a_design(beam):
    threads = ThreadPoolExecutor(1)
    threads.shutdown()
    with pytest.raises(of.ModelError, match="executor stopped working") as caught:
        of.optimize(beam.problem, "sobol", budget=5, scheduler=threads)
    assert caught.value.result.evaluations.empty


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGKILL])
def test_workers_end_with_their_coordinator(beam, spawn, wait_until, number):
    beam.never_fail()
    beam.order("wait", after=10)
    process = spawn("run", "beam.py", "--driver", "sobol", "--workers", 2, "--out", "out")
    wait_until(lambda: len(beam.waiting()) == 2)
    children = [child.pid for child in psutil.Process(process.pid).children(recursive=True)]
    process.send_signal(number)
    process.wait()
    wait_until(lambda: all(map(is_gone, children)), 20 if number == signal.SIGKILL else 0)
    assert len(of.load(beam.folder / "out").evaluations) == len(beam.take_calls()) - 2
