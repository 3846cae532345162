"""The levers, outcomes and results that mean the same in several models."""

from collections.abc import Mapping

from firmkernels.protocol import Lever, Outcome, Parameter, Point, Result

DETRENDED = "relative to trend"
CLASSES = "classes"
SIZE_CLASSES = ("micro", "small", "medium", "large")
AGE_CLASSES = ("young", "medium", "old")

FISCAL_COST = Result("fiscal_cost", "what subsidies and credits cost the government in a year, over output")
FISCAL_COST_PATH = Result("fiscal_cost_path", FISCAL_COST.meaning, dims=("year",))
PEAK_FISCAL_COST = Result("peak_fiscal_cost", "the highest fiscal_cost in any year of the path")
REFINEMENTS = Result("refinements", "how many times the solver refined its grid")

# For a model that has FISCAL_COST, and a transition with `welfare_results`.
COST_AND_WELFARE = {
    "welfare": Outcome("welfare_gain", "level"),
    "steady_welfare": Outcome("steady_welfare", "level"),
    "fiscal_cost": Outcome("fiscal_cost", "difference"),
}
GROWTH_OUTCOMES = {
    "growth": Outcome("growth", "difference"),
    "output": Outcome("output", "ratio", DETRENDED),
    "consumption": Outcome("consumption", "ratio", DETRENDED),
    "rd": Outcome("rd_to_output", "ratio"),
    **COST_AND_WELFARE,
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

    def apply(base: Point, size: float) -> dict[str, float]:
        return {name: base[name] * (1 + direction * size) for name in names}

    return Lever(meaning, apply, spends=False)


def welfare_results(undefined: str) -> tuple[Result, Result]:
    worth = "rise in the old path's consumption, for ever, that is worth as much as"
    return (
        Result("welfare_gain", f"{worth} the change", undefined=undefined),
        Result("steady_welfare", f"{worth} a jump to the final steady state", undefined=undefined),
    )


def above_base_results(*names: str) -> tuple[Result, ...]:
    return tuple(
        Result(
            f"{name}_above_base_path",
            f"share by which {name.replace('rd', 'R&D')} lies above its path without the change, trend included",
            dims=("year",),
            undefined="NaN when there is none without the change",
        )
        for name in names
    )


def class_settings(size: str, edges: tuple[float, float, float]) -> tuple[Parameter, ...]:
    """Settings hold both before and after a reform, so a class means the same in both."""
    return tuple(
        Parameter(f"{name}_from", edge, f"{size} from which a firm is in the size class {name}", "(0, inf)")
        for name, edge in zip(SIZE_CLASSES[1:], edges, strict=True)
    )


def class_results(totals: Mapping[str, tuple[str, str]], undefined: str = "") -> tuple[Result, ...]:
    """From each total's meaning and unit. `undefined` applies to firms' value."""
    return tuple(
        Result(
            f"{name}_by_{kind}",
            f"{meaning}, summed over each {kind} class",
            unit,
            (f"{kind}_class",),
            CLASSES,
            undefined=undefined if name == "value" else "",
        )
        for kind in ("size", "age")
        for name, (meaning, unit) in totals.items()
    )


def value_gain_results(undefined: str = "NaN when the class is empty") -> tuple[Result, ...]:
    return tuple(
        Result(
            f"value_gain_by_{kind}",
            f"share by which the news raises the value of the firms that were in each {kind} class before it",
            dims=(f"{kind}_class",),
            group=CLASSES,
            undefined=undefined,
        )
        for kind in ("size", "age")
    )
