"""The colours of all figures and pages, as "#rrggbb"."""

INK, SLATE, GREY, LINE, WASH = "#1c2430", "#7b8798", "#b9c0ca", "#dde2e9", "#f4f6f9"
BLUE, LIGHT_BLUE, GREEN = "#1f5fbf", "#5b9bd0", "#1b7f4b"
ORANGE, RED, LIGHT_RED = "#e8590c", "#b3261e", "#d98880"
# A sequential scale: viridis without its palest end, which would vanish on white.
RAMP = ("#440154", "#414487", "#2a788e", "#22a884", "#7ad151")
# For series. The first six are Okabe and Ito's, which colour-blind readers can tell apart.
PALETTE = (
    *("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9"),
    *("#332288", "#882255", "#999933", "#666666", "#44aa99", "#000000"),
)


def series(index: int) -> str:
    """The colour of the series with this `index`, counted from 0. The palette repeats.

    >>> series(0), series(12)
    ('#0072b2', '#0072b2')
    """
    return PALETTE[index % len(PALETTE)]


def translucent(colour: str, opacity: float) -> str:
    """A "#rrggbb" `colour` with an `opacity` from 0 to 1.

    >>> translucent("#ff8000", 0.5)
    'rgba(255,128,0,0.5)'
    """
    red, green, blue = bytes.fromhex(colour[1:])
    return f"rgba({red},{green},{blue},{opacity})"
