"""A model with closed-form answers that can be told to misbehave. It logs each solve beside this file."""

import os
import signal
import time
from pathlib import Path

import numpy as np

from firmsweep import Lever, Model, Outcome, Parameter, Result, Solution

SCALE = 1.0
FAULTS = ("none", "no_root", "raise", "hang", "exit", "segfault", "bad_shape", "forgets", "flaky", "nan")


def solve(point, keep):
    with Path(__file__).with_name("calls.log").open("a") as log:
        log.write(f"{point['a']} {point['b']} {os.environ.get('SLURM_JOB_ID', 'local')}\n")
    time.sleep(point["seconds"])
    total = (
        SCALE * (point["a"] + 10 * point["b"])
        + 100 * point["bonus"]
        + point.get("trained", {}).get("shift", 0)
    )
    values = {"total": total, "product": point["a"] * point["b"]}
    if "distribution" in keep:
        values["distribution"] = point["a"] + np.arange(point["nodes"])
    match point["fault"]:
        case "no_root":
            return Solution("no_equilibrium", values=values, message="the market never clears")
        case "raise":
            raise ZeroDivisionError("on purpose")
        case "flaky" if Path(__file__).with_name("broken").exists():
            raise OSError("for now")
        case "hang":
            sum(range(10**15))  # holds the GIL, so no thread could end it
        case "exit":
            os._exit(7)
        case "segfault":
            os.kill(os.getpid(), signal.SIGSEGV)
        case "bad_shape":
            values["total"] = np.ones(3)
        case "nan":
            values["product"] = np.nan
        case "forgets":
            del values["product"]
    return Solution("ok", 0.0, values)


def transition(base, target, change, keep):
    path = base["a"] + np.array(change.weights(change.years)) * (target["a"] - base["a"])
    return Solution("ok", 0.0, {"a_path": path, "welfare_gain": (path - base["a"]).sum()})


def train(point, box, seed):
    return Solution("ok", 0.0, {"shift": 1000.0 * seed, "weights": np.eye(2)})


MODEL = Model(
    name="toy",
    title="A toy",
    parameters=[
        Parameter("a", 1.0, "first", "[-100, 100]", rounding=0.5),
        Parameter("b", 2.0, "second", "(0, inf]"),
    ],
    settings=[
        Parameter("bonus", False, "adds 100"),
        Parameter("nodes", 3, "array length", "[1, inf)"),
        Parameter("seconds", 0.0, "time that a solve takes", "[0, inf)"),
        Parameter("fault", "none", "how to fail", choices=FAULTS),
    ],
    presets={"big": {"a": 5.0}},
    results=[
        Result("total", "a + 10 b"),
        Result("product", "a b", "widgets"),
        Result("distribution", "a, a + 1, ...", dims=("node",), group="distribution"),
    ],
    solve=solve,
    transition=transition,
    path_results=[Result("a_path", "a by year", dims=("year",)), Result("welfare_gain", "summed rise in a")],
    years=4,
    train=train,
    levers={
        "rd_subsidy": Lever("raises a by this share", lambda base, share: {"a": base["a"] * (1 + share)})
    },
    outcomes={
        "growth": Outcome("total", "difference"),
        "output": Outcome("product", "ratio"),
        "welfare": Outcome("welfare_gain", "level"),
    },
)
