"""Models that exist only as objects in this process, as in a notebook, and how workers get them."""

import pickle
import sys
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from firmkernels.errors import InputError
from firmkernels.protocol import Model
from firmsweep.core.own_code import is_users

SUFFIX = ".held"
HELD: dict[str, Model] = {}  # by reference


@contextmanager
def holding(model: Model, folder: Path | None) -> Iterator[str]:
    """A reference to the model. With a `folder` that workers can read, they can load it too.

    Nothing says when such a model changes, so each reference is new, and its points are never reused.
    """
    file = (folder or Path()).absolute() / f"{uuid.uuid4().hex[:16]}{SUFFIX}"
    if folder is not None:
        file.write_bytes(pickle.dumps((sys.path, _pickled(model))))
    HELD[str(file)] = model
    try:
        yield str(file)
    finally:
        del HELD[str(file)]


def held_model(reference: str) -> Model:
    if reference in HELD:
        return HELD[reference]
    folders, model = pickle.loads(Path(reference).read_bytes())
    sys.path += [folder for folder in folders if folder not in sys.path]
    return pickle.loads(model)


def _pickled(model: Model) -> bytes:
    """With the user's functions as they are in memory, and not as their files may since have become."""
    import cloudpickle

    registered = cloudpickle.list_registry_pickle_by_value()
    own = [module for name, module in list(sys.modules.items()) if name not in registered and is_users(name)]
    own = [module for module in own if module.__name__ in sys.modules]
    try:
        for module in own:
            cloudpickle.register_pickle_by_value(module)
        return bytes(cloudpickle.dumps(model))
    except Exception as error:
        raise InputError(
            f"the model {model.name} cannot be sent to workers ({error}): save it in a .py file"
        ) from None
    finally:
        for name in cloudpickle.list_registry_pickle_by_value() - registered:
            cloudpickle.unregister_pickle_by_value(sys.modules[name])
