"""Firms pay to climb a ladder of technology vintages, under R&D tax credits, profit taxes and lending premia."""

from firmkernels.models.vintage_adoption.parameters import AGES, PARAMETERS, PRESETS, SETTINGS
from firmkernels.models.vintage_adoption.results import DERIVED, PATH_RESULTS, RESULTS
from firmkernels.policies import CLASSES, GROWTH_OUTCOMES, SIZE_CLASSES, rd_subsidy, scaling
from firmkernels.protocol import Fit, Lazy, Model, Outcome

__all__ = ["MODEL"]
PREMIA = ("lending_premium", "entrant_premium", "entry_loan_cost")

MODEL = Model(
    name="vintage_adoption",
    title="Technology vintages, firm dynamics and R&D policy",
    source="Benedetti-Fasil et al. 2020",
    parameters=PARAMETERS,
    settings=SETTINGS,
    presets=PRESETS,
    results=RESULTS,
    labels={"age": AGES, "age_class": AGES, "size_class": SIZE_CLASSES},
    on_request=(CLASSES,),
    welfare_needs={"entry_cost_in_goods": True},
    solve=Lazy("firmkernels.models.vintage_adoption.solve:solve"),
    transition=Lazy("firmkernels.models.vintage_adoption.transition:transition"),
    path_results=PATH_RESULTS,
    fixed_prices=True,
    schedules=True,
    policies=("tau", "tax_credit", "small_firm_credit", "small_firm_size"),
    years=150,
    experiments=(
        *("table1", "table2", "table3", "table4", "published_wages", "no_tax", "partial_tax_cut"),
        *("figure1", "figure_c1", "figure_c2", "figure_c3", "elasticity", "ladder_length", "distributions"),
        *("shocks", "reforms", "extensions", "walk"),
    ),
    fit=Fit(
        bounds={"adoption_cost": (200.0, 600.0), "tfp": (3.8, 4.5), "efficiency_young": (-2.5, -0.8)},
        moments=("rd_to_output", "average_size", "rel_size_young"),
        targets={  # Table 1; `normalise` meets its wage and firm mass
            "average_size": 69.0,
            "exit_rate": 0.11,
            "rd_to_output": 0.022,
            "rel_size_startup": 0.12,
            "rel_size_young": 0.15,
            "rel_size_medium": 0.28,
            "paid_fixed_cost": 0.0,
        },
        settings={"normalise": True},
        derived=DERIVED,
    ),
    levers={
        "rd_subsidy": rd_subsidy("the after-tax R&D cost of incumbents and entrants"),
        "credit": scaling("lending premia fall by this proportion", PREMIA, direction=-1),
    },
    outcomes=GROWTH_OUTCOMES
    | {
        "growth": Outcome("growth", "difference", "exogenous unless innovation_step is set"),
        "rd": Outcome("all_rd_to_output", "ratio", "entrants' R&D counts only with entry_cost_in_goods"),
    },
)
