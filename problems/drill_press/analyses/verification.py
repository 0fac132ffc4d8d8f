"""A design's column and castings by finite elements, beside the hand and ANSYS figures."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

import optfw as of
from optfw_problems._shared.inputs import Design, listed, one_of, positive
from optfw_problems.drill_press import frame
from optfw_problems.drill_press.analyses.common import MOST_LISTED, machine
from optfw_problems.drill_press.analyses.solid_figures import refinement_figure, solid_figure
from optfw_problems.drill_press.as_printed import as_printed
from optfw_problems.drill_press.fe import lines
from optfw_problems.drill_press.fe.ansys import ANSYS, ROTATIONS, UNITS
from optfw_problems.drill_press.fe.castings import CASTINGS, MESH_SIZE, head_load_arm
from optfw_problems.drill_press.fe.elasticity import Field, solve
from optfw_problems.drill_press.fe.shapes import Solid, hexahedra
from optfw_problems.drill_press.model import apply_steps, thesis_press
from optfw_problems.drill_press.parameters import Press

Row = tuple[str, str, float, float]  # case, quantity, by hand, by finite elements

_ALL = tuple(CASTINGS)
# The load case that gives each casting's compliance in the frame.
_FRAME_CASES = {"table": "table", "base": "base, closed loop", "head": "head"}
_CORNERS = "Peak stresses of table and head lie at sharp corners, and grow as the mesh is refined."


def fe_verification(
    problem: of.Problem,
    design: Design,
    *,
    mesh_size: float = MESH_SIZE,
    castings: Sequence[str] = _ALL,
) -> of.Findings:
    """Column and castings by finite elements, beside the hand and ANSYS figures (extra fe)."""
    import pandas as pd

    press = machine(problem, design)
    printed = as_printed(press)
    size = positive("mesh_size", mesh_size, "mm")
    solids = _solids(printed, castings, [size])
    fields = {case: f for solid in solids.values() for case, f in solve(solid, size).items()}
    beams = _beam_models(printed)

    rows = [*_column_rows("column", printed), *_column_rows("column, corrected", press)]
    for case, field in fields.items():
        stress, deflection = beams[case]
        rows.append((case, "stress", stress, field.stress))
        rows.append((case, "displacement", np.nan, field.displacement))
        if case in _FRAME_CASES.values():
            rows.append((case, "mean deflection", deflection, field.mean_deflection))
        if case in ROTATIONS:
            rows.append((case, "slope", np.nan, np.nan))
    unchanged = _as_in_thesis(printed, solids)
    table = pd.DataFrame(_beside_ansys(row, row[0] in unchanged) for row in rows)

    flex = {
        f"{part}_flex_factor": float(fields[case].mean_deflection / beams[case][1])
        for part, case in _FRAME_CASES.items()
        if part in solids
    }
    verified = apply_steps(press, [lambda _: flex, frame.tip_deflection]).tip_deflection
    text = (
        f"With this design's own flex factors the tip deflects by {verified:.3g} mm; the problem "
        f"says {press.tip_deflection:.3g} mm. The castings' shapes are reconstructions, and ANSYS "
        f"analysed the thesis's design only. {_CORNERS}"
    )
    missed = table[table["verdict"] == "not reproduced"]
    if len(missed):
        text += f" Not reproduced: {', '.join(missed['case'] + ' ' + missed['quantity'])}."
    return of.Findings(
        text,
        values={
            **flex,
            "verified_tip_deflection": float(verified),
            "largest_imbalance": max(field.imbalance for field in fields.values()),
        },
        tables={"comparison": table},
        figures={
            case.replace(",", "").replace(" ", "-"): solid_figure(case, field)
            for case, field in fields.items()
        },
    )


def fe_refinement(
    problem: of.Problem,
    design: Design,
    *,
    mesh_sizes: Sequence[float] = (20, 14, 10),
    castings: Sequence[str] = _ALL,
) -> of.Findings:
    """The castings on finer and finer meshes, to see what has converged (extra fe)."""
    import pandas as pd

    sizes = {
        positive("mesh_sizes", size, "mm") for size in listed("mesh_sizes", mesh_sizes, MOST_LISTED)
    }
    if len(sizes) < 2:
        raise of.InputError("mesh_sizes needs at least two different sizes, such as [20, 10]")
    solids = _solids(as_printed(machine(problem, design)), castings, sorted(sizes))
    table = pd.DataFrame(
        _refinement_row(case, size, field)
        for solid in solids.values()
        for size in sorted(sizes, reverse=True)
        for case, field in solve(solid, size).items()
    ).sort_values("case", kind="stable", ignore_index=True)
    by_case = table.groupby("case")
    moved, stressed = (
        by_case[column].pct_change().groupby(table["case"]).last().abs().max()
        for column in ("displacement (mm)", "stress (MPa)")
    )
    return of.Findings(
        f"The last refinement changes displacements by up to {moved:.1%} and stresses by up to "
        f"{stressed:.1%}. {_CORNERS}",
        tables={"meshes": table},
        figures={"refinement": refinement_figure(table)},
    )


def _solids(printed: Press, castings: Any, sizes: Sequence[float]) -> dict[str, Solid]:
    names = [one_of("casting", name, _ALL) for name in listed("castings", castings, MOST_LISTED)]
    solids = {name: CASTINGS[name](printed) for name in names}
    for solid in solids.values():
        hexahedra(solid, min(sizes))  # refuse too fine a mesh before anything is solved
    return solids


def _beam_models(p: Press) -> dict[str, tuple[float, float]]:
    """Stress and deflection by hand, under the loads of each solid case."""
    table_load, head_arm = p.thrust + p.workpiece_weight, head_load_arm(p)
    return {
        "table": (p.table_stress, frame.cantilever(p, table_load, p.table_arm, p.table)),
        "base": (p.base_stress, np.nan),
        "base, closed loop": (
            p.thrust * p.reach / p.base.modulus,
            frame.cantilever(p, p.thrust, p.reach, p.base),
        ),
        "head": (
            p.thrust * head_arm / p.head.modulus,
            frame.cantilever(p, p.thrust, head_arm, p.head),
        ),
    }


def _column_rows(case: str, p: Press) -> Iterator[Row]:
    column = lines.column(p)
    yield case, "stress", p.column_stress, column.stress
    yield case, "displacement", p.column_sway, column.displacement
    yield case, "slope", p.column_slope, column.slope


def _as_in_thesis(printed: Press, solids: Mapping[str, Solid]) -> set[str]:
    """The parts whose shape, material and loads are those that ANSYS was given."""
    thesis = as_printed(thesis_press())
    same = {name for name, solid in solids.items() if solid == CASTINGS[name](thesis)}
    column = ("column_diameter", "column_wall", "column_length", "column_moment", "column_tension")
    if all(np.isclose(vars(printed)[k], vars(thesis)[k]) for k in (*column, "e_steel")):
        same.add("column")
    return same


def _beside_ansys(row: Row, is_comparable: bool) -> dict[str, Any]:
    case, quantity, hand, ours = row
    ansys, ratio, verdict = np.nan, np.nan, ""
    if (case, quantity) in ANSYS:
        ansys, tolerance = ANSYS[case, quantity]
        verdict = "another design"
        if is_comparable:
            ratio = ours / ansys
            agreement = "match" if case == "column" else "plausible"
            verdict = agreement if abs(ratio - 1) <= tolerance else "not reproduced"
    elif quantity == "slope" and case in ROTATIONS:
        ansys, verdict = ROTATIONS[case], "for information"
    return {
        "case": case,
        "quantity": quantity,
        "unit": UNITS.get(quantity, "mm"),
        "hand": hand,
        "fe": ours,
        "ansys": ansys,
        "fe / ansys": ratio,
        "verdict": verdict,
    }


def _refinement_row(case: str, size: float, field: Field) -> dict[str, Any]:
    return {
        "case": case,
        "mesh size (mm)": size,
        "cells": field.mesh.nelements,
        "displacement (mm)": field.displacement,
        "stress (MPa)": field.stress,
    }
