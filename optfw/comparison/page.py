"""The report of a comparison of drivers."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from optfw.comparison.figures import (
    GAP_FLOOR,
    attainment_figures,
    curves_figure,
    driver_colours,
    runs_figure,
)
from optfw.comparison.scores import Scores
from optfw.report.facts import provenance
from optfw.report.rendering import figure_json, page_path, render, write_page

_MOST_ATTAINMENT_FIGURES = 3


def write_comparison(
    comparison: Scores,
    records: Mapping[str, dict[str, Any]],
    referenced: Sequence[str],
    path: str | os.PathLike[str] | None,
) -> Path:
    """Write the page. `records` has one run of each driver; `referenced` problems had a front."""
    target = page_path(path, comparison.folder)
    sections = []
    for label, problem in comparison.problems.items():
        surfaces = attainment_figures(comparison, label)[:_MOST_ATTAINMENT_FIGURES]
        figures = [curves_figure(comparison, label), runs_figure(comparison, label), *surfaces]
        for figure in figures:
            figure["layout"] |= {"showlegend": False, "height": 340}  # the table is the legend
            figure["layout"]["margin"]["t"] = 10
        sections.append(
            {
                "label": label,
                "problem": problem,
                "figures": [figure_json(figure) for figure in figures],
                "floored": any(run["gap"] < GAP_FLOOR for run in _rows(comparison, "runs", label)),
                "has_surfaces": bool(surfaces),
                "referenced": label in referenced,
                **{name: _rows(comparison, name, label) for name in ("summary", "tests", "scales")},
            }
        )
    facts = {driver: provenance(record) for driver, record in records.items()}
    return write_page(
        target,
        "comparison.html",
        comparison=comparison,
        sections=sections,
        seeds=sorted(set(comparison.summary["seeds"])),
        ranks=comparison.ranks.to_dict("records"),
        colours=driver_colours(comparison),
        gap_floor=GAP_FLOOR,
        provenance={driver: fact["Driver"] for driver, fact in facts.items()}
        | {"Versions": "; ".join(dict.fromkeys(fact["Versions"] for fact in facts.values()))},
    )


def comparison_html(comparison: Scores) -> str:
    """The verdict and the summary, for a notebook."""
    return render("comparison_notebook.html", comparison=comparison)


def _rows(comparison: Scores, name: str, problem: str) -> list[dict[str, Any]]:
    table = getattr(comparison, name)
    return table[table["problem"] == problem].to_dict("records")
