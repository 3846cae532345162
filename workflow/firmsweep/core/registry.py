"""Finding a model (built in, installed through an entry point, or in a study's file) and its functions."""

import importlib
import importlib.util
import pkgutil
import sys
from functools import cache
from importlib.metadata import EntryPoint, entry_points
from pathlib import Path
from types import ModuleType
from typing import Any

import firmkernels.models
from firmkernels import fingerprint
from firmkernels.errors import InputError, unknown
from firmkernels.fingerprint import code_hash, import_root
from firmkernels.protocol import Model

ENTRY_POINT_GROUP = "firmsweep.models"
_SKIP = ("firmsweep",)


def built_in_models() -> list[str]:
    return sorted(found.name for found in pkgutil.iter_modules(firmkernels.models.__path__) if found.ispkg)


def model_names() -> list[str]:
    return [*built_in_models(), *sorted(_installed())]


def load_model(reference: str) -> Model:
    """The model with this name, or the one that this `.py` file declares."""
    return _load(portable(reference))[0]


def model_module(reference: str) -> ModuleType:
    return _load(portable(reference))[1]


def model_hash(reference: str) -> str:
    """Changes with the model's own code and with the shared code that it imports, and with nothing else."""
    return _load(portable(reference))[2]


def portable(reference: str) -> str:
    """A reference that names the same model from any working folder."""
    if not isinstance(reference, str):
        raise InputError(f"name the model, or the .py file that declares it, not {type(reference).__name__}")
    return str(Path(reference).resolve()) if reference.endswith(".py") else reference


def reload_if_edited(reference: str) -> None:
    """Between calls from a notebook, a model's file may change. Never call this during a run."""
    reference = portable(reference)
    if not reference.endswith(".py"):
        return
    loaded = model_hash(reference)
    fingerprint.forget()
    if _hash(Path(reference)) != loaded:
        _load.cache_clear()


def _hash(file: Path) -> str:
    return code_hash([file], _SKIP)


@cache
def _installed() -> dict[str, EntryPoint]:
    return {entry.name: entry for entry in entry_points(group=ENTRY_POINT_GROUP)}


@cache
def _load(reference: str) -> tuple[Model, ModuleType, str]:
    attribute = "MODEL"
    if reference.endswith(".py"):
        module = _import_file(Path(reference))
    elif reference in built_in_models():
        module = importlib.import_module(f"firmkernels.models.{reference}")
    elif reference in _installed():
        module = importlib.import_module(_installed()[reference].module)
        attribute = _installed()[reference].attr or attribute
    else:
        raise unknown("model", reference, model_names())
    model = getattr(module, attribute, None)
    if not isinstance(model, Model):
        raise InputError(f"{reference} must define {attribute} = firmsweep.Model(...)")
    return model, module, _hash(Path(str(module.__file__)))


def _import_file(path: Path) -> ModuleType:
    if not path.is_file():
        raise InputError(f"there is no model file {path}")
    root = import_root(path)
    name = ".".join(path.relative_to(root).with_suffix("").parts).removesuffix(".__init__")
    if str(root) not in sys.path:
        sys.path.append(str(root))  # last, so that a study's files shadow no library
    found = importlib.util.find_spec(name) if "." not in path.stem else None
    if found is None or Path(str(found.origin)).resolve() != path:
        raise InputError(f"{path} cannot be imported as '{name}', a name that is taken or invalid: rename it")
    _forget_modules(path)
    # Bytecode is checked by size and whole seconds, so it can outlive a quick edit.
    writes_bytecode, sys.dont_write_bytecode = sys.dont_write_bytecode, True
    try:
        return importlib.import_module(name)
    except Exception as error:
        raise InputError(f"{path} failed to import: {type(error).__name__}: {error}") from error
    finally:
        sys.dont_write_bytecode = writes_bytecode


def _forget_modules(path: Path) -> None:
    """The code that runs must be the code that is hashed, not a version that was imported before an edit."""
    fingerprint.forget()
    own = {str(file) for file in fingerprint.reachable([path], (*_SKIP, "firmkernels"))}
    for name, module in list(sys.modules.items()):
        if getattr(module, "__dict__", {}).get("__file__") in own:
            del sys.modules[name]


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
