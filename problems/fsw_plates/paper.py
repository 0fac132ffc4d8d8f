"""The paper's figures beside ours."""

from collections.abc import Iterator

import optfw as of
from optfw_problems._shared.paper_checks import from_inputs

# response: unit, friction stir, MIG
_MEASURED = {
    "elongation": ("%", 14, 4),
    "impact_energy": ("J", 90, 6),
    "min_hardness": ("HB", 40, 40),
    "haz_width": ("mm", 40, 160),
}
_ARITHMETIC = "arithmetic on the paper's own figures"


def checks() -> Iterator[of.Check]:
    problem = of.get_problem("fsw-plates")
    fsw, mig = problem.evaluate("paper"), problem.evaluate("conventional")
    for name, (unit, *printed) in _MEASURED.items():
        for joint, value in zip((fsw, mig), printed, strict=True):
            label, note = f"{joint['process']} {name}", "looked up in the paper's own figures"
            yield of.Check(label, value, joint[name], unit=unit, kind="input", note=note)
    yield from_inputs("mig elongation / parent", 0.25, mig["elongation_ratio"], 1e-9, _ARITHMETIC)
    yield of.Check(
        "fsw impact energy / parent",
        0.94,
        fsw["impact_ratio"],
        1e-9,
        kind="input",
        note="the parent's energy is derived from this figure",
    )
    yield of.Check(
        "impact energy, fsw / mig",
        16,
        fsw["impact_energy"] / mig["impact_energy"],
        1e-9,
        kind="erratum",
        expected=15,
        note="90 J / 6 J is 15; the parent's 95.74 J / 6 J would be 16",
    )
    yield of.Check(
        "strength, mig / fsw",
        0.5,
        mig["joint_efficiency"] / fsw["joint_efficiency"],
        1e-9,
        kind="input",
        note="an input, from the abstracts; the body of the paper implies 0.667",
    )
    for joint, printed_half in ((fsw, 20), (mig, 80)):
        label = f"{joint['process']} heat-affected width, each side"
        yield from_inputs(label, printed_half, joint["haz_width"] / 2, 0, _ARITHMETIC, "mm")


PAPER = of.Paper(
    "M. K. Külekci, Sürtünme Karıştırma Kaynağı ile Birleştirilen Alüminyum Alaşımı Levhaların "
    "Mekanik Özellikleri, Makina Tasarım ve İmalat Dergisi 6(1), 2004",
    checks=checks,
    corrected=[
        "The impact energies differ by a factor of 15 (90 J and 6 J), not the printed 16.",
        "Friction stir welding needs no gas or filler; one conclusion lacks the negation.",
        "The least hardness is the same in both joints; only the width of the soft zone differs.",
    ],
    assumed=[
        "fsw_joint_efficiency is 1, an upper estimate: the paper says only 'close to the parent'.",
        "mig_to_fsw_strength is 0.5, as in the abstracts; the body implies 0.667.",
        "The parent's impact energy, 95.74 J, is derived from 'the weld is 6 % lower'.",
        "MIG needs no rigid clamping and leaves no end holes: the paper raises both for FSW only.",
        "The seam runs along the plates' 200 mm edge, so plate_width is 125 mm.",
        "The objectives and requirements are ours; the requirements are off by default.",
    ],
)
