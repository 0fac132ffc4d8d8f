"""The problem: the fastest weld that still breaks far from the seam."""

from typing import Any

import optfw as of
from optfw_problems._shared.inputs import positive
from optfw_problems._shared.table_fits import tables
from optfw_problems.fsw_6063.analyses import feed_curves, process_map, tool_speed
from optfw_problems.fsw_6063.model import FACTORS, FORMULAS, TERMS, WELDS
from optfw_problems.fsw_6063.paper import PAPER

PARAMETERS: dict[str, Any] = {
    "weld_length": 1000.0,
    "shoulder_diameter": 18.0,
    "min_temperature": 450.0,
    "max_temperature": 500.0,
    "trials_file": "",
}
_DEFAULT_RUN = "b2"


def problem(**changed: Any) -> of.Problem:
    """Fit the paper's welds, and with them any rows and response columns in `trials_file`."""
    parameters = PARAMETERS | changed
    for name in ("weld_length", "shoulder_diameter"):
        positive(name, parameters[name])
    trials = tables(WELDS, parameters["trials_file"])
    runs = trials[0].set_index("run")[FACTORS].to_dict("index")
    return of.table_problem(
        trials,
        name="fsw-6063",
        description="Tool and travel speed for friction stir welding of 6063-T4 aluminium",
        factors=FACTORS,
        responses="all",
        fit=TERMS,
        parameters=parameters,
        outputs=FORMULAS,
        minimize="weld_time",
        maximize="fracture_distance",
        constraints={
            "hot_enough": "peak_temperature >= min_temperature",
            "not_too_hot": "peak_temperature <= max_temperature",
        },
        units={
            "feed_per_rev": "mm/rev",
            "weld_time": "s",
            **dict.fromkeys(("fracture_clearance", "weld_length", "shoulder_diameter"), "mm"),
            **dict.fromkeys(("min_temperature", "max_temperature"), "°C"),
        },
        baselines={_DEFAULT_RUN: runs[_DEFAULT_RUN], **runs},
        analyses={"process-map": process_map, "feed-curves": feed_curves, "tool-speed": tool_speed},
        illustrations=["process-map", "feed-curves"],
        notes=[
            "The form of the fit was picked on the paper's six welds, so its errors are "
            "optimistic. Welds that differ by less than that error are not shown to differ."
        ],
        paper=PAPER,
    )
