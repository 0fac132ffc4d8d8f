"""Drivers by name, through the `optfw.drivers` entry point."""

from contextlib import suppress
from dataclasses import fields, replace
from importlib.metadata import entry_points
from typing import Any

from optfw.drivers.contract import Driver
from optfw.errors import InputError, nearest, unknown
from optfw.registry.problems import load_entry_point
from optfw.storage.description import jsonable

DEFAULT_DRIVER = "auto"
_GROUP = "optfw.drivers"


def list_drivers() -> list[str]:
    """The names of the registered drivers.

    >>> import optfw as of
    >>> "nsga2" in of.list_drivers()
    True
    """
    return sorted(entry_points(group=_GROUP).names)


def as_driver(driver: Any, /, **options: Any) -> Driver:
    """A Driver from a name, a Driver or its class, a pymoo algorithm or an Optuna sampler."""
    if isinstance(driver, str):
        driver = load_entry_point(_GROUP, "driver", driver)
    if isinstance(driver, type) and issubclass(driver, Driver):
        _check_options(driver, options)
        return driver(**options)
    libraries = {kind.__module__.partition(".")[0] for kind in type(driver).__mro__}
    if "pymoo" in libraries:
        from optfw.drivers.genetic import Pymoo

        driver = Pymoo(driver)
    elif "optuna" in libraries:
        from optfw.drivers.bayesian import Bayesian

        driver = Bayesian(sampler=driver)
    if not isinstance(driver, Driver):
        raise InputError(
            f"a driver is a name ({', '.join(list_drivers())}), a Driver, a pymoo algorithm "
            f"or an Optuna sampler, not {driver!r}"
        )
    _check_options(driver, options)
    return replace(driver, **options) if options else driver


def describe_driver(driver: Driver) -> dict[str, Any]:
    """A driver's name and options as JSON data."""
    options = {field.name: _describe(getattr(driver, field.name)) for field in fields(driver)}
    return {"name": driver.name or type(driver).__name__, "options": options}


def _describe(option: Any) -> Any:
    if type(option).__module__.partition(".")[0] not in ("pymoo", "optuna"):
        return jsonable(option)
    settings = {k: v for k, v in vars(option).items() if isinstance(v, str | int | float)}
    return {"class": type(option).__name__, **jsonable(settings)}


def _check_options(driver: Driver | type[Driver], options: dict[str, Any]) -> None:
    own = [field.name for field in fields(driver)]
    for option in (name for name in options if name not in own):
        kind = f"option of driver {driver.name}"
        owners = _drivers_by_option()
        meant = option if option in owners else nearest(option, [*owners, *own])
        if meant in own or (own and meant is None):
            raise unknown(kind, option, own)
        has = f"it has {', '.join(own)}" if own else "it has no options"
        hint = f". Choose a driver that has {meant!r}: {', '.join(owners[meant])}" if meant else ""
        raise InputError(f"unknown {kind} {option!r}; {has}{hint}")


def _drivers_by_option() -> dict[str, list[str]]:
    owners: dict[str, list[str]] = {}
    for name in list_drivers():
        with suppress(InputError, TypeError):  # a broken package must not hide the user's mistake
            for field in fields(as_driver(name)):
                owners.setdefault(field.name, []).append(name)
    return owners
