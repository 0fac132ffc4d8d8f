"""The paper's printed figures beside ours."""

from collections.abc import Iterator

import optfw as of
from optfw_problems._shared.paper_checks import derived, derived_outputs, erratum, from_inputs

_OTHER_SWING = "The printed value belongs to a swing of 47°, not the stated 50°."
_SLIDER = {"s_1": (2.5, 1.9202, 1.5, 1.7943), "s_2": (2.5999, 2.4764, 2.1499, 2.3954)}


def checks() -> Iterator[of.Check]:
    problem = of.get_problem("variable-stroke")
    yield from _printed(problem)
    yield from _not_printed(problem)


def _printed(problem: of.Problem) -> Iterator[of.Check]:
    ours = problem.evaluate("paper")
    narrower = problem.evaluate(problem.design({"delta_theta_deg": 47}))
    for name, printed, at_50 in (("a2", 1.262, 1.1876), ("a3", 1.87, 1.9067), ("c1", 1.15, 1.0723)):
        yield erratum(name, printed, ours[name], at_50, 2e-4, _OTHER_SWING)
        yield of.Check(f"{name} at 47°", printed, narrower[name], 2e-4, note=_OTHER_SWING)
    name, note = "deviation_1_deg", "The paper reads it from its Fig. 4, taken here as to 0.05°."
    yield of.Check(name, 3.45, ours[name], 0.05 / 2, unit="deg", note=note)
    for quantity, result, expected in (("at 50°", ours, 3.469), ("at 47°", narrower, 3.437)):
        yield derived(f"{name} {quantity}", result[name], expected, 0.002, unit="deg")
    route = of.analyze(problem, "paper-route", s_e2=2.6)
    yield of.Check("alpha_deg from s_e2 = 2.6", -35.1, route["alpha_deg"], 0.05, unit="deg")
    yield of.Check("b1 from s_e2 = 2.6", 0.999, route["b1"], 5e-4)
    for name, printed, tolerance in (
        ("alpha_deg", -35.1, 0.05),
        ("c2", 1.647, 5e-4),
        ("deviation_2_deg", 37, 0.05),
        ("b2", 0.351, 5e-4),
        ("b3", 0.657, 5e-4),
    ):
        yield of.Check(name, printed, ours[name], tolerance, unit=problem.units.get(name, ""))
    for name, printed in (("s_e2", 2.6), ("stroke_1", 1)):
        yield from_inputs(name, printed, ours[name], 2e-4, "The synthesis starts from this value.")
    note = "A misprint of 0.831, as the printed b2 and b3 confirm."
    yield erratum("b4", 0.883, ours["b4"], 0.8305, 2e-4, note)
    note = "The arm crosses the slider-crank's dead centre; the paper fixes only the two ends."
    yield erratum("stroke_2", 0.45, ours["stroke_2"], 0.4695, 2e-4, note)


def _not_printed(problem: of.Problem) -> Iterator[of.Check]:
    yield from derived_outputs(
        "paper",
        problem.evaluate("paper"),
        worst_deviation_deg=40.0,
        total_length=5.9317,
        control_angle_deg=35.141,
        peak_acceleration_1=0.8755,
        peak_acceleration_2=0.6224,
        link_ratio=5.4322,
        centre_shift=0.2026,
        bell_crank_angle_deg=53.892,
    )
    turn = of.analyze(problem, "curves")["turn"].set_index("crank_deg")
    for name, positions in _SLIDER.items():
        for angle, expected in zip((0, 90, 180, 270), positions, strict=True):
            yield derived(f"paper: {name} at {angle}°", turn[name][angle], expected, 2e-4)
    yield from derived_outputs(
        "turned ccw",
        problem.evaluate(problem.design({"control_direction": "ccw"})),
        alpha_deg=55.666,
        deviation_2_deg=25.576,
        stroke_2=0.4500,
    )


PAPER = of.Paper(
    "E. Tanık and E. Söylemez, Değişken Stroklu Yedi Uzuvlu Bir Mekanizma Tasarımı (Variable "
    "Stroke Seven Link Mechanism Design), Makina Tasarım ve İmalat Dergisi 8(2), 2006",
    checks=checks,
    corrected=[
        "The printed a2, a3 and c1 belong to a swing of 47°; the rest of the example follows from "
        "the stated 50°.",
        "b4 is 0.831, not 0.883.",
        "The short stroke is 0.469, not 0.45: the arm crosses the slider-crank's dead centre.",
        "Equation 6 has a sine for a cosine, and equation 7 a wrong sign.",
        "The deviation is taken over the whole turn; the paper balances only its end values.",
    ],
    assumed=[
        "The bounds of the variables, with b1 as a variable in place of the paper's s_e2.",
        "The objectives total_length and control_angle_deg.",
        "max_deviation_deg = 45 and max_link_ratio = 10, the usual limits, and max_overtravel = "
        "0.02, which just admits the paper's design.",
        "The layout is inferred from the equations, as the figures are lost. The paper turns the "
        "control link clockwise only; ccw is the other root of the same equations.",
    ],
)
