"""Estimates on real public data from independent programs. The file's `conventions` define every field."""

import json
from importlib import import_module
from pathlib import Path

import pandas as pd
import pytest

from firmsweep.api.data import estimate

CASES = {
    case["id"]: case
    for case in json.loads(Path(__file__).with_name("reference_estimates.json").read_text())["cases"]
}


def case_ids(*estimators):
    return [name for name, case in CASES.items() if case["estimator"] in estimators]


def case_frame(case, folder=None):
    package, name = case["dataset"]["package"], case["dataset"]["name"]
    if package == "file":
        return pd.read_csv(folder / name)
    return import_module(package).data(*name.split("/"))


def estimate_case(case, folder=None, **keys):
    identifiers = {key: case["dataset"].get(key) for key in ("firm", "year")}
    frame = case_frame(case, folder)
    return estimate(frame, case["estimator"], **identifiers, derive=case["derive"], **case["spec"] | keys)


def assert_matches(ours, expected, rtol):
    if isinstance(expected, dict):
        ours = ours.to_dict()
    elif isinstance(expected, list):
        ours = list(ours)
    assert ours == (expected if isinstance(expected, int) else pytest.approx(expected, rel=rtol, abs=1e-8))
