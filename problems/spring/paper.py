"""The paper's Tables 1-4 and its design matrix, beside ours."""

import csv
from collections.abc import Iterator
from importlib.resources import files
from typing import Any

import optfw as of
from optfw_problems._shared.paper_checks import from_inputs

# The paper's two slips. They belong in the comparison only, never in the model.
_MASS_FACTOR = 1000 / 386.09
_COILS_IN_EVERY_FREQUENCY = 13

_REQUIREMENTS = ["mass", "shear_stress", "deflection"]
_PARAMETERS = ["coil_diameter", "wire_diameter", "active_coils"]


def checks() -> Iterator[of.Check]:
    """Every printed figure, at the default parameters."""
    problem = of.get_problem("spring")
    rows = []
    with (files(__package__) / "tables.csv").open(encoding="utf-8") as file:
        for row in csv.DictReader(file):
            label, printed = row.pop("row"), {name: float(text) for name, text in row.items()}
            rows.append((label, printed, problem.evaluate({k: printed[k] for k in _PARAMETERS})))

    for label, printed, ours in rows:
        name = "shear_stress"
        yield of.Check(
            f"{name}, {label}", printed[name], ours[name], 1e-3, relative=True, unit="MPa"
        )
    yield from (_deflection(*row) for row in rows)
    yield from (_mass(*row) for row in rows)
    yield from (_frequency(*row) for row in rows)

    nominal = rows[0][2]
    note = "Arithmetic on the two diameters."
    yield from_inputs("required_hole", 14.656, nominal["required_hole"], 0.0005, note, "mm")
    yield from_inputs("spring_index", 7.14, nominal["spring_index"], 0.005, note)
    yield from _design_matrix(problem)


def _deflection(label: str, printed: dict[str, float], ours: dict[str, Any]) -> of.Check:
    """Printed to 0.01 in. Our load is 62.3 N, which the paper rounds from 14 lbf."""
    tolerance = 0.254 / 2 + ours["deflection"] * 0.05 / 62.3
    note = "With the shear modulus that the tables imply, not that of the text."
    figures = (printed["deflection"], ours["deflection"], round(tolerance, 3))
    return of.Check(f"deflection, {label}", *figures, unit="mm", note=note)


def _mass(label: str, printed: dict[str, float], ours: dict[str, Any]) -> of.Check:
    return of.Check(
        f"mass, {label}",
        printed["mass"],
        ours["mass"],
        0.23 / _MASS_FACTOR,
        unit="g",
        kind="erratum",
        expected=printed["mass"] / _MASS_FACTOR,
        note="Printed 2.590 times too large: 0.001 lbf·s²/in read as a pound.",
    )


def _frequency(label: str, printed: dict[str, float], ours: dict[str, Any]) -> of.Check:
    figures = (f"frequency, {label}", printed["frequency"], ours["frequency"], 0.0005)
    if printed["active_coils"] == _COILS_IN_EVERY_FREQUENCY:
        return of.Check(*figures, relative=True, unit="Hz")
    return of.Check(
        *figures,
        relative=True,
        unit="Hz",
        kind="erratum",
        expected=printed["frequency"] * _COILS_IN_EVERY_FREQUENCY / printed["active_coils"],
        note="Printed for 13 coils instead of 9.",
    )


def _design_matrix(problem: of.Problem) -> Iterator[of.Check]:
    matrix = of.analyze(problem, "design-matrix")
    marks = matrix["pattern"].loc[_REQUIREMENTS, _PARAMETERS].to_numpy()
    yield of.Check(
        "pattern of the design matrix, eq. 50",
        "XXX / 0X0 / XX0",
        " / ".join("".join(row) for row in marks),
        kind="fitted",
        note="The threshold of 1/3 was chosen for it; any from 0.289 to 0.5 gives it.",
    )
    yield of.Check(
        "adjustment order",
        "shear_stress, deflection, mass",
        ", ".join(matrix["order"]),
        kind="fitted",
        note="It follows from the fitted pattern.",
    )
    small = of.analyze(
        problem, "design-matrix", requirements=_REQUIREMENTS[:2], design_parameters=_PARAMETERS[:2]
    )
    yield of.Check(
        "semangularity of mass and stress",
        "near 1",
        small["semangularity"],
        5e-5,
        kind="unreproduced",
        expected=0.6328,
        note="The contours cross almost at right angles, but not along the axes.",
    )


PAPER = of.Paper(
    "Journal article (in Turkish) from the Marmara University MSc thesis 'Multiobjective "
    "Axiomatic and Robust Design Approaches to Mechanical Spring Design'; the example is "
    "Goel and Singh's, the method Suh's. The available copy names no author or year.",
    checks=checks,
    corrected=[
        "The text gives a shear modulus of 80.85 GPa; the tables were computed with 79.29 GPa.",
        "The Wahl factor's constant is 0.615; three of the equations print 0.651.",
        "Every printed mass is 2.590 times too large: the spring weighs 8.60 g, not 22.2 g.",
        "Every printed frequency was computed with 13 coils: the paper's spring surges at "
        "437 Hz, not 302.5 Hz.",
        "The stress at solid length is printed with D³ for D² and without the inactive coils, "
        "and both stress limits are worded as minimums; they are allowables.",
        "The triangular design matrix is an approximation: two of its three zeros are "
        "couplings of 29 % and 25 %.",
        "Stress does not fall with the number of coils; more coils only permit a thicker wire.",
        "Table 3d has the diameters of its min and max rows swapped.",
    ],
    assumed=[
        "Deflection may be within 10 % of its target. The paper's relation sign is lost, and "
        "its own design is 8.7 % short.",
        "The bounds, except the least wire diameter; they cut off nothing that is feasible at "
        "the default parameters.",
        "The grid levels: steps of 0.001 in for the wire and 0.01 in for the coil.",
        "The coupling threshold of 1/3, at which the paper's triangular matrix appears.",
        "Mass and stress are acceptable within 5 % of nominal, a reading of the paper's "
        "'95 % reliability'.",
        "The paper's limit on mass is illegible and is left out.",
    ],
)
