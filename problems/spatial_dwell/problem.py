"""The variables, objectives and constraints."""

import optfw as of
from optfw_problems._shared.versions import Versioned
from optfw_problems.spatial_dwell import analyses, searches
from optfw_problems.spatial_dwell.model import OUTPUT_UNITS, dwell_six_bar
from optfw_problems.spatial_dwell.paper import PAPER, printed_designs

problem = of.Problem(
    "spatial-dwell",
    model=Versioned(dwell_six_bar, "spatial-dwell"),
    description="Six-bar with a half-turn dwell, from a spatial and a planar four-bar",
    variables=[
        of.Real("phi1_deg", 70, 140, unit="deg"),
        of.Real("phi3_deg", 210, 280, unit="deg"),
        of.Real("delta_phi_deg", 2, 35, unit="deg"),
        of.Real("psi1_deg", 5, 120, unit="deg"),
        of.Real("f", 0.6, 2.5),
    ],
    parameters={
        "swing_deg": 130.0,
        "dwell_deg": 180.0,
        "max_deviation_deg": 45.0,
        "min_transmission": 0.707,
        "max_link_ratio": 10.0,
        "max_dwell_osc_deg": 8.0,
        "max_swing_error_deg": 5.0,
    },
    minimize=["dwell_osc_deg", "peak_acceleration", "link_ratio"],
    constraints={
        "assembly": "assembly_penalty <= 0",
        "deviation": "deviation_deg <= max_deviation_deg",
        "transmission": "transmission >= min_transmission",
        "link_ratio": "link_ratio <= max_link_ratio",
        "dwell_osc": "dwell_osc_deg <= max_dwell_osc_deg",
        "swing_error": "actual_swing_deg - swing_deg <= max_swing_error_deg",
    },
    units={
        "swing_deg": "deg",
        "dwell_deg": "deg",
        "max_deviation_deg": "deg",
        "max_dwell_osc_deg": "deg",
        "max_swing_error_deg": "deg",
        **{name: unit for name, unit in OUTPUT_UNITS.items() if unit},
    },
    returns=list(OUTPUT_UNITS),
    vectorized=True,
    baselines={"paper": printed_designs()[130]},
    analyses={
        "animation": analyses.animation,
        "curves": analyses.curves,
        "rssr-synthesis": analyses.rssr_synthesis,
        "planar-synthesis": analyses.planar_synthesis,
        "swing-sweep": searches.swing_sweep,
        "paper-search": searches.paper_search,
        "type-2": analyses.reversed_order,
        "type-2-sweep": searches.type_2_sweep,
    },
    illustrations=["animation"],
    paper=PAPER,
)
