"""A stress-controlled ratcheting test: steady load, then a load that reverses about it."""

from optfw_problems._shared.plasticity.material import Material
from optfw_problems._shared.plasticity.planar import MrozPoint, Point
from optfw_problems._shared.plasticity.uniaxial import Bar

MOST_CYCLES = 100_000


def ratchet(
    material: Material, mean: complex, amplitude: complex, cycles: int
) -> tuple[list[complex], list[complex]]:
    """The plastic strain at each arrival at mean + amplitude, and at each at mean - amplitude.

    Stresses and strains are points of a deviatoric plane, scaled so that their sizes are the von
    Mises values. For tension and torsion they are σ + i √3 τ and ε + i γ/√3.
    """
    longer = max(mean, amplitude, key=abs)
    axis = longer / abs(longer) if longer else 1.0
    if abs((mean / axis).imag) + abs((amplitude / axis).imag) <= 1e-12 * abs(longer):
        bar = Bar(material)
        steady, swing = (mean / axis).real, (amplitude / axis).real
        bar.load(steady)
        tips = [axis * bar.load(s) for s in (steady + swing, steady - swing) * cycles]
    else:
        point = MrozPoint(material) if material.rule == "mroz" else Point(material)
        point.load(mean)
        tips = [point.load(s) for s in (mean + amplitude, mean - amplitude) * cycles]
    return tips[::2], tips[1::2]
