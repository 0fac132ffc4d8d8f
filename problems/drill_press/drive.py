"""Belt, spindle, pulley hub, rack and feed lever. Units: mm, N, N·mm, MPa, rpm, W, h."""

from functools import reduce

import numpy as np

from optfw_problems.drill_press.parameters import Numbers, Press

_MOTOR_PULLEY_STEPS = (34, 55, 65, 70, 82)  # the thesis's, scaled together
_ADVISED_PULLEY = 63  # the least for an SPZ belt
BELT_LENGTH_FACTOR = 1.2
_SERVICE_FACTOR = 1.2

# Spline diameters over the spindle's.
_MEAN_SPLINE, _MINOR_SPLINE = 0.875, 0.75
_SPLINES, _SPLINE_CONTACT = 4, 0.75
_AXIAL_LOAD_FACTOR = 0.57
_SURFACE_FACTOR = 0.78

# From the belt's pull to the hub's notch and to its first bearing; then between its bearings.
HUB_NOTCH_ARM, HUB_OVERHANG, _HUB_BEARING_SPAN = 21, 33, 51

QUILL_WALL = 7
_PRESSURE_ANGLE = np.radians(25)
_RACK_FORM_FACTOR = 2.2
_RACK_EFFICIENCY = 0.94
_LEVER_ANGLE = np.arctan(12.5 / 3.25)
_LEVER_HUB_RADIUS = 11.625


def belt_drive(p: Press) -> dict[str, Numbers]:
    """Stepped pulleys and one SPZ belt, loaded at the slowest speed."""
    span = p.centre_distance
    driving = [p.pulley_diameter * step / _MOTOR_PULLEY_STEPS[0] for step in _MOTOR_PULLEY_STEPS]
    driven = [d * p.motor_speed / n for d, n in zip(driving, p.spindle_speeds, strict=True)]
    lengths = [
        2 * span + np.pi / 2 * (large + small) + (large - small) ** 2 / (4 * span)
        for small, large in zip(driving, driven, strict=True)
    ]
    belt_speeds = [np.pi * p.motor_speed / 60000 * diameter for diameter in driving]  # m/s
    wrap = 2 * np.arccos(np.abs(driven[0] - driving[0]) / (2 * span))

    nominal_rating = 1100 * belt_speeds[0] / 2.5
    wrap_factor = 1.25 * (1 - 5 ** (-wrap / np.pi))
    pulley_factor = np.minimum(1, driving[0] / _ADVISED_PULLEY)
    rating = nominal_rating * wrap_factor * BELT_LENGTH_FACTOR * pulley_factor / _SERVICE_FACTOR

    tangential_force = 2 * p.spindle_torque / driven[0]
    tight, slack = belt_tensions(tangential_force, p.belt_friction, wrap)
    return {
        "motor_pulleys": driving,
        "spindle_pulleys": driven,
        "belt_lengths": lengths,
        "belt_speeds": belt_speeds,
        "wrap_angle": wrap,
        "tangential_force": tangential_force,
        "belt_length": lengths[0],
        "belt_take_up": (reduce(np.maximum, lengths) - reduce(np.minimum, lengths)) / 2,
        "belt_rating": rating,
        "belt_frequency": 2 * belt_speeds[-1] / (lengths[0] / 1000),
        "belt_pull": np.sqrt(tight**2 + slack**2 - 2 * tight * slack * np.cos(wrap)),
    }


def belt_tensions(difference: Numbers, friction: Numbers, wrap: Numbers) -> tuple[Numbers, Numbers]:
    """The tight and the slack side at the point of slipping (Eytelwein)."""
    slack = difference / np.expm1(friction * wrap)
    return slack + difference, slack


def spindle(p: Press) -> dict[str, Numbers]:
    """A splined shaft under a torque that pulsates from zero, and its thrust bearing."""
    mean_diameter = _MEAN_SPLINE * p.spindle_diameter
    mean_stress = p.spindle_torque / 2 / (np.pi * mean_diameter**3 / 16)
    stress = mean_stress * (1 + soderberg(p, size=0.99, notch=1.8))
    flank_area = _SPLINE_CONTACT * _SPLINES * p.spindle_diameter / 8 * p.spline_length
    return {
        "spline_diameter": mean_diameter,
        "spindle_stress": stress,
        "spindle_root_stress": stress * (_MEAN_SPLINE / _MINOR_SPLINE) ** 3,
        "spline_pressure": 2 * p.spindle_torque / mean_diameter / flank_area,
        "spindle_bearing_life": bearing_life(
            p, p.spindle_bearing_rating, _AXIAL_LOAD_FACTOR * p.thrust
        ),
    }


def hub(p: Press) -> dict[str, Numbers]:
    """The splined sleeve that carries the spindle pulley and keeps the belt off the spindle."""
    # A hub thinner than its spindle cannot be made; the minimum only keeps its figures finite.
    bore = np.minimum(p.spline_diameter, p.hub_diameter - 1)
    inertia = np.pi * (p.hub_diameter**4 - bore**4) / 64
    bearing_load = p.belt_pull * (1 + HUB_OVERHANG / _HUB_BEARING_SPAN)
    return {
        "hub_bore": bore,
        "hub_inertia": inertia,
        "hub_stress": hub_stress(p, p.belt_pull * HUB_NOTCH_ARM, inertia),
        "hub_deflection": p.belt_pull * HUB_OVERHANG**3 / (3 * p.e_steel * inertia),
        "hub_bearing_life": bearing_life(p, p.hub_bearing_rating, bearing_load),
    }


def hub_stress(p: Press, moment: Numbers, inertia: Numbers) -> Numbers:
    """Von Mises stress of fully reversed bending and pulsating torsion."""
    modulus = 2 * inertia / p.hub_diameter
    bending = moment / modulus * soderberg(p, size=0.93, notch=2.12)
    shear = p.spindle_torque / 2 / (2 * modulus) * (1 + soderberg(p, size=0.99, notch=1.72))
    return np.sqrt(bending**2 + 3 * shear**2)


def rack_and_pinion(p: Press) -> dict[str, Numbers]:
    """The feed gear; its rack is cut into the quill."""
    quill_diameter = p.spindle_housing + 8
    pitch_diameter = p.module * p.pinion_teeth
    tooth_load = p.thrust / (p.face_width * p.module)
    elasticity = p.e_steel / (np.sin(_PRESSURE_ANGLE) * np.cos(_PRESSURE_ANGLE))
    return {
        "quill_diameter": quill_diameter,
        "pitch_diameter": pitch_diameter,
        "root_diameter": pitch_diameter - 2.5 * p.module,
        "tip_diameter": pitch_diameter + 2 * p.module,
        "tooth_height": 2.25 * p.module,
        "rack_teeth": np.ceil(p.stroke / (np.pi * p.module)) + 2,
        "axis_distance": quill_diameter / 2 - p.module + pitch_diameter / 2,
        "pinion_root_stress": (_RACK_FORM_FACTOR + 18 / p.pinion_teeth) * tooth_load,
        "rack_root_stress": _RACK_FORM_FACTOR * tooth_load,
        "contact_pressure": 0.59 * np.sqrt(elasticity * p.thrust / (p.face_width * pitch_diameter)),
    }


def feed_lever(p: Press) -> dict[str, Numbers]:
    """The lever, which bends at its thread, and the pinion's shaft, as thick as its root."""
    torque = p.thrust * p.pitch_diameter / (2 * _RACK_EFFICIENCY)
    hand_force = torque / (_LEVER_HUB_RADIUS + p.lever_length * np.sin(_LEVER_ANGLE))
    return {
        "hand_force": hand_force,
        "lever_stress": hand_force * p.lever_length / (np.pi * p.lever_minor_diameter**3 / 32),
        "pinion_shaft_stress": torque / (np.pi * p.root_diameter**3 / 16),
    }


def soderberg(p: Press, size: float, notch: float) -> Numbers:
    """The steady stress that does as much harm as a unit of alternating stress."""
    endurance_limit = 0.5 * p.spindle_uts * size * _SURFACE_FACTOR / notch
    return p.spindle_yield / endurance_limit


def bearing_life(p: Press, rating: Numbers, load: Numbers) -> Numbers:
    """Rated life of a ball bearing at the slowest speed."""
    return 1e6 / (60 * p.spindle_speeds[0]) * (rating / load) ** 3
