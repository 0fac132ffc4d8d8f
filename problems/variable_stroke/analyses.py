"""One mechanism in both control positions and between them, and the paper's route to it."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

import optfw as of
from optfw_problems._shared.annotations import DataFrame
from optfw_problems._shared.inputs import Design, check_range, number, numbers, positive
from optfw_problems._shared.linkages import four_bar, slider_crank
from optfw_problems._shared.linkages.batches import arguments, failed_stage, peak
from optfw_problems._shared.linkages.plane import Array, ignore_float_errors, unit
from optfw_problems.variable_stroke import figures, mechanism, model

_TURN_DEG = np.arange(361.0)
_MOST_SETTINGS = 2000


class _Assembly(NamedTuple):
    slide: mechanism.Slide
    drive: mechanism.CrankRocker
    alpha: float
    verdict: str

    @property
    def controls(self) -> tuple[Array, Array]:
        return 1 + 0j, unit(self.alpha)


def animation(problem: of.Problem, design: Design) -> of.Findings:
    """The mechanism to scale in both control positions over a turn, beside the slider's motion."""
    built = _assemble(problem, design)
    joints = [_joints(built, control, _TURN_DEG) for control in built.controls]
    figure = figures.animation(joints, _table(built))
    return of.Findings(built.verdict, figures={"animation": figure})


def curves(problem: of.Problem, design: Design) -> of.Findings:
    """The slider's position, velocity and acceleration, and the transmission angle."""
    built = _assemble(problem, design)
    table = _table(built)
    return of.Findings(
        built.verdict,
        tables={"turn": table},
        figures={"slider": figures.slider(table), "transmission": figures.transmission(table)},
    )


def drawing(problem: of.Problem, design: Design, *, crank_angle: float = 0.0) -> of.Findings:
    """Joint coordinates and a scale drawing, `crank_angle` (deg) past the extended dead centre."""
    import pandas as pd

    built = _assemble(problem, design)
    angles = np.array([number("crank_angle", crank_angle), 0, 180])
    joints = [_joints(built, control, angles) for control in built.controls]
    table = pd.DataFrame({"joint": list(joints[0])})
    for position, tracks in enumerate(joints, start=1):
        points = np.array([np.ravel(track)[0] for track in tracks.values()])
        table[f"x_{position}"], table[f"y_{position}"] = points.real, points.imag
    figure = figures.drawing(joints, crank_angle)
    return of.Findings(built.verdict, tables={"joints": table}, figures={"drawing": figure})


@ignore_float_errors
def paper_route(
    problem: of.Problem,
    design: Design,
    *,
    s_e2: float = 2.6,
    start_alpha_deg: float = -34.4,
    start_b1: float = 1.0,
) -> of.Findings:
    """The paper's own route: the control angle and b1 that end the short stroke at `s_e2`."""
    from scipy.optimize import root

    ratio = {**problem.parameters, **design}["stroke_ratio"]
    check_range("stroke_ratio", ratio, 0, 1)
    wanted = number("s_e2", s_e2) - np.array([0, ratio])
    start = [
        np.radians(number("start_alpha_deg", start_alpha_deg)),
        positive("start_b1", start_b1),
    ]
    slide = _slide(design)

    def miss(unknowns: Array) -> Array:
        return np.array(mechanism.end_positions(slide, unknowns[1], unit(unknowns[0]))) - wanted

    alpha, b1 = solution = root(miss, start, tol=1e-12).x
    if not (peak(miss(solution)) < 1e-9 and b1 > 0 and slide.a2 > 0):
        raise of.InputError(
            f"no control link was found that gives s_e2 = {s_e2:g}; try another s_e2, "
            "start_alpha_deg or start_b1"
        )
    alpha_deg = float(np.angle(unit(alpha), deg=True))
    return of.Findings(
        f"A control link of {b1:.4f}, turned by {alpha_deg:.2f}°, gives s_e2 = {s_e2:g}.",
        values={"alpha_deg": alpha_deg, "b1": float(b1)},
    )


@ignore_float_errors
def calibration(
    problem: of.Problem, design: Design, *, angles: Sequence[float] | None = None
) -> of.Findings:
    """Real stroke and deviation at control `angles` (deg); by default from position 1 to 2."""
    import pandas as pd

    slide, drive, alpha, _ = _assemble(problem, design)
    between = np.linspace(0, np.degrees(alpha), 41)
    degrees = between if angles is None else numbers("angles", angles, _MOST_SETTINGS)
    _, _, arm = mechanism.swing(slide, drive, model.TURN)
    pose = mechanism.slider(slide, drive.b1, unit(np.radians(degrees))[:, None], arm)
    table = pd.DataFrame(
        {
            "alpha_deg": degrees,
            "stroke": np.ptp(pose.position, axis=-1),
            "deviation_deg": np.degrees(np.arcsin(peak(pose.rise) / slide.a3)),
        }
    )
    strokes = table["stroke"].dropna()
    text = f"The stroke ranges from {strokes.min():.4f} to {strokes.max():.4f}. " * bool(
        len(strokes)
    )
    if jammed := len(table) - len(strokes):
        text += f"At {jammed} of {len(table)} angles the rod cannot follow the whole turn."
    figure = figures.calibration(table)
    return of.Findings(text.strip(), tables={"settings": table}, figures={"calibration": figure})


def _slide(design: Design) -> mechanism.Slide:
    delta_theta, theta_e1 = np.radians([design["delta_theta_deg"], design["theta_e1_deg"]])
    return mechanism.design_slide(delta_theta, theta_e1, design["s_e1"])


def _assemble(problem: of.Problem, design: Design) -> _Assembly:
    outputs = model.seven_link(**arguments(model.seven_link, problem, design))
    result = {name: column.item() for name, column in outputs.items()}
    if penalty := result["assembly_penalty"]:
        raise of.InputError(f"this mechanism cannot run: {failed_stage(penalty, model.FAILURES)}")
    angles = np.radians([design["delta_theta_deg"], design["mu_min_deg"]])
    return _Assembly(
        _slide(design),
        mechanism.design_crank_rocker(design["b1"], *angles),
        np.radians(result["alpha_deg"]),
        f"Turning the control link by {result['alpha_deg']:.1f}° takes the stroke from "
        f"{result['stroke_1']:.3f} to {result['stroke_2']:.3f}.",
    )


def _joints(built: _Assembly, control: Array, degrees: Array) -> dict[str, Array]:
    crank, pose, arm = mechanism.swing(built.slide, built.drive, unit(np.radians(degrees)))
    pivot = built.drive.b1 * control
    tip = pivot + arm * control
    return {
        "O": 0j,
        "A": crank * control,
        "B": pivot + pose.rocker * control,
        "D": pivot,
        "C": tip,
        "S": tip + mechanism.slider(built.slide, built.drive.b1, control, arm).rod,
    }


def _table(built: _Assembly) -> DataFrame:
    import pandas as pd

    slide, drive = built.slide, built.drive
    crank, pose, arm = mechanism.swing(slide, drive, unit(np.radians(_TURN_DEG)))
    _, speed, _, acceleration = four_bar.rates(crank, pose)
    theta = np.angle(slide.arm_extended) + np.angle(arm / slide.arm_extended)
    table = {"crank_deg": _TURN_DEG}
    for position, control in enumerate(built.controls, start=1):
        sliding = mechanism.slider(slide, drive.b1, control, arm)
        rates = slider_crank.rates(arm * control, speed, acceleration, sliding)
        table |= {
            f"theta_{position}_deg": np.degrees(theta + np.angle(control)),
            f"s_{position}": sliding.position,
            f"x_{position}": drive.b1 * control.real + sliding.position,
            f"velocity_{position}": rates.speed,
            f"acceleration_{position}": rates.acceleration,
            f"mu_{position}_deg": np.degrees(np.arccos(-sliding.rise / slide.a3)),
        }
    return pd.DataFrame(table)
