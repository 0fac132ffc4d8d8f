"""`optfw drivers`."""

from optfw.cli.common import Format, FormatOption, emit, say


def command(format: FormatOption = Format.table) -> None:
    """List the drivers, with their options and defaults."""
    import pandas as pd

    from optfw.drivers.registry import as_driver, describe_driver, list_drivers
    from optfw.errors import InputError

    rows = []
    for name in list_drivers():
        try:
            driver = as_driver(name)
        except InputError as error:  # one broken package must not hide the others
            say(f"warning: {error}")
            continue
        options = describe_driver(driver)["options"].items()
        listed = ", ".join(key if value is None else f"{key}={value}" for key, value in options)
        rows.append([name, listed, (driver.__doc__ or "").strip().partition("\n")[0]])
    emit(pd.DataFrame(rows, columns=["driver", "options", "description"]), format)
