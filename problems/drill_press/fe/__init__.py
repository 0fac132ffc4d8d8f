"""Finite element models, assembled by scikit-fem. No search runs them."""

from importlib.util import find_spec
from typing import Any

import optfw as of

MISSING = (
    "the finite element models need scikit-fem, which is not installed; "
    "install optfw with its extra 'fe', or run: pip install scikit-fem"
)


def is_available() -> bool:
    """Whether the extra `fe` is installed."""
    try:
        return find_spec("skfem") is not None
    except ImportError:
        return False


def scikit_fem() -> Any:
    """The library, or an error that says how to get it."""
    if not is_available():
        raise of.InputError(MISSING)
    import skfem

    return skfem
