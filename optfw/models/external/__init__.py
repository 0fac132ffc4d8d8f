"""An external program as a model."""

from optfw.models.external.command import Command

__all__ = ["Command"]
