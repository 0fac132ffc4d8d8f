"""One drive over a turn, and the thesis's search."""

from collections.abc import Sequence
from itertools import product

import numpy as np

import optfw as of
from optfw_problems._shared.annotations import DataFrame
from optfw_problems._shared.inputs import Design, check_range, number, numbers
from optfw_problems._shared.linkages import four_bar
from optfw_problems._shared.linkages.batches import arguments
from optfw_problems._shared.linkages.plane import Array, unit
from optfw_problems.harvester_linkage import figures
from optfw_problems.harvester_linkage.forces import forces, knife_resistance, power_residual
from optfw_problems.harvester_linkage.model import MOST_POSITIONS, check_parameters
from optfw_problems.harvester_linkage.motion import Drive, Geometry, geometry, motion

_TURN = np.arange(361.0)


def animation(problem: of.Problem, design: Design) -> of.Findings:
    """The drive to scale over a turn, beside its knife travel, torque and bearing forces."""
    drive, shape = _assemble(problem, design)
    figure = figures.animation(_joints(drive, shape, _TURN), _table(drive, shape, _TURN))
    text = f"The rocker swings {np.degrees(2 * shape.half_swing):.1f}° about the vertical."
    return of.Findings(text, figures={"animation": figure})


def cycle(
    problem: of.Problem, design: Design, *, angles: Sequence[float] = tuple(range(0, 360, 30))
) -> of.Findings:
    """Motion, forces and torque at any crank angles (deg), as in the thesis's Table 4.1."""
    table = _table(*_assemble(problem, design), numbers("angles", angles, MOST_POSITIONS))
    residual = float(table["power_residual"].abs().max())
    return of.Findings(
        "Members: 2 crank, 3 coupler, 4 rocker, 5 arm, 6 link. Units: deg, m, rad/s, m/s, rad/s², "
        f"m/s², N, N·m and W. The power balances to {residual:.1e} W.",
        values={"largest_power_residual": residual},
        tables={"cycle": table},
    )


def curves(problem: of.Problem, design: Design) -> of.Findings:
    """Knife motion, drive torque and joint forces over a turn, and the cutting force."""
    drive, shape = _assemble(problem, design)
    table = _table(drive, shape, _TURN)
    travel = np.linspace(0, drive.stroke, 101)
    resistance = knife_resistance(drive, shape, shape.stroke_start + travel)
    worst = table.iloc[int(table["Tin"].abs().argmax())]
    return of.Findings(
        f"The torque peaks at {worst['Tin']:.4g} N·m, with the crank at {worst['sigma2']:g}°.",
        figures={
            "motion": figures.knife_motion(table),
            "joint_forces": figures.joint_forces(table),
            "cutting_force": figures.cutting_force(travel, resistance, drive.friction_force),
        },
    )


def drawing(problem: of.Problem, design: Design, *, crank_angle: float = 90.0) -> of.Findings:
    """The drive to scale at one crank angle (deg), with its dead centres."""
    import pandas as pd

    drive, shape = _assemble(problem, design)
    dead_centres = np.degrees([shape.outer_dead_centre, shape.inner_dead_centre])
    joints = _joints(drive, shape, np.array([number("crank_angle", crank_angle), *dead_centres]))
    points = np.array([np.ravel(track)[0] for track in joints.values()])
    summary = _table(drive, shape, dead_centres)[["sigma2", "sigma4", "sigma5", "x"]]
    summary.insert(0, "dead_centre", ["outer", "inner"])
    towards, away = np.degrees(four_bar.acute_angle(four_bar.extreme_cosines(*drive[:4])))
    return of.Findings(
        f"The knife reverses with the crank at {dead_centres[0]:.1f}° and {dead_centres[1]:.1f}°. "
        "Angles are in deg and lengths in m.",
        values={
            "transmission_crank_inward": float(towards),
            "transmission_crank_outward": float(away),
        },
        tables={
            "joints": pd.DataFrame({"joint": list(joints), "x": points.real, "y": points.imag}),
            "dead_centres": summary,
        },
        figures={"drawing": figures.drawing(joints, crank_angle)},
    )


def thesis_search(problem: of.Problem, design: Design) -> of.Findings:
    """The thesis's search: every permutation of its levels, at 12 crank positions."""
    import pandas as pd

    if "thesis" not in problem.levels:
        raise of.InputError("this study no longer has the levels 'thesis'")
    levels = {name: [value] for name, value in design.items()} | problem.levels["thesis"]
    grid = pd.DataFrame(product(*levels.values()), columns=list(levels))
    table = problem.with_parameters(n_positions=12).evaluate(grid)
    left = np.ones(len(table), dtype=bool)
    steps = []
    for name in problem.constraints:
        removed = left & (table[f"margin.{name}"] < 0).to_numpy()
        left &= ~removed
        steps.append({"constraint": name, "removed": int(removed.sum()), "left": int(left.sum())})
    feasible = table[table["feasible"]].reset_index(drop=True)
    return of.Findings(
        f"{len(feasible)} of {len(table)} permutations are feasible. Each of the others is counted "
        "under the first constraint that it breaks.",
        values={"permutations": len(table), "feasible": len(feasible)},
        tables={"removed": pd.DataFrame(steps), "mechanisms": feasible},
    )


def _assemble(problem: of.Problem, design: Design) -> tuple[Drive, Geometry]:
    drive = Drive(**arguments(Drive, problem, design))
    check_parameters(drive)
    for name in Drive._fields[:5]:
        check_range(name, getattr(drive, name), 0)
    shape = geometry(drive)
    if not shape.grashof_margin > 0:
        raise of.InputError(
            f"this drive cannot run: it is no crank-rocker (grashof_margin is "
            f"{shape.grashof_margin:.4g} m, and must be above 0)"
        )
    if not shape.arm_rise < drive.link:
        raise of.InputError(
            f"this drive cannot run: link must be longer than {shape.arm_rise:.4g} m to reach the "
            "knife"
        )
    return drive, shape


def _joints(drive: Drive, shape: Geometry, degrees: Array) -> dict[str, Array]:
    moving = motion(drive, shape, unit(np.radians(degrees)))
    arm_tip = shape.pivot + moving.arm.vector
    return {
        "A0": 0j,
        "A": moving.crank.vector,
        "B": shape.pivot + moving.rocker.vector,
        "B0": shape.pivot,
        "C": arm_tip,
        "D": arm_tip + moving.link.vector,
    }


def _table(drive: Drive, shape: Geometry, degrees: Array) -> DataFrame:
    import pandas as pd

    moving = motion(drive, shape, unit(np.radians(degrees)))
    loads = forces(drive, shape, moving)
    bars = {3: moving.coupler, 4: moving.rocker, 5: moving.arm, 6: moving.link}
    table = {
        "sigma2": degrees,
        **{f"sigma{k}": np.angle(bar.vector, deg=True) % 360 for k, bar in bars.items()},
        "x": moving.x,
        **{f"omega{k}": bars[k].speed for k in (3, 4, 6)},
        "v": moving.knife_speed,
        **{f"alpha{k}": bars[k].acceleration for k in (3, 4, 6)},
        "acceleration": moving.knife_acceleration,
    }
    for name in figures.JOINT_FORCES:
        force = getattr(loads, name)
        table |= {f"{name}x": force.real, f"{name}y": force.imag}
    table |= {"K3": loads.K3, "T5": loads.T5, "Tin": loads.Tin}
    return pd.DataFrame(table | {"power_residual": power_residual(drive, moving, loads)})
