"""What the experiments share."""

from typing import Any

from firmkernels.models.rd_spillovers import MODEL

RECONSTRUCTION = (
    "This model is our reconstruction: we have the online appendix, but not the main text or its calibration. "
    "Its form and rd_scale were chosen on these same numbers, so none of them is an independent test."
)
TWICE_AS_ELASTIC = "R&D responds to its price about twice as much in our reconstruction."
NO_MARGINAL_FIRMS = "The published effects come with a change in the number of firms; ours hardly moves."


def solved(keep: str = "", /, **changes: Any) -> dict[str, Any]:
    solution = MODEL.solve(MODEL.point(**changes), frozenset([keep] if keep else []))
    if solution.status != "ok":
        raise RuntimeError(f"rd_spillovers at {changes} ended as {solution.status}: {solution.message}")
    return solution.values


def effect(result: str, policy: dict[str, Any], **base: Any) -> float:
    """In per cent, against the same economy and grid without the policy."""
    same_grid = {"targeted_threshold": policy.get("targeted_threshold"), "targeted_subsidy": 0.05}
    return float(100 * (solved(**base | policy)[result] / solved(**base | same_grid)[result] - 1))
