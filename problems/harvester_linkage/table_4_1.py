"""Every cell of the thesis's Table 4.1 beside ours.

table_4_1.csv is the table as printed. table_4_1_differences.csv pins our value of each cell that
does not agree and has no proven correction, so a cell cannot change its verdict unnoticed.
"""

import csv
from collections.abc import Iterator
from importlib.resources import files

import optfw as of
from optfw_problems._shared.paper_checks import erratum

FAULTY_TORQUES = "The printed torques at 122° and from 210° to 330° break the power balance."
_SHARE = 0.01
_FORCES = [f"{name}{axis}" for name in ("R1", "R2", "R3", "R4", "K1", "K2") for axis in "xy"]
# For each column: the most that a cell may differ, however large it is, and the unit.
_COLUMNS = {
    **dict.fromkeys(("sigma3", "sigma4", "sigma5", "sigma6"), (0.02, "deg")),
    "x": (0.0006, "m"),
    **dict.fromkeys(("omega3", "omega4"), (0.1, "rad/s")),
    "omega6": (0.02, "rad/s"),
    **dict.fromkeys(("alpha3", "alpha4", "alpha6"), (2.0, "rad/s²")),
    "acceleration": (6.0, "m/s²"),
    **dict.fromkeys((*_FORCES, "K3"), (15.0, "N")),
    "T5": (4.0, "N·m"),
    "Tin": (0.2, "N·m"),
}
_MISREAD = {
    ("alpha4", 0): 1574.04,
    ("alpha3", 90): 2058.26,
    ("alpha3", 150): 1270.07,
}
_TRUE_TORQUES = {122: 31.67, 210: 2.91, 240: 18.10, 270: 46.75, 302: 51.30, 330: 16.46}


def cell_checks(problem: of.Problem) -> Iterator[of.Check]:
    """A check for each cell, with gravity upward as in the thesis."""
    rows = {int(row["sigma2"]): row for row in _read("table_4_1.csv")}
    pinned = {
        (row["column"], int(row["sigma2"])): float(row["ours"])
        for row in _read("table_4_1_differences.csv")
    }
    as_printed = problem.with_parameters(gravity=-9.81)
    table = of.analyze(as_printed, "cycle", angles=list(rows))["cycle"].set_index("sigma2")
    # The thesis lifts only the bars. Its knife still weighs on the guide.
    table["K3"] -= 2 * 9.81 * problem.parameters["knife_mass"]
    for column, (largest, unit) in _COLUMNS.items():
        for angle, row in rows.items():
            figures = f"Table 4.1: {column} at {angle}°", float(row[column]), table[column][angle]
            if corrected := _MISREAD.get((column, angle)):
                tolerance = _tolerance(str(corrected), largest)
                yield erratum(*figures, corrected, tolerance, "One digit is misread.", unit)
            elif column == "Tin" and angle in _TRUE_TORQUES:
                yield erratum(*figures, _TRUE_TORQUES[angle], 0.01, FAULTY_TORQUES, unit)
            elif (column, angle) in pinned:
                yield of.Check(
                    *figures,
                    0.001,
                    unit=unit,
                    kind="unreproduced",
                    expected=pinned[column, angle],
                    note=_likely_cause(column, angle),
                )
            else:
                yield of.Check(*figures, _tolerance(row[column], largest), unit=unit)


def _tolerance(printed: str, largest: float) -> float:
    """1 % of the cell, but at least half its last digit, and at most the column's limit."""
    half_digit = 0.5 * 10 ** -len(printed.partition(".")[2])
    return float(f"{min(max(_SHARE * abs(float(printed)), half_digit), largest):.3g}")


def _likely_cause(column: str, angle: int) -> str:
    if column == "alpha6":
        return "The thesis's equation 2.2.64 for this acceleration lacks a square."
    if angle in (122, 302):
        return "Here the thesis's solution changes its root, and its accelerations are wrong."
    if angle >= 210:
        return "In this half turn, the thesis's motion of the coupler and its y forces are faulty."
    return (
        "The cause is not proven. The thesis has a wrong acceleration of the link, and its cutting "
        "force spans a stroke of 0.076 m, which moves a force by up to 11 N."
    )


def _read(name: str) -> list[dict[str, str]]:
    text = files(__package__).joinpath(name).read_text(encoding="utf-8")
    return list(csv.DictReader(text.splitlines()))
