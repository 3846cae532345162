"""What the functions of the API share: naming a model, checking keys, and the workers of one call."""

import os
import tempfile
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

import xarray as xr

from firmkernels.errors import InputError
from firmkernels.protocol import Model
from firmsweep.api.netcdf import let_ours_be_saved
from firmsweep.core.held import holding
from firmsweep.core.registry import load_model, portable, reload_if_edited, shipped_models

AnyModel = str | os.PathLike[str] | Model

let_ours_be_saved()


@contextmanager
def named(model: AnyModel, folder: Path | None = None) -> Iterator[str]:
    """The reference by which the rest of firmsweep knows a model. `folder` is one that workers can read."""
    if not isinstance(model, Model):
        reference = os.fspath(model) if isinstance(model, os.PathLike) else model
        reload_if_edited(portable(reference))
        yield reference
    elif model.name in shipped_models() and load_model(model.name) is model:
        yield model.name
    else:
        with holding(model, folder) as reference:
            yield reference


def one_base(model: Model, preset: Any, base: Any) -> Any:
    """`preset` and `base` as one base: a mapping of parameters may alter a preset."""
    if preset is None:
        return base
    if not isinstance(preset, str):
        raise InputError(f"`preset` is a name, not {preset!r:.60}; give anything else as `base=`")
    if base is not None and not (isinstance(base, Mapping) and not isinstance(base, xr.Dataset)):
        raise InputError("give either `preset` or `base`, which mean the same here")
    return preset if base is None else model.point(preset) | model.checked(base)


def as_path(name: str, value: Any) -> Path | None:
    if not isinstance(value, str | os.PathLike | None):
        raise InputError(f"`{name}` must be a path, not {value!r:.60}")
    return None if value is None else Path(value)


class Session(ExitStack):
    """The workers and the folder of finished points for one call."""

    def __init__(self, client: Any, parts: Any) -> None:
        from firmsweep.cluster.dask_pool import DaskPool
        from firmsweep.cluster.pool import ThreadPool
        from firmsweep.pipeline.study import StudyFile

        super().__init__()
        if client is not None and not hasattr(client, "nthreads"):
            raise InputError(f"`client` must be a Dask client, not {client!r:.60}")
        kept = as_path("parts", parts)
        # A client's workers may be on other machines, which see the working folder but not this one's /tmp.
        folder = tempfile.TemporaryDirectory(
            prefix=".firmsweep-", ignore_cleanup_errors=True, dir=None if client is None else "."
        )
        self._temporary = Path(self.enter_context(folder)).absolute()
        self.parts, self.study = kept or self._temporary, StudyFile()
        self.pool = ThreadPool() if client is None else DaskPool(client)
        self.callback(self._stop_workers)

    def name(self, model: AnyModel) -> str:
        return self.enter_context(named(model, self._temporary))

    def checked(self, section: str, keys: Mapping[str, Any]) -> Any:
        """The keys as an entry of this section of a study. None stands for a key's default."""
        from firmsweep.core.validation import validated

        (_, schema) = type(self.study).model_fields[section].annotation.__args__  # type: ignore[union-attr]
        spec = validated(schema, {key: value for key, value in keys.items() if value is not None})
        for entry in spec.needs(self.study):
            self.study.spec(*entry)
        spec.check(self.study)
        return spec

    def _stop_workers(self) -> None:
        from firmsweep.engine.isolation import abandon_tasks

        self.pool.close()
        if self.pool.pending:  # after Ctrl-C or an error
            abandon_tasks()
