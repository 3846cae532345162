"""Finding a model (built in, installed through an entry point, or in a study's file) and its functions."""

import importlib
import importlib.util
import pkgutil
import sys
from contextlib import AbstractContextManager, nullcontext
from functools import cache
from importlib.metadata import EntryPoint, entry_points
from pathlib import Path
from types import ModuleType
from typing import Any, NamedTuple

import firmkernels.models
from firmkernels import fingerprint
from firmkernels.errors import InputError, unknown
from firmkernels.fingerprint import code_hash, import_root
from firmkernels.protocol import Model
from firmsweep.core.held import HELD, SUFFIX, held_model
from firmsweep.core.own_code import OwnCode
from firmsweep.core.platforms import require_posix

ENTRY_POINT_GROUP = "firmsweep.models"


class _Loaded(NamedTuple):
    model: Model
    module: ModuleType
    hash: str
    own: OwnCode | None  # None for a built-in model
    data_hash: str


def built_in_models() -> list[str]:
    """The five papers' models, which are packages."""
    return sorted(found.name for found in pkgutil.iter_modules(firmkernels.models.__path__) if found.ispkg)


def classic_models() -> list[str]:
    """Those on the toolkit, which are single files. An installed model of the same name takes one's place."""
    found = pkgutil.iter_modules(firmkernels.models.__path__)
    return sorted(each.name for each in found if not each.ispkg and each.name not in _installed())


def shipped_models() -> list[str]:
    return [*built_in_models(), *classic_models()]


def model_names() -> list[str]:
    return [*shipped_models(), *sorted(_installed())]


def load_model(reference: str) -> Model:
    """The model with this name, or the one that this `.py` file declares."""
    return _load(portable(reference)).model


def model_module(reference: str) -> ModuleType:
    with running(reference):
        return _load(portable(reference)).module


def model_hash(reference: str) -> str:
    """Changes with the model's code, the shared code that it imports and the files that it declares."""
    return _load(portable(reference)).hash


def portable(reference: str) -> str:
    """A reference that names the same model from any working folder."""
    if not isinstance(reference, str):
        raise InputError(f"name the model, or the .py file that declares it, not {type(reference).__name__}")
    return str(Path(reference).resolve()) if reference.endswith(".py") else reference


def running(reference: str) -> AbstractContextManager[None]:
    """Call a model's functions inside this, so that whatever they import is noticed."""
    own = _load(portable(reference)).own
    return own.running() if own else nullcontext()


def data_is_unchanged(reference: str) -> bool:
    """Code stays as it was loaded, but a solver may read its declared files at any time."""
    loaded = _load(portable(reference))
    return loaded.own is None or loaded.own.data_hash() == loaded.data_hash


def reload_if_edited(reference: str) -> None:
    """Between calls from a notebook, a model's files may change. Never call this during a run."""
    require_posix()  # every call from Python that solves begins here
    loaded = _load(portable(reference))
    if loaded.own is not None:
        fingerprint.forget()
        if loaded.own.hash() != loaded.hash:
            _loaded.cache_clear()


@cache
def _installed() -> dict[str, EntryPoint]:
    return {entry.name: entry for entry in entry_points(group=ENTRY_POINT_GROUP)}


def _load(reference: str) -> _Loaded:
    return _loaded.__wrapped__(reference) if reference in HELD else _loaded(reference)


@cache
def _loaded(reference: str) -> _Loaded:
    own, attribute = None, "MODEL"
    if reference.endswith(SUFFIX):
        return _Loaded(held_model(reference), sys.modules["__main__"], Path(reference).stem, None, "")
    if reference in built_in_models() or reference in classic_models():
        module = importlib.import_module(f"firmkernels.models.{reference}")
    else:
        if reference.endswith(".py"):
            own = _in_file(Path(reference))
        elif entry := _installed().get(reference):
            own, attribute = OwnCode(entry.module, _file_of(entry.module)), entry.attr or attribute
        else:
            raise unknown("model", reference, model_names())
        try:
            module = own.load()
        except Exception as error:
            raise InputError(f"{reference} failed to import: {type(error).__name__}: {error}") from error
    model = getattr(module, attribute, None)
    if not isinstance(model, Model):
        raise InputError(f"{reference} must define {attribute} = firmsweep.Model(...)")
    if own is None:
        return _Loaded(model, module, code_hash([Path(str(module.__file__))], ("firmsweep",)), None, "")
    own.declare(model.files)
    return _Loaded(model, module, own.hash(), own, own.data_hash())


def _in_file(path: Path) -> OwnCode:
    if not path.is_file():
        raise InputError(f"there is no model file {path}")
    name = ".".join(path.relative_to(import_root(path)).with_suffix("").parts).removesuffix(".__init__")
    own = OwnCode(name, path)
    own.install()
    importlib.invalidate_caches()
    top = import_root(path) / name.partition(".")[0]
    if "." in path.stem or _file_of(top.name) not in (path, top / "__init__.py"):
        raise InputError(f"{path} cannot be imported as '{name}', a name that is taken or invalid: rename it")
    return own


def _file_of(module: str) -> Path:
    found = importlib.util.find_spec(module)
    return Path(str(found and found.origin)).resolve()


def names_in(package: str) -> list[str]:
    """The modules of a package, without importing them. Those that start with `_` are shared helpers."""
    found = pkgutil.iter_modules(importlib.import_module(package).__path__)
    return sorted(module.name for module in found if not module.name.startswith("_"))


def defined_in(module_name: str, name: str) -> Any:
    """The function of this name in a module or, for a package, in whichever of its modules defines it."""
    module = importlib.import_module(module_name)
    if callable(getattr(module, name, None)):
        return getattr(module, name)
    for inner in names_in(module_name) if hasattr(module, "__path__") else ():
        found = getattr(importlib.import_module(f"{module_name}.{inner}"), name, None)
        if getattr(found, "__module__", None) == f"{module_name}.{inner}":
            return found
    raise InputError(f"{module_name} defines no function {name}")
