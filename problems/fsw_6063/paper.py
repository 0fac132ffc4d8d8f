"""The paper's figures beside the fit's."""

from collections.abc import Iterator

import optfw as of
from optfw_problems._shared.paper_checks import from_inputs
from optfw_problems._shared.table_fits import FitReport

# run: measured and fitted temperature (°C), measured and fitted fracture distance (mm),
# printed and exact feed (mm/rev)
_WELDS = {
    "a1": (473, 467.07, 21, 19.69, 0.25, 0.2500),
    "a2": (439, 439.67, 15, 15.87, 0.40, 0.3938),
    "b1": (478, 487.37, 22, 22.52, 0.18, 0.1786),
    "b2": (None, 459.97, 20, 18.70, 0.28, 0.2813),
    "c1": (513, 508.89, 26, 25.52, 0.125, 0.1250),
    "c2": (None, 481.48, 20, 21.70, 0.20, 0.1969),
}
# response: intercept, slope, leave-one-out error, that of the mean alone, Q²
_FITS = {
    "peak_temperature": (383.43954, -60.32829, 10.132, 34.965, 0.851),
    "fracture_distance": (8.04320, -8.40235, 1.630, 3.899, 0.748),
}
_RESIDUAL = "the fit is made to this measurement; the difference is its residual"


def checks() -> Iterator[of.Check]:
    problem = of.get_problem("fsw-6063")
    welds = {run: problem.evaluate(run) for run in _WELDS}
    for run, (celsius, fitted_celsius, distance, fitted_distance, feed, exact) in _WELDS.items():
        weld = welds[run]
        yield of.Check(
            f"{run} peak temperature",
            celsius,
            weld["peak_temperature"],
            0.01,
            unit="°C",
            kind="fitted" if celsius else "derived",
            expected=fitted_celsius,
            note=_RESIDUAL if celsius else "a prediction; the measurement is in a lost figure",
        )
        yield of.Check(
            f"{run} fracture distance",
            distance,
            weld["fracture_distance"],
            0.01,
            unit="mm",
            kind="fitted",
            expected=fitted_distance,
            note=_RESIDUAL,
        )
        label, ours = f"{run} feed per revolution", weld["feed_per_rev"]
        if run == "a2":
            note = "315 / 800 rounds to 0.39"
            yield of.Check(
                label, feed, ours, 1e-4, unit="mm/rev", kind="erratum", expected=exact, note=note
            )
        else:
            yield from_inputs(label, feed, ours, 0.005, "travel speed over tool speed", "mm/rev")
    yield from _statements(welds)
    yield from _fit_figures(FitReport(problem))


def _statements(welds: dict[str, dict[str, float]]) -> Iterator[of.Check]:
    heat = {run: weld["peak_temperature"] for run, weld in welds.items()}
    by_distance = sorted(welds, key=lambda run: welds[run]["fracture_distance"])
    holds = {
        "every weld within 439 to 513 °C": all(439 <= value <= 513 for value in heat.values()),
        "hotter at a higher tool speed": all(
            heat[f"a{v}"] < heat[f"b{v}"] < heat[f"c{v}"] for v in "12"
        ),
        "cooler at a higher travel speed": all(heat[f"{n}2"] < heat[f"{n}1"] for n in "abc"),
    }
    note = "holds in a fit to the same welds"
    for statement, true in holds.items():
        yield of.Check(statement, "yes", "yes" if true else "no", kind="fitted", note=note)
    yield of.Check("nearest fracture", "a2", by_distance[0], kind="fitted", note=note)
    yield of.Check("farthest fracture", "c1", by_distance[-1], kind="fitted", note=note)


def _fit_figures(report: FitReport) -> Iterator[of.Check]:
    labels = ("intercept", "slope", "leave-one-out error", "error of the mean alone", "Q²")
    for response, expected in _FITS.items():
        errors = report.summary.loc[response, ["loo_error", "mean_only_error", "q2"]]
        figures = [*report.coefficients(response), *errors]
        for label, ours, value in zip(labels, figures, expected, strict=True):
            note = "the paper gives no equation; worked out separately from its table"
            yield of.Check(
                f"{response} {label}", None, ours, 0.001, kind="derived", expected=value, note=note
            )


PAPER = of.Paper(
    "A. Toktaş and M. Tayanç, Sürtünme Karıştırma Kaynak Parametrelerinin 6063-T4 Alüminyum "
    "Alaşımının İç Yapı ve Mekanik Özelliklerine Etkisinin İncelenmesi, Makina Tasarım ve İmalat "
    "Dergisi 8(2), 2006",
    checks=checks,
    corrected=["Run a2 feeds 0.394 mm/rev (315 / 800), not the printed 0.40."],
    assumed=[
        "Temperature and fracture distance are fitted as lines in ln(feed per revolution), to four "
        "and six welds. The paper gives no equation.",
        "The objectives are ours. Fracture distance is a weak stand-in for quality: it also grows "
        "with the heated zone.",
        "The paper quotes 450 to 500 °C as usual; making it a limit is ours, and excludes two "
        "sound welds, a2 and c1.",
        "weld_length is 1000 mm, so that weld_time is the time per metre.",
    ],
)
