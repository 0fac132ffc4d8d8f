"""The paper's figures beside the fit's."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np

import optfw as of
from optfw_problems._shared.table_fits import FitReport

# diameter (mm): measured and fitted d50 (µm) at 45°, 52° and 60°
_D50 = {
    2.0: ((151, 146.22), (111, 124.89), (148, 138.89)),
    2.5: ((175, 174.22), (158, 152.89), (161, 166.89)),
    3.0: ((170, 175.56), (163, 154.22), (165, 168.22)),
}
_SETTINGS: dict[str, tuple[float | str, float]] = {
    "wire_feed": (310, 302.78),
    "voltage": (28, 27.11),
    "current": ("100-110", 94.17),
}
_BALANCE = {"melt_rate": 4.480, "arc_power": 2.553, "specific_energy": 0.570}
_FIT_LABELS = ("b0", "b1", "b2", "b3", "b4", "leave-one-out error", "error of the mean alone", "Q²")
_FITS = {
    "d50": (152.5645, 14.6667, -3.6667, -13.3333, 17.9911, 16.405, 19.948, 0.144),
    "wire_feed": (290.5233, -17.5000, 14.1667, -4.1667, -30.2455, 13.578, 26.795, 0.675),
    "voltage": (28.9891, -0.1667, -1.6667, -2.1667, 2.4554, 2.179, 2.531, 0.062),
    "current": (127.7567, 59.5833, 6.2500, 26.2500, 35.9933, 28.641, 61.619, 0.727),
}

_fitted = partial(
    of.Check,
    kind="fitted",
    note="the fit is made to this measurement; the difference is its residual",
)
_derived = partial(
    of.Check, kind="derived", note="not in the paper; worked out separately from its tables"
)


def checks() -> Iterator[of.Check]:
    problem = of.get_problem("powder-dondelark")
    sizes = {}
    for diameter, row in _D50.items():
        for angle, (printed, expected) in zip((45, 52, 60), row, strict=True):
            setting = f"{diameter:g} mm, {angle}°"
            d50 = sizes[setting] = problem.evaluate(
                {"wire_diameter": diameter, "wire_angle": angle}
            )["d50"]
            yield _fitted(f"d50 at {setting}", printed, d50, 0.01, unit="µm", expected=expected)
    finest = min(sizes, key=sizes.__getitem__)
    yield _fitted("finest setting", "2 mm, 52°", finest, note="holds in a fit to the same trials")

    paper, units = problem.evaluate("paper"), problem.units
    for name, (figure, fitted) in _SETTINGS.items():
        yield _fitted(
            f"baseline {name}", figure, paper[name], 0.01, unit=units[name], expected=fitted
        )
    for name, value in _BALANCE.items():
        yield _derived(
            f"baseline {name}", None, paper[name], 0.001, unit=units[name], expected=value
        )

    report = FitReport(problem)
    for response, values in _FITS.items():
        errors = report.summary.loc[response, ["loo_error", "mean_only_error", "q2"]]
        figures = [*report.coefficients(response), *errors]
        for label, ours, value in zip(_FIT_LABELS, figures, values, strict=True):
            yield _derived(f"{response} {label}", None, ours, 0.001, expected=value)
    efficiencies = _measured_efficiencies(problem)
    for label, ours, value in (
        ("least", min(efficiencies), 0.36),
        ("best", max(efficiencies), 0.63),
    ):
        yield _derived(f"{label} measured melting efficiency", None, ours, 0.01, expected=value)


def _measured_efficiencies(problem: of.Problem) -> np.ndarray:
    """The problem's balance on the measured rows, by a look-up in place of the fit."""
    trials = of.read_table(Path(__file__).with_name("trials.csv"))
    measured = of.table_problem(
        trials,
        factors=[variable.name for variable in problem.variables],
        fit="lookup",
        parameters=problem.parameters,
        outputs=problem.outputs,
        maximize="melting_efficiency",
    )
    return measured.evaluate(trials)["melting_efficiency"].to_numpy()


PAPER = of.Paper(
    "N. F. Yılmaz and Y. Fedai, Metal Tozu Üretiminde Yeni Bir Yöntem 'Dondelark Yöntemi', "
    "Makina Tasarım ve İmalat Dergisi 6(1), 2004",
    checks=checks,
    assumed=[
        "d50, wire feed, voltage and current are fitted, by squares and no cross term, to the nine "
        "best of about 200 trials. The paper gives no equation.",
        "A trial's current is the middle of its printed range. 130-250 A (3 mm, 52°) may be a "
        "misprint for 230-250 A, and is kept.",
        "The wire is plain steel of 7850 kg/m³ that takes 1.3 MJ/kg to melt.",
        "melt_rate, the second objective, is ours. It is wire consumed, not powder won; the "
        "compressor and motors are not counted in the energy.",
        "A sieve analysis interpolates linearly in aperture; the authors read a graph.",
    ],
)
