"""The coupler points of any four-bar or slider-crank, their paths, and what derives from them.

All take the same options for the base mechanism. `pivot` moves the rocker's pivot from (1, 0).
`slider_normal_deg` makes it a slider-crank, with the slider's line x3 from the origin along that
normal. `branch` is 1 or -1. `point` chooses circle point 1 or 2 in place of the better one.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

import optfw as of
from optfw_problems._shared.inputs import Design
from optfw_problems._shared.linkages.batches import peak
from optfw_problems._shared.linkages.plane import ignore_float_errors
from optfw_problems.path_generator import figures
from optfw_problems.path_generator.case import assemble, chosen_path, in_order
from optfw_problems.path_generator.derived import Derived, derived_mechanisms
from optfw_problems.path_generator.galerkin import circle_roots, line_point, real_circle
from optfw_problems.path_generator.mechanisms import FourBar
from optfw_problems.path_generator.paths import Line


def animation(
    problem: of.Problem,
    design: Design,
    *,
    pivot: Sequence[float] | None = None,
    slider_normal_deg: float | None = None,
    branch: int = 1,
    point: int | None = None,
) -> of.Findings:
    """The mechanism to scale over a turn, beside its point's error and travel along the path."""
    case = assemble(design, pivot, slider_normal_deg, branch)
    path = chosen_path(problem, design, case, point)
    figure = figures.animation(case, path)
    return of.Findings(_verdict(case.rating(path)), figures={"animation": figure})


def coupler_points(
    problem: of.Problem,
    design: Design,
    *,
    pivot: Sequence[float] | None = None,
    slider_normal_deg: float | None = None,
    branch: int = 1,
) -> of.Findings:
    """The line point and both circle points; `slider_normal_deg` makes it a slider-crank."""
    import pandas as pd

    case = assemble(design, pivot, slider_normal_deg, branch)
    delta = np.degrees(case.base.delta(case.poses))
    joint = case.poses.point(case.base.x2)
    line = "There is one line point."
    values = {"delta0_deg": delta[0], "deltan_deg": delta[-1]}
    if not isinstance(case.base, FourBar):
        values["slider_travel"] = abs(joint[-1] - joint[0])
        line = "The line point is the slider itself."
    tables = {"line": pd.DataFrame([case.rating(line_point(case.poses))])}
    roots, unreality = circle_roots(case.base, case.poses)
    if unreality <= 0:
        rows = [case.rating(real_circle(root)) for root in in_order(roots)]
        tables["circles"] = pd.DataFrame([{"point": n} | row for n, row in enumerate(rows, 1)])
        text = f"{line} There are two real circle points."
    else:
        x5 = roots[0, 1, 0]
        values |= {"x5_real": x5.real, "x5_imaginary": abs(x5.imag)}
        text = f"{line} Both circle points are complex: x5 = {x5.real:.4g} ± {abs(x5.imag):.4g}i."
    return of.Findings(text, values={k: float(v) for k, v in values.items()}, tables=tables)


def structural_error(
    problem: of.Problem,
    design: Design,
    *,
    pivot: Sequence[float] | None = None,
    slider_normal_deg: float | None = None,
    branch: int = 1,
    point: int | None = None,
) -> of.Findings:
    """How far the solved or given coupler point strays from its path, against the crank angle."""
    import pandas as pd

    case = assemble(design, pivot, slider_normal_deg, branch)
    path = chosen_path(problem, design, case, point)
    points = case.poses.point(path.z)
    error, along = path.follow(points)
    table = pd.DataFrame({"psi_deg": np.degrees(case.psi), "x": points.real, "y": points.imag})
    table["error"], table["along"] = error, along
    values: dict[str, Any] = case.rating(path)
    values["sign_changes"] = int(np.count_nonzero(np.diff(error > 0)))
    if isinstance(path, Line):
        values["max_vertical_error"] = values["max_error"] * float(np.hypot(1, values["m"]))
    figure = figures.error("Structural error", table["psi_deg"], error)
    return of.Findings(
        _verdict(values), values=values, tables={"samples": table}, figures={"error": figure}
    )


def coupler_curve(
    problem: of.Problem,
    design: Design,
    *,
    pivot: Sequence[float] | None = None,
    slider_normal_deg: float | None = None,
    branch: int = 1,
    point: int | None = None,
) -> of.Findings:
    """The closed coupler curve with its line or circle, and the mechanism at both ends."""
    case = assemble(design, pivot, slider_normal_deg, branch)
    path = chosen_path(problem, design, case, point)
    figure = figures.coupler_curve(case, path)
    return of.Findings(_verdict(case.rating(path)), figures={"curve": figure})


@ignore_float_errors
def derived(
    problem: of.Problem,
    design: Design,
    *,
    pivot: Sequence[float] | None = None,
    slider_normal_deg: float | None = None,
    branch: int = 1,
    point: int | None = None,
) -> of.Findings:
    """The mechanisms that guide the coupler point exactly and trace with a freed joint."""
    import pandas as pd

    case = assemble(design, pivot, slider_normal_deg, branch)
    path = chosen_path(problem, design, case, point)
    if not min(abs(path.z), abs(path.z - case.base.x2)) > 1e-9 * case.base.x2:
        raise of.InputError("the coupler point is one of the joints, so nothing derives from it")
    found = derived_mechanisms(case.base, case.poses, path)
    table = pd.DataFrame([{"new_crank": name, **_row(one)} for name, one in found.items()])
    sentences = [
        f"Driven by the {row.new_crank}, it is a {row.kind} whose crank "
        f"{'turns fully' if row.turns_fully else 'only rocks'}"
        f"{'' if row.assembles else '; it does not assemble over the whole range'}."
        for row in table.itertuples()
    ]
    return of.Findings(
        " ".join(sentences),
        tables={"mechanisms": table},
        figures={
            name.replace(" ", "_"): figures.error(
                f"Error when driven by the {name}", np.degrees(one.psi), one.error
            )
            for name, one in found.items()
        },
    )


def _row(mechanism: Derived) -> dict[str, Any]:
    base = mechanism.base
    if isinstance(base, FourBar):
        guide = {"kind": "four-bar", "pivot_x": base.pivot.real, "pivot_y": base.pivot.imag}
    else:
        guide = {"kind": "slider-crank", "slider_normal_deg": np.degrees(base.theta)}
    return guide | {
        "x1": base.x1,
        "x2": base.x2,
        "x3": base.x3,
        "x4": mechanism.z.real,
        "x5": mechanism.z.imag,
        "branch": base.branch,
        "psi0_deg": np.degrees(mechanism.psi[0]),
        "psin_deg": np.degrees(mechanism.psi[-1]),
        "max_error": peak(mechanism.error),
        "assembles": bool(np.isfinite(mechanism.error).all()),
        "turns_fully": bool(base.turns_fully()),
    }


def _verdict(rating: dict[str, float]) -> str:
    return (
        f"The point ({rating['x4']:.4f}, {rating['x5']:.4f}) stays within "
        f"{rating['max_error']:.2g} of its path over a length of {rating['path_length']:.4g}: "
        f"{100 * rating['rel_error']:.2g} %."
    )
