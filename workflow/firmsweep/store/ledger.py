"""Which parts each entry of a study relies on, so that `firmsweep prune` can drop the others."""

from collections.abc import Iterable, Iterator
from pathlib import Path

from firmsweep.config.spec import Entry
from firmsweep.config.study import OUTPUTS
from firmsweep.store.atomic import replacing

PARTS = OUTPUTS / "parts"
LEDGERS = PARTS / "ledgers"


class Ledger:
    """While an entry runs, its ledger names whole folders; once it has finished, the files that it read."""

    def __init__(self, section: str, name: str) -> None:
        self.path = LEDGERS / section / f"{name}.txt"
        self._used: set[Path] = set()

    def reserve(self, folders: Iterable[Path]) -> None:
        self._write({*self.read(), *folders})

    def use(self, files: Iterable[Path]) -> None:
        self._used.update(files)

    def finish(self) -> None:
        self._write(self._used)

    def read(self) -> list[Path]:
        lines = self.path.read_text().splitlines() if self.path.exists() else []
        return [PARTS.absolute() / line for line in lines]

    def _write(self, paths: Iterable[Path]) -> None:
        with replacing(self.path) as draft:
            draft.write_text("".join(f"{path.relative_to(PARTS.absolute())}\n" for path in sorted(paths)))


def ledger_entries() -> Iterator[Entry]:
    return ((path.parent.name, path.stem) for path in sorted(LEDGERS.glob("*/*.txt")))
