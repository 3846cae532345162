"""Whether an error points to the machine or to the model."""

import builtins
import re

_OF_THE_MACHINE = (OSError, ImportError, MemoryError)
# Out of memory, an instruction that this CPU lacks, and a mapped file that went away.
_SIGNALS = ("SIGKILL", "SIGTERM", "SIGILL", "SIGBUS")


def blames_the_machine(cause: str) -> bool:
    """`cause` is an error's text, which names its exception or the signal that ended its process."""
    kinds = (getattr(builtins, name, object) for name in re.findall(r"\b(\w+Error):", cause))
    return any(issubclass(kind, _OF_THE_MACHINE) for kind in kinds) or any(name in cause for name in _SIGNALS)
