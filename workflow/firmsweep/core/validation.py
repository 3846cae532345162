"""Checking keys against a schema, with pydantic's reports turned into short messages."""

import re
from collections.abc import Mapping, Sequence
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError

from firmkernels.errors import InputError, unknown
from firmsweep.core.spec import Strict

M = TypeVar("M", bound=BaseModel)
_MISTAKES_SHOWN = 5


def validated(schema: type[M], content: Any, kind: str = "key") -> M:
    """`content` as a `schema`, or an InputError with a line for each mistake. `kind` is what a key is called."""
    try:
        return schema.model_validate(content)
    except ValidationError as report:
        # A misspelt key also shows up as a missing one, so unknown keys come first.
        mistakes = sorted(report.errors(), key=lambda mistake: mistake["type"] != "extra_forbidden")
        raise InputError(
            "\n".join(_worded(schema, mistake, kind) for mistake in mistakes[:_MISTAKES_SHOWN])
        ) from None


def _worded(schema: type[BaseModel], mistake: Mapping[str, Any], kind: str) -> str:
    place = [str(key) for key in mistake["loc"] if not re.search(r"\[.*\]", str(key))]
    if mistake["type"] == "extra_forbidden":
        problem = str(unknown(kind, place[-1], _valid_keys(schema, place[:-1])))
        place = place[:-1]
    elif mistake["type"] == "missing":
        problem = f"the key '{place.pop()}' is missing"
    elif mistake["type"] == "value_error":
        problem = str(mistake["ctx"]["error"])
    elif mistake["type"] in ("model_type", "dict_type"):
        problem = f"expected `key: value` pairs, not {mistake['input']!r:.60}"
    else:
        problem = f"{mistake['msg'].replace('Input should', 'must')}, not {mistake['input']!r:.60}"
    return f"{'.'.join(place)}: {problem}" if place else problem


def _valid_keys(schema: type[BaseModel], place: Sequence[str]) -> list[str]:
    """The keys allowed at this place, or those of every small schema where the place's type is open."""
    holders: list[Any] = [schema]
    for key in place:
        fields = [holder.model_fields[key] for holder in holders if key in holder.model_fields]
        if fields:
            holders = [found for field in fields for found in _schemas_in(field.annotation)]
    holders = holders or [small for small in _descendants(Strict) if len(small.model_fields) <= 4]
    return list(dict.fromkeys(key for holder in holders for key in holder.model_fields))


def _schemas_in(annotation: Any) -> list[type[BaseModel]]:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        return [annotation]
    return [found for inner in getattr(annotation, "__args__", ()) for found in _schemas_in(inner)]


def _descendants(parent: type[BaseModel]) -> list[type[BaseModel]]:
    return [found for child in parent.__subclasses__() for found in (child, *_descendants(child))]
