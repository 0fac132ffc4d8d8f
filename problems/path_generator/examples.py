"""The paper's three examples, as printed."""

from typing import Any, NamedTuple


class Example(NamedTuple):
    """A design, the parameters that rate its printed point, and its options for an analysis."""

    design: dict[str, float]
    parameters: dict[str, Any]
    options: dict[str, Any]


def design_of(*values: float) -> dict[str, float]:
    """A design from its three lengths, and the start and size of its crank range."""
    return dict(zip(("x1", "x2", "x3", "psi0_deg", "delta_psi_deg"), values, strict=True))


EXAMPLES = {
    1: Example(
        design_of(0.6481, 0.9848, 0.6710, 10, 90),
        {"path": "circle", "coupler_point": [-1.0696, 0.3939, -1.1040, 0.3985, 0.6212]},
        {},
    ),
    2: Example(
        design_of(0.5250, 1.0858, 1.3505, 110, 120),
        {"path": "line", "coupler_point": [1.9971, 0.0166, 0.3102, 1.5837]},
        {},
    ),
    3: Example(
        design_of(1.3546, 3.7011, 0, 65, 90),
        {"path": "circle", "coupler_point": [4.9945, 1.7788, 5.3017, 3.6556, 2.4738]},
        {"slider_normal_deg": 90},
    ),
}
