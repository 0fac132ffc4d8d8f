"""A long barrel's vibration: a collar and an absorber against it, and its modes from a record."""

from optfw_problems.barrel_modal.problem import problem as problem
