"""The paper's printed figures beside ours."""

import math
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, NamedTuple

import optfw as of
from optfw_problems._shared.paper_checks import (
    derived,
    derived_outputs,
    erratum,
    from_inputs,
    rounding_effect,
)
from optfw_problems.path_generator.paths import POINT_ENTRIES


class Example(NamedTuple):
    """A design, the parameters that rate its printed point, and its options for an analysis."""

    design: dict[str, float]
    parameters: dict[str, Any]
    options: dict[str, Any]


def design_of(*values: float) -> dict[str, float]:
    """A design from its three lengths, and the start and size of its crank range."""
    return dict(zip(("x1", "x2", "x3", "psi0_deg", "delta_psi_deg"), values, strict=True))


EXAMPLES = {
    1: Example(
        design_of(0.6481, 0.9848, 0.6710, 10, 90),
        {"path": "circle", "coupler_point": [-1.0696, 0.3939, -1.1040, 0.3985, 0.6212]},
        {},
    ),
    2: Example(
        design_of(0.5250, 1.0858, 1.3505, 110, 120),
        {"path": "line", "coupler_point": [1.9971, 0.0166, 0.3102, 1.5837]},
        {},
    ),
    3: Example(
        design_of(1.3546, 3.7011, 0, 65, 90),
        {"path": "circle", "coupler_point": [4.9945, 1.7788, 5.3017, 3.6556, 2.4738]},
        {"slider_normal_deg": 90},
    ),
}


_unreproduced = partial(of.Check, kind="unreproduced")
_WEIGHTS = "The paper does not give its weight functions; polynomials are assumed."
_ROUNDED = "The tolerance is what the rounding of the printed inputs can cause."
_LENGTHS = ("x1", "x2", "x3")
# The dimensions that a derived mechanism takes over from its example, by its new crank.
_COPIED = {
    (1, "old crank"): ("x1", "x3", "psi0_deg", "psin_deg", "pivot_x", "pivot_y"),
    (1, "new link"): ("x1", "pivot_x", "pivot_y"),
    (2, "old crank"): ("x1", "psi0_deg", "psin_deg"),
    (2, "old rocker"): ("x1",),
    (3, "old crank"): ("x1", "x3", "psi0_deg", "psin_deg", "pivot_x", "pivot_y"),
    (3, "new link"): ("x1", "x3", "slider_normal_deg"),
}
_DIMENSIONS = ("x1", "x2", "x3", "x4", "x5", "psi0_deg", "psin_deg")
_SLIDER = "slider_normal_deg"
_Figures = tuple[float, ...]
# By example and new crank: dimensions and range, guide, and the largest error, printed and ours.
_DERIVED: dict[tuple[int, str], tuple[_Figures, dict[str, float], _Figures]] = {
    (1, "old crank"): (
        (0.6481, 1.1414, 0.6212, -0.9229, 0.3438, 10, 100),
        {"pivot_x": -1.1040, "pivot_y": 0.3985},
        (0.0040, math.nan),
    ),
    (1, "new link"): (
        (0.6212, 2.0927, 0.6010, 1.1259, -0.1875, -7.31, 99.27),
        {"pivot_x": 2.1040, "pivot_y": -0.3985},
        (0.0031, 0.0025),
    ),
    (2, "old crank"): (
        (0.5250, 1.9971, 1.5126, 1.0858, -0.0090, 110, 230),
        {_SLIDER: 107.23},
        (0.0048, 0.0065),
    ),
    (2, "old rocker"): (
        (1.3505, 0.9114, 1.8089, -1.0856, 0.0198, 108.61, 150.21),
        {_SLIDER: 107.23},
        (0.0069, 0.0081),
    ),
    (3, "old crank"): (
        (1.3546, 5.3018, 2.4738, 3.4866, -1.2417, 65, 155),
        {"pivot_x": 5.3017, "pivot_y": 3.6556},
        (0.0045, 0.0048),
    ),
    (3, "new link"): (
        (2.4738, 2.1993, 3.6556, 4.3758, 2.9934, -76.62, -122.17),
        {_SLIDER: 270},
        (0.0078, 0.0092),
    ),
}


def checks() -> Iterator[of.Check]:
    problem = of.get_problem("path-generator")
    yield from _poses()
    yield from _printed_points()
    yield from _solved_points(problem)
    yield from _derived_mechanisms()


def _analysis(number: int, name: str) -> of.Findings:
    design, parameters, options = EXAMPLES[number]
    return of.analyze(of.get_problem("path-generator", **parameters), name, design, **options)


def _tolerance(
    number: int, name: str, figure: Callable[[of.Findings], float], half_digit: float
) -> float:
    """Half a figure's last digit, and the effect of rounding the lengths and the point."""
    design, parameters, options = EXAMPLES[number]
    point = dict(zip(POINT_ENTRIES[parameters["path"]], parameters["coupler_point"], strict=True))
    problem = of.get_problem("path-generator", **parameters)

    def worked_out(inputs: dict[str, float]) -> float:
        moved = problem.with_parameters(coupler_point=[inputs[entry] for entry in point])
        lengths = {length: inputs[length] for length in _LENGTHS}
        return figure(of.analyze(moved, name, design | lengths, **options))

    inputs = {length: design[length] for length in _LENGTHS} | point
    return float(f"{half_digit + rounding_effect(worked_out, inputs, 5e-5):.2g}")


def _poses() -> Iterator[of.Check]:
    one, two, three = (_analysis(number, "coupler-points") for number in EXAMPLES)
    first, last = "delta0_deg", "deltan_deg"
    tolerance = _tolerance(1, "coupler-points", lambda found: found[first], half_digit=0.005)
    yield of.Check(f"example 1: {first}", 10.00, one[first], tolerance, unit="deg", note=_ROUNDED)
    yield of.Check(f"example 1: {last}", 1.19, one[last], 0.005, unit="deg")
    yield of.Check(f"example 2: {first}", 46.42, two[first], 0.005, unit="deg")
    yield of.Check(f"example 2: {last}", 81.24, two[last], 0.005, unit="deg")
    yield of.Check(f"example 3: {first}", -19.37, three[first], 0.005, unit="deg")
    yield erratum(f"example 3: {last}", 8.90, three[last], -8.898, 0.002, "A lost sign.", "deg")
    yield of.Check("example 3: slider_travel", 1.6352, three["slider_travel"], 1e-4)
    for number, found, printed, expected in ((1, one, 0.3939, -61.55), (3, three, 1.7788, 1.690)):
        yield _unreproduced(
            f"example {number}: solved x5, real part",
            printed,
            found["x5_real"],
            1e-3,
            relative=True,
            expected=expected,
            note=f"{_WEIGHTS} With them, both circle points are complex.",
        )


def _printed_points() -> Iterator[of.Check]:
    name, vertical = "max_error", "max_vertical_error"
    ours = _analysis(1, "structural-error")[name]
    note = "The paper seems to have used x5 = 0.3985, which gives 0.0056."
    yield _unreproduced(f"printed point 1: {name}", 0.0055, ours, 2e-5, expected=0.00492, note=note)
    ours = _analysis(2, "structural-error")[vertical]
    tolerance = _tolerance(2, "structural-error", lambda found: found[vertical], half_digit=5e-5)
    yield of.Check(f"printed point 2: {vertical}", 0.0061, ours, tolerance, note=_ROUNDED)
    yield of.Check(f"printed point 3: {name}", 0.0051, _analysis(3, "structural-error")[name], 5e-5)
    for number, objectives in {
        1: (0.004296, 0.54797, 11.243),
        2: (0.004355, 0.6465, 18.745),
    }.items():
        problem = of.get_problem("path-generator", **EXAMPLES[number].parameters)
        expected_outputs = dict(zip(problem.objectives, objectives, strict=True))
        yield from derived_outputs(
            f"printed point {number}", problem.evaluate(), **expected_outputs
        )


def _solved_points(problem: of.Problem) -> Iterator[of.Check]:
    result = problem.evaluate("paper")
    solved = {"x4": 2.04235, "x5": 0.08401, "m": 0.31316, "n": 1.66561}
    printed = EXAMPLES[2].parameters["coupler_point"]
    for (name, expected), value in zip(solved.items(), printed, strict=True):
        quantity = f"example 2: solved {name}"
        yield _unreproduced(quantity, value, result[name], 1e-4, expected=expected, note=_WEIGHTS)
    yield from derived_outputs(
        "paper",
        result,
        rel_error=0.001592,
        length_ratio=0.65485,
        transmission_deg=18.745,
        path_length=1.33856,
        speed_ratio=0.80579,
    )
    hoeckens = problem.evaluate(design_of(0.5, 1.25, 1.25, 90, 180))
    note = "Not printed; the classical linkage has x4 = 2.5, x5 = 0 and a distance of 2."
    for name, expected in {"x4": 2.5, "x5": -0.0006, "line_distance": 2.0024}.items():
        yield derived(f"Hoeckens linkage: {name}", hoeckens[name], expected, 2e-4, note=note)

    yield from _circle_points(
        "four-bar",
        of.analyze(problem, "coupler-points", design_of(0.3, 0.45, 0.95, 350, 110)),
        [(0.4796, 0.2650, 1.7085, -0.2219, 1.9107), (1.4956, -1.0168, 0.8578, 0.8513, 0.8996)],
        2e-4,
    )
    design, _, options = EXAMPLES[3]
    yield from _circle_points(
        "slider-crank",
        of.analyze(problem, "coupler-points", design | {"psi0_deg": 30}, **options),
        [(3.5822, 1.3798, 3.8377, 13.5616, 12.2339), (7.6099, 2.9312, 8.1525, 2.3596, 1.0603)],
        1e-3,
    )


def _circle_points(
    case: str, found: of.Findings, points: list[tuple[float, ...]], tolerance: float
) -> Iterator[of.Check]:
    for row, point in enumerate(points):
        for name, expected in zip(("x4", "x5", "xm", "ym", "radius"), point, strict=True):
            ours = found["circles"][name][row]
            yield derived(f"{case}, circle point {row + 1}: {name}", ours, expected, tolerance)


def _derived_mechanisms() -> Iterator[of.Check]:
    found = {number: _analysis(number, "derived") for number in (2, 3)}
    slipped = [-1.0696, 0.3985, -1.1040, 0.3985, 0.6212]
    problem = of.get_problem("path-generator", path="circle", coupler_point=slipped)
    found[1] = of.analyze(problem, "derived", EXAMPLES[1].design)
    for (number, crank), (dimensions, guide, errors) in _DERIVED.items():
        ours = found[number]["mechanisms"].set_index("new_crank").loc[crank]
        case = f"example {number}, driven by the {crank}"
        for name, printed in (dict(zip(_DIMENSIONS, dimensions, strict=True)) | guide).items():
            yield _dimension((number, crank, name), f"{case}: {name}", printed, ours[name])
        yield _derived_error((number, crank), f"{case}: max_error", ours["max_error"], *errors)


def _dimension(key: tuple[int, str, str], quantity: str, printed: float, ours: float) -> of.Check:
    number, crank, name = key
    tolerance, unit = (0.01, "deg") if name.endswith("_deg") else (2e-4, "")
    if key in ((1, "old crank", "x5"), (3, "new link", "x5")):
        note = "Equations 33 and 34 lack a minus sign."
        return erratum(quantity, printed, ours, -printed, tolerance, note)
    if key == (1, "new link", "x3"):
        return erratum(quantity, printed, ours, 0.6710, tolerance, "The old rocker is 0.6710.")
    if name in _COPIED[number, crank]:
        return from_inputs(quantity, printed, ours, 1e-6, "Taken over from the example.", unit)
    note = "With x5 = 0.3985 for 0.3939, as the paper has worked it out." if number == 1 else ""
    if key == (1, "new link", "psin_deg"):
        return _unreproduced(
            quantity, printed, ours, tolerance, unit=unit, expected=97.96, note=note
        )
    return of.Check(quantity, printed, ours, tolerance, unit=unit, note=note)


def _derived_error(
    key: tuple[int, str], quantity: str, ours: float, printed: float, pinned: float
) -> of.Check:
    if math.isnan(pinned):
        note = "It does not assemble at the start of its range."
        state = "undefined" if math.isnan(ours) else ours
        return _unreproduced(quantity, printed, state, expected="undefined", note=note)
    if key == (3, "old crank"):
        tolerance = _tolerance(3, "derived", lambda f: f["mechanisms"]["max_error"][0], 5e-5)
        return of.Check(quantity, printed, ours, tolerance, note=_ROUNDED)
    note = "The error of equations 18 and 28. It differs by more than rounding can explain."
    return _unreproduced(quantity, printed, ours, 1e-4, expected=pinned, note=note)


PAPER = of.Paper(
    "H. Mutlu, Yaklaşık Çembersel ve Yaklaşık Doğrusal Yörüngeler İzleyen Düzlemsel "
    "Mekanizmaların Tasarımına Yeni Bir Yaklaşım (A Novel Approach to the Design of Planar "
    "Mechanisms Tracing Approximate Circular and Approximate Linear Coupler Curves), Makina "
    "Tasarım ve İmalat Dergisi 6(1), 2004",
    checks=checks,
    corrected=[
        "There are at most two circle points besides the joints, not five; three roots of the "
        "paper's polynomial come from its elimination.",
        "Equations 33 and 34 lack a minus in x5', so two printed values have the wrong sign. "
        "Equation 31 gives tan(δ/2), not δ.",
        "The mechanisms derived from example 1 were computed with x5 = 0.3985 for 0.3939, and one "
        "has a rocker of 0.6010 for 0.6710.",
        "In example 3 the last coupler angle has lost its sign, and the slider's normal is at 90°, "
        "not 0°.",
    ],
    assumed=[
        "Polynomial weights and Simpson's rule on 201 samples. The paper gives neither, so its "
        "solved points do not reproduce; examples 1 and 3 have no real circle point with them.",
        "The bounds of the variables, and the objectives length_ratio and transmission_deg.",
        "The paper's 1 % error is taken relative to the length of the path.",
        "min_transmission_deg = 10, which admits example 1; max_link_ratio = 10; min_speed_ratio "
        "= 0.25, against stalling; min_joint_distance = 0.25, which rules out the joints.",
    ],
)
