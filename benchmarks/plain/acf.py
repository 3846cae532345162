"""The `acf` estimator row by row, with explicit dummies, and simulated firms to run it on."""

from itertools import combinations_with_replacement
from typing import Any

import numpy as np
import pandas as pd
from scipy.optimize import root

PLANTED = {"l": 0.6, "k": 0.3, "rd_linear": 0.1, "rd_square": -0.02, "spillover": -0.05}
KEYS: dict[str, Any] = {
    "y": "y",
    "free": ["l"],
    "state": ["k"],
    "proxy": "m",
    "rd": "x",
    "aggregate_rd": "mean_x",
}


def simulated_firms(firms: int, years: int, seed: int = 0) -> pd.DataFrame:
    """`i` and `z` are instruments of `k` and `x`, and `share` passes the Shenoy test."""
    random = np.random.default_rng(seed)
    firm, year = np.indices((firms, years))
    x = random.exponential(0.5, (firms, 1)) * (1 + 0.5 * np.sin(year)) * random.uniform(0.7, 1.3, year.shape)
    mean_x = x.mean(axis=0) + 0 * x
    omega = x * (PLANTED["rd_linear"] + PLANTED["rd_square"] * x + PLANTED["spillover"] * mean_x)
    omega += random.normal(0, 0.1, year.shape) + random.normal(0, 0.05, years)
    k = random.normal(0, 0.2, year.shape) + random.normal(0, 0.2, (firms, 1))
    for now in range(1, years):
        omega[:, now] += 0.7 * omega[:, now - 1]
        k[:, now] += 0.8 * k[:, now - 1] + 0.5 * omega[:, now - 1]
    labour = omega + 0.5 * k + random.normal(0, 0.5, (firms, 1))
    m = PLANTED["l"] * labour + PLANTED["k"] * k + omega
    noise = random.normal(0, 0.05, (3, firms, years))
    columns = {"firm": firm, "year": year, "y": m + noise[0], "l": labour, "k": k, "m": m, "x": x}
    columns |= {
        "mean_x": mean_x,
        "i": k - 0.5 * np.roll(k, 1, axis=1) + noise[1],
        "z": x + noise[2],
        "share": -noise[0],
    }
    return pd.DataFrame({name: values.ravel() for name, values in columns.items()})


def first_stage_columns(rows: pd.DataFrame) -> np.ndarray:
    products = (
        rows[list(names)].prod(axis=1)
        for order in (1, 2, 3)
        for names in combinations_with_replacement("lkm", order)
    )
    return np.column_stack([*products, pd.get_dummies(rows["year"], dtype=float)])


def with_lags(rows: pd.DataFrame) -> pd.DataFrame:
    return rows.merge(rows.assign(year=rows["year"] + 1), on=["firm", "year"], suffixes=("", "_1"))


def estimate(
    rows: pd.DataFrame,
    capital_instrument: str = "k",
    rd_instrument: str = "x",
    lag: str = "phi",
    two_step: bool = False,
) -> np.ndarray:
    """The coefficients of `PLANTED`, searched for from those values, and then any of aggregate R&D."""
    columns = first_stage_columns(rows)
    rows = rows.assign(phi=columns @ np.linalg.lstsq(columns, rows["y"])[0])
    rows["mean_z"] = rows.groupby("year")["z"].transform("mean")
    pairs = with_lags(rows)
    dummies = pd.get_dummies(pairs["year"], dtype=float).to_numpy()

    def omega(b: np.ndarray, output: str, when: str = "") -> np.ndarray:
        return (pairs[output + when] - b[0] * pairs["l" + when] - b[1] * pairs["k" + when]).to_numpy()

    def right_side(own: str, past: np.ndarray, level: bool = False) -> np.ndarray:
        x, mean = pairs[own], pairs[f"mean_{own}"]
        rest = [mean, np.ones(len(x))] if level else [dummies]
        return np.column_stack([x, x**2, x * mean, *rest, past, past**2, past**3])

    def moments(b: np.ndarray) -> np.ndarray:
        left, right = omega(b, "phi"), right_side("x", omega(b, "phi", "_1"))
        return (left - right @ np.linalg.lstsq(right, left)[0]) @ pairs[
            ["l_1", capital_instrument]
        ].to_numpy()

    b = root(moments, [PLANTED["l"], PLANTED["k"]], tol=1e-11).x
    left, past = omega(b, "y"), omega(b, lag, "_1")
    if two_step:
        left, past = (values - dummies @ np.linalg.lstsq(dummies, values)[0] for values in (left, past))
    right, instruments = (right_side(own, past, two_step) for own in ("x", rd_instrument))
    fitted = instruments @ np.linalg.lstsq(instruments, right)[0]
    return np.append(b, np.linalg.lstsq(fitted, left)[0][: 3 + two_step])
