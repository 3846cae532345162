"""A user's model as it is really loaded: which of the user's files it runs, and a hash of them and of its data.

While a model's code runs, every Python file outside the libraries is compiled from its source, never from
bytecode, which Python checks only by size and whole seconds.

A file that is first loaded in the middle of a solve cannot be in the key that the solve was given. It is noted
with its digest, and enters the hash whenever it differs from that first digest.
"""

import contextlib
import hashlib
import importlib
import json
import sys
import sysconfig
from collections.abc import Iterable, Iterator
from functools import cache
from importlib.machinery import EXTENSION_SUFFIXES, SourceFileLoader
from os import PathLike
from pathlib import Path
from types import CodeType, ModuleType

from firmkernels import fingerprint
from firmkernels.errors import InputError
from firmsweep.core.progress import log

_OUTPUTS = Path("outputs")
_NOTES = ".late_imports"
_SKIP = ("firmsweep",)
_library_get_code = SourceFileLoader.get_code


class OwnCode:
    """Each has its own modules and entries of `sys.path`, so two models may have helpers of the same name."""

    _installed: "OwnCode | None" = None
    active: "OwnCode | None" = None  # the one whose code is running

    def __init__(self, name: str, file: Path) -> None:
        self.name, self.file = name, file
        # Those that importing it runs. Its packages count even if something else has imported them already.
        packages = file.parents[: len(file.parents) - len(fingerprint.import_root(file).parents) - 1]
        self.files = {file, *(package / "__init__.py" for package in packages)}
        self.data: list[Path] = []
        self._names: set[str] = set()
        self._modules: dict[str, ModuleType] = {}
        self._before: list[str] = []
        self._after = [str(fingerprint.import_root(file))]  # last, so that a study's files shadow no library
        self._hashed: set[Path] | None = None

    def load(self) -> ModuleType:
        """Import it afresh, with any of its helpers that were imported before and may since have been edited."""
        fingerprint.forget()
        importlib.invalidate_caches()
        with self.running():
            while True:
                self._drop_modules(self._imported_elsewhere())
                module = importlib.import_module(self.name)
                if not self._imported_elsewhere():
                    break
        self._hashed = fingerprint.reachable(self.files, _SKIP)
        return module

    def declare(self, files: Iterable[str | PathLike[str]]) -> None:
        self.data = [
            self.file.parent / file for file in ([files] if isinstance(files, str | PathLike) else files)
        ]

    def hash(self) -> str:
        code = fingerprint.code_hash(filter(Path.is_file, self.files), _SKIP)
        late = sorted(
            now for file, first in self._late_files().items() if (now := _digest_or_gone(file)) != first
        )
        return hashlib.sha256(" ".join([code, self.data_hash(), *late]).encode()).hexdigest()[:16]

    def data_hash(self) -> str:
        digests = []
        for top in self.data:
            if not top.exists():
                raise InputError(f"{self.file.name} declares the file {top}, which does not exist")
            inside = (file for file in sorted(top.rglob("[!.]*")) if file.is_file() and file.suffix != ".pyc")
            digests += [
                f"{file.relative_to(top)} {fingerprint.data_digest(file)}"
                for file in (inside if top.is_dir() else [top])
            ]
        return " ".join(digests)

    @contextlib.contextmanager
    def running(self) -> Iterator[None]:
        self.install()
        known, outer, OwnCode.active = list(sys.path), OwnCode.active, self
        try:
            yield
        finally:
            OwnCode.active = outer
            if sys.path != known:
                first = next((place for place, entry in enumerate(sys.path) if entry in known), 0)
                self._before[:0] = [entry for entry in sys.path[:first] if entry not in known]
                self._after += [entry for entry in sys.path[first:] if entry not in known]

    def install(self) -> None:
        """Make its modules and folders the ones that an import finds."""
        if (other := OwnCode._installed) is self:
            return
        SourceFileLoader.get_code = _get_code  # type: ignore[method-assign, assignment]
        if other is not None:
            other._modules = {name: sys.modules.pop(name) for name in other._names if name in sys.modules}
            for entries in (other._before, other._after):  # from the front, then from the back
                for entry in filter(sys.path.__contains__, entries):
                    sys.path.remove(entry)
                sys.path.reverse()
        sys.path[:] = [*self._before, *sys.path, *self._after]
        sys.modules.update(self._modules)
        OwnCode._installed = self

    def loaded(self, name: str, file: Path) -> None:
        self._names.add(name)
        if self._hashed is None:
            self.files.add(file)
        elif file not in self._hashed and file not in self._late_files():
            self._note(file)

    def _imported_elsewhere(self) -> set[str]:
        """The user's modules that this model names, and that someone else imported."""
        files = fingerprint.reachable(self.files, fingerprint.OUR_PACKAGES)
        named = {self.name, *(name for file in files for name in fingerprint.imported_modules(file))}
        return {name for name in named - self._names if is_users(name)}

    def _drop_modules(self, names: set[str]) -> None:
        for name in list(sys.modules) if names else ():
            if name in self._names or any(f"{name}.".startswith(f"{other}.") for other in names):
                del sys.modules[name]

    def _notes(self) -> Path:
        """With the study's results, if there is a study here."""
        return (_OUTPUTS if _OUTPUTS.is_dir() else self.file.parent) / _NOTES

    def _late_files(self) -> dict[Path, str]:
        first: dict[Path, str] = {}
        for notes in filter(Path.is_file, (self.file.parent / _NOTES, _OUTPUTS / _NOTES)):
            for line in notes.read_text().splitlines():
                with contextlib.suppress(ValueError):  # a line that a crash cut short
                    model, file, digest = json.loads(line)
                    if model == self.name:
                        first.setdefault(self.file.parent / file, digest)
        return first

    def _note(self, file: Path) -> None:
        place = file.relative_to(self.file.parent) if file.is_relative_to(self.file.parent) else file
        try:
            with self._notes().open("a") as notes:
                notes.write(json.dumps([self.name, str(place), fingerprint.code_digest(file)]) + "\n")
        except OSError:
            log.warning(f"an edit to {file} would go unseen: import it at the top of {self.file.name}")


def _get_code(loader: SourceFileLoader, name: str) -> CodeType | None:
    own = OwnCode.active
    if own is None or _is_library(file := Path(loader.path).resolve()):
        return _library_get_code(loader, name)
    own.loaded(name, file)
    return loader.source_to_code(fingerprint.source_of(file), loader.path)


def _digest_or_gone(file: Path) -> str:
    return fingerprint.code_digest(file) if file.is_file() else "gone"


def is_users(name: str) -> bool:
    """Whether the module is loaded, is the user's, and is in a package with no compiled part."""
    file = getattr(sys.modules.get(name), "__dict__", {}).get("__file__")
    if name == "__main__" or not file or _is_library(Path(file).resolve()):
        return False
    package = name.partition(".")[0]
    kin = (module for other, module in list(sys.modules.items()) if other.partition(".")[0] == package)
    return file.endswith(".py") and not any(
        str(getattr(one, "__file__", "")).endswith(tuple(EXTENSION_SUFFIXES)) for one in kin
    )


def _is_library(file: Path) -> bool:
    return not {"site-packages", "dist-packages"}.isdisjoint(file.parts) or any(
        map(file.is_relative_to, _libraries())
    )


@cache
def _libraries() -> list[Path]:
    ours = (Path(__file__).parents[1], Path(fingerprint.__file__).parent)
    return [folder.resolve() for folder in (*ours, Path(sysconfig.get_path("stdlib")))]
