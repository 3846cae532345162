"""Mistakes in an entry are refused before anything runs."""

import pytest
from tests.calibrations.stage import calibration, checked

from firmkernels.errors import InputError


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"fit": {"costs": [0, 1]}}, "Did you mean 'cost'"),
        ({"fit": {"a": [0.5, 0.1]}}, "lower below upper"),
        ({"fit": {"a": [0, 1]}}, "outside its range"),
        ({"fit": {"a": [0.1, float("inf")]}}, "finite"),
        ({"fit": {"a": 0.3}}, r"\[lower, upper\]"),
        ({"fit": {"moments": [0, 1]}}, "not a real number"),
        ({"fit": {"cost": [0, 1]}}, "derives cost"),
        ({"set": {"a": 0.2}}, "also under `set`"),
        ({"targets": {"grwth": 0.02}}, "Did you mean 'growth'"),
        ({"targets": {}}, "at least one target"),
        ({"targets": "paper"}, "give `published`"),
        ({"targets": {"growth": True}}, "give a number"),
        ({"targets": {"growth": None}}, "exactly one of"),
        ({"targets": {"growth": {"panel": "absent"}}}, "unknown entry of panels 'absent'"),
        ({"targets": {"growth": {"value": 1, "term": "x"}}}, "`term` goes with"),
        ({"weights": "relativ"}, "Did you mean 'relative'"),
        ({"weights": {"total": 1}}, "give spread a weight"),
        ({"weights": {"total": 1, "spread": -1}}, "weight of spread"),
        ({"weights": "inverse_covariance"}, "total has none"),
        ({"emphasis": {"totl": 3}}, "Did you mean 'total'"),
        ({"published": {"c": 1}}, "unknown fitted parameter or target 'c'"),
        ({"starts": 0}, "starts"),
    ],
)
def test_a_mistake_is_named(keys, message):
    with pytest.raises(InputError, match=message):
        checked(calibrations={"fit": calibration(**keys)})
