"""The levers and outcomes that mean the same in several models."""

from firmkernels.protocol import Lever, Outcome, Point

DETRENDED = "relative to trend"

# For a growth model that has these results and a transition.
GROWTH_OUTCOMES = {
    "growth": Outcome("growth", "difference"),
    "output": Outcome("output", "ratio", DETRENDED),
    "consumption": Outcome("consumption", "ratio", DETRENDED),
    "rd": Outcome("rd_to_output", "ratio"),
    "welfare": Outcome("welfare_gain", "level"),
}


def subsidised(rate: float, share: float) -> float:
    """The subsidy rate at which firms' own part of the cost, 1 - rate, has fallen by the proportion `share`."""
    return rate + share * (1 - rate)


def rd_subsidy(cost: str, rates: tuple[str, ...] = ("subsidy",)) -> Lever:
    def apply(base: Point, share: float) -> dict[str, float]:
        return {name: subsidised(base[name], share) for name in rates}

    return Lever(f"the government pays this share of {cost}", apply)


def scaling(meaning: str, names: tuple[str, ...], direction: int = 1) -> Lever:
    """A lever that raises these parameters by a proportion or, with a direction of -1, lowers them."""
    return Lever(meaning, lambda base, size: {name: base[name] * (1 + direction * size) for name in names})
