"""One BLAS thread while a solver runs. The arrays are small, so more threads only wait for each other."""

import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import lru_cache
from typing import Any

from threadpoolctl import ThreadpoolController

_lock = threading.Lock()
_limits: list[Any] = []  # one for each call under way; the first knows what to restore


@contextmanager
def one_blas_thread() -> Iterator[None]:
    with _lock:
        _limits.append(None if _limits else _libraries(len(sys.modules)).limit(limits=1))
    try:
        yield
    finally:
        with _lock:
            if (limit := _limits.pop()) is not None:
                limit.restore_original_limits()


@lru_cache(maxsize=1)
def _libraries(_modules: int) -> Any:
    """Looked for again after any import, which may have loaded another."""
    return ThreadpoolController().select(user_api="blas")
