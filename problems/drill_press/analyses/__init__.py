"""The drill press's own analyses."""

from collections.abc import Callable

import optfw as of
from optfw_problems.drill_press.analyses.frame_diagrams import frame
from optfw_problems.drill_press.analyses.machining import drilling, speeds
from optfw_problems.drill_press.analyses.report import design_report
from optfw_problems.drill_press.analyses.tapered_bar import tapered_bar
from optfw_problems.drill_press.analyses.verification import fe_refinement, fe_verification

ANALYSES: dict[str, Callable[..., of.Findings]] = {
    "design-report": design_report,
    "speeds": speeds,
    "drilling": drilling,
    "frame": frame,
    "tapered-bar": tapered_bar,
    "fe-verification": fe_verification,
    "fe-refinement": fe_refinement,
}
