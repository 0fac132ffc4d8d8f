"""A cyclically stable von Mises material and its hardening rules. Stresses in MPa.

The yield surface |S - α| = ρ translates and keeps its size. With n its normal and dp the norm of
the plastic strain increment, each term of the backstress α = Σ α_i follows

    dα_i = c_i r_i (n - W_i α_i/|α_i|) dp.

The solvers hold Y_i = α_i/r_i, for which this reads dY_i = c_i (n - (W_i/|Y_i|) Y_i) dp.
"""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, fields
from typing import Any

import optfw as of
from optfw_problems._shared.inputs import listed, number, one_of, positive

Q = math.sqrt(1.5)  # von Mises stress over |S|, and |plastic strain| over equivalent strain

RULES = (
    "prager",
    "chaboche",
    "chaboche_threshold",
    "ohno_wang",
    "jiang_sehitoglu",
    "bower",
    "mroz",
)
# Equation 27 of Part II, which lacks a factor and never saturates; for comparison only.
AS_PRINTED = "chaboche_as_printed"
ALL_RULES = (*RULES, AS_PRINTED)
# The constant that a rule has besides c and r.
SHAPE_CONSTANT = {
    "chaboche_threshold": "kappa_ratio",
    AS_PRINTED: "kappa_ratio",
    "ohno_wang": "chi",
    "jiang_sehitoglu": "chi",
    "bower": "bower_ratio",
}
MOST_TERMS = 50
LARGEST_CHI = 100.0
SMALL_STRAIN = 5.0  # %

Recovery = Callable[[float, float], float]


@dataclass(frozen=True)
class Material:
    """The constants of a hardening rule. The defaults are Fırat's for 1026 steel (Table 1)."""

    rule: str = "ohno_wang"
    yield_stress: float = 200.0
    c: tuple[float, ...] = (2367.0, 794.2, 363.3, 191.4, 110.2)
    r: tuple[float, ...] = (17.8, 23.8, 26.2, 27.3, 84.6)
    chi: float = 0.0
    kappa_ratio: float = 1.0
    bower_ratio: float = 0.1
    youngs_modulus: float = 190000.0
    poisson_ratio: float = 0.28

    def __post_init__(self) -> None:
        checked = {
            "rule": one_of("rule", self.rule, ALL_RULES),
            "yield_stress": positive("yield_stress", self.yield_stress),
            "c": tuple(positive("each c", c) for c in listed("c", self.c)),
            "r": tuple(number("each r", r, 0) for r in listed("r", self.r)),
            "chi": number("chi", self.chi, 0, LARGEST_CHI),
            "kappa_ratio": number("kappa_ratio", self.kappa_ratio, 0),
            "bower_ratio": number("bower_ratio", self.bower_ratio, 0),
            "youngs_modulus": positive("youngs_modulus", self.youngs_modulus),
            "poisson_ratio": number("poisson_ratio", self.poisson_ratio, -0.99, 0.499),
        }
        self.__dict__.update(checked)
        if len(self.c) != len(self.r):
            raise of.InputError(f"c has {len(self.c)} values and r has {len(self.r)}")
        if len(self.c) > MOST_TERMS:
            raise of.InputError(f"c and r have {len(self.c)} terms; the limit is {MOST_TERMS}")
        if not any(self.r):
            raise of.InputError("at least one r must be above zero")
        if self.rule == AS_PRINTED and self.kappa_ratio == 0:
            raise of.InputError(f"{AS_PRINTED} does not harden at kappa_ratio = 0")

    @classmethod
    def from_values(cls, values: Mapping[str, Any]) -> "Material":
        """The material among a problem's parameters and variables."""
        return cls(**{field.name: values[field.name] for field in fields(cls)})

    @property
    def radius(self) -> float:
        """ρ, the size of the yield surface in deviatoric stress."""
        return self.yield_stress / Q

    @property
    def saturation_stress(self) -> float:
        """The von Mises stress that hardening tends to and cannot pass."""
        if self.rule in ("prager", AS_PRINTED) or (self.rule == "bower" and self.bower_ratio):
            return math.inf
        reach = 1 + self.kappa_ratio if self.rule == "chaboche_threshold" else 1
        return self.yield_stress + Q * reach * sum(self.r)

    def carries(self, stress: float) -> bool:
        """Whether a von Mises stress is far enough below saturation to give a finite strain."""
        return stress < self.saturation_stress * (1 - 1e-6)

    def check_carries(self, stress: float) -> None:
        """Refuse a von Mises stress under which the strain would grow without end."""
        if not self.carries(stress):
            raise of.InputError(
                f"the material collapses: {stress:.5g} MPa is asked of it, and {self.rule} "
                f"saturates at {self.saturation_stress:.5g} MPa"
            )

    def recovery(self) -> Recovery:
        """W/|Y| as a function of |Y| and Y:n. Bower's acts on Y less its second backstress."""
        chi, kappa = self.chi, self.kappa_ratio
        if self.rule == "ohno_wang" and chi == 0:  # the paper's setting, which needs no power
            return lambda y, along: along / y if along > 0.0 and y else 0.0
        # Only a solver's trial step takes |Y| past 1; the cap keeps its power finite.
        rules: dict[str, Recovery] = {
            "prager": lambda y, along: 0.0,
            "chaboche": lambda y, along: 1.0,
            "bower": lambda y, along: 1.0,
            "chaboche_threshold": lambda y, along: 1 - kappa / y if y > kappa else 0.0,
            AS_PRINTED: lambda y, along: (1 - kappa / y) / y if y > kappa else 0.0,
            "jiang_sehitoglu": lambda y, along: (y if y < 2.0 else 2.0) ** chi,
            "ohno_wang": lambda y, along: (
                (y if y < 2.0 else 2.0) ** chi * along / y if along > 0.0 and y else 0.0
            ),
        }
        return rules[self.rule]


def large_strain_warning(percent: float) -> str:
    """A sentence to append to a conclusion, if the strain is past what the theory covers."""
    if abs(percent) <= SMALL_STRAIN:
        return ""
    return (
        f" Warning: the strain reaches {abs(percent):.3g} %, and small-strain theory holds to "
        f"about {SMALL_STRAIN:g} %."
    )
