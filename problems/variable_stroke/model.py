"""From a batch of designs to their outputs."""

from typing import NamedTuple

import numpy as np

from optfw_problems._shared.inputs import check_range
from optfw_problems._shared.linkages.batches import (
    assembly_penalty,
    columns,
    in_chunks,
    link_ratio,
    only_where,
    peak,
)
from optfw_problems._shared.linkages.plane import Array, ignore_float_errors, unit
from optfw_problems.variable_stroke.mechanism import (
    Adjuster,
    CrankRocker,
    Slide,
    control_angle,
    design_crank_rocker,
    design_slide,
    slider,
    swing,
)

_STEP = np.radians(0.5)
TURN = unit(_STEP * np.arange(720))

FAILURES = (
    "the arm a2 or the control link b1 has no positive length",
    "s_e1 puts the slider behind the arm's tip",
    "no centric crank-rocker has this swing and transmission angle",
    "no control angle up to 90° gives the short stroke",
    "the rod does not reach the slider over the whole turn",
)
_POSITION_UNITS = {
    "deviation_1_deg": "deg",
    "deviation_2_deg": "deg",
    "stroke_1": "",
    "stroke_2": "",
    "peak_acceleration_1": "1/rad²",
    "peak_acceleration_2": "1/rad²",
    "centre_shift": "",
}
OUTPUT_UNITS = {
    "worst_deviation_deg": "deg",
    "total_length": "",
    "control_angle_deg": "deg",
    "link_ratio": "",
    "overtravel": "",
    **_POSITION_UNITS,
    "alpha_deg": "deg",
    **dict.fromkeys(("a2", "a3", "c1", "c2", "b2", "b3", "b4", "s_e2"), ""),
    "bell_crank_angle_deg": "deg",
    "assembly_penalty": "",
}


class _Setting(NamedTuple):
    control: Array


@ignore_float_errors
def seven_link(
    delta_theta_deg: Array,
    theta_e1_deg: Array,
    s_e1: Array,
    b1: Array,
    mu_min_deg: Array,
    control_direction: Array,
    stroke_ratio: Array,
) -> dict[str, np.ndarray]:
    """Every output of a mechanism that runs; of one that cannot, only its assembly penalty."""
    check_range("stroke_ratio", stroke_ratio, 0, 1)
    sense = np.where(np.asarray(control_direction) == "ccw", 1.0, -1.0)
    *angles, s_e1, b1, stroke_ratio, sense = columns(
        delta_theta_deg, theta_e1_deg, mu_min_deg, s_e1, b1, stroke_ratio, sense
    )
    delta_theta, theta_e1, mu_min = np.radians(angles)
    slide = design_slide(delta_theta, theta_e1, s_e1)
    drive = design_crank_rocker(b1, delta_theta, mu_min)
    stages = [
        (np.isfinite(slide.a2) & (slide.a2 > 0) & (b1 > 0), np.maximum(-1 / slide.a2, -b1)),
        (s_e1 > slide.arm_extended.real, slide.arm_extended.real - s_e1),
        ((drive.b2 > 0) & (drive.b3 > 0), drive.b3 / b1 - 1),
    ]
    sized = np.all([passed for passed, _ in stages], axis=0)
    alpha, shortfall = control_angle(slide, Adjuster(b1, stroke_ratio, sense), sized)
    control, adjusts = unit(alpha), np.isfinite(alpha)
    turn = in_chunks(
        _both_positions,
        [slide, drive, _Setting(control)],
        where=adjusts,
        positions=len(TURN),
        names=[*_POSITION_UNITS, "closure_gap"],
    )
    closure_gap = turn.pop("closure_gap")
    penalty = assembly_penalty(*stages, (adjusts, shortfall), (closure_gap <= 0, closure_gap))

    lengths = (slide.a2, slide.a3, *drive[:4])
    deviations = [turn["deviation_1_deg"], turn["deviation_2_deg"], 90 - angles[2]]
    beyond = np.maximum(turn["stroke_1"] - 1, turn["stroke_2"] - stroke_ratio)
    outputs = {
        "worst_deviation_deg": np.max(deviations, axis=0),
        "total_length": sum(lengths),
        "control_angle_deg": np.degrees(abs(alpha)),
        "link_ratio": link_ratio(*lengths),
        "overtravel": np.maximum(beyond, 0),
        **turn,
        "alpha_deg": np.degrees(alpha),
        "a2": slide.a2,
        "a3": slide.a3,
        "c1": slide.c1,
        "c2": slide.c1 - b1 * control.imag,
        "b2": drive.b2,
        "b3": drive.b3,
        "b4": drive.b4,
        "s_e2": slider(slide, b1, control, slide.arm_extended).position,
        "bell_crank_angle_deg": np.degrees(drive.rho0 - theta_e1),
    }
    return only_where(penalty == 0, outputs) | {"assembly_penalty": penalty}


def _both_positions(slide: Slide, drive: CrankRocker, setting: _Setting) -> dict[str, Array]:
    _, _, arm = swing(slide, drive, TURN)
    found, centres, sines = {}, [], []
    for number, control in enumerate((1.0, setting.control), start=1):
        pose = slider(slide, drive.b1, control, arm)
        s = pose.position
        far, near = s.max(axis=-1), s.min(axis=-1)
        periodic = np.concatenate([s[:, -1:], s, s[:, :1]], axis=-1)
        sines.append(peak(pose.rise) / slide.a3.ravel())
        centres.append((drive.b1 * control.real).ravel() + (far + near) / 2)
        found[f"deviation_{number}_deg"] = np.degrees(np.arcsin(sines[-1]))
        found[f"stroke_{number}"] = far - near
        found[f"peak_acceleration_{number}"] = peak(np.diff(periodic, 2)) / _STEP**2
    return found | {"centre_shift": centres[1] - centres[0], "closure_gap": np.maximum(*sines) - 1}
