"""The paper's comparisons across designs: over the swing, by its own objective, and of type 2."""

from collections.abc import Sequence
from typing import Any

import optfw as of
from optfw_problems._shared.inputs import Design, check_range, numbers
from optfw_problems.spatial_dwell import figures, type_2
from optfw_problems.spatial_dwell.paper import printed_designs

_MOST_SWINGS = 50
_MEASURES = ["dwell_osc_deg", "peak_velocity", "peak_acceleration", "link_ratio", "paper_objective"]
_TYPE_2_DEVIATION_DEG = 53.0
_TYPE_2_TRANSMISSION = 0.6


def swing_sweep(
    problem: of.Problem,
    design: Design,
    *,
    swings: Sequence[float] = tuple(range(60, 150, 10)),
    budget: int = 0,
    objective: str = "dwell_osc_deg",
    seed: int = 0,
) -> of.Findings:
    """Dwell, peak velocity and peak acceleration against the swing, for the printed designs.

    With a `budget`, each swing gets the design of least `objective` that a search finds instead.
    """
    import pandas as pd

    printed = printed_designs()
    rows = []
    for swing in numbers("swings", swings, _MOST_SWINGS).tolist():
        check_range("each of swings", swing, 0, 360)
        case = problem.with_parameters(swing_deg=swing)
        if budget:
            start = printed[min(printed, key=lambda other: abs(other - swing))]
            row = _least(case, objective, budget, seed, [{**design, **start}])
        elif swing in printed:
            row = case.evaluate({**design, **printed[swing]})
        else:
            raise of.InputError(
                f"the paper has designs for swings of 60° to 140° in steps of 10°, not {swing:g}°; "
                "give a budget to search for one"
            )
        rows.append({**row, "swing_deg": swing})
    table = pd.DataFrame(rows, columns=["swing_deg", *design, *_MEASURES, "feasible"])
    source = f"designs of least {objective} found" if budget else "printed designs"
    return of.Findings(
        f"{table['feasible'].sum()} of the {len(table)} {source} meet every constraint.",
        tables={"designs": table},
        figures={"sweep": figures.swing_sweep(table, source)},
    )


def paper_search(
    problem: of.Problem, design: Design, *, budget: int = 5000, seed: int = 0
) -> of.Findings:
    """A search on the paper's single objective, beside the given design."""
    import pandas as pd

    given = problem.evaluate(design)
    best = _least(problem, "paper_objective", budget, seed, [design])
    if not best["feasible"]:
        return of.Findings(f"No feasible design was found in {budget} evaluations.")
    table = pd.DataFrame(
        [{**given, "design": "given"}, {**best, "design": "found"}],
        columns=["design", *design, *_MEASURES, "feasible"],
    )
    return of.Findings(
        f"The least paper_objective found is {best['paper_objective']:.4f}, with a dwell of "
        f"±{best['dwell_osc_deg'] / 2:.2f}°.",
        values={"paper_objective": float(best["paper_objective"])},
        tables={"designs": table},
    )


def type_2_sweep(
    problem: of.Problem,
    design: Design,
    *,
    swings: Sequence[float] = (50, 80, 110),
    budget: int = 10_000,
    seed: int = 0,
) -> of.Findings:
    """The best dwell that a search finds for type 2 at each swing, under its relaxed limits."""
    import pandas as pd

    rows = []
    for swing in numbers("swings", swings, _MOST_SWINGS).tolist():
        check_range("each of swings", swing, -360, 360)
        case = _type_2_problem(swing, problem.parameters["max_link_ratio"])
        rows.append({**_least(case, "dwell_osc_deg", budget, seed, []), "output_swing_deg": swing})
    shown = [*case.design(), "dwell_osc_deg", "transmission", "link_ratio", "feasible"]
    table = pd.DataFrame(rows, columns=["output_swing_deg", *shown])
    found = [
        f"±{oscillation / 2:.1f}° at a swing of {swing:g}°"
        if feasible
        else f"nothing feasible at {swing:g}°"
        for swing, oscillation, feasible in table[
            ["output_swing_deg", "dwell_osc_deg", "feasible"]
        ].to_numpy()
    ]
    return of.Findings(
        f"With deviations up to {_TYPE_2_DEVIATION_DEG:g}° and transmission down to "
        f"{_TYPE_2_TRANSMISSION:g}, the search found {', '.join(found)}.",
        tables={"designs": table},
        figures={"sweep": figures.type_2_sweep(table)},
    )


def _type_2_problem(swing: float, max_link_ratio: float) -> of.Problem:
    return of.Problem(
        "spatial-dwell type 2",
        type_2.rate,
        vectorized=True,
        variables=[
            of.Real("rocker_swing_deg", 30, 105),
            of.Real("delta_theta_deg", 2, 30),
            of.Real("chi1_deg", -360, 0),
            of.Real("delta_chi_deg", -20, 20),
            of.Real("offset", -4, 4),
        ],
        # The planar loop's transmission angle is at its limit, where the dwell is longest.
        parameters={"output_swing_deg": swing, "mu_min_deg": 90 - _TYPE_2_DEVIATION_DEG},
        minimize="dwell_osc_deg",
        constraints={
            "assembly": "assembly_penalty <= 0",
            "transmission": f"transmission >= {_TYPE_2_TRANSMISSION}",
            "link_ratio": f"link_ratio <= {max_link_ratio}",
        },
    )


def _least(
    problem: of.Problem, objective: str, budget: int, seed: int, initial: list[Design]
) -> dict[str, Any]:
    """The best feasible design of a search on one objective."""
    single = problem.replace(minimize=[objective], maximize=[])
    names = [variable.name for variable in problem.variables]
    starts = [{name: start[name] for name in names} for start in initial]
    front = of.optimize(single, budget=budget, seed=seed, initial=starts).front
    best = front.iloc[0].to_dict() if len(front) else {"feasible": False}
    return {str(name): value for name, value in best.items()}
