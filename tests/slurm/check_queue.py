"""The bracket study on a real SLURM queue. `.ci/slurm` starts the cluster and runs this file."""

import os
import shutil
import signal
import subprocess
import time
from contextlib import suppress
from pathlib import Path

import psutil
import pytest

import optfw as of

QUEUE = """
[search.slurm]
queue = "design"
jobs = 2
memory = "1 GB"
walltime = "15 min"
interface = "lo"
setup = ['export PATH="{folder}/bin:$PATH"']
"""
# Stands before CalculiX in the jobs. It logs each call, and holds those past a number.
GATE = """#!/bin/sh
md5sum <bracket.inp >>"{folder}/calls"
number=$(wc -l <"{folder}/calls")
while [ "$number" -gt "$(cat "{folder}/limit")" ]; do
  touch "{folder}/held-$SLURM_JOB_ID"
  sleep 0.2
done
rm -f "{folder}/held-$SLURM_JOB_ID"
exec {ccx} "$@"
"""
SEARCH = {"driver": "sobol", "budget": 40}


def slurm(*command):
    return subprocess.run(command, check=True, capture_output=True, text=True).stdout.split()


def queue(states="PENDING,CONFIGURING,RUNNING,COMPLETING", field="%i"):
    time.sleep(0.3)  # it is called in loops
    return slurm("squeue", "--noheader", f"--states={states}", f"--format={field}")


def kill_first_solver(job):
    """SLURM signals a job's processes one by one. This is the order that could blame a design."""
    for process in psutil.process_iter(["name", "environ"]):
        if (
            process.info["name"] == "ccx"
            and (process.info["environ"] or {}).get("SLURM_JOB_ID") == job
        ):
            with suppress(psutil.NoSuchProcess):
                process.terminate()


@pytest.fixture(autouse=True)
def leaves_no_job(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    yield
    left = queue()
    slurm("scancel", "--partition=design")
    assert left == []


@pytest.fixture
def bracket(repository, tmp_path):
    shutil.copy(repository / "studies/bracket.inp", tmp_path)
    study = (repository / "studies/bracket.toml").read_text()
    # A held evaluation must outlast its job's wall time.
    study = study.replace('timeout = "1 min"', 'timeout = "10 min"')
    (tmp_path / "bracket.toml").write_text(study + QUEUE.format(folder=tmp_path))
    (tmp_path / "bin").mkdir()
    (tmp_path / "bin/ccx").write_text(GATE.format(folder=tmp_path, ccx=shutil.which("ccx")))
    (tmp_path / "bin/ccx").chmod(0o755)
    return of.load_study(tmp_path / "bracket.toml")


def test_jobs_and_the_coordinator_die_and_nothing_is_lost(bracket, spawn, wait_until):
    def let_through(calls):
        Path("draft").write_text(str(calls))
        Path("draft").replace("limit")

    def both_held():
        def held():
            return [job for job in queue("RUNNING") if Path(f"held-{job}").exists()]

        wait_until(lambda: coordinator.poll() is not None or len(held()) == 2, seconds=150)
        assert coordinator.poll() is None, coordinator.stderr.read()
        return held()

    def calls():
        return Path("calls").read_text().splitlines()

    unbroken = bracket.run(**SEARCH, scheduler=None).evaluations
    assert set(unbroken["status"]) == {"ok"}
    command = ("run", "bracket.toml", "--driver", "sobol", "--budget", 40, "--out", "out")
    let_through(6)
    coordinator = spawn(*command)
    cancelled, overdue = both_held()
    listening = [c.laddr.ip for c in psutil.net_connections() if c.status == psutil.CONN_LISTEN]
    assert set(listening) == {"127.0.0.1"}

    kill_first_solver(cancelled)
    slurm("scancel", cancelled)
    slurm("scontrol", "update", f"JobId={overdue}", "TimeLimit=1")
    wait_until(lambda: overdue in queue("TIMEOUT"), seconds=180)
    assert cancelled in queue("CANCELLED")

    # The run has replaced both jobs, and goes on with them.
    replacements = both_held()
    let_through(len(calls()) + 6)
    wait_until(lambda: len(calls()) == int(Path("limit").read_text()) + 2)
    assert both_held() == replacements
    before_kill = len(calls())

    # A third job of this run waits for a node, as jobs do in a full queue.
    name = queue(field="%j")[0]
    slurm("sbatch", "--hold", f"--job-name={name}", "--wrap=true")
    coordinator.kill()
    coordinator.wait()
    stored = of.load("out").evaluations
    assert len(stored) >= 12 and set(stored["status"]) == {"ok"}
    wait_until(lambda: not queue("RUNNING,COMPLETING"))  # without their run, jobs end themselves

    let_through(10**6)
    coordinator = spawn(*command)
    _, messages = coordinator.communicate(timeout=150)
    assert coordinator.returncode == 0, messages
    assert "Traceback" not in messages
    assert of.load("out").evaluations.equals(unbroken)
    # Run again: what the two ended jobs held, what the two held at the kill, and one as a check.
    assert len(set(calls())) == unbroken["stress"].count()
    assert len(calls()) == len(set(calls())) + 5 > before_kill
    assert not list(Path().glob("optfw-*"))


def test_ctrl_c_cancels_the_jobs_of_an_asynchronous_run(bracket, spawn, wait_until):
    Path("limit").write_text("3")
    command = ("run", "bracket.toml", "--driver", "sobol", "--asynchronous", "--out", "out")
    # A script's background job would otherwise inherit that Ctrl-C is ignored.
    coordinator = spawn(*command, preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL))
    wait_until(lambda: len(list(Path().glob("held-*"))) == 2)
    coordinator.send_signal(signal.SIGINT)
    _, messages = coordinator.communicate(timeout=100)
    assert "Traceback" not in messages and queue() == []
    assert set(of.load("out").evaluations["status"]) == {"ok"}


def test_a_design_that_crashes_its_worker_fails_alone():
    def model(n):
        if n == 2:
            os.kill(os.getpid(), signal.SIGKILL)
        return {"f": n}

    problem = of.Problem("crash", model, variables=[of.Integer("n", 1, 3)], minimize="f")
    jobs = of.Slurm(memory="1 GB", interface="lo")
    table = of.optimize(problem, "grid", scheduler=jobs).evaluations
    assert table["status"].tolist() == ["ok", "failed", "ok"]


def test_a_wrong_queue_is_refused(cantilever):
    with pytest.raises(of.OptfwError, match="partition"):
        of.optimize(cantilever, budget=4, scheduler=of.Slurm(queue="nowhere", interface="lo"))
    assert not list(Path().glob("optfw-*"))


def test_jobs_that_cannot_start_stop_the_run(cantilever, monkeypatch):
    monkeypatch.setattr("optfw.evaluation.backends.slurm_executor._SECONDS_BETWEEN_LOOKS", 1)
    jobs = of.Slurm(memory="1 GB", interface="lo", setup=["echo no such module", "exit 1"])
    with pytest.raises(of.ModelError, match="no such module"):
        of.optimize(cantilever, budget=4, scheduler=jobs)


def test_a_cluster_of_the_users_own_with_a_timeout(bracket):
    from dask_jobqueue import SLURMCluster

    options = {"interface": "lo", "scheduler_options": {"dashboard_address": "127.0.0.1:0"}}
    with SLURMCluster(cores=1, memory="1GB", walltime="00:15:00", **options) as cluster:
        cluster.scale(jobs=1)
        table = bracket.run(driver="sobol", budget=2, scheduler=cluster, timeout=60).evaluations
    assert table.equals(bracket.run(driver="sobol", budget=2, scheduler=None).evaluations)
    while queue("COMPLETING"):
        pass
