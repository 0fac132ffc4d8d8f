"""The version of optfw."""

__version__ = "0.1.0"
