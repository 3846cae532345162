"""What every entry of a study file has in common. Specs import nothing heavy: each start loads them all."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, ClassVar

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict

from firmkernels.errors import InputError

if TYPE_CHECKING:
    from firmsweep.config.study import Study

NAME_PATTERN = r"[A-Za-z0-9_][A-Za-z0-9_.-]{0,79}"
Entry = tuple[str, str]  # a section of the study, and a name in it


def _safe_name(name: str) -> str:
    if not re.fullmatch(NAME_PATTERN, name):
        raise InputError(
            f"the name {name!r} becomes a file name: use up to 80 letters, digits, '_', '-' and '.', "
            "and do not start with '.' or '-'"
        )
    return name


def _listed(value: Any) -> Any:
    return [value] if isinstance(value, str) else value


Name = Annotated[str, BeforeValidator(str), AfterValidator(_safe_name)]
Names = Annotated[list[str], BeforeValidator(_listed)]  # `x: a` means `x: [a]`


class Strict(BaseModel):
    model_config = ConfigDict(extra="forbid", defer_build=True)


class Spec(Strict):
    """One named entry of a section, which becomes one output."""

    # Its tasks all go through the sweep engine and only wait on a child process, so local workers can be threads.
    solves_in_children: ClassVar[bool] = False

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


@contextmanager
def at(*keys: object) -> Iterator[None]:
    """Prefix any InputError raised inside with the place in the study that caused it."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{'.'.join(map(str, keys))}: {error}") from None
