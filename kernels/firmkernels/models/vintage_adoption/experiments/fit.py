"""Table 1, and how it depends on the length of the ladder."""

from firmkernels.exhibits import Exhibit, Published, Table
from firmkernels.models.vintage_adoption.experiments.common import PRESETS, results

NEAR = "the report gives no ladder length, and no length meets every target with the printed parameters"
SHOCKS = "the printed shocks give smaller and shorter cycles in these equations"
# Each result's published target, its rounding, and the cause of a gap.
TARGETS = {
    "wage": (1.0, 0.005, NEAR),
    "firm_mass": (1.0, 0.005, NEAR),
    "average_size": (69.0, 0.5, NEAR),
    "exit_rate": (0.11, 0.005, NEAR),
    "rd_to_output": (0.022, 0.0005, "the printed adoption cost fits this target only on a long ladder"),
    "rel_size_startup": (0.12, 0.005, NEAR),
    "rel_size_young": (0.15, 0.005, NEAR),
    "rel_size_medium": (0.28, 0.005, NEAR),
    "paid_fixed_cost": (0.0, 0.005, NEAR),
}
UNFITTED = {
    "mean_adoption": (0.2, 0.05, "at the printed cost, a mean of 20% would take a tenth of output, not 2.2%"),
    "volatility_output": (0.019, 0.0005, SHOCKS),
    "autocorrelation_output": (0.58, 0.005, SHOCKS),
    "volatility_reallocation": (0.079, 0.0005, SHOCKS),
}


def table1() -> Exhibit:
    ours, paper = {preset: results(preset, dynamics=True) for preset in PRESETS}, TARGETS | UNFITTED
    cells = [[paper[name][0], *(ours[preset][name] for preset in PRESETS)] for name in paper]
    return Exhibit(
        "Table 1: calibration targets",
        [Table("Targets and the model's moments", list(paper), ["published", *PRESETS], cells)],
        published=[
            Published(
                f"{name}, {preset}", value, ours[preset][name], rounding, name in TARGETS, reason=reason
            )
            for preset in PRESETS
            for name, (value, rounding, reason) in paper.items()
        ],
        notes=[
            "The first nine rows are fitted: `calibrated` refits nine parameters to them, and `printed` "
            "takes the ladder length that comes closest.",
        ],
    )


def ladder_length() -> Exhibit:
    names = ("wage", "output", "firm_mass", "average_size", "exit_rate", "rd_to_output", "ladder_exit_share")
    tables = []
    for preset, lengths in zip(PRESETS, ((5, 6, 7, 8, 10, 20, 60), (10, 20, 30, 40, 60, 120)), strict=True):
        solved = [results(preset, n_vintages=length) for length in lengths]
        cells = [[values[name] for name in names] for values in solved]
        tables.append(Table(f"Preset {preset}", [f"{length} rungs" for length in lengths], names, cells))
    return Exhibit("Sensitivity to the length of the ladder", tables)
