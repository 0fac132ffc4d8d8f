"""An OpenMDAO problem as a model."""
