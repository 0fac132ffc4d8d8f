import pytest

# Files in the current folder steer the model, so that its source stays the same between runs.
SCRIPT = """
import os, signal, time
from pathlib import Path
import optfw as of

def beam(height, ribs, metal):
    with open(FOLDER + "/calls.log", "a") as log:
        log.write(f"{height!r} {ribs} {metal}\\n")
    orders = Path(FOLDER, "orders")
    if orders.exists():
        order, after = orders.read_text().split()
        if len(Path(FOLDER, "calls.log").read_text().splitlines()) > int(after):
            if order == "die":
                os.kill(os.getpid(), signal.SIGKILL)
            Path(FOLDER, f"waiting-{os.getpid()}").touch()
            while orders.read_text() == f"{order} {after}":
                time.sleep(0.02)
    if height > 90 and not Path(FOLDER, "sound").exists():
        raise RuntimeError("no convergence")
    mass = {"steel": 7.8, "alloy": 2.7}[metal] * height * (1 + ribs / 10)
    return {"mass": mass, "sag": {"steel": 1e5, "alloy": 3e5}[metal] / height**3 / (1 + ribs)}

problem = of.Problem(
    "beam",
    beam,
    variables=[
        of.Real("height", 20, 100), of.Integer("ribs", 0, 2), of.Choice("metal", ["steel", "alloy"])
    ],
    minimize=["mass", "sag"],
    constraints={"stiff": "sag <= 8"},
)
"""


class Beam:
    """A study's Python file whose model logs its calls, and dies or waits on request."""

    def __init__(self, folder):
        from optfw.study.python_file import load_object

        self.folder = folder
        (folder / "beam.py").write_text(f"FOLDER = {str(folder)!r}\n{SCRIPT}")
        self.problem = load_object("beam.py", folder, "problem")

    def order(self, what, after):
        (self.folder / "draft").write_text(f"{what} {after}")
        (self.folder / "draft").replace(self.folder / "orders")

    def never_fail(self):
        """For exact counts: failures are journalled late, and cost a call to check the model."""
        (self.folder / "sound").touch()

    def release(self):
        self.order("wait", after=10**9)

    def waiting(self):
        return [int(path.name.partition("-")[2]) for path in self.folder.glob("waiting-*")]

    def take_calls(self):
        log = self.folder / "calls.log"
        calls = log.read_text().splitlines() if log.exists() else []
        log.write_text("")
        return calls

    @staticmethod
    def calls_of(table):
        return [f"{row.height!r} {row.ribs} {row.metal}" for row in table.itertuples()]


@pytest.fixture
def beam(tmp_path):
    return Beam(tmp_path)
