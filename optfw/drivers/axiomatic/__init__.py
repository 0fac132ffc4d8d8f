"""Axiomatic design: the design matrix, adjustment to targets, and the driver that uses them."""

from optfw.drivers.axiomatic.driver import Axiomatic

__all__ = ["Axiomatic"]
