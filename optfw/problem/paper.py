"""The publication that a problem comes from."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import KW_ONLY, dataclass


@dataclass(frozen=True)
class Paper:
    """The publication behind a problem.

    Attributes:
        citation: authors, title, where and when.
        checks: a function that gives a `Check` for each printed figure, at the paper's parameters.
        corrected: what the paper got wrong and the model puts right, a sentence each.
        assumed: every value that is assumed, fitted or synthetic, a sentence each.

    >>> import optfw as of
    >>> paper = of.Paper("A handbook", checks=lambda: [of.Check("area", 4.0, 2.0**2)])
    >>> of.reproduce(of.get_problem("spring").replace(paper=paper))["verdict"].tolist()
    ['match']
    """

    citation: str
    _: KW_ONLY
    checks: Callable[[], Iterable[object]] | None = None
    corrected: Sequence[str] = ()
    assumed: Sequence[str] = ()
