"""A real run in another process, seen through `status` and a watched page in Chromium."""

import errno
import json
import os
import shutil
import subprocess
import sys
import threading
import time

import pytest

import optfw as of
from optfw.cli.main import main
from optfw.report import watch
from optfw.run.status import read_status
from optfw.storage.heartbeat import HEARTBEAT

# The solver counts its calls, and each waits until the file `allowed` lets it pass.
SOLVER = """echo >> "$1/calls"
while [ $(wc -l < "$1/calls") -gt $(cat "$1/allowed") ]; do sleep 0.05; done 2> /dev/null
awk "BEGIN { if ($2 > 0.85) exit 3; print 1 - $2 }"
"""
STUDY = """minimize = ["x", "f"]
variables.x = {{ low = 0, high = 1 }}
search = {{ driver = "sobol", budget = 40, patience = 30, max_time = "1 h", stop_when = "f < 0" }}
[model]
command = ["sh", "solver.sh", "{folder}", "{{{{ x:.6f }}}}"]
read.f = {{ regex = "(.+)" }}
keep = "front"
"""

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="the solver is a shell script")


def until(condition):
    limit = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < limit
        time.sleep(0.1)


def output(capsys, *words):
    with pytest.raises(SystemExit) as end:
        main([*map(str, words)])
    assert end.value.code == 0
    return capsys.readouterr().out


@pytest.fixture
def page():
    playwright = pytest.importorskip("playwright.sync_api")
    if not (program := shutil.which("chromium")):
        pytest.skip("Chromium is not on the PATH")
    with playwright.sync_playwright() as driver:
        browser = driver.chromium.launch(executable_path=program)
        opened = browser.new_page(viewport={"width": 1300, "height": 500})
        opened.set_default_timeout(120_000)
        complaints = []
        opened.on("pageerror", lambda error: complaints.append(error.stack))
        opened.on("console", lambda line: line.type == "error" and complaints.append(line.text))
        yield opened
        browser.close()
    assert complaints == []


def test_a_run_is_followed_until_it_is_killed(tmp_path, page, capsys):
    run, study, calls = tmp_path / "run", tmp_path / "study.toml", tmp_path / "calls"
    (tmp_path / "solver.sh").write_text(SOLVER)
    study.write_text(STUDY.format(folder=tmp_path))
    calls.touch()

    def allow(count):
        (tmp_path / "next").write_text(str(count))
        (tmp_path / "next").replace(tmp_path / "allowed")

    allow(12)
    command = [sys.executable, "-m", "optfw", "run", study, "--out", run]
    process = subprocess.Popen(command, stderr=subprocess.DEVNULL)
    watcher = threading.Thread(target=lambda: list(watch.watch_report(run, None)), daemon=True)
    try:
        until(lambda: len(calls.read_text()) == 13 and read_status(run).facts()["utilization"])
        facts = json.loads(output(capsys, "status", run, "--format", "json"))
        assert (facts["alive"], facts["pid"], facts["planned"]) == (True, process.pid, 40)
        assert "3" in facts["commonest_failure"]["message"]
        assert len(facts["front"]) == facts["counts"]["feasible"] > 8

        watcher.start()
        until((run / "report.html").exists)
        page.goto((run / "report.html").as_uri())
        page.select_option("#colour", "x")
        page.locator("#designs thead button").nth(2).click()
        page.locator("#designs tbody tr").nth(2).locator("td").first.click()
        page.evaluate("Plotly.relayout('front', {'xaxis.range': [0.2, 0.6]})")
        page.evaluate("scrollTo({top: byId('explore').offsetTop + 300, behavior: 'instant'})")
        place = """[selection.label(selection.focus), byId('colour').value,
            Math.round(byId('explore').getBoundingClientRect().top),
            document.querySelector('th[aria-sort]').textContent,
            byId('front').layout.xaxis.range]"""
        before = page.evaluate(place)
        allow(21)
        page.locator("#live", has_text="follows the run").filter(has_text="21 ").wait_for()
        process.kill()
        page.locator("#live", has_text="dead").wait_for()
        page.wait_for_load_state()
        assert page.evaluate(place) == before
        watcher.join(60)
        assert not watcher.is_alive()
        assert len(calls.read_text()) <= 22  # neither status nor the page called the model
    finally:
        process.kill()
        process.wait()
        allow(1000)
    assert "dead" in output(capsys, "status", run)
    assert "sh solver.sh" in page.inner_text("#assumptions")
    assert "File solver.sh" in page.inner_text("#assumptions")
    link = page.locator("#detail a.files").evaluate("link => link.href")
    assert link == of.load(run).files(int(before[0].split()[1])).as_uri() + "/"

    output(capsys, "run", study, "--out", run, "--stop-when", "x >= 0")
    assert "stop_when" in output(capsys, "status", run)
    result = of.load(run)
    assert len(result.evaluations) == 24
    assert all(result.files(row).is_dir() for row in result.front.index)
    assert output(capsys, "report", run, "--watch").strip() == str(run / "report.html")


def test_status_needs_no_locks_and_judges_another_machine_by_its_beats(tmp_path, monkeypatch):
    def refuse(*arguments, **options):
        raise OSError(errno.ENOLCK, "no locks")

    monkeypatch.setattr("filelock.FileLock.acquire", refuse)
    run, copy, states = tmp_path / "run", tmp_path / "copy", []

    def model(x):
        states.append(read_status(run).state)
        shutil.copytree(run, copy, ignore=shutil.ignore_patterns("*.partial"))
        return {"f": x}

    problem = of.Problem("p", model, variables=[of.Real("x", 0, 1)], minimize="f")
    of.optimize(problem, "sobol", budget=1, out=run)
    states += [read_status(run).state, read_status(copy).state]
    beat = json.loads((copy / HEARTBEAT).read_text())
    (copy / HEARTBEAT).write_text(json.dumps(beat | {"host": "elsewhere"}))
    states.append(read_status(copy).state)
    os.utime(copy / HEARTBEAT, (0, 0))
    assert [*states, read_status(copy).state] == ["running", "finished", "dead", "running", "dead"]
