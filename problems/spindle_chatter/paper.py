"""The paper's figures beside the model's."""

from collections.abc import Iterator
from typing import Any

import numpy as np

import optfw as of
from optfw_problems.spindle_chatter.analyses.effects import scaled_peaks
from optfw_problems.spindle_chatter.analyses.lobes import lobe_diagram
from optfw_problems.spindle_chatter.dynamics import MICRON, receptance
from optfw_problems.spindle_chatter.mode_tracking import peaks_of
from optfw_problems.spindle_chatter.model import GRID, milling_cut, spindle_chatter
from optfw_problems.spindle_chatter.parameters import DEFAULTS, EXAMPLE, PAPER_DESIGN
from optfw_problems.spindle_chatter.stability import directional_matrix

_MACHINE = {**DEFAULTS, **PAPER_DESIGN}
_EXAMPLE = {**_MACHINE, **EXAMPLE, "tool_overhang": 80.0}
_EXAMPLE_GRID = np.arange(20, 2500.1, 0.25)
_SEPARATE = "not printed; expected from a separate computation of this model"
_CALIBRATED = "a prediction of the calibrated machine, whose geometry is assumed"
_ASSUMED_FLUTES = "depends on the assumed flute section"

# The shift in % of modes 1 to 4 when a stiffness is halved, and when it is multiplied by 1.5;
# then the mode that the paper says it governs.
_SHIFTS = {
    "front_bearing_stiffness": ((-28.9, -0.1, -0.1, 0), (22.0, 0.1, 0.1, 0), "mode 1"),
    "rear_bearing_stiffness": ((-0.4, -28.7, -0.5, 0), (0.3, 21.5, 0.6, 0), "mode 2"),
    "holder_stiffness": ((-0.3, -0.3, -19.5, -2.6), (0, 0.1, 9.2, 1.0), "mode 3"),
    "tool_stiffness": ((0, 0, -0.9, -14.4), (0, 0, 0.2, 6.1), "mode 4"),
    "holder_rot_stiffness": ((0, 0, -1.7, -1.0), (0, 0, 0.5, 0.3), "none"),
    "tool_rot_stiffness": ((0, 0, 0, -0.6), (0, 0, 0, 0.2), "none"),
}
_GOVERNS = 5.0  # %: a smaller shift counts as minor
_VARIANTS: dict[str, tuple[dict[str, float], tuple[float, float]]] = {
    "no bearings": ({"front_bearing_stiffness": 0, "rear_bearing_stiffness": 0}, (880.0, 1535.1)),
    "overhang 90 mm": ({"tool_overhang": 90}, (879.6, 1325.6)),
    "overhang 100 mm": ({"tool_overhang": 100}, (860.0, 1157.8)),
    "holder 10 mm thicker": ({"holder_diameter_increase": 10}, (847.2, 1514.0)),
    "holder 40 mm longer": ({"holder_extension": 40}, (793.5, 1476.4)),
}


def checks() -> Iterator[of.Check]:
    """The test machine first, then the example assembly."""
    for group in (_modes, _depths, _pockets, _designs, _example_shifts, _example_variants):
        yield from group()


def _outputs(overhang: float, speed: float = 10000, **changes: float) -> dict[str, float]:
    return spindle_chatter(
        **_MACHINE | {"tool_overhang": overhang, "spindle_speed": speed} | changes
    )


def _near(
    quantity: str, printed: Any, ours: Any, percent: float, unit: str, **kind: Any
) -> of.Check:
    return of.Check(quantity, printed, ours, percent / 100, relative=True, unit=unit, **kind)


def _derived(quantity: str, expected: float, ours: float, percent: float, unit: str) -> of.Check:
    return _near(
        quantity, None, ours, percent, unit, kind="derived", expected=expected, note=_SEPARATE
    )


def _missed(expected: float | str, note: str) -> dict[str, Any]:
    return {"kind": "unreproduced", "expected": expected, "note": note}


def _modes() -> Iterator[of.Check]:
    short, middle = (
        peaks_of(_MACHINE | {"tool_overhang": o}, GRID, "tip").position for o in (60, 70)
    )
    yield _near(
        "tool mode, 60 mm", 1594, short[3], 0.2, "Hz", kind="fitted", note="sets tool_stiffness"
    )
    note = "sets the bearings' stiffness"
    yield _near("spindle mode, 60 mm", 1220, short[2], 0.2, "Hz", kind="fitted", note=note)
    note = "the same printed figure, which was fitted at 60 mm"
    yield _near("spindle mode, 70 mm", 1220, middle[2], 0.2, "Hz", kind="fitted", note=note)
    ours = _outputs(60, tool_stiffness=1.5e6)["dominant_frequency"]
    note = "the printed 1.5e6 N/m cannot give the printed mode"
    quantity = "tool mode with Table 1's tool_stiffness"
    yield _near(quantity, 1594, ours, 0.2, "Hz", kind="erratum", expected=967, note=note)

    peaks = [_outputs(overhang)["peak_compliance"] for overhang in (60, 70, 80)]
    for overhang, expected, peak in zip((60, 70, 80), (21.76, 25.62, 14.45), peaks, strict=True):
        yield _derived(f"peak_compliance, {overhang} mm", expected, peak, 1, "µm/N")
    first, second = ("falls" if change < 0 else "rises" for change in np.diff(peaks))
    note = "here it falls only at 80 mm, where the two modes merge"
    yield of.Check("peak_compliance, 60 to 70 mm", "falls", first, **_missed("rises", note))
    yield of.Check("peak_compliance, 70 to 80 mm", "falls", second, note=_CALIBRATED)


def _depths() -> Iterator[of.Check]:
    short, middle = (_outputs(overhang)["nominal_depth"] for overhang in (60, 70))
    quantity = "nominal_depth at 10000 rpm"
    yield _near(f"{quantity}, 60 mm", 0.2, short, 1, "mm", kind="fitted", note="sets radial_depth")
    yield _near(f"{quantity}, 70 mm", 0.8, middle, 1, "mm", **_missed(0.7254, "9 % lower"))
    fast = {overhang: _outputs(overhang, 17000)["nominal_depth"] for overhang in (60, 70, 80)}
    for overhang, expected in zip(fast, (0.1969, 0.3591, 1.027), strict=True):
        quantity = f"nominal_depth at 17000 rpm, {overhang} mm"
        yield _derived(quantity, expected, fast[overhang], 1, "mm")
    note = f"printed with one digit; {_CALIBRATED}"
    yield of.Check("gain of 80 over 70 mm at 17000 rpm", 3, fast[80] / fast[70], 0.5, note=note)
    yield _derived("gain of 80 over 60 mm at 17000 rpm", 5.2, fast[80] / fast[60], 1, "")


def _pockets() -> Iterator[of.Check]:
    speeds = np.arange(8000.0, 20001.0, 50.0)
    for overhang, printed, kind in (
        (60, 12000, {"kind": "fitted", "note": "follows from the fitted tool mode"}),
        (70, 10000, _missed(10500, f"5 % higher; {_ASSUMED_FLUTES}")),
        (80, 17000, _missed(18100, f"6 % higher; {_ASSUMED_FLUTES}")),
    ):
        depths = lobe_diagram(_MACHINE | {"tool_overhang": overhang}, speeds)["depth (mm)"]
        ours = speeds[depths.argmax()]
        yield of.Check(f"tallest pocket, {overhang} mm", printed, ours, 100, unit="rpm", **kind)


def _designs() -> Iterator[of.Check]:
    paper = spindle_chatter(**_MACHINE)
    for name, expected, unit in (
        ("removal_rate", 7.489, "cm³/min"),
        ("rotating_mass", 11.599, "kg"),
        ("static_compliance", 1.189, "µm/N"),
        ("first_mode_frequency", 456.5, "Hz"),
        ("dominant_frequency", 1405.4, "Hz"),
        ("chatter_frequency", 1476.5, "Hz"),
        ("absolute_depth", 0.1327, "mm"),
    ):
        yield _derived(f"paper: {name}", expected, paper[name], 0.5, unit)
    sizes = (75, 15000, 20, 5, 65, 85, 70)
    other = spindle_chatter(**DEFAULTS, **dict(zip(PAPER_DESIGN, sizes, strict=True)))
    yield _derived(f"{sizes}: removal_rate", 2.886, other["removal_rate"], 0.5, "cm³/min")
    yield _derived(f"{sizes}: rotating_mass", 11.473, other["rotating_mass"], 0.5, "kg")

    response = receptance(_MACHINE | {"tool_overhang": 60}, np.array([500.0]))[0] / MICRON
    yield _derived("Re G at 500 Hz, 60 mm", 0.8133, response.real, 0.1, "µm/N")
    yield _derived("Im G at 500 Hz, 60 mm", -0.1396, response.imag, 0.1, "µm/N")
    mu = np.linalg.eigvals(directional_matrix(milling_cut(_MACHINE)))[0]
    for part, expected, ours in (("real", -0.2220, mu.real), ("± imaginary", 0.5594, abs(mu.imag))):
        quantity = f"eigenvalues of α, {part} part"
        yield of.Check(
            quantity, None, ours, 0.001, kind="derived", expected=expected, note=_SEPARATE
        )


def _example_shifts() -> Iterator[of.Check]:
    base = peaks_of(_EXAMPLE, _EXAMPLE_GRID, "tip")
    for mode, expected in enumerate((71.7, 203.3, 890.6, 1535.2)):
        yield _derived(f"example: mode {mode + 1}", expected, base.position[mode], 0.2, "Hz")
    for name, (halved, raised, governed) in _SHIFTS.items():
        moved = [scaled_peaks(_EXAMPLE, name, scale, base, _EXAMPLE_GRID) for scale in (0.5, 1.5)]
        shifts = 100 * (np.array([peaks.position for peaks in moved]) / base.position - 1)[:, :4]
        large = np.flatnonzero(np.abs(shifts).max(axis=0) > _GOVERNS) + 1
        yield of.Check(
            f"example: {name} governs",
            governed,
            ", ".join(f"mode {mode}" for mode in large) or "none",
            kind="assumed",
            note=f"shifts it by over {_GOVERNS:g} %; the assembly is assumed",
        )
        yield of.Check(
            f"example: {name}, worst error of 8 shifts",
            None,
            np.abs(shifts - [halved, raised]).max(),
            0.3,
            unit="%",
            kind="derived",
            expected=0.0,
            note=_SEPARATE,
        )


def _example_variants() -> Iterator[of.Check]:
    elastic = _EXAMPLE_GRID[_EXAMPLE_GRID >= 500]
    for variant, (changes, expected) in _VARIANTS.items():
        ours = peaks_of(_EXAMPLE | changes, elastic, "tip").position
        for mode in (0, 1):
            yield _derived(
                f"example, {variant}: mode {mode + 3}", expected[mode], ours[mode], 0.2, "Hz"
            )

    def spindle_mode(diameter: float, length: float) -> float:
        spindle = _EXAMPLE | {"mid_diameter": diameter, "mid_length": length}
        return peaks_of(spindle, elastic, "nose").position[0]

    quantity = "bare spindle, mid-span"
    yield _derived(f"{quantity} 61 × 110 mm", 1353.5, spindle_mode(61, 110), 0.2, "Hz")
    note = "the two changes are equivalent, as printed, but on an assumed spindle"
    for diameter, length, pinned in ((81, 110, 1553.6), (61, 77, 1552.0)):
        raised = spindle_mode(diameter, length)
        yield _near(
            f"{quantity} {diameter} × {length} mm", 1250, raised, 0.2, "Hz", **_missed(pinned, note)
        )


PAPER = of.Paper(
    "A. Ertürk, H. N. Özgüven, E. Budak, 'İşleme Merkezlerinin Dinamik Analizi ve Süreçte "
    "Kararlılık: Yeni Bir Analitik Modelin Uygulamaları' (Dynamic analysis of machining centres "
    "and process stability), Makina Tasarım ve İmalat Dergisi 8(2), 2006",
    checks=checks,
    corrected=[
        "Table 1 gives the holder-tool stiffness as 1.5e6 N/m, which puts the tool mode at 967 Hz, "
        "not 1594 Hz. It is probably copied from the rotational stiffness below it.",
    ],
    assumed=[
        "The whole geometry of spindle and holder: the paper prints none, nor the beam equations. "
        "It is modelled on the example of Ertürk et al. (2006), but was not checked against it.",
        "Fitted: tool_stiffness to the 1594 Hz mode, the bearings' one stiffness to the 1220 Hz "
        "mode, and radial_depth to the depth of 0.2 mm at 10000 rpm.",
        "Steel throughout (modulus, density, Poisson's ratio), its loss factor, and the bearings' "
        "damping.",
        "The flutes: 53 mm long, and as stiff as a rod of 0.8 tool diameters. Other plausible "
        "sections move the pockets of the 70 and 80 mm tools by up to 20 %.",
        "Cutting coefficients usual for Al 7075, down milling and the feed, so depths are right in "
        "scale only. Up milling gives the same depths, as the spindle is alike in all directions.",
        "The orthogonal-cutting limit takes K_f as K_r·K_t.",
        "speed_tolerance, the constraints' limits, and the bounds of speed and tail_length.",
        "Every value of the example assembly, which stands for that of the paper's effect study.",
        "Without frf_file, identify-joints works on a synthetic FRF.",
        "As in the paper: no gyroscopic effects, and bearings and joints that do not change with "
        "speed or overhang.",
    ],
)
