"""From a batch of drives to their outputs."""

from functools import partial

import numpy as np

from optfw_problems._shared.inputs import check_range, whole
from optfw_problems._shared.linkages import four_bar
from optfw_problems._shared.linkages.batches import columns, in_chunks, only_where, peak
from optfw_problems._shared.linkages.plane import Array, ignore_float_errors, unit
from optfw_problems.harvester_linkage.forces import forces, mass_per_length
from optfw_problems.harvester_linkage.motion import Drive, Geometry, geometry, motion

MOST_POSITIONS = 100_000
# The thesis's program checks the knife's clearance at these positions only.
_THESIS_POSITIONS = unit(np.radians(np.arange(0, 360, 30)))

_CYCLE_UNITS = {
    "torque_std": "N·m",
    "joint_force_peak": "N",
    "torque_mean": "N·m",
    "torque_cv": "%",
    "torque_peak": "N·m",
    "torque_min": "N·m",
    "energy_fluctuation": "J",
    "knife_speed_peak": "m/s",
    "knife_accel_peak": "m/s²",
    "shaking_force_peak": "N",
    "rocker_stress": "MPa",
}
OUTPUT_UNITS = {
    "transmission_angle": "deg",
    **_CYCLE_UNITS,
    "linkage_mass": "kg",
    "output_arm": "m",
    "pivot_height": "m",
    "swing_angle": "deg",
    "frame_angle": "deg",
    "link_angle": "deg",
    "gamma_min": "deg",
    "gamma_max": "deg",
    "time_ratio": "",
    "knife_offset": "m",
    "arm_rise": "m",
    "grashof_margin": "m",
}


@ignore_float_errors
def cutter_drive(
    frame: Array,
    crank: Array,
    coupler: Array,
    rocker: Array,
    link: Array,
    stroke: Array,
    crank_speed: Array,
    friction_force: Array,
    cutting_force: Array,
    knife_mass: Array,
    density: Array,
    bar_thickness: Array,
    bar_width: Array,
    gravity: Array,
    max_link_angle: Array,
    n_positions: int,
) -> dict[str, np.ndarray]:
    """Every output of a drive that runs; of one that cannot, those that say how far off it is."""
    lengths = (frame, crank, coupler, rocker, link)
    duty = (stroke, crank_speed, friction_force, cutting_force, knife_mass)
    drive = Drive(*columns(*lengths, *duty, density, bar_thickness, bar_width, gravity))
    check_parameters(drive)
    check_range("max_link_angle", max_link_angle, 0, 90)
    count = whole("n_positions", n_positions, 2, MOST_POSITIONS)
    if np.any(np.array(drive[:5]) <= 0):
        raise ValueError("every length must be above 0")

    shape = geometry(drive)
    turns = shape.grashof_margin > 0
    runs = turns & (shape.arm_rise < drive.link)
    cycle = partial(_cycle, crank_direction=unit(2 * np.pi * np.arange(count) / count))
    cosines = four_bar.extreme_cosines(*drive[:4])
    return {
        # Similar four-bars have equal angles, and rounding error must not rank one above another.
        "transmission_angle": np.degrees(four_bar.acute_angle(cosines).min(axis=0)).round(10),
        **in_chunks(cycle, [drive, shape], where=runs, positions=count, names=_CYCLE_UNITS),
        **only_where(runs, _dimensions(drive, shape)),
        **in_chunks(_clearance, [drive, shape], where=runs, positions=12, names=["knife_offset"]),
        "arm_rise": np.where(turns, shape.arm_rise, np.nan),
        "grashof_margin": shape.grashof_margin,
    }


def check_parameters(drive: Drive) -> None:
    """Refuse parameters that describe no machine."""
    for name in ("stroke", "crank_speed", "bar_thickness", "bar_width"):
        check_range(name, getattr(drive, name), 0)
    for name in ("friction_force", "cutting_force", "knife_mass", "density"):
        check_range(name, getattr(drive, name), 0, closed=True)
    check_range("gravity", drive.gravity)


def _dimensions(drive: Drive, shape: Geometry) -> dict[str, Array]:
    half_swing, link_angle = np.degrees(shape.half_swing), np.degrees(shape.link_angle)
    outward = shape.inner_dead_centre - shape.outer_dead_centre
    back = 2 * np.pi - outward
    moving_length = drive.crank + drive.coupler + drive.rocker + shape.arm + drive.link
    return {
        "linkage_mass": mass_per_length(drive) * moving_length,
        "output_arm": shape.arm,
        "pivot_height": -shape.pivot.imag,
        "swing_angle": 2 * half_swing,
        "frame_angle": 180 - np.degrees(shape.tilt),
        "link_angle": link_angle,
        "gamma_min": 90 - half_swing + link_angle,
        "gamma_max": 90 + half_swing + link_angle,
        "time_ratio": np.maximum(outward / back, back / outward),
    }


def _clearance(drive: Drive, shape: Geometry) -> dict[str, Array]:
    return {"knife_offset": motion(drive, shape, _THESIS_POSITIONS).x.min(axis=-1)}


def _cycle(drive: Drive, shape: Geometry, crank_direction: Array) -> dict[str, Array]:
    moving = motion(drive, shape, crank_direction)
    loads = forces(drive, shape, moving)
    torque = loads.Tin
    mean, spread = torque.mean(axis=-1), torque.std(axis=-1, ddof=1)
    stored = np.cumsum(torque - mean[:, None], axis=-1) * (2 * np.pi / len(crank_direction))
    section_modulus = (drive.bar_thickness * drive.bar_width**2 / 6).ravel()
    joints = (loads.R1, loads.R2, loads.R3, loads.R4, loads.K1, loads.K2)
    return {
        "torque_std": spread,
        "joint_force_peak": np.max([peak(force) for force in joints], axis=0),
        "torque_mean": mean,
        "torque_cv": 100 * spread / mean,
        "torque_peak": peak(torque),
        "torque_min": torque.min(axis=-1),
        "energy_fluctuation": np.ptp(stored, axis=-1),
        "knife_speed_peak": peak(moving.knife_speed),
        "knife_accel_peak": peak(moving.knife_acceleration),
        "shaking_force_peak": peak(loads.shaking),
        "rocker_stress": peak(loads.T5) / section_modulus * 1e-6,
    }
