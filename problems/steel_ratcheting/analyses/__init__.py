"""The paper's axial test, the material alone, and one tube in detail."""
