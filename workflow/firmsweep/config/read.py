"""Reading YAML strictly, and turning pydantic's reports into short messages."""

import codecs
import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, TypeVar

import yaml
from pydantic import BaseModel, ValidationError

from firmkernels.errors import InputError, unknown
from firmsweep.config.spec import Strict
from firmsweep.config.study import Study

M = TypeVar("M", bound=BaseModel)

DEFAULT_STUDY = Path("config/config.yaml")
MAX_BYTES = 10_000_000
_MAX_VALUES = 5_000_000  # a few nested aliases can stand for billions
_MISTAKES_SHOWN = 5
_TAG = "tag:yaml.org,2002:"


class _Loader(getattr(yaml, "CSafeLoader", yaml.SafeLoader)):  # type: ignore[misc]
    """YAML 1.2 scalars: `1e-3` is a number, while `no`, `010` and `01:00:00` are text."""

    yaml_implicit_resolvers: dict[Any, Any] = {}

    def construct_mapping(self, node: yaml.MappingNode, deep: bool = False) -> Any:
        lines: dict[str, int] = {}
        for key, _ in node.value:
            if isinstance(key, yaml.ScalarNode) and key.value != "<<":
                line = key.start_mark.line + 1
                if key.value in lines:
                    raise InputError(f"line {line} repeats the key '{key.value}' of line {lines[key.value]}")
                lines[key.value] = line
        return super().construct_mapping(node, deep)


for _kind, _pattern in {
    "null": r"~|null|Null|NULL|",
    "bool": r"true|True|TRUE|false|False|FALSE",
    "int": r"[-+]?(0|[1-9][0-9_]*)",
    "float": r"[-+]?(([0-9]+\.[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?|[0-9]+[eE][-+]?[0-9]+|\.inf|\.Inf)|\.nan",
    "merge": r"<<",
}.items():
    _Loader.add_implicit_resolver(_TAG + _kind, re.compile(f"^(?:{_pattern})$"), None)


def read_yaml(path: Path) -> dict[str, Any]:
    try:
        if path.stat().st_size > MAX_BYTES:
            raise InputError(
                f"it is larger than {MAX_BYTES // 10**6} MB; put long designs in a table of points"
            )
        content = yaml.load(_decoded(path.read_bytes()), _Loader)
        _check_expansion(content)
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None
    except yaml.MarkedYAMLError as error:
        line = f"line {error.problem_mark.line + 1}: " if error.problem_mark else ""
        hint = " (indent with spaces, not tabs)" if "any token" in str(error.problem) else ""
        raise InputError(f"{path}: {line}not valid YAML: {error.problem}{hint}") from None
    except (InputError, yaml.YAMLError) as error:
        raise InputError(f"{path}: {error}") from None
    if not isinstance(content, dict | None):
        raise InputError(f"{path}: expected `key: value` lines")
    return content or {}


def _decoded(content: bytes) -> str:
    wide = content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    try:
        return content.decode("utf-16" if wide else "utf-8-sig")
    except UnicodeDecodeError as error:
        line = content.count(b"\n", 0, error.start) + 1
        raise InputError(f"line {line} is not UTF-8: save the file with that encoding") from None


def _check_expansion(content: Any) -> None:
    waiting, seen = [content], 0
    while waiting:
        item = waiting.pop()
        if isinstance(item, dict | list):
            waiting += item.values() if isinstance(item, dict) else item
            seen += len(item)
            if seen > _MAX_VALUES:
                raise InputError(f"its aliases expand to more than {_MAX_VALUES:,} values")


def merged(base: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    result = dict(base)
    for key, value in changes.items():
        both = isinstance(value, Mapping) and isinstance(result.get(key), Mapping)
        result[key] = merged(result[key], value) if both else value
    return result


def read_study_files(files: Sequence[Path], overrides: Mapping[str, Any] | None = None) -> dict[str, Any]:
    """The content of the study's files, later ones over earlier ones; none means the default study."""
    content: dict[str, Any] = {}
    for file in files or [DEFAULT_STUDY]:
        content = merged(content, read_yaml(file))
    return merged(content, overrides or {})


def checked_study(content: Mapping[str, Any], origin: str) -> Study:
    try:
        study = validated(Study, content)
        study.check()
    except InputError as error:
        raise InputError("\n".join(f"{origin}: {line}" for line in str(error).splitlines())) from None
    return study


def validated(schema: type[M], content: Any) -> M:
    try:
        return schema.model_validate(content)
    except ValidationError as report:
        # A misspelt key also shows up as a missing one, so unknown keys come first.
        mistakes = sorted(report.errors(), key=lambda mistake: mistake["type"] != "extra_forbidden")
        raise InputError(
            "\n".join(_worded(schema, mistake) for mistake in mistakes[:_MISTAKES_SHOWN])
        ) from None


def _worded(schema: type[BaseModel], mistake: Mapping[str, Any]) -> str:
    place = [str(key) for key in mistake["loc"] if not re.search(r"\[.*\]", str(key))]
    if mistake["type"] == "extra_forbidden":
        problem = str(unknown("key", place[-1], _valid_keys(schema, place[:-1])))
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
