"""Which columns of an export to read, and under which names."""

import re
from collections.abc import Collection, Mapping, Sequence

from firmkernels.errors import InputError, unknown
from firmsweep.data.compustat.items import AMOUNTS, ITEMS, LINKS, QUARTERLY, is_known, item_name
from firmsweep.io.readers.raw import tidy

WIDE = 120  # columns; of a wider file, only the known and the requested items are read
_ALIASES = {"firm": "gvkey", "year": "fyear"}
_FOOTNOTE = re.compile(r".+_(fn|dc)|unnamed: \d+")


class Columns:
    """`mapping` gives the file's header for each of our names, and `items` more columns to read."""

    def __init__(
        self, mapping: Mapping[str, str], items: Collection[str], wanted: Collection[str] = ()
    ) -> None:
        self.mapping = {
            _ALIASES.get(ours.lower(), ours.lower()): tidy(theirs) for ours, theirs in mapping.items()
        }
        self.items = [item.lower() for item in items]
        self.wanted = wanted  # read if they are there
        self.unread = 0

    def expected(self, header: str) -> bool:
        return is_known(header) or header.lower() in (*_ALIASES, *map(str.lower, self.mapping.values()))

    def select(self, headers: Sequence[str]) -> dict[int, str]:
        names = self._names(headers)
        _require_an_annual_panel(set(names.values()), headers)
        for item in self.items:
            if item not in names.values():
                raise unknown("item", item, names.values())
        asked = {*ITEMS, *self.mapping, *self.items, *self.wanted}
        others = {name for name in names.values() if not (name in LINKS or _FOOTNOTE.fullmatch(name))}
        read = asked | others if len(others) <= WIDE else asked
        self.unread = len(others - read)
        return {place: name for place, name in names.items() if name in read}

    def _names(self, headers: Sequence[str]) -> dict[int, str]:
        names = {place: item_name(header) for place, header in enumerate(headers) if header}
        names = {place: name for place, name in names.items() if name not in self.mapping}
        for ours, theirs in self.mapping.items():
            places = [place for place, header in enumerate(headers) if header.lower() == theirs.lower()]
            if not places:
                raise InputError(f"columns maps our name to the file's: {unknown('column', theirs, headers)}")
            if list(map(str.lower, self.mapping.values())).count(theirs.lower()) > 1:
                raise InputError(f"columns uses '{theirs}' twice: map it once, and derive the copy")
            names |= dict.fromkeys(places, ours)
        present = set(names.values())
        taken = present | ({"fyear"} if "datadate" in present else set())
        renamed = {plain: f"{plain}_in_file" if item in taken else item for plain, item in _ALIASES.items()}
        return {place: renamed.get(name, name) for place, name in names.items()}

    def has_real_gvkeys(self, headers: Sequence[str]) -> bool:
        """Whether the firm column holds Compustat's keys, which have six digits, or some other identifier."""
        return "gvkey" not in self.mapping and "gvkey" in map(item_name, headers)


def _require_an_annual_panel(names: set[str], headers: Sequence[str]) -> None:
    quarterly = names & {*QUARTERLY, *(f"{item}q" for item in ("at", "sale", "xrd", "ppent", "ppegt"))}
    if quarterly and not names & AMOUNTS.keys():
        raise InputError(
            f"it is a quarterly export (it has the column {min(quarterly)}): export Fundamentals Annual"
        )
    for kind, needed in (("firm", ["gvkey"]), ("year", ["fyear", "datadate"])):
        if not names.intersection(needed):
            raise InputError(
                f"it has no column {' or '.join(needed)}. Its columns start: {', '.join(headers[:8])}. "
                f"For a panel that is not from Compustat, map them, as in columns: {{{kind}: ITS_NAME}}"
            )
