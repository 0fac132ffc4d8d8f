"""The barrel's constants, and the frequencies that four of them were fitted to."""

# name: (default, unit)
PARAMETERS = {
    "length": (4.0, "m"),
    "bore": (105.0, "mm"),
    "muzzle_diameter": (130.0, "mm"),
    "youngs_modulus": (207e9, "Pa"),
    "density": (7850.0, "kg/m³"),
    "root_diameter": (169.04, "mm"),
    "midspan_mass": (99.1, "kg"),
    "mount_stiffness": (4.364e7, "N·m/rad"),
    "cradle_inertia": (2789.0, "kg·m²"),
    "modal_damping": (0.02, ""),
    "max_unbalance": (2000.0, "N·m"),
    "max_stroke_ratio": (1.5, ""),
}
DEFAULTS = {name: default for name, (default, _) in PARAMETERS.items()}

PRINTED_CLAMPED = (10.73, 45.97)  # Hz, by finite elements
PRINTED_MOUNTED = (9.79, 21.49)  # Hz, identified on the vehicle

PAPER_DESIGN = {
    "collar_length": 1.3,
    "collar_thickness": 19.0,
    "absorber_mass": 0.0,
    "absorber_frequency": 10.0,
    "absorber_damping": 0.15,
}
AS_BUILT = {**PAPER_DESIGN, "collar_thickness": 0.0}
