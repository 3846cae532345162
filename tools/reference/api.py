"""The page of the Python interface, from signatures and docstrings."""

import dataclasses
import inspect
import re
from collections.abc import Iterator
from typing import Any

from tools.reference.markdown import meanings, page, table

import firmsweep
from firmkernels import toolkit
from firmsweep.data.estimators.sample import Estimate

GUIDES = {
    "solve": "[From Python](../python.md)",
    "transition": "[Transitions](../transitions.md)",
    "sweep": "[the keys of `sweeps`](study.md#sweeps)",
    "calibrate": "[the keys of `calibrations`](study.md#calibrations)",
    "search": "[the keys of `searches`](study.md#searches)",
    "compare": "[the keys of `comparisons`](study.md#comparisons)",
    "estimate": "[the keys of `regressions`](study.md#regressions)",
    "read_panel": "[How a file is read](../reading.md)",
}
# The others serve the pipeline, and are no part of the interface.
METHODS = {
    "Estimate": ("se", "t", "p_value", "confidence_interval", "table", "summary"),
    "Change": ("values", "weights"),
    "Model": ("point",),
}
_WIDTH = 80


def api_page() -> str:
    for_models = [name for name in firmsweep.__all__ if name not in (*GUIDES, "InputError")]
    return page(
        "Python interface",
        "signatures and docstrings",
        "Every public name. [From Python](../python.md) has examples, and says what `model`, `base`, `client`, `store` "
        "and `parts` take.",
        "## Asking questions",
        *_described(firmsweep, [*GUIDES, "InputError"]),
        *_one("Estimate", Estimate),
        "## Declaring a model",
        "These are in `firmsweep` too. [Your own model](../own-model.md) shows them at work.",
        *_described(firmsweep, for_models),
        "## The toolkit",
        "These are in `firmkernels.toolkit`, and [The toolkit](../toolkit.md) explains their arguments.",
        *_described(toolkit, toolkit.__all__),
    )


def _described(module: Any, names: list[str]) -> Iterator[str]:
    return (paragraph for name in names for paragraph in _one(name, getattr(module, name)))


def _one(name: str, thing: Any) -> Iterator[str]:
    yield f"### `{name}`" + ", the result" * (thing is Estimate)  # or its anchor would be that of `estimate`
    has_table = dataclasses.is_dataclass(thing) and meanings(thing)
    if not has_table and thing is not firmsweep.InputError:
        yield f"<!-- not run -->\n```python\n{_call(name, thing, _WIDTH)}\n```"
    yield re.sub(r"docs/([\w-]+\.md)", r"[The manual](../\1)", inspect.getdoc(thing))
    if name in GUIDES:
        yield f"See {GUIDES[name]}."
    if has_table:
        rows = (
            (f"`{one.name}`", _default(one), meanings(thing)[one.name]) for one in dataclasses.fields(thing)
        )
        step = 2 if thing is Estimate else 1  # nobody makes one, so its defaults are left out
        yield table(("Field", "Default", "Meaning")[::step], (row[::step] for row in rows))
    if name in METHODS:
        yield table(("Member", "Gives"), (_member(thing, method) for method in METHODS[name]))


def _member(holder: type, name: str) -> tuple[str, str]:
    member = getattr(holder, name)
    return f"`{name if isinstance(member, property) else _call(name, member)}`", inspect.getdoc(member)


def _call(name: str, function: Any, width: float = float("inf")) -> str:
    """The signature without its types, which the text gives in words. One too wide has an argument a line."""
    given = inspect.signature(function).parameters.values()
    plain = inspect.Signature([one.replace(annotation=one.empty) for one in given if one.name != "self"])
    line = name + str(plain).replace("'", '"')
    arguments = line[len(name) + 1 : -1].split(", ")
    return line if len(line) <= width else "\n".join([f"{name}(", *(f"    {one}," for one in arguments), ")"])


def _default(field: dataclasses.Field) -> str:
    if field.default is not dataclasses.MISSING:
        return f"`{field.default!r}`".replace("'", '"')
    return "required" if field.default_factory is dataclasses.MISSING else "empty"
