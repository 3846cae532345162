"""The paper's moments, as instantaneous means over firms."""

import numpy as np

from firmkernels.models.product_lines.equilibrium import Economy
from firmkernels.numerics.roots import falling_root


def firm_growth(economy: Economy) -> tuple[np.ndarray, np.ndarray]:
    """Expected growth of employment and of productivity at each state, by the point's `growth_measure`."""
    point, grid, research = economy.point, economy.grid, economy.research
    n, step, measure = grid.n[:, None], point["step_internal"], point["growth_measure"]
    captured = economy.captures.mean(grid.padded(grid.size, grows=True), economy.phi)
    size = research.external_rate * (captured / grid.size - 1) - economy.tau
    size += research.internal_rate * (step if measure == "eq29" else (1 + step) ** grid.power - 1)
    drawn = (1 + point["step_external"]) * (economy.phi @ grid.z)
    productivity = research.internal_rate * step + research.external_rate * (drawn / grid.z - 1) / (n + 1)
    if measure not in ("eq29", "survivors_gross"):
        size -= grid.power * economy.growth
    if measure != "survivors_gross":
        productivity -= economy.growth
    if measure == "no_losses":
        size += economy.tau
    elif measure.startswith("survivors"):
        size[0] += economy.tau
    return size, productivity


def below_median(economy: Economy, firms: np.ndarray) -> np.ndarray:
    """The share of each node that is below the median size, with nodes spread evenly over their cells."""
    log_size, cell = economy.grid.log_size, economy.grid.power * economy.grid.step

    def below(median: float) -> np.ndarray:
        return np.clip((median - log_size) / cell + 0.5, 0, 1)

    bracket = log_size[0, 0] - cell, log_size[-1, -1] + cell
    median = falling_root(lambda at: 0.5 - np.vdot(below(at), firms), 0.0, -1.0, *bracket, 1e-12)
    assert median is not None, "the share below is continuous, and runs from 0 to 1"
    return below(median)


def constrained_share(economy: Economy, firms: np.ndarray) -> float:
    """Counting whole nodes would be off by up to a node's mass, so the limit's edge is placed within its cell."""
    point, research, log_cost = economy.point, economy.research, economy.firms.log_cost
    with np.errstate(divide="ignore", over="ignore"):
        wanted = research.internal_outlay * np.exp(log_cost / (1 - point["beta_internal"]))
        wanted += research.external_outlay * np.exp(log_cost / (1 - point["beta_external"]))
        excess = np.clip(np.log(wanted / economy.firms.profit) - np.log(point["pledgeability"]), -50, 50)
    rise = np.gradient(excess, axis=1)
    part = np.clip(0.5 + excess / np.maximum(np.abs(rise), 1e-12), 0, 1)
    # Masses are the density at the nodes: add its curvature over each cell, and its slope within a divided one.
    cells = firms + np.diff(np.pad(firms, ((0, 0), (1, 1)), "edge"), 2) / 24
    tilt = np.sign(rise) * np.gradient(firms, axis=1) * part * (1 - part) / 2
    return float(np.clip(1 - np.vdot(cells, 1 - part) + tilt.sum(), 0, 1)) if part.any() else 0.0


def firm_moments(
    economy: Economy, size_growth: np.ndarray, productivity_growth: np.ndarray
) -> dict[str, float]:
    grid, research, own = economy.grid, economy.research, economy.firms.own_share
    firms = economy.mass / economy.mass.sum()
    small = firms * below_median(economy, firms)
    halves = 2 * np.array([small.ravel(), (firms - small).ravel()])
    innovations = np.maximum(research.internal_rate + research.external_rate, 1e-300)
    intensity = (research.internal_outlay + research.external_outlay) / (own * grid.size)
    centred = grid.log_size - np.vdot(firms, grid.log_size)
    moments = {
        "size_growth_slope": np.vdot(firms * centred, size_growth) / np.vdot(firms * centred, centred),
        "internal_share_ratio": np.divide(*halves @ (research.internal_rate / innovations).ravel()),
        "rd_intensity_ratio": np.divide(*halves @ intensity.ravel()),
        "constrained_share": constrained_share(economy, firms),
        "mean_subsidy": np.vdot(firms, 1 - own),
    }
    for name, growth in (("firm_growth", size_growth), ("productivity_growth", productivity_growth)):
        moments[f"small_{name}"], moments[f"large_{name}"] = halves @ growth.ravel()
    return {name: float(value) for name, value in moments.items()}
