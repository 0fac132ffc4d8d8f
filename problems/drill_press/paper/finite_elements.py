"""The thesis's finite element figures beside ours."""

from collections.abc import Iterator

import optfw as of
from optfw_problems._shared.paper_checks import derived
from optfw_problems.drill_press import fe
from optfw_problems.drill_press.as_printed import as_printed
from optfw_problems.drill_press.fe import lines
from optfw_problems.drill_press.fe.ansys import ANSYS, UNITS
from optfw_problems.drill_press.fe.castings import CASTINGS, MESH_SIZE
from optfw_problems.drill_press.fe.elasticity import solve
from optfw_problems.drill_press.fe.shapes import Load, Solid
from optfw_problems.drill_press.frame import IRON_POISSON
from optfw_problems.drill_press.model import thesis_press
from optfw_problems.drill_press.paper.design_chain import near

_SAME_MESH = 0.02
_OTHER_CODE = "a separate solution of the same shape and mesh"
# For each case: that solution's largest displacement and stress, and mean deflection under a load.
_SOLVED_APART = {
    "table": {"displacement": 0.3023, "stress": 102.9, "mean deflection": 0.1323},
    "base": {"displacement": 0.0821, "stress": 30.6},
    "base, closed loop": {"stress": 78.8, "mean deflection": 0.2025},
    "head": {"displacement": 0.01819, "stress": 19.5, "mean deflection": 0.00853},
}


def fe_checks() -> Iterator[of.Check]:
    """Every model; or, without scikit-fem, one row for each that is left out."""
    displacement, stress = lines.exact_bar(lines.BAR_LENGTH)
    yield near("tapered bar, exact: tip displacement", 1.706, displacement, "mm", 0.001)
    yield near("tapered bar, exact: tip stress", 200, stress, "MPa", 0.001)
    models = {
        "tapered bar": _bar,
        "column": _column,
        "test cantilever": _cantilever,
        "table, base and head": _castings,
    }
    for name, checks in models.items():
        if fe.is_available():
            yield from checks()
        else:
            yield of.Check(f"FE {name}", None, None, kind="skipped", note=fe.MISSING)


def _bar() -> Iterator[of.Check]:
    for elements, displacements, stresses in (
        (1, [1.212], [36.36]),
        (2, [0.43, 1.456], [25.8, 61.56]),
    ):
        bar, name = lines.tapered_bar(elements), f"FE tapered bar of {elements}"
        for k in range(elements):
            moved = bar.displacement[k + 1]
            yield near(f"{name}: node {k + 2} displacement", displacements[k], moved, "mm", 0.001)
            yield near(f"{name}: element {k + 1} stress", stresses[k], bar.stress[k], "MPa", 0.001)
    exact = lines.exact_bar(lines.BAR_LENGTH)[0]
    for elements, error in ((16, 0.00920), (32, 0.00238), (64, 0.00060)):
        ours = exact - lines.tapered_bar(elements).displacement[-1]
        quantity = f"FE tapered bar of {elements}: tip error"
        yield _derived(quantity, ours, "mm", error, 0.01, "the midpoint rule's, of second order")


def _column() -> Iterator[of.Check]:
    column = lines.column(as_printed(thesis_press()))
    for quantity, ours in column._asdict().items():
        printed, tolerance = ANSYS["column", quantity]
        note = "with the thesis's short arm"
        yield near(f"FE column: {quantity}", printed, ours, UNITS[quantity], tolerance, note)


def _cantilever() -> Iterator[of.Check]:
    """A beam whose answer is known, solved as the castings are."""
    across, deep = (0, 10), (0, 20)
    beam = Solid(
        boxes=(((0, 200), across, deep),),
        supports=((((0, 0), across, deep), "xyz"),),
        cases={"tip": (Load(((200, 200), across, deep), -100),)},
        modulus=128000,
        poisson=IRON_POISSON,
    )
    ours = solve(beam, MESH_SIZE)["tip"].mean_deflection
    yield _derived("FE test cantilever: deflection", ours, "mm", 0.3149, 0.01, "Timoshenko's beam")


def _castings() -> Iterator[of.Check]:
    press = as_printed(thesis_press())
    for casting in CASTINGS.values():
        for case, field in solve(casting(press), MESH_SIZE).items():
            ours = {
                "displacement": field.displacement,
                "stress": field.stress,
                "mean deflection": field.mean_deflection,
            }
            for quantity, expected in _SOLVED_APART[case].items():
                if (case, quantity) in ANSYS:
                    yield _against_ansys(case, quantity, ours[quantity])
                name, unit = f"FE {case}: {quantity}", UNITS.get(quantity, "mm")
                yield _derived(name, ours[quantity], unit, expected, _SAME_MESH, _OTHER_CODE)
            yield of.Check(
                f"FE {case}: unbalanced share of the load",
                None,
                field.imbalance,
                1e-6,
                kind="derived",
                expected=0,
                note="reactions balance the loads",
            )


def _against_ansys(case: str, quantity: str, ours: float) -> of.Check:
    """The shapes are guesses, so ours is held to the separate solution, and never to ANSYS."""
    printed = ANSYS[case, quantity].value
    is_far = (case, quantity) == ("base", "displacement")
    return of.Check(
        f"FE {case}: {quantity} against ANSYS",
        printed,
        ours,
        _SAME_MESH,
        relative=True,
        unit=UNITS[quantity],
        kind="unreproduced" if is_far else "assumed",
        expected=_SOLVED_APART[case][quantity],
        note=f"{ours / printed:.2f} times ANSYS, on a guessed shape; the drawings are lost",
    )


def _derived(
    quantity: str, ours: float, unit: str, expected: float, tolerance: float, note: str
) -> of.Check:
    return derived(quantity, ours, expected, tolerance, relative=True, unit=unit, note=note)
