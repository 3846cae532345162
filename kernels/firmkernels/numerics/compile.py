"""`kernel`: numba's `njit`, without the GIL, and with a cache that cannot go stale.

numba's own cache misses an edit to a callee in another file and then returns the old numbers. Here each
entry is keyed by the content of all the code that the kernel's module can reach and by the values that are
compiled into it, and carries a checksum.
"""

import contextlib
import fcntl
import hashlib
import inspect
import os
import pickle
import sys
import time
import uuid
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any, TypeVar, cast, overload

import numba
import numpy as np
from numba.core.caching import NullCache
from numba.core.compiler import CompileResult
from numba.core.compiler_lock import global_compiler_lock
from numba.core.serialize import dumps

from firmkernels.fingerprint import cache_root, code_hash
from firmkernels.numerics.frozen import frozen_digest

F = TypeVar("F", bound=Callable[..., Any])

# Lets LLVM vectorise sums, but keeps NaN and infinity, which full `fastmath` assumes away.
VECTORISE = {"reassoc", "contract", "arcp", "nsz"}

_CHECKSUM_BYTES = hashlib.sha256().digest_size
_SECONDS_TO_WAIT = 120.0


@overload
def kernel(function: F, /) -> F: ...
@overload
def kernel(**options: Any) -> Callable[[F], F]: ...
def kernel(function: Any = None, /, **options: Any) -> Any:
    """Compile a hot loop. `options` go to `njit`; division by zero gives inf or NaN, as in NumPy."""
    if function is None:
        return partial(kernel, **options)
    compiled = numba.njit(**{"nogil": True, "error_model": "numpy", **options})(function)
    source = Path(inspect.getfile(function))
    # A closure's captured values are compiled in, and no file's content describes them.
    if compiled is not function and source.is_file() and not function.__closure__:
        compiled._cache = cache = _ContentCache(function, code_hash([source]))
        compiled.compile = partial(cache.releasing, compiled.compile)
    return compiled


class _ContentCache(NullCache):
    """One self-checking file for each signature and CPU, so concurrent writers share no index."""

    def __init__(self, function: Any, source_hash: str) -> None:
        self._folder = cache_root() / f"{function.__module__}-{source_hash}"
        self._function = function
        self._locks = contextlib.ExitStack()
        self._compiling = False

    @property
    def _name(self) -> str:
        """Found at each compilation, when the globals that numba will freeze have their values."""
        return f"{self._function.__name__}-{frozen_digest(self._function)}"

    @property
    def cache_path(self) -> str:
        return str(self._folder)

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        target_context.refresh()
        file = self._file(sig, target_context.codegen())
        if (loaded := self._load(file, sig, target_context)) is not None or self._compiling:
            return loaded
        self._wait_for_turn(file)
        return self._load(file, sig, target_context)

    def releasing(self, compile_signature: Callable[[Any], Any], sig: Any) -> Any:
        with global_compiler_lock:
            try:
                return compile_signature(sig)
            finally:
                self._compiling = False
                self._locks.close()

    def _wait_for_turn(self, file: Path) -> None:
        """Of many workers on a cold cache, one compiles and the others load what it saved."""
        self._compiling = True
        deadline = time.monotonic() + _SECONDS_TO_WAIT
        with contextlib.suppress(OSError):  # where locks do not work, each compiles for itself
            self._folder.mkdir(parents=True, exist_ok=True)
            lock = self._locks.enter_context(file.with_suffix(".lock").open("a"))
            while time.monotonic() < deadline:
                with contextlib.suppress(BlockingIOError):
                    return fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
                time.sleep(0.05)

    def _load(self, file: Path, sig: Any, target_context: Any) -> Any:
        try:
            content = file.read_bytes()
        except OSError:
            return None
        checksum, payload = content[:_CHECKSUM_BYTES], content[_CHECKSUM_BYTES:]
        if hashlib.sha256(payload).digest() != checksum:
            return None
        saved_sig, reduced = pickle.loads(payload)
        return CompileResult._rebuild(target_context, *reduced) if saved_sig == sig else None

    def save_overload(self, sig: Any, cres: Any) -> None:
        if cres.library.has_dynamic_globals:
            return
        payload = cast(bytes, dumps((sig, cres._reduce())))
        file = self._file(sig, cres.codegen)
        draft = file.with_suffix(f".{uuid.uuid4().hex}.tmp")
        with contextlib.suppress(OSError):  # a full or read-only cache costs time, not results
            self._folder.mkdir(parents=True, exist_ok=True)
            draft.write_bytes(hashlib.sha256(payload).digest() + payload)
            draft.replace(file)

    def _file(self, sig: Any, codegen: Any) -> Path:
        versions = (sys.version_info[:2], numba.__version__, np.__version__, os.getenv("NUMBA_BOUNDSCHECK"))
        key = repr((sig, codegen.magic_tuple(), versions))
        return self._folder / f"{self._name}-{hashlib.sha256(key.encode()).hexdigest()[:16]}.nbc"
