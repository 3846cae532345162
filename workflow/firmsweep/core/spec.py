"""A study, and what its entries have in common. Specs import nothing heavy: each start loads them all."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated, Any

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, FiniteFloat

from firmkernels.errors import InputError, unknown

NAME_PATTERN = r"[A-Za-z0-9_][A-Za-z0-9_.-]{0,79}"
Entry = tuple[str, str]  # a section of the study, and a name in it

OUTPUTS = Path("outputs")


def _safe_name(name: str) -> str:
    if not re.fullmatch(NAME_PATTERN, name):
        raise InputError(
            f"the name {name!r} becomes a file name: use up to 80 letters, digits, '_', '-' and '.', "
            "and do not start with '.' or '-'"
        )
    return name


def as_names(value: Any) -> Any:
    return [value] if isinstance(value, str) else value


Name = Annotated[str, BeforeValidator(str), AfterValidator(_safe_name)]
Names = Annotated[list[str], BeforeValidator(as_names)]  # `x: a` means `x: [a]`


class Strict(BaseModel):
    model_config = ConfigDict(extra="forbid", defer_build=True)


class Spec(Strict):
    """One named entry of a section, which becomes one output."""

    def check(self, study: "Study") -> None:
        """Raise InputError for what the field types cannot see. The entries in `needs` are known to exist."""

    def needs(self, study: "Study") -> list[Entry]:
        """The entries whose outputs this one reads."""
        return []

    def files(self) -> list[Path]:
        """The user's files that this entry reads."""
        return []

    def code_files(self) -> list[Path]:
        """Code that this entry finds by name, and that the stage's imports therefore do not reveal."""
        return []

    def models(self) -> list[str]:
        """The models whose code this entry runs."""
        return []

    def is_one_task(self) -> bool:
        return False


def _no_boolean(value: Any) -> Any:
    if isinstance(value, bool):
        raise InputError(f"give a number, not {str(value).lower()}")
    return value


def as_mapping(value: Any) -> Any:
    """`x: 0.02` means `x: {value: 0.02}`."""
    return value if isinstance(value, dict | Strict) else {"value": value}


Number = Annotated[FiniteFloat, BeforeValidator(_no_boolean)]
Positive = Annotated[Number, Field(gt=0)]


def output_path(section: str, name: str) -> Path:
    return OUTPUTS / section / f"{name}.{'parquet' if section == 'panels' else 'zarr'}"


class Study(Strict):
    """Sections of named entries. This one has none: `pipeline.study` adds a field for each stage."""

    def section(self, section: str) -> dict[str, Any]:
        return getattr(self, section, {})

    def entries(self) -> Iterator[Entry]:
        return ((section, name) for section in type(self).model_fields for name in self.section(section))

    def spec(self, section: str, name: str) -> Any:
        if name not in self.section(section):
            raise unknown(f"entry of {section}", name, self.section(section))
        return self.section(section)[name]

    def output(self, section: str, name: str) -> Path:
        return output_path(section, name).absolute()

    def open(self, section: str, name: str) -> Any:
        """The Dataset that an entry wrote."""
        return self.read(self.output(section, name))

    def read(self, store: Path) -> Any:
        raise NotImplementedError


@contextmanager
def at(*keys: object) -> Iterator[None]:
    """Prefix any InputError raised inside with the place in the study that caused it."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{'.'.join(map(str, keys))}: {error}") from None
