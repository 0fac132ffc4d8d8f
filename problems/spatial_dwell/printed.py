"""The paper's nine designs, from its Tables 3 and 4."""

import csv
from importlib.resources import files

VARIABLES = ("phi1_deg", "phi3_deg", "delta_phi_deg", "psi1_deg", "f")


def printed_rows() -> dict[int, dict[str, float]]:
    """Variables and link lengths as printed, by the output's swing in degrees."""
    text = files(__package__).joinpath("printed_designs.csv").read_text(encoding="utf-8")
    return {
        int(row.pop("swing_deg")): {name: float(value) for name, value in row.items()}
        for row in csv.DictReader(text.splitlines())
    }


def printed_designs() -> dict[int, dict[str, float]]:
    """The variables alone."""
    return {swing: {v: row[v] for v in VARIABLES} for swing, row in printed_rows().items()}
