"""The thesis's printed figures beside ours."""

from collections.abc import Iterator

import optfw as of
from optfw_problems._shared.paper_checks import derived, derived_outputs, erratum
from optfw_problems.harvester_linkage.table_4_1 import FAULTY_TORQUES, cell_checks


def checks() -> Iterator[of.Check]:
    problem = of.get_problem("harvester-linkage")
    yield from _geometry(problem)
    yield from cell_checks(problem)
    yield from _torque(problem)
    yield from _search(problem)


def _geometry(problem: of.Problem) -> Iterator[of.Check]:
    result, drawing = problem.evaluate("paper"), of.analyze(problem, "drawing")
    for name, printed in (("output_arm", 0.296), ("pivot_height", 0.267), ("arm_rise", 0.002)):
        yield of.Check(name, printed, result[name], 0.0005, unit="m")
    outer, inner = drawing["dead_centres"].itertuples()
    for quantity, printed, ours in (
        ("transmission angle, crank inward", 61.028, drawing["transmission_crank_inward"]),
        ("transmission angle, crank outward", 89.105, drawing["transmission_crank_outward"]),
        ("crank at the outer dead centre", 10.807, outer.sigma2),
        ("crank at the inner dead centre", 198.210, inner.sigma2),
        ("frame_angle", 119.017, result["frame_angle"]),
        ("arm at the outer dead centre", 262.597, outer.sigma5),
        ("arm at the inner dead centre", 277.403, inner.sigma5),
    ):
        yield of.Check(quantity, printed, ours, 0.001, unit="deg")
    lost = "The thesis's program seems to have lost this angle."
    yield erratum("link_angle", 0.0, result["link_angle"], 1.854, 0.001, lost, "deg")
    yield from derived_outputs("paper", result, torque_std=18.6680, joint_force_peak=2735.06)


def _torque(problem: of.Problem) -> Iterator[of.Check]:
    result = problem.with_parameters(n_positions=12).evaluate("paper")
    for name, printed, corrected in (
        ("torque_mean", 21.622, 22.671),
        ("torque_std", 17.871, 19.430),
        ("torque_cv", 82.648, 85.71),
    ):
        quantity, unit = f"{name} of 12 positions", problem.units[name]
        yield erratum(quantity, printed, result[name], corrected, 0.01, FAULTY_TORQUES, unit)
    note = "Not printed; the knife's work gives S (Fs + 2 Fc / 3) / π for every mechanism."
    mean = problem.evaluate("paper")["torque_mean"]
    yield derived("torque_mean of 360 positions", mean, 22.638, 0.001, unit="N·m", note=note)


def _search(problem: of.Problem) -> Iterator[of.Check]:
    yield erratum(
        "feasible permutations",
        211,
        of.analyze(problem, "thesis-search")["feasible"],
        219,
        0,
        "The thesis's rules give 219. Six four-bars lie at exactly 60°, and rounding in its "
        "program may have lost two of them; that cannot be proved without the listing.",
    )
    stricter = of.analyze(problem.with_parameters(min_transmission_angle=60.001), "thesis-search")
    yield derived("feasible permutations above 60°", stricter["feasible"], 197, 0)


PAPER = of.Paper(
    "Serpil Karakuş, Hasat makinaları biçme düzeni kol-sarkaç kol mekanizmalarının analizi ve "
    "modellemesi (Analysis and modelling of crank-rocker mechanisms for harvester cutter bars), "
    "MSc thesis, Hacettepe University, Zonguldak, 1987",
    checks=checks,
    corrected=[
        "The stroke is 0.0762 m, as the table needs, not the text's 0.076 m; the cutting parabola "
        "spans the true stroke.",
        "Gravity acts downward; in the thesis it lifts the bars (gravity = -9.81 repeats that).",
        "The printed torques from 210° to 330° break the power balance by up to 15 %, so the "
        "printed mean is 4.5 % low and the standard deviation 8 % low.",
        "The mean torque is the same for every mechanism, so the peak joint force takes its place "
        "as an objective.",
        "The thesis's rules leave 219 mechanisms, not the printed 211.",
        "Two rows of Table 4.1 stand at 122° and 302°, not 120° and 300°, with wrong "
        "accelerations; other cells have misread digits, and the link's slope is printed as 0.",
        "Equations 2.1.16, 2.2.36, 2.2.45, 2.2.64 and 2.3.4 are misprinted.",
        "The chosen knife reaches 4.10 m/s, not the 3.68 m/s for which the crank speed was set.",
    ],
    assumed=[
        "n_positions = 360; the thesis's 12 positions miss the peaks.",
        "The lengths are continuous between the thesis's smallest and largest levels.",
        "The knife's clearance is checked at the 12 crank positions of the thesis, as its program "
        "is described; over the whole turn its own choice would fail by 0.04 mm.",
        "The layout and the chosen lengths are rebuilt from the equations and Table 4.1, as the "
        "figures and the table's header are lost.",
    ],
)
