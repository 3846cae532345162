"""The tables and figures of Ottonello and Winberry (2023), and three tables of our own."""

from firmkernels.models.pecking_order.experiments.fit import readings, table4, table6, table_e1
from firmkernels.models.pecking_order.experiments.lives import life_cycle, size_distribution, two_firms
from firmkernels.models.pecking_order.experiments.policy import extensions, full_expensing, planner, welfare
from firmkernels.models.pecking_order.experiments.rules import (
    better_technology,
    cash_flow_sensitivities,
    decision_rules,
    policies,
    regions,
)
from firmkernels.models.pecking_order.experiments.shocks import bonus_depreciation, collateral_shock

__all__ = [
    "better_technology",
    "bonus_depreciation",
    "cash_flow_sensitivities",
    "collateral_shock",
    "decision_rules",
    "extensions",
    "full_expensing",
    "life_cycle",
    "planner",
    "policies",
    "readings",
    "regions",
    "size_distribution",
    "table4",
    "table6",
    "table_e1",
    "two_firms",
    "welfare",
]
