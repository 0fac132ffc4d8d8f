"""The cost of a design of a 200-formula workbook, beside a recalculation by headless LibreOffice.

Usage: python benchmarks/workbook.py
"""

import subprocess
import tempfile
from itertools import count
from pathlib import Path

import numpy as np
import openpyxl
from timing import header, round_times, row, verdict

import optfw as of

SEGMENTS, DESIGNS, ROUNDS = 33, 100, 5


def write_shaft(path: Path, diameter: float) -> None:
    """A tapered shaft in segments. Every formula depends on the diameter."""
    book = openpyxl.Workbook()
    sheet, factors = book.active, book.create_sheet("Factors")
    sheet.title = "Calc"
    sheet.append([diameter, f"=SUM(F2:F{SEGMENTS + 1})", f"=MAX(E2:E{SEGMENTS + 1})"])
    for r in range(2, SEGMENTS + 2):
        sheet.append(
            [
                f"=$A$1*(1-{r}/100)",
                f"=PI()*A{r}^3/32",
                f"=VLOOKUP(A{r},Factors!$A$1:$B$20,2)",
                f"=2000*({SEGMENTS + 2 - r})*10/B{r}",
                f"=IF(D{r}>50,D{r}/C{r},D{r})",
                f"=ROUND(7.85E-6*PI()*A{r}^2/4*10,6)",
            ]
        )
    for k in range(20):
        factors.append([5 * k, 1 - 0.01 * k])
    book.save(path)


def main(folder: Path) -> None:
    path, out = folder / "shaft.xlsx", folder / "out"
    write_shaft(path, 40)
    command = ["soffice", f"-env:UserInstallation={(folder / 'profile').as_uri()}", "--headless"]

    def recalculate(*paths: Path) -> None:
        arguments = ["--convert-to", "xlsx", "--outdir", out, *paths]
        subprocess.run([*command, *arguments], check=True, capture_output=True)

    recalculate(path)  # also makes LibreOffice's profile, which later starts find ready
    model = of.Workbook(
        out / path.name, inputs={"d": "Calc!A1"}, read={"m": "Calc!B1", "s": "Calc!C1"}
    )
    problem = of.Problem("shaft", model, variables=[of.Real("d", 20, 80)], minimize=["m", "s"])
    seeds = count()
    one, eleven, ours = round_times(
        lambda: recalculate(path),
        lambda: recalculate(*[path] * 11),
        lambda: of.optimize(problem, "sobol", budget=DESIGNS, seed=next(seeds)),
        repeats=ROUNDS,
    )
    design = ours / DESIGNS
    header("LibreOffice", "its ms", "optfw's ms", "ratio", "at least 20")
    for name, theirs in (("started for the file", one), ("already running", (eleven - one) / 10)):
        ratio = float(np.median(theirs / design))
        row(
            name,
            *(1e3 * float(np.median(t)) for t in (theirs, design)),
            ratio,
            verdict(ratio >= 20),
        )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
