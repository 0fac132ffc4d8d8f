"""The driver that traces a front with the methods of `optfw.axiomatic`."""

from optfw.drivers.axiomatic.driver import Axiomatic

__all__ = ["Axiomatic"]
