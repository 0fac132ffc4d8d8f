"""What manufacturing tolerances do to a design: worst cases, yield and information content."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from optfw.axiomatic.design_ranges import design_ranges, is_limited, range_ends
from optfw.axiomatic.information import bits, common_share, within
from optfw.errors import check_count, check_known
from optfw.evaluation.probe import (
    Probe,
    check_affordable,
    numbers,
    output_names,
    repeated,
    size_option,
)
from optfw.evaluation.problem import Problem
from optfw.evaluation.table import MARGIN
from optfw.evaluation.tolerance_box import chosen_tolerances, corner_limit, displaced, span
from optfw.findings import Findings
from optfw.plotting import axis_title, panels
from optfw.plotting.colours import BLUE, ORANGE, SLATE, translucent
from optfw.problem.space import Columns
from optfw.problem.variables import RESULT_COLUMNS
from optfw.wording import listed, number

_REPLICATES = 8
_SIGMAS = 3  # a normal tolerance is this many standard deviations
_SHADE = translucent(SLATE, 0.25)
_MOST_PANELS = 6


def tolerances(
    problem: Problem,
    design: Mapping[str, Any],
    *,
    tolerances: Mapping[str, float | str] | None = None,
    ranges: Mapping[str, Any] | None = None,
    samples: int | None = None,
    corners: int | None = None,
    distribution: str = "uniform",
    seed: int = 0,
) -> Findings:
    """Worst cases, yield and information content when the variables stray within tolerance."""
    import pandas as pd

    widths, caution = chosen_tolerances(problem, tolerances, design)
    accepted, most = design_ranges(problem, ranges), corner_limit(problem, corners)
    samples = size_option(problem, "samples", samples, vectorized=8192, scalar=128, least=16)
    check_affordable(samples, "samples")
    check_known("distribution", [distribution], ["uniform", "normal"])
    offsets = _offsets(len(widths), samples, distribution, check_count("seed", seed, 0))
    probe = Probe(problem)
    nominal = probe.nominal(design)
    accepted = design_ranges(problem, ranges, nominal=nominal)
    judged = output_names(problem, nominal, list(accepted)) if accepted else []
    others = [k for k, v in nominal.items() if v.dtype.kind in "fiu" and k not in RESULT_COLUMNS]
    names = list(dict.fromkeys([*judged, *(name for name in others if name not in design)]))

    box = span(probe, nominal, widths, names, most)
    drawn = displaced(probe, repeated(design, 1), widths, offsets)
    inside = (np.abs(offsets) <= 1).all(axis=1)
    # An output that is not monotonic has its extremes inside the box.
    seen = [numbers(nominal, names), numbers(box.corners, names), numbers(drawn, names)[inside]]
    low, high = np.fmin.reduce(np.vstack(seen)), np.fmax.reduce(np.vstack(seen))
    extremes = pd.DataFrame(
        {"nominal": numbers(nominal, names)[0], "low": low, "high": high},
        pd.Index(names, name="output"),
    )

    least, greatest = (ends[0] for ends in range_ends(accepted, nominal))
    shares = common_share(low[: len(judged)], high[: len(judged)], least, greatest)
    requirements = extremes.loc[judged].assign(
        acceptable_low=least, acceptable_high=greatest, probability=shares, bits=bits(shares)
    )
    joint, joint_interval = _share(within(numbers(drawn, judged), least, greatest).all(axis=1))
    good, good_interval = _share(drawn["feasible"])
    margins = [MARGIN + name for name in problem.constraints]
    constraints = pd.DataFrame(
        {
            "nominal_margin": numbers(nominal, margins)[0],
            "worst_margin": extremes.loc[margins, "low"].to_numpy(),
            "share_met": _share_met(numbers(drawn, margins)),
        },
        pd.Index(list(problem.constraints), name="constraint"),
    )

    broken = list(constraints.index[constraints["worst_margin"] < 0])
    failures = _failures(box.corners, drawn)
    sentences = [caution, failures]
    if problem.constraints:
        case = "Where it works," if failures else "In the worst case"
        sentences += [
            f"{case} the design breaks {listed(broken)}."
            if broken
            else f"{case} every constraint holds.",
            f"With {distribution} scatter, {_percent(good)} of parts meet every constraint "
            f"(95 % interval {_percent(good_interval[0])} to {_percent(good_interval[1])}).",
        ]
    total = float(requirements["bits"].sum())
    leaving = [name for name, share in zip(judged, shares, strict=True) if share < 1]
    content = f"{number(total, 3)} bits" + (f", from {listed(leaving)}" if leaving else "")
    if np.isnan(box.low[0, : len(judged)]).any():  # as `information_content` counts it
        total, content = np.inf, "infinite, as a requirement is undefined at a corner"
    if is_limited(accepted):
        sentences.append(
            f"Information content is {content}; all design ranges are met at once by "
            f"{_percent(joint)} of parts ({number(float(bits(joint)), 3)} bits)."
        )
    else:
        sentences.append("No output has a design range; give `ranges` to judge them.")
    if box.sampled:
        sentences.append(
            f"Of the 2^{len(widths)} corners, {len(box.corners['status']):,} were visited: a "
            "sample, and those where the slopes predict the extremes of each output."
        )

    feasible = (nominal["feasible"], box.corners["feasible"], drawn["feasible"][inside])
    values = {
        "worst_case_feasible": bool(np.concatenate(feasible).all()),
        "yield": good,
        "yield_interval": good_interval,
        "information": total,
        "joint_probability": joint,
        "joint_probability_interval": joint_interval,
        "joint_information": float(bits(joint)),
    }
    tables = {
        "requirements": requirements.rename_axis("requirement"),
        "constraints": constraints,
        "outputs": extremes.drop(index=margins),
    }
    tables = {name: table for name, table in tables.items() if len(table)}
    figures = {"scatter": _figure(problem, requirements, drawn)} if judged else {}
    return probe.findings(sentences, values, tables, figures)


def _offsets(dimension: int, samples: int, distribution: str, seed: int) -> np.ndarray:
    """Independently scrambled Sobol sets, one after another, in half-widths of the tolerances."""
    from scipy.special import ndtri
    from scipy.stats import qmc

    rng, power = np.random.default_rng(seed), (samples // _REPLICATES).bit_length() - 1
    unit = np.vstack(
        [qmc.Sobol(dimension, rng=rng).random_base2(power) for _ in range(_REPLICATES)]
    )
    if distribution == "normal":
        return ndtri(np.clip(unit, 1e-12, 1 - 1e-12)) / _SIGMAS
    return 2 * unit - 1


def _share(hits: Any) -> tuple[float, list[float]]:
    """A share and Wilson's 95 % interval, at the sample size implied by the sets' scatter."""
    from scipy.special import ndtri, stdtrit

    share = float(hits.mean())
    variance = hits.reshape(_REPLICATES, -1).mean(axis=1).var(ddof=1) / _REPLICATES
    size, z = len(hits), ndtri(0.975)
    if variance > 0:
        size, z = share * (1 - share) / variance, stdtrit(_REPLICATES - 1, 0.975)
    middle = share + z**2 / (2 * size)
    reach = z * np.sqrt(share * (1 - share) / size + z**2 / (4 * size**2))
    low, high = (np.array([middle - reach, middle + reach]) / (1 + z**2 / size)).tolist()
    return share, [low if share > 0 else 0.0, high if share < 1 else 1.0]


def _percent(share: float) -> str:
    return f"{number(100 * share, 4 if share > 0.99 else 3)} %"


def _share_met(margins: np.ndarray) -> np.ndarray:
    """For each constraint, among the parts that have a margin: a failure breaks none."""
    with np.errstate(invalid="ignore"):
        return (margins >= 0).sum(axis=0) / (~np.isnan(margins)).sum(axis=0)


def _failures(corners: Columns, drawn: Columns) -> str:
    at_corners, in_parts = (result["status"] == "failed" for result in (corners, drawn))
    errors = [*corners["error"][at_corners], *drawn["error"][in_parts]]
    if not errors:
        return ""
    return (
        f"The model failed at {at_corners.sum():,} of {len(at_corners):,} corners and for "
        f"{_percent(in_parts.mean())} of parts, which count as bad (first: {errors[0]}). "
        "The tables leave them out."
    )


def _figure(problem: Problem, requirements: Any, drawn: Columns) -> Any:
    """A histogram of each requirement over its design range; the least certain ones if many."""
    shown = requirements.nsmallest(_MOST_PANELS, "probability")
    title = "Scatter within tolerance (shaded: outside the design range)"
    figure = panels(title, len(shown), across=3, height=300)
    for place, (name, row) in enumerate(shown.iterrows()):
        panel = {"row": place // 3 + 1, "col": place % 3 + 1}
        figure.update_xaxes(title=axis_title(problem, name), **panel)
        values = numbers(drawn, [name])[:, 0]
        if not len(defined := values[~np.isnan(values)]):
            continue
        pad = 0.15 * max(np.ptp(defined), 1e-6 * np.abs(defined).max()) or 1.0
        left, right = defined.min() - pad, defined.max() + pad
        counts, edges = np.histogram(defined, 40, (left, right))
        middles = (edges[1:] + edges[:-1]) / 2
        fine = within(middles, row["acceptable_low"], row["acceptable_high"])
        colours = np.where(fine, BLUE, ORANGE)
        figure.add_bar(x=middles, y=100 * counts / len(values), marker_color=colours, **panel)
        for start, stop in ((left, row["acceptable_low"]), (row["acceptable_high"], right)):
            if start < stop:
                start, stop = max(start, left), min(stop, right)
                figure.add_vrect(
                    start, stop, fillcolor=_SHADE, line_width=0, layer="below", **panel
                )
    figure.update_yaxes(title="share of parts (%)", col=1)
    return figure.update_layout(showlegend=False, bargap=0.05)
