"""Benedetti-Fasil et al. (2024): entry, exit and R&D carry a slump forward for decades."""

from firmkernels.models.long_shadows.parameters import AGES, PARAMETERS, PRESETS, SETTINGS
from firmkernels.models.long_shadows.results import PATH_RESULTS, RESULTS
from firmkernels.policies import CLASSES, GROWTH_OUTCOMES, SIZE_CLASSES, rd_subsidy
from firmkernels.protocol import Fit, Lazy, Model

__all__ = ["MODEL"]

MODEL = Model(
    name="long_shadows",
    title="Growth, firm selection and the long shadows of business cycles",
    source="Benedetti-Fasil et al. 2024",
    parameters=PARAMETERS,
    settings=SETTINGS,
    presets=PRESETS,
    results=RESULTS,
    labels={"age": AGES, "age_class": AGES, "size_class": SIZE_CLASSES},
    on_request=(CLASSES,),
    solve=Lazy("firmkernels.models.long_shadows.solve:solve"),
    transition=Lazy("firmkernels.models.long_shadows.transition:transition"),
    path_results=PATH_RESULTS,
    fixed_prices=True,
    schedules=True,
    years=200,
    simulate=Lazy("firmkernels.models.long_shadows.simulate:simulate"),
    experiments=(
        *("table2", "incumbents", "entrants", "rd_cyclicality", "selection", "counterfactuals", "table4"),
        *("cost_of_cycles", "table7", "entry_elasticity", "readings", "elasticities", "existence"),
        *("subsidy", "walk"),
    ),
    fit=Fit(
        bounds={
            "prototype_sd": (0.06, 0.12),
            "efficiency_young": (-0.7, -0.2),
            "fixed_cost_mean": (-2.9, -2.2),
        },
        moments=("growth", "size_premium_old", "exit_rate"),
        targets={  # the data column of Table 2
            "growth": 0.0082,
            "exit_rate": 0.11,
            "entrant_exit_rate": 0.24,
            "profit_share": 0.12,
            "rd_to_output": 0.04,
            "entrant_productivity": 1.02,
            "entrant_growth_share": 0.39,
            "exit_rate_young": 0.16,
            "exit_rate_medium": 0.08,
            "size_premium_medium": 1.51,
            "size_premium_old": 2.06,
        },
        settings={"normalise": True},
        derived=("entry_cost", "labor_supply"),
    ),
    levers={"rd_subsidy": rd_subsidy("the R&D cost that incumbents and entrants bear")},
    outcomes=GROWTH_OUTCOMES,
    welfare_needs={"fixed_drift": False, "double_discount": False},
)
