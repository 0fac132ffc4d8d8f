"""The source, and what was corrected or assumed."""

from collections.abc import Iterator

import optfw as of
from optfw_problems.drill_press.paper.design_chain import chain_checks
from optfw_problems.drill_press.paper.finite_elements import fe_checks


def checks() -> Iterator[of.Check]:
    """The design chain, then the finite element models."""
    yield from chain_checks()
    yield from fe_checks()


PAPER = of.Paper(
    "T. Kaymakçı, 'Bir Matkap Tezgahının Sonlu Elemanlar Yöntemi Kullanılarak Tasarımı' (Design "
    "of a drill press using the finite element method), MSc thesis, Yıldız Technical University, "
    "İstanbul, 2001.",
    checks=checks,
    corrected=[
        "The belt pulls with 206 N, not 48 N. The thesis scales the difference of tensions by "
        "sin 17°, miscopies the result, and drops the 2 from the cosine rule.",
        "For the hub it doubles the bending moment, takes four times the second moment of area, "
        "and leaves the overhang out of the bearing's load.",
        "The thrust acts on the drill's axis, not the pinion's: the column's arm is 126 mm, not "
        "98.5, and the head's 95 mm, not 67.5. The ANSYS models share the short arms.",
        "The base also carries the column's moment, so its stress is 60.6 MPa, not 21.",
        "The table section's centroid and inertia sums disagree, and the second is misadded; "
        "the flat-topped reading gives 44,992 mm⁴, not 41,743.",
        "The table reaches 118 MPa in ANSYS, above the thesis's own limit of 100 MPa, although "
        "its conclusion says that all limits are met.",
        "The drive's efficiency is 0.884, not 0.9. The 3 mm drill needs 84 W, not 311 W.",
        "The column's results belong to its free length of 357 mm, not to the stated 395 mm.",
        "The tapered bar's off-diagonal stiffness terms lack their minus signs; its results hold.",
    ],
    assumed=[
        "The bounds; all catalogue rows but the 350 W motor, 7201B, 6203, M10x1 and M16; and the "
        "masses of all bought parts.",
        "The mass model. Three constants in it are fitted to the thesis's 12, 17 and 21 kg.",
        "The tip deflection: the opening of the C-frame, with rigid joints, bearings and drill, "
        "and the table set 250 mm down the column. The thesis has deflections "
        "of single parts only.",
        "The flex factors 2.2, 1.6 and 1.7 come from the solid models and are held for all sizes; "
        "tip_deflection is 5 to 8 % optimistic for the thesis's design and lighter ones.",
        "The peak factors 2.92, 1.55 and 3.2 are the thesis's ratios of ANSYS to hand stress, held "
        "for all sizes. peak_safety is 2.0, which lets the thesis's design pass; 2.5 would not.",
        "The laws for the belt's rating and wrap factor are fitted to one chart reading each, as "
        "is the pinion's form factor. Size, surface and notch factors hold for every size.",
        "The friction of 0.5 includes the V-belt's wedge action. The belt to order is rounded up "
        "to 10 mm.",
        "How parts scale: all motor pulleys together, splines and quill with the spindle bearing, "
        "the rack with the stroke, cast sections and their shear areas with height and wall. The "
        "throat stays fixed, and the hub's bearings are 51 mm apart.",
        "Ten added checks: spindle root stress; walls of pulley, hub, quill and column; rack "
        "width; hand force up to 150 N; and the peak stress of each casting.",
        "The shapes of the solid models, as the drawings are lost. They are not tuned to ANSYS.",
    ],
)
