"""A real Dask scheduler and worker processes, on the loopback interface."""

import json
import os
import signal
import subprocess
import sys

import pytest

import optfw as of

distributed = pytest.importorskip("distributed", reason="the extra cluster is not installed")


@pytest.fixture
def cluster(tmp_path_factory, wait_until):
    home = tmp_path_factory.mktemp("cluster")  # not the study's folder: the code has to travel
    file = home / "scheduler.json"

    def start(role, *options):
        command = [sys.executable, "-m", f"distributed.cli.dask_{role}", "--no-dashboard"]
        command += ["--host", "127.0.0.1", "--dashboard-address", "127.0.0.1:0"]
        command += ["--scheduler-file", file, *options]
        return subprocess.Popen(command, cwd=home, stderr=subprocess.DEVNULL)

    processes = [start("scheduler", "--port", "0")]
    processes += [start("worker", "--no-nanny", "--nthreads", "1") for _ in range(2)]
    try:
        wait_until(lambda: file.exists() and file.read_text().endswith("}"))
        address = json.loads(file.read_text())["address"]
        with distributed.Client(address, set_as_default=False) as client:
            client.wait_for_workers(2, timeout=120)
        yield address
    finally:
        for process in processes:
            process.kill()
            process.wait()


def test_killing_a_worker_and_the_coordinator_loses_nothing(beam, cluster, spawn, wait_until):
    beam.never_fail()
    out, settings = beam.folder / "out", {"driver": "nsga2", "budget": 40}
    unbroken = of.optimize(beam.problem, **settings).evaluations
    beam.take_calls()
    beam.order("wait", after=15)
    arguments = ("--driver", "nsga2", "--budget", 40, "--scheduler", cluster, "--out", out)
    coordinator = spawn("run", "beam.py", *arguments)
    wait_until(lambda: len(beam.waiting()) == 2)
    victim, survivor = beam.waiting()
    with distributed.Client(cluster, set_as_default=False) as client:
        # Dask repeats a result that dies with its worker in the moment before it is released.
        wait_until(lambda: not any(client.has_what().values()))
    os.kill(victim, signal.SIGKILL)

    # The run goes on with the one worker that is left, until that is held again.
    (beam.folder / f"waiting-{survivor}").unlink()
    beam.order("wait", after=28)
    wait_until(lambda: survivor in beam.waiting())
    wait_until(lambda: len(of.load(out).evaluations) == 27)
    coordinator.kill()
    coordinator.wait()

    finished = beam.calls_of(of.load(out).evaluations)
    calls = beam.take_calls()
    assert len(calls) - len(set(calls)) <= 1  # the design that the killed worker held
    beam.release()
    resumed = of.optimize(beam.problem, **settings, scheduler=cluster, out=out)
    assert resumed.evaluations.equals(unbroken)
    check, *calls = beam.take_calls()
    assert check in finished and sorted(finished + calls) == sorted(beam.calls_of(unbroken))


def test_code_and_templates_travel_and_a_hang_is_killed(tmp_path, cluster):
    (tmp_path / "physics.py").write_text("def square(n):\n    return n * n\n")
    (tmp_path / "design.py").write_text(
        "import time, physics\ndef model(n):\n    time.sleep(600 * (n == 2))\n"
        "    return {'f': physics.square(n)}\n"
    )
    (tmp_path / "in.json").write_text('{"f": {{ n * 10 }}}')
    common = 'minimize = "f"\nvariables.n = [1, 2, 3]\nsearch.driver = "grid"\n[model]\n'
    (tmp_path / "a.toml").write_text(common + 'function = "design.py"')
    (tmp_path / "b.toml").write_text(
        common + 'command = ["cat", "in.json"]\ntemplates = ["in.json"]\nread.f = "stdout"'
    )
    python, external = of.load_study(tmp_path / "a.toml"), of.load_study(tmp_path / "b.toml")
    for name in ("physics.py", "design.py", "in.json"):
        (tmp_path / name).unlink()
    assert external.run(scheduler=cluster).evaluations["f"].tolist() == [10, 20, 30]
    uneven = external.run(driver="evolve", scheduler=cluster, asynchronous=True).evaluations
    assert sorted(zip(uneven["n"], uneven["f"], strict=True)) == [(1, 10), (2, 20), (3, 30)]
    table = python.run(scheduler=cluster, timeout=1.5).evaluations
    assert table["f"].dropna().tolist() == [1, 9] and "timed out" in table["error"][1]
