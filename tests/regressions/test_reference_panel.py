"""GMM, the Tobits and Heckman against R and gretl, each at the reference's own tolerance."""

import pytest
from tests.regressions.reference import CASES, assert_matches, case_ids, estimate_case


@pytest.mark.parametrize("name", case_ids("gmm", "tobit", "re_tobit", "iv_tobit", "heckman"))
def test_matches_the_reference(name):
    case = CASES[name]
    result = estimate_case(case)
    for key, expected in case["expected"].items():
        if key == "se_cluster_firm":
            assert_matches(estimate_case(case, cluster=[case["dataset"]["firm"]]).se, expected, case["rtol"])
        elif key != "se_rho_truncated":  # the other of two accepted conventions
            assert_matches(getattr(result, key), expected, case["rtol"])
    assert any("exceeds 1" in warning for warning in result.warnings) == (name == "heckman_firm_exit")
    assert not any("converged" in warning for warning in result.warnings)
