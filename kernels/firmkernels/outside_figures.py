"""The classics' experiments: the figures of other people's programs, beside ours. They are not the papers'."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from firmkernels.exhibits import Exhibit, Published
from firmkernels.models import acemoglu_et_al, akcigit_kerr, buera_shin, hopenhayn, hopenhayn_rogerson
from firmkernels.protocol import Model
from firmkernels.replication import half_unit, values_of


def hess_program() -> Exhibit:
    printed = "price 1.00238, entrants 0.0932996, firm_mass 0.626064, exit_rate 0.149026, mean_size 106.739"
    return _exhibit(
        "Hess's program", "hessjacob/Quantitative-Macro-Models", _beside(printed, _solved(hopenhayn.MODEL))
    )


def kirkby_replication() -> Exhibit:
    model = hopenhayn_rogerson.MODEL
    free, taxed = _solved(model), _solved(model, firing_cost=0.1)
    indices = {name: 100 * taxed[name] / free[name] for name in ("consumption", "employment")}
    figures = [
        *_beside("price 1.000", free, "no tax", fitted=True, reason="entry_cost was fitted to it."),
        *_beside("mean_size 25.18, exit_rate 0.30, job_turnover 0.24", free, "no tax"),
        *_beside("price 1.021, mean_size 25.7, job_turnover 0.21", taxed, "a tax of 0.1"),
        *_beside("consumption 98.2, employment 98.8", indices, "a tax of 0.1, no tax = 100", origin=100.0),
    ]
    return _exhibit("Kirkby's replication", "vfitoolkit/vfitoolkit-matlab-replication", figures)


def di_nola_replication() -> Exhibit:
    printed = {
        "none": "interest_rate 0.04761, wage 0.17212, output 0.30701, capital 0.74374, "
        "entrepreneur_share 0.05326, external_finance 1.7140",
        "2": "interest_rate -0.01757, wage 0.14262, output 0.25755, capital 0.65928, "
        "entrepreneur_share 0.04591, external_finance 1.2442",
    }
    figures = []
    for limit, row in printed.items():
        found = _beside(row, _solved(buera_shin.MODEL, collateral=limit), f"collateral {limit}")
        for figure, tolerance in zip(found, (0.0005, 0.001, 0.002, 0.006, 0.0015, 0.005), strict=True):
            figures.append(replace(figure, **_allowing(tolerance, "the two grids of assets")))
    return _exhibit("Di Nola's replication", "aledinola/BueraShin2013example", figures)


def akcigit_kerr_program() -> Exhibit:
    printed = (
        "growth 0.0099846, creative_destruction 0.115361, entrants 0.0367044, firm_mass 0.559159, "
        "internal_rate 0.038452, external_rate_one 0.0949797, quality_value 0.522888, research 0.0602798"
    )
    figures = _beside(printed, _solved(akcigit_kerr.MODEL), **_allowing(1e-5, "the solvers' stopping rules"))
    return _exhibit("Akcigit and Kerr's program", "cchikis/CGLS_RepCode", figures)


def acemoglu_et_al_program() -> Exhibit:
    base, subsidised = (_solved(acemoglu_et_al.MODEL, rd_subsidy=rate) for rate in (0, 0.1441))
    before = (
        "growth 0.0226, creative_destruction 0.1716, entrants 0.0051, rate_low 0.2590, rate_high 0.3813, "
        "active_low 0.5504, active_high 0.0628, cutoff_low 1.4726, cutoff_high 1.3033, research_labour_share 0.1986"
    )
    after = (
        "growth 0.0234, creative_destruction 0.1778, entrants 0.0046, rate_low 0.2739, rate_high 0.4073, "
        "active_low 0.5301, active_high 0.0685, cutoff_low 1.5097, cutoff_high 1.3378, research_labour_share 0.2175"
    )
    allowing, index = _allowing(5e-4, "the two grids of quality"), subsidised["welfare"] / base["welfare"]
    figures = [
        *_beside(before, base, "baseline", **allowing),
        *_beside(after, subsidised, "a subsidy of 0.1441", **allowing),
        *_beside("welfare 1.0063", {"welfare": index}, "a subsidy of 0.1441, baseline = 1", origin=1.0),
    ]
    return _exhibit("Acemoglu and others' program", "cchikis/CGLS_RepCode", figures)


def _solved(model: Model, **changes: Any) -> dict[str, Any]:
    return values_of(model.solve(model.point(**changes), frozenset()))


def _allowing(tolerance: float, cause: str) -> dict[str, Any]:
    return {"tolerance": tolerance, "reason": f"A gap of up to {tolerance:g} is put down to {cause}."}


def _beside(printed: str, ours: Mapping[str, float], case: str = "", **about: Any) -> list[Published]:
    """`printed` lists names and figures, whose digits give their rounding."""
    return [
        Published(f"{name}, {case}" if case else name, float(figure), ours[name], half_unit(figure), **about)
        for name, figure in map(str.split, printed.split(", "))
    ]


def _exhibit(whose: str, repository: str, figures: list[Published]) -> Exhibit:
    note = f"The outside figures are the output of {whose} ({repository}), and are not read from the paper."
    return Exhibit(f"Against {whose}", published=figures, notes=[note])
