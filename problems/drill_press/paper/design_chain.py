"""The figures that the thesis prints along its design chain, beside ours."""

from collections.abc import Iterator
from math import degrees

import optfw as of
from optfw_problems._shared.paper_checks import erratum, from_inputs
from optfw_problems.drill_press.as_printed import as_printed
from optfw_problems.drill_press.cutting import cut
from optfw_problems.drill_press.model import OUTPUT_UNITS, thesis_press
from optfw_problems.drill_press.parameters import Press

# The thesis rounds the chip thickness to 0.017 mm and the thrust to 1400 N.
_ROUNDED = 0.005
_RECOMPUTED = 0.001
# The thesis rounds these results, or the steps that lead to them, to one or two digits.
_REPLAYED = {
    "hub_stress": 0.015,
    "hub_deflection": 0.05 / 0.2,
    "base_stress": 0.015,
    "head_stress": 0.015,
}

# For each quantity: the printed figure, the corrected one, and the mistake.
_MISTAKES = {
    "belt_pull": (48, 205.56, "the tensions must differ by the tangential force"),
    "hub_stress": (25.7, 37.994, "the true belt pull, and its moment counted once"),
    "hub_deflection": (0.2e-3, 3.347e-3, "the true belt pull and second moment of area"),
    "hub_bearing_life": (263.3e6, 750437, "the true belt pull, with its overhang"),
    "column_stress": (36.862, 46.398, "the thrust acts at 126 mm, not 98.5"),
    "column_slope": (2.491e-3, 3.1948e-3, "the thrust acts at 126 mm, not 98.5"),
    "column_sway": (0.4446, 0.57028, "the thrust acts at 126 mm, not 98.5"),
    "base_stress": (21, 60.555, "the base also carries the column's moment"),
    "head_stress": (5, 7.0774, "the thrust acts at 95 mm, not 67.5"),
}


def chain_checks() -> Iterator[of.Check]:
    """In the thesis's order; then its mistakes, each replayed and corrected."""
    press = thesis_press()
    for part in (_cutting, _drive, _frame, _mistakes):
        yield from part(press)


def near(
    quantity: str,
    printed: float,
    ours: float,
    unit: str,
    tolerance: float = _ROUNDED,
    note: str = "",
) -> of.Check:
    """A printed figure, to be met within a relative tolerance."""
    return of.Check(quantity, printed, ours, tolerance, relative=True, unit=unit, note=note)


def _cutting(p: Press) -> Iterator[of.Check]:
    for step, printed in enumerate((500, 1000, 1500, 2000, 2500)):
        yield near(f"spindle speed {step + 1}", printed, p.spindle_speeds[step], "rpm")
    for step, diameter in enumerate((96.5, 78, 61.5, 49.5, 46.5)):
        yield near(f"spindle pulley {step + 1}", diameter, p.spindle_pulleys[step], "mm")
    yield near("specific cutting force", 6315, p.specific_force, "MPa")
    yield _output(p, "cutting_torque", 5337)
    yield _output(p, "thrust", 1407)
    yield _erratum("power_required", 311, p.power_required, "W", 315.40, "0.92·0.98² is not 0.9")
    yield _output(p, "spindle_torque", 6150, 0.001)
    small = cut(p, p.drill_min, p.feed, p.spindle_speeds[-1])
    yield near("3 mm drill: torque", 284, small.torque, "N*mm")
    yield near("3 mm drill: thrust", 325, small.thrust, "N")
    yield near("3 mm drill: cutting power", 74, small.power, "W")


def _drive(p: Press) -> Iterator[of.Check]:
    yield _output(p, "belt_length", 682)
    yield near("wrap angle", 165, degrees(p.wrap_angle), "deg")
    yield _output(p, "belt_frequency", 17.9)
    yield _fitted(p, "belt_rating", 570, 0.02, "our laws pass through the thesis's chart readings")
    yield _output(p, "spindle_stress", 46)
    yield _output(p, "spline_pressure", 15.8)
    yield _output(p, "spindle_bearing_life", 28908, 0.01)
    for quantity, printed, ours in (
        ("pinion pitch diameter", 18, p.pitch_diameter),
        ("pinion root diameter", 14.25, p.root_diameter),
        ("pinion tip diameter", 21, p.tip_diameter),
        ("tooth height", 3.375, p.tooth_height),
        ("axis distance", 27.5, p.axis_distance),
    ):
        yield from_inputs(quantity, printed, ours, 0, "arithmetic on the gear's inputs", "mm")
    note = "our rule for the length of the rack was chosen to give it"
    yield of.Check("rack teeth", 13, p.rack_teeth, kind="fitted", note=note)
    yield _output(p, "pinion_root_stress", 160.6)
    yield _output(p, "rack_root_stress", 95.5)
    yield _output(p, "contact_pressure", 833.2)
    yield _output(p, "hand_force", 121.5)
    yield _output(p, "lever_stress", 187)
    yield _output(p, "pinion_shaft_stress", 23.4, 0.015)


def _frame(p: Press) -> Iterator[of.Check]:
    yield _output(p, "bolt_stress", 507)
    for part, area, centroid, inertia in (
        ("base", 1145, 26, 75731.6),
        ("head", 980, 35.4, 1067216),
    ):
        section = getattr(p, part)
        yield near(f"{part} section: area", area, section.area, "mm²")
        yield near(f"{part} section: centroid", centroid, section.centroid, "mm")
        yield near(f"{part} section: second moment", inertia, section.inertia, "mm⁴")
    note = "the thesis's sums for the table's section disagree"
    yield near("table section: area", 1369, p.table.area, "mm²")
    yield _erratum("table section: centroid", 16, p.table.centroid, "mm", 16.871, note)
    yield _erratum("table section: second moment", 41742.8, p.table.inertia, "mm⁴", 44992, note)
    yield _erratum("table_stress", 40.5, p.table_stress, "MPa", 39.756, note)
    for name, printed in (("upper_mass", 12), ("middle_mass", 5), ("base_mass", 4), ("mass", 21)):
        yield _fitted(p, name, printed, _RECOMPUTED, "calibrated to the thesis's weights")
    for name, expected in (("deflection_on_base", 0.59809), ("deflection_on_table", 0.42730)):
        yield of.Check(
            name,
            None,
            getattr(p, name),
            _RECOMPUTED,
            relative=True,
            unit="mm",
            kind="derived",
            expected=expected,
            note="the thesis has no deflection of the whole frame",
        )


def _mistakes(p: Press) -> Iterator[of.Check]:
    replay = as_printed(p)
    note = "the thesis's own formula, mistake included"
    for name, (printed, corrected, mistake) in _MISTAKES.items():
        unit = OUTPUT_UNITS[name]
        tolerance = _REPLAYED.get(name, _RECOMPUTED)
        yield near(f"{name}, as printed", printed, getattr(replay, name), unit, tolerance, note)
        yield _erratum(name, printed, getattr(p, name), unit, corrected, mistake)
    back, front = replay.base_reactions
    yield near("base's back reaction, as printed", -447.9, back, "N", _RECOMPUTED, note)
    yield near("base's front reaction, as printed", 714.9, front, "N", _RECOMPUTED, note)


def _output(p: Press, name: str, printed: float, tolerance: float = _ROUNDED) -> of.Check:
    return near(name, printed, getattr(p, name), OUTPUT_UNITS[name], tolerance)


def _fitted(p: Press, name: str, printed: float, tolerance: float, note: str) -> of.Check:
    ours, unit = getattr(p, name), OUTPUT_UNITS[name]
    return of.Check(
        name, printed, ours, tolerance, relative=True, unit=unit, kind="fitted", note=note
    )


def _erratum(
    quantity: str, printed: float, ours: float, unit: str, expected: float, note: str
) -> of.Check:
    return erratum(quantity, printed, ours, expected, _RECOMPUTED, note, unit, relative=True)
