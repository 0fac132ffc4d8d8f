"""The paper's figures beside the model's, and the signal procedures on synthetic records."""

from collections.abc import Iterator

import numpy as np

import optfw as of
from optfw_problems._shared.beams.section import area, second_moment
from optfw_problems._shared.paper_checks import derived
from optfw_problems.barrel_modal import subspace
from optfw_problems.barrel_modal.analyses.displacement import integrated_twice
from optfw_problems.barrel_modal.analyses.identification import SIMULATED_REFERENCES
from optfw_problems.barrel_modal.analyses.record import (
    channel_positions,
    sensor_shapes,
    simulated_record,
)
from optfw_problems.barrel_modal.analyses.updating import FITTED, fitted_mount, fitted_tubes
from optfw_problems.barrel_modal.model import barrel_modal
from optfw_problems.barrel_modal.parameters import (
    AS_BUILT,
    DEFAULTS,
    PAPER_DESIGN,
    PARAMETERS,
    PRINTED_CLAMPED,
    PRINTED_MOUNTED,
)
from optfw_problems.barrel_modal.response import bare_deflection, energy_share
from optfw_problems.barrel_modal.structure import MM, Barrel

_AS_BUILT = {**DEFAULTS, **AS_BUILT}
_SEPARATE = "not printed; expected from a separate computation of this model"
_SYNTHETIC = "synthetic record; no signal of the paper survives"


def checks() -> Iterator[of.Check]:
    """The structure first, then the procedures."""
    for group in (_frequencies, _designs, _updating, _identification, _integration):
        yield from group()


def _fitted(quantity: str, printed: float, ours: float, note: str) -> of.Check:
    return of.Check(
        quantity, printed, ours, 0.001, relative=True, unit="Hz", kind="fitted", note=note
    )


def _derived(
    quantity: str,
    expected: float,
    ours: float,
    tolerance: float,
    unit: str = "",
    note: str = _SEPARATE,
    relative: bool = True,
) -> of.Check:
    return derived(quantity, ours, expected, tolerance, relative=relative, unit=unit, note=note)


def _frequencies() -> Iterator[of.Check]:
    barrel = Barrel.from_values(_AS_BUILT)
    for support, printed, names in (
        ("clamped", PRINTED_CLAMPED, FITTED[:2]),
        ("mounted", PRINTED_MOUNTED, FITTED[2:]),
    ):
        for mode, ours in enumerate(barrel.modes(support, 2).frequencies):
            note = f"sets {' and '.join(names)}"
            yield _fitted(f"as_built: {support} mode {mode + 1}", printed[mode], ours, note)
    third = barrel.modes("mounted", 3).frequencies[2]
    yield _derived("as_built: mounted mode 3", 46.577, third, 0.002, "Hz")
    ours = barrel_modal(**DEFAULTS, **PAPER_DESIGN)["clamped_first_frequency"]
    yield _fitted("paper: clamped mode 1", 15, ours, "sets the collar's size, which is not printed")

    share = energy_share(bare_deflection(barrel, DEFAULTS["modal_damping"]), 8, 12)
    note = (
        "the paper says 'most'; it follows from the fitted first mode and the assumed white input"
    )
    yield _derived(
        "as_built: share of energy in 8-12 Hz", 0.86, share, 0.01, note=note, relative=False
    )

    tube = Barrel.from_values(
        _AS_BUILT | {"root_diameter": barrel.muzzle_diameter, "midspan_mass": 0}
    )
    section = tube.muzzle_diameter * MM, tube.bore * MM
    ratio = tube.youngs_modulus * second_moment(*section) / (tube.density * area(*section))
    exact = 1.8751**2 / (2 * np.pi * tube.length**2) * np.sqrt(ratio)
    ours = tube.modes("clamped", 1).frequencies[0]
    yield _derived("uniform clamped tube: mode 1", exact, ours, 1e-4, "Hz", "the closed form")


def _designs() -> Iterator[of.Check]:
    damped = PAPER_DESIGN | {"absorber_mass": 10, "absorber_frequency": 11.5}
    units = {"muzzle_rms": "mm", "added_mass": "kg", "first_frequency": "Hz", "unbalance": "N·m"}
    for label, design, figures in (
        ("as_built", AS_BUILT, {"muzzle_rms": 28.53}),
        (
            "paper",
            PAPER_DESIGN,
            {
                "muzzle_rms_ratio": 0.6981,
                "added_mass": 110.68,
                "first_frequency": 12.305,
                "unbalance": 697.6,
            },
        ),
        (
            "paper + 10 kg at 11.5 Hz",
            damped,
            {
                "muzzle_rms_ratio": 0.3715,
                "first_frequency": 11.479,
                "stroke_ratio": 0.8933,
                "peak_ratio": 0.1498,
                "unbalance": 1090.0,
            },
        ),
    ):
        outputs = barrel_modal(**DEFAULTS, **design)
        for name, expected in figures.items():
            yield _derived(f"{label}: {name}", expected, outputs[name], 0.002, units.get(name, ""))


def _updating() -> Iterator[of.Check]:
    tube = fitted_tubes(Barrel.from_values(_AS_BUILT), PRINTED_CLAMPED)[0]
    barrel = fitted_mount(tube, PRINTED_MOUNTED)
    note = "the default, fitted again to the four printed frequencies"
    for name in FITTED:
        default, unit = PARAMETERS[name]
        ours = getattr(barrel, name)
        yield of.Check(
            f"updating: {name}",
            None,
            ours,
            0.002,
            relative=True,
            unit=unit,
            kind="fitted",
            expected=default,
            note=note,
        )


def _identification() -> Iterator[of.Check]:
    record = simulated_record(_AS_BUILT, seed=0)
    references = channel_positions(record, "references", SIMULATED_REFERENCES)
    observed = subspace.observability(record.samples, references, block_rows=30)
    poles = subspace.poles_at(observed, len(record.channels), 12, record.rate)
    macs = subspace.mac(poles.shapes, sensor_shapes(_AS_BUILT, record.channels))
    for mode, true in enumerate(Barrel.from_values(_AS_BUILT).modes("mounted", 3).frequencies):
        pole, label = np.abs(poles.frequency - true).argmin(), f"identified mode {mode + 1}"
        yield _derived(f"{label}: frequency", true, poles.frequency[pole], 0.01, "Hz", _SYNTHETIC)
        for name, expected, ours, tolerance in (
            ("damping", DEFAULTS["modal_damping"], poles.damping[pole], 0.007),
            ("MAC", 1.0, macs[pole, mode], 0.01),
        ):
            yield _derived(f"{label}: {name}", expected, ours, tolerance, "", _SYNTHETIC, False)


def _integration() -> Iterator[of.Check]:
    rate = 1024
    time = np.arange(10 * rate) / rate
    fast, slow = 2 * np.pi * 9.79, 2 * np.pi
    wanted = MM * np.sin(fast * time)
    acceleration = 0.3 - fast**2 * wanted - slow**2 * 50 * MM * np.sin(slow * time)
    error = np.abs(integrated_twice(acceleration, rate, 4.0) - wanted)[2 * rate : -2 * rate].max()
    quantity = "integration: error in 1 mm beside 50 mm of sway"
    yield _derived(quantity, 0.0, error / MM, 0.02, "mm", _SYNTHETIC, relative=False)


PAPER = of.Paper(
    "M. Çelik, M. Aykan, 'Tank Namlusunun Operasyonel Modal ve Deplasman Analizi' (Operational "
    "modal and deflection analysis of the tank barrel), Makina Tasarım ve İmalat Dergisi 6(1), "
    "2004",
    checks=checks,
    corrected=[
        "The text sets 10-45 Hz computed against 9-21 Hz measured as the same two modes. A "
        "root spring cannot do that: 21.49 Hz is an extra mode, of the cradle's inertia, and "
        "the computed 45.97 Hz becomes the third.",
        "The collar's 15 Hz is a finite element figure, taken as clamped. On the fitted mount "
        "the same collar reaches 12.3 Hz.",
    ],
    assumed=[
        "Fitted: root_diameter and midspan_mass to the clamped 10.73 and 45.97 Hz, and "
        "mount_stiffness and cradle_inertia to the measured 9.79 and 21.49 Hz.",
        "Fitted: the paper's collar, 1.3 m by 19 mm, is about the lightest that gives 15 Hz.",
        "The bore, the muzzle diameter, the steel and the linear taper; only the length is "
        "printed.",
        "That 45.97 Hz and 21.49 Hz are modes of the vertical plane.",
        "Modal damping of 2 %, on which the absorber's gain depends strongly.",
        "White pitch acceleration of the hull. The stabiliser loop, heave, the horizontal "
        "plane and all loads but driving are left out.",
        "The absorber is an addition to the paper. All bounds and both limits are assumed.",
        "The stabilisation limits (1 % in frequency, 5 % in damping, MAC 0.98, five orders) "
        "and the integration's filters (Butterworth of order 4, forward and backward).",
        "No signal of the paper survives: without record_file, identify and displacement "
        "work on a synthetic record.",
    ],
)
