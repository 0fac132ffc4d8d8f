"""Mode shapes and the muzzle's response as analyses."""

import numpy as np

import optfw as of
from optfw.plotting import LineChart
from optfw_problems._shared.inputs import one_of, whole
from optfw_problems.barrel_modal.model import absorber_of
from optfw_problems.barrel_modal.response import BAND, bare_deflection, muzzle_response, rms
from optfw_problems.barrel_modal.structure import MM, SUPPORTS, Barrel, Values, design_values


def modes(
    problem: of.Problem, design: Values, *, support: str = "mounted", count: int = 3
) -> of.Findings:
    """Natural frequencies and mode shapes, with the absorber locked.

    `support` is "mounted", as on the vehicle, or "clamped", as in the paper's finite elements.
    """
    import pandas as pd

    values = design_values(problem, design)
    support, count = one_of("support", support, SUPPORTS), whole("count", count, 1, 12)
    barrel = Barrel.from_values(values)
    found = barrel.modes(support, count, values["absorber_mass"])
    as_built = barrel.without_collar().modes(support, count).frequencies
    deflections = found.shapes[0::2] / np.abs(found.shapes[0::2]).max(axis=0)
    chart = LineChart(
        f"Mode shapes, {support}", [("Distance from the pivot (m)", "Deflection (largest = 1)")]
    )
    for mode, frequency in enumerate(found.frequencies):
        chart.add(f"{frequency:.2f} Hz", barrel.nodes, deflections[:, mode])
    listing = ", ".join(f"{frequency:.2f}" for frequency in found.frequencies)
    return of.Findings(
        f"The {support} barrel has modes at {listing} Hz.",
        tables={
            "frequencies": pd.DataFrame(
                {
                    "mode": np.arange(1, count + 1),
                    "frequency (Hz)": found.frequencies,
                    "as built (Hz)": as_built,
                }
            ),
            "shapes": pd.DataFrame(
                {"x (m)": barrel.nodes} | {f"mode {i + 1}": w for i, w in enumerate(deflections.T)}
            ),
        },
        figures={"mode_shapes": chart.figure},
    )


def response(problem: of.Problem, design: Values) -> of.Findings:
    """The muzzle's deflection over frequency, beside that of the barrel as built."""
    import pandas as pd

    values = design_values(problem, design)
    barrel, damping = Barrel.from_values(values), values["modal_damping"]
    deflection, stroke = muzzle_response(barrel, damping, absorber_of(values))
    bare = bare_deflection(barrel, damping)
    curves = {"as built": bare, "this design": deflection}
    if values["absorber_mass"]:
        curves["absorber stroke"] = stroke
    chart = LineChart(
        "Muzzle deflection from the cradle's axis while the hull pitches",
        [
            ("Frequency (Hz)", "Amplitude (mm per rad/s²)"),
            ("Frequency (Hz)", "Rms up to here (mm)"),
        ],
        share_x=True,
    )
    table = {"frequency (Hz)": BAND}
    for name, curve in curves.items():
        table[f"{name} (mm·s²/rad)"] = amplitude = np.abs(curve) / MM
        strips = np.diff(BAND) * (amplitude[1:] ** 2 + amplitude[:-1] ** 2) / 2
        chart.add(name, BAND, amplitude)
        chart.add(name, BAND[1:], np.cumsum(strips) ** 0.5, panel=1)
    chart.figure.update_xaxes(type="log", tickvals=[4, 6, 8, 10, 15, 20, 30, 50, 70, 100])
    chart.figure.update_yaxes(type="log", dtick=1, row=1, col=1)
    chart.figure.update_layout(yaxis_domain=[0.39, 1], yaxis2_domain=[0, 0.33])
    ours, before = rms(deflection) / MM, rms(bare) / MM
    return of.Findings(
        f"Under a nominal input of 1 (rad/s²)²/Hz the muzzle moves {ours:.3g} mm rms, against "
        f"{before:.3g} mm as built. It moves most at {BAND[np.abs(deflection).argmax()]:.2f} Hz.",
        values={"muzzle_rms": ours, "as_built_rms": before},
        tables={"amplitudes": pd.DataFrame(table)},
        figures={"response": chart.figure},
    )
