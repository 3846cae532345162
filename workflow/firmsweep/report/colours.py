"""Colours that colour-blind readers can tell apart (Okabe and Ito 2008), and which series gets which."""

from firmkernels.exhibits import Figure

COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000", "#999999")


def colour_of(number: int) -> str:
    return COLOURS[number % len(COLOURS)]


def shared_keys(figure: Figure) -> list[tuple[str, str]]:
    """The colours and labels of the one legend that serves all of several panels; empty if each has its own."""
    keys = {tuple((series.label, series.style) for series in plot.series) for plot in figure.plots}
    if len(figure.plots) < 2 or len(keys) > 1 or len(figure.plots[0].series) < 2:
        return []
    return [(colour_of(n), series.label) for n, series in enumerate(figure.plots[0].series) if series.label]
