"""Record a release's runs of table problems: `python tests/release/record_fits.py FOLDER`.

Run it once, with the release installed. What it wrote is never written again.
"""

import os
import signal
import subprocess
import sys
from pathlib import Path

import optfw as of
from optfw.drivers import Grid

STUDIES = Path(__file__).absolute().with_name("studies") / "fits"
SHIPPED = ("fsw-6063", "fsw-plates", "powder-dondelark")


def grid(out):
    problem = of.load_study(STUDIES / "quadratic.toml").problem
    return of.optimize(problem, Grid(keep="front"), budget=125, out=out)


def told(out, budget):
    problem = of.load_study(STUDIES / "seven.toml").problem
    with of.AskTell(problem, "sobol", budget=budget, batch_size=4, out=out) as search:
        while not search.done:
            search.tell(search.ask().assign(strength=1.5, extrapolation=0.0))


def _killed():
    study, calls = of.load_study(STUDIES / "quadratic.toml"), []

    def watch(frame, event, _):
        if event == "call" and frame.f_code is type(study.problem.model).__call__.__code__:
            calls.append(1)
            if len(calls) == 3:
                os.kill(os.getpid(), signal.SIGKILL)

    sys.setprofile(watch)
    study.run(out="killed")


def _store():
    subprocess.run([sys.executable, __file__, ".", "_killed"])
    for study in STUDIES.glob("*.toml"):
        of.load_study(study).run(out=study.stem)
    for name in SHIPPED:
        of.optimize(name, "evolve", budget=24, batch_size=8, out=name)
    grid("grid")
    told("told", 4)
    for unwanted in [*Path().rglob(".lock"), *Path().rglob("report.html")]:
        unwanted.unlink()


if __name__ == "__main__":
    os.chdir(sys.argv[1])
    globals()[sys.argv[2] if sys.argv[2:] else "_store"]()
