"""The problem: fine powder against a high melting rate."""

from typing import Any

import optfw as of
from optfw_problems._shared.inputs import positive
from optfw_problems._shared.table_fits import tables
from optfw_problems.powder_dondelark.analyses import angle_curves, sieve
from optfw_problems.powder_dondelark.model import BALANCE, CODED_FACTORS, TERMS, TRIALS
from optfw_problems.powder_dondelark.paper import PAPER

PARAMETERS: dict[str, Any] = {
    "density": 7850.0,
    "melt_enthalpy": 1.3,
    "max_current": 280.0,
    "min_voltage": 25.0,
    "max_voltage": 35.0,
    "trials_file": "",
}


def problem(**changed: Any) -> of.Problem:
    """Fit the paper's nine trials, and with them any rows in `trials_file`."""
    parameters = PARAMETERS | changed
    for name in ("density", "melt_enthalpy"):
        positive(name, parameters[name])
    return of.table_problem(
        tables(TRIALS, parameters["trials_file"]),
        name="powder-dondelark",
        description="Wire diameter and angle for steel powder by arc, rotating disc and air jet",
        factors=["wire_diameter", "wire_angle"],
        # Between 2.5 and 3 mm the fit has a hump that no measurement supports.
        stepped=["wire_diameter"],
        derived=CODED_FACTORS,
        fit=TERMS,
        parameters=parameters,
        outputs=BALANCE,
        minimize="d50",
        maximize="melt_rate",
        constraints={
            "current": "current <= max_current",
            "voltage": "min_voltage <= voltage <= max_voltage",
        },
        units={
            "melt_rate": "kg/h",
            "arc_power": "kW",
            "specific_energy": "kWh/kg",
            "density": "kg/m³",
            "melt_enthalpy": "MJ/kg",
            "max_current": "A",
            "min_voltage": "V",
            "max_voltage": "V",
        },
        baselines={"paper": {"wire_diameter": 2.0, "wire_angle": 52.0}},
        analyses={"angle-curves": angle_curves, "sieve": sieve},
        illustrations=["angle-curves"],
        notes=[
            "The paper measured a d50 of 111 µm at 2 mm and 52°, which a fit to its nine trials "
            "smooths to 125 µm. A gain of less than the fit's error is no improvement on the paper."
        ],
        paper=PAPER,
    )
