"""From a declared economy to the `Model` that the pipeline knows."""

import keyword
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from types import CodeType
from typing import Any

from firmkernels import policies
from firmkernels.errors import InputError, unknown
from firmkernels.protocol import Lazy, Model, Parameter, Result, Value
from firmkernels.toolkit.calling import pointing_at
from firmkernels.toolkit.chains import Chain
from firmkernels.toolkit.declaration import LEVELS, Economy, Entry

_BETWEEN_NODES = Parameter(
    "between_nodes", False, "split each choice between two nodes, so that totals move smoothly with prices"
)
_EXIT_SPREAD = Parameter(
    "exit_spread", 0.0, "scale of a logistic shock to the value of leaving, which smooths exit", "[0, inf)"
)
_OF_ENTRY = (
    Result("entrants", "firms that pay to enter in a year"),
    Result("firm_mass", "number of firms, with those that leave in the year"),
    Result("exit_rate", "share of those firms that leave in the year", "1/year"),
)
_WORTHLESS = "NaN when the class is empty, or its value was not positive"
_LIMITS = ("neither", "lowest", "highest", "both")
_EXITS = {"Period": ("never", "before", "after"), "Flow": ("never", "chosen")}


def economy(
    *,
    name: str,
    title: str,
    parameters: Sequence[Parameter],
    totals: Sequence[Result],
    unknowns: Sequence[Parameter],
    markets: Callable[[Any, Any, Any], Mapping[str, tuple[float, float]]],
    period: Callable[..., Any] | None = None,
    flow: Callable[..., Any] | None = None,
    jumps: Sequence[Result] = (),
    shocks: Mapping[str, Callable[[Any], Chain]] | None = None,
    grid: Mapping[str, Callable[[Any], Any]] | None = None,
    count: Mapping[str, Callable[[Any], int]] | None = None,
    limits: str = "neither",
    monotone: bool = False,
    discount: str = "",
    firm_discount: Callable[[Any, Any], float] | None = None,
    exit: str = "never",
    death: str = "",
    entry: Entry | None = None,
    arrivals: Mapping[str, Callable[[Any, Any], Any]] | None = None,
    report: Callable[[Any, Any, Any], Mapping[str, float]] | None = None,
    results: Sequence[Result] = (),
    size: str = "",
    welfare: Callable[[Any, Any], float] | None = None,
    risk_aversion: str = "",
    preferences: Sequence[str] = (),
    growth: str = "",
    conserved: str = "",
    settings: Sequence[Parameter] = (),
    defaults: Mapping[str, Value] | None = None,
    **fields: Any,
) -> Model:
    """A model with a steady state, transitions and simulated panels. docs/toolkit.md describes each argument.

    `fields` are further fields of `Model`, such as `presets` and `levers`.
    """
    function = period or flow
    if function is None or (period and flow):
        raise InputError("give `period` for discrete time or `flow` for continuous time, and not both")
    if grid and count:
        raise InputError("an economy can have one grid or one count, and not both")
    states: Mapping[str, Callable[[Any], Any]] = grid or count or {}
    declared = Economy(
        function=getattr(function, "py_func", function),
        is_continuous=bool(flow),
        markets=markets,
        parameters=parameters,
        unknowns=unknowns,
        totals=[*totals, *jumps],
        jumps=jumps,
        shocks=shocks or {},
        grid=states,
        is_count=bool(count),
        limits=limits,
        monotone=monotone,
        discount=discount or ("rho" if flow else "beta"),
        firm_discount=firm_discount,
        exit=exit,
        death=death,
        entry=entry,
        arrivals=arrivals or {},
        report=report,
        results=results,
        size=size,
        welfare=welfare,
        risk_aversion=risk_aversion,
        preferences=preferences,
        growth=growth,
        conserved=conserved,
    )
    settings = [*settings, *_settings(declared, defaults or {})]
    _check_structure(declared)
    _check_references(declared, [item.name for item in (*parameters, *settings)])
    scalars = [Result(item.name, item.meaning) for item in unknowns]
    scalars += [*declared.totals, *(_OF_ENTRY if entry else ()), *results]
    if growth and growth not in (names := [item.name for item in scalars]):
        raise unknown("result for `growth`", growth, names)
    steady, paths = [*scalars, *_arrays(declared), *_classes(declared)], _paths(declared, scalars)
    _check_names([item.name for item in (*parameters, *settings)] + [item.name for item in (*steady, *paths)])
    labels = {"size_class": policies.SIZE_CLASSES} if size else {}
    labels |= {"age_class": policies.AGE_CLASSES} if size and declared.has_turnover else {}  # type: ignore[dict-item]
    fields.setdefault("fixed_prices", not flow)
    return Model(
        *(name, title, parameters, steady),
        solve=partial(Lazy("firmkernels.toolkit.results:solve"), declared),
        transition=partial(Lazy("firmkernels.toolkit.paths:transition"), declared),
        simulate=partial(Lazy("firmkernels.toolkit.panels:simulate"), declared),
        settings=settings,
        path_results=paths,
        labels=labels,
        schedules=True,
        on_request=(policies.CLASSES, "distribution_path") if size else ("distribution_path",),
        **fields,
    )


def _settings(declared: Economy, defaults: Mapping[str, Value]) -> list[Parameter]:
    settings = [_BETWEEN_NODES] if declared.has_choice else []
    settings += [_EXIT_SPREAD] if declared.exit in ("before", "after") else []
    settings += policies.class_settings(declared.size, (10.0, 50.0, 250.0)) if declared.size else ()
    for name in defaults.keys() - (names := [item.name for item in settings]):
        raise unknown("setting in `defaults`", name, names)
    return [replace(item, default=item.check(defaults.get(item.name, item.default))) for item in settings]


def _dims(declared: Economy) -> tuple[str, ...]:
    return ("shock",) * bool(declared.shocks) + ("node",) * bool(declared.grid)


def _arrays(declared: Economy) -> list[Result]:
    array = partial(Result, group="distribution")
    meanings = {"distribution": "mass in each state", "value_function": "value in each state"}
    for name in declared.grid if declared.has_choice else ():
        meanings[f"{name}_policy"] = f"next year's {name}, for one that goes on"
    meanings |= {f"{item.name}_policy": f"one unit's part of {item.name}" for item in declared.totals}
    meanings |= {"exit_policy": "chance of leaving in the year"} if declared.has_turnover else {}
    return [
        *(array(name, f"the shock {name}", dims=("shock",), is_state=True) for name in declared.shocks),
        *(
            array(name, f"{name} at the start of the year", dims=("node",), is_state=True)
            for name in declared.grid
        ),
        *(array(name, meaning, dims=_dims(declared)) for name, meaning in meanings.items()),
    ]


def _classes(declared: Economy) -> list[Result]:
    totals = {item.name: (item.meaning, item.unit) for item in declared.totals}
    totals[declared.mass_name] = ("number of firms" if declared.entry else "mass", "1")
    if declared.has_turnover:
        totals["value"] = ("firms' value", "1")
    found = policies.class_results(totals) if declared.size else ()
    return [item for item in found if declared.has_turnover or item.dims == ("size_class",)]


def _paths(declared: Economy, scalars: Sequence[Result]) -> list[Result]:
    paths = [replace(item, name=f"{item.name}_path", dims=("year",)) for item in scalars]
    paths += policies.above_base_results(*(item.name for item in scalars if item.name in LEVELS))
    paths += (
        policies.welfare_results("NaN when preferences change, prices are fixed or utility is unbounded")
        if declared.welfare
        else ()
    )
    paths += policies.value_gain_results(_WORTHLESS) if declared.size and declared.has_turnover else ()
    paths += [policies.PEAK_FISCAL_COST] if any(item.name == "fiscal_cost" for item in scalars) else []
    dims = ("year", *_dims(declared))
    return [*paths, Result("distribution_path", "mass in each state", dims=dims, group="distribution_path")]


def _check_structure(declared: Economy) -> None:
    if declared.exit not in _EXITS[declared.kind]:
        raise unknown("exit", declared.exit, _EXITS[declared.kind])
    if declared.limits not in _LIMITS:
        raise unknown("`limits`", declared.limits, _LIMITS)
    if not ((declared.shocks or declared.grid) and declared.unknowns) or len(declared.grid) > 1:
        raise InputError("an economy needs a state and an unknown, and can have one grid or count at most")
    if declared.monotone and not declared.has_choice:
        raise InputError("`monotone` describes the choice on a `grid` in a `period`, and there is none")
    if (
        declared.jumps or declared.is_count or declared.arrivals or declared.conserved
    ) and not declared.is_continuous:
        raise InputError(
            "`jumps`, `count`, `arrivals` and `conserved` belong to continuous time: give `flow`"
        )
    if declared.entry and declared.arrivals:
        raise InputError("give `entry` or `arrivals`, and not both")
    leave = declared.exit != "never" or bool(declared.death)
    if declared.has_turnover != leave and not (declared.has_turnover and declared.jumps):
        raise InputError(
            "firms that enter must also leave: give `entry` with `exit` or `death`, or none of them"
        )
    if declared.entry and declared.entry.delay not in (0, 1):
        raise InputError("the delay of entry must be 0 or 1")
    if bool(declared.report) != bool(declared.results) or any(
        item.dims for item in (*declared.totals, *declared.results)
    ):
        raise InputError("give `report` and `results` together; they and `totals` must be single numbers")
    for item in declared.unknowns:
        if not item.bounds[0] < float(item.default) < item.bounds[1]:
            raise InputError(f"the first guess of {item.name} must lie inside its range {item.range}")
    for name, make in {**declared.shocks, **declared.grid}.items():
        if not callable(make):
            raise InputError(f"give the state {name} as a function of the parameters: {name}=lambda p: ...")
    _check_functions(declared)
    _check_period(declared)


def _check_functions(declared: Economy) -> None:
    if declared.entry and not isinstance(declared.entry, Entry):
        raise InputError("give `entry` as Entry(lambda x, p: ...), with the cost of entry")
    functions = {
        "`markets`": (declared.markets, "x, total, p"),
        "`report`": (declared.report, "x, total, p"),
        "`firm_discount`": (declared.firm_discount, "x, p"),
        "`welfare`": (declared.welfare, "result, p"),
        "the cost of entry": (declared.entry.cost if declared.entry else None, "x, p"),
    }
    for name, (function, arguments) in functions.items():
        if function is not None and not callable(function):
            raise InputError(f"give {name} as a function: lambda {arguments}: ...")


def _check_period(declared: Economy) -> None:
    function, kind = declared.function, declared.kind
    code, arguments = (
        getattr(function, "__code__", None),
        "s, choice, x, p" if declared.has_choice else "s, x, p",
    )
    if not isinstance(code, CodeType) or code.co_argcount != len(arguments.split()):
        raise pointing_at(function, f"{kind.lower()} must be a plain function of ({arguments})")
    given = {name for names in code.co_consts if isinstance(names, tuple) for name in names}
    if "leave" in given and declared.exit == "never":
        exits = " or ".join(f'"{name}"' for name in _EXITS[kind][1:])
        raise pointing_at(function, f"{kind.lower()} gives a value of leaving, so set exit={exits}")
    if "drift" in given and (declared.is_count or declared.has_choice or not declared.grid):
        raise pointing_at(function, "only the state on the `grid` of a `flow` can drift")
    if missing := [name for name in declared.given_names if name not in given]:
        cause = f"{kind.lower()} never gives the total {missing[0]}: add {missing[0]}=... to its {kind}"
        raise pointing_at(function, cause)


def _check_references(declared: Economy, inputs: Sequence[str]) -> None:
    start = declared.entry.start if declared.entry else 0.0
    optional = (declared.death, declared.risk_aversion, start if isinstance(start, str) else "")
    for name in (declared.discount, *filter(None, optional), *declared.preferences):
        if name not in inputs:
            raise unknown("parameter", name, inputs)
    for name in declared.arrivals.keys() - (unknowns := [item.name for item in declared.unknowns]):
        raise unknown("unknown in `arrivals`", name, unknowns)
    for argument, name in (("size", declared.size), ("conserved", declared.conserved)):
        if name and name not in declared.total_names:
            raise unknown(f"total for `{argument}`", name, declared.total_names)


def _check_names(names: Sequence[str]) -> None:
    taken = ("payoff", "leave", "drift", "cutoff", "new", "exits", "firm", "year", "shock", "node")
    for name, count in Counter(names).items():
        if count > 1 or name in taken:
            raise InputError(f"the name {name} is used twice, or is one that the toolkit gives: rename it")
        if not name.isidentifier() or keyword.iskeyword(name) or name.startswith("_"):
            raise InputError(f"{name!r} cannot be a name in a model: use letters, digits and underscores")
