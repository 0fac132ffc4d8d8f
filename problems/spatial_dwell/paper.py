"""The paper's printed figures beside ours."""

import csv
from collections.abc import Iterator
from importlib.resources import files

import optfw as of
from optfw_problems._shared.paper_checks import derived, derived_outputs, erratum, from_inputs

VARIABLES = ("phi1_deg", "phi3_deg", "delta_phi_deg", "psi1_deg", "f")


def printed_rows() -> dict[int, dict[str, float]]:
    """Variables and link lengths as printed, by the output's swing in degrees."""
    text = files(__package__).joinpath("printed_designs.csv").read_text(encoding="utf-8")
    return {
        int(row.pop("swing_deg")): {name: float(value) for name, value in row.items()}
        for row in csv.DictReader(text.splitlines())
    }


def printed_designs() -> dict[int, dict[str, float]]:
    """The variables alone."""
    return {swing: {v: row[v] for v in VARIABLES} for swing, row in printed_rows().items()}


_LAST_DIGIT = 0.001  # a whole unit, since the paper cuts some lengths off and rounds others
# By swing, 60° to 140°. The paper prints only bounds on these.
_DWELLS = (1.599, 1.771, 1.980, 2.213, 2.364, 2.591, 2.811, 3.326, 3.492)
_DEVIATIONS = (45.10, 44.96, 45.00, 43.87, 44.77, 44.96, 44.75, 44.88, 44.75)


def checks() -> Iterator[of.Check]:
    problem = of.get_problem("spatial-dwell")
    yield from _printed_designs(problem)
    yield from _baseline(problem)
    yield from _syntheses(problem)


def _printed_designs(problem: of.Problem) -> Iterator[of.Check]:
    designs = printed_designs()
    rows = zip(printed_rows().items(), _DWELLS, _DEVIATIONS, strict=True)
    for (swing, printed), dwell, deviation in rows:
        ours = problem.with_parameters(swing_deg=swing).evaluate(designs[swing])
        case = f"swing {swing}°"
        for name in ("a", "b", "c", "a2", "a3", "a4"):
            quantity = f"{case}: {name}"
            if (swing, name) == (140, "a3"):
                note = "A misprint of 7.60."
                yield erratum(quantity, printed[name], ours[name], 7.5955, 0.001, note)
            elif name == "c":
                note = "The synthesis sets this length to 1."
                yield from_inputs(quantity, printed[name], ours[name], 1e-9, note)
            elif swing == 140 and name in ("a2", "a4"):
                note = "Printed to two decimals."
                yield of.Check(quantity, printed[name], ours[name], 0.005, note=note)
            else:
                yield of.Check(quantity, printed[name], ours[name], _LAST_DIGIT)
        name = "epsilon_deg"
        yield of.Check(f"{case}: {name}", printed[name], ours[name], 0.02, unit="deg")
        note = "The paper says only that the dwell is within ±2°; this is peak to peak."
        name = "dwell_osc_deg"
        yield derived(f"{case}: {name}", ours[name], dwell, 0.002, unit="deg", note=note)
        note = "The paper says only that it is at most 45°"
        note += "; the rounded design just exceeds that." if ours["deviation_deg"] > 45 else "."
        name = "deviation_deg"
        yield derived(f"{case}: {name}", ours[name], deviation, 0.01, unit="deg", note=note)


def _baseline(problem: of.Problem) -> Iterator[of.Check]:
    turn = of.analyze(problem, "curves")["turn"].set_index("theta_deg")
    note = "The paper says only that it is constant and at least 0.707."
    yield derived("paper: least KI", turn["transmission"].min(), 0.70822, 1e-5, note=note)
    yield derived("paper: greatest KI", turn["transmission"].max(), 0.70822, 1e-5, note=note)
    yield from derived_outputs(
        "paper",
        problem.evaluate("paper"),
        peak_acceleration=4.0988,
        peak_velocity=2.2733,
        link_ratio=5.7528,
        actual_swing_deg=131.659,
        paper_objective=0.48455,
        chi0_deg=56.840,
        f_star=0.65913,
    )
    for theta, psi in {0: 24.0, 45: 85.692, 90: 152.333, 135: 155.153, 180: 154.0}.items():
        yield derived(f"paper: output at {theta}°", turn["psi_deg"][theta], psi, 0.002, unit="deg")


def _syntheses(problem: of.Problem) -> Iterator[of.Check]:
    found = of.analyze(problem, "rssr-synthesis", {"phi1_deg": 120, "phi3_deg": 210, "f": 1})
    expected = {"f_star": 1.2720, "chi0_deg": 67.5, "a": 0.5858, "b": 1.3257, "c": 0.7654}
    for name, value in (expected | {"transmission": 0.8165}).items():
        yield derived(f"RSSR for 90° with f = 1: {name}", found[name], value, 1e-4)
    yield from derived_outputs(
        "type 2 for 50°",
        of.analyze(problem, "type-2").values,
        a=1.6954,
        b=2.7226,
        c=0.2704,
        dwell_osc_deg=2.500,
        transmission=0.5785,
    )


PAPER = of.Paper(
    "V. Parlaktaş and E. Söylemez, Beklemeli Hareket Yapan Uzaysal Mekanizmaların Tasarımı "
    "(Design of Spatial Dwell Mechanisms), Makina Tasarım ve İmalat Dergisi 8(2), 2006",
    checks=checks,
    corrected=[
        "The column headed φ2 in Table 3 is φ3, and a3 of the 140° design is 7.60, not 7.55.",
        "Table 1 has a minus before a that would make a and c negative.",
        "The planar input angle falls as the rocker angle grows, against equations 1 and 2; only "
        "that gives the nine printed mounting angles.",
        "Rounding leaves the designs for 60°, 80° and 140° just outside the paper's own limits.",
        "The dwell is within ±1.5° only up to a swing of 120°, and the real swing exceeds the "
        "nominal one by 0.8° to 1.8°.",
    ],
    assumed=[
        "The bounds of the variables, which enclose all nine printed designs.",
        "max_dwell_osc_deg = 8, twice the paper's ±2°, and max_swing_error_deg = 5.",
        "The motion equations and the transmission coefficient are derived; the paper has none.",
        "The dwell's oscillation is peak to peak, the reference cam rises and returns in equal "
        "angles, and link ratios are taken within each loop.",
        "Type 2: its equations, its example, and the bounds of its search.",
    ],
)
