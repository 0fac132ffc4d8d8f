def beam(width, height, material, load):
    modulus, density = {"steel": (210e3, 7.85e-6), "aluminium": (70e3, 2.7e-6)}[material]
    return {
        "mass": density * width * height * 500,
        "stress": 3000 * load / (width * height**2),
        "deflection": 5e8 * load / (modulus * width * height**3),
    }
