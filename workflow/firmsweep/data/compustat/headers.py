"""Which columns of an export to read, and under which names."""

import re
from collections.abc import Collection, Mapping, Sequence

from firmkernels.errors import InputError, unknown
from firmsweep.data.compustat.items import AMOUNTS, ITEMS, LINKS, QUARTERLY, is_known, item_name
from firmsweep.data.compustat.keys import Reading
from firmsweep.io.readers.raw import tidy
from firmsweep.io.readers.wide import dated_headers

WIDE = 120  # columns; of a wider file, only the known and the requested items are read
_ALIASES = {"firm": "gvkey", "year": "fyear"}
_FOOTNOTE = re.compile(r".+_(fn|dc)|unnamed: \d+")


class Columns:
    """`wanted` names columns that are read if they are there."""

    def __init__(self, keys: Reading, wanted: Collection[str] = ()) -> None:
        given = {_ALIASES.get(ours.lower(), ours.lower()): theirs for ours, theirs in keys.columns.items()}
        self.mapping = {ours: tidy(theirs) for ours, theirs in given.items() if isinstance(theirs, str)}
        self._parts = [tidy(part) for theirs in given.values() if isinstance(theirs, list) for part in theirs]
        self.items = [item.lower() for item in keys.items]
        named = map(item_name, (*self._parts, *keys.prefer, *keys.verbatim))
        self.wanted = {*wanted, *named, "gvkey_in_file", "year_in_file"}
        self.unread = 0

    def expected(self, header: str) -> bool:
        named = (*_ALIASES, *self.mapping.values(), *self._parts)
        return is_known(header) or header.lower() in map(str.lower, named)

    def is_wide(self, headers: Sequence[str]) -> bool:
        """Whether the years are in the headers, and in no column."""
        times = [self.mapping.get(name, name).lower() for name in ("fyear", "datadate", "year")]
        found = {spelling for header in headers for spelling in (header.lower(), item_name(header))}
        return found.isdisjoint(times) and bool(dated_headers(headers))

    def select_any(self, headers: Sequence[str]) -> dict[int, str]:
        """`select` or, where the years are in the headers, every column under its header."""
        if self.is_wide(headers):
            return {place: header for place, header in enumerate(headers) if header}
        return self.select(headers)

    def select(self, headers: Sequence[str]) -> dict[int, str]:
        names = self._names(headers)
        _require_an_annual_panel({*names.values(), *(["gvkey"] if self._parts else [])}, headers)
        for item in self.items:
            if item not in names.values():
                raise unknown("item", item, names.values())
        asked = {*ITEMS, *self.mapping, *self.items, *self.wanted}
        others = {name for name in names.values() if not (name in LINKS or _FOOTNOTE.fullmatch(name))}
        read = asked | others if len(others) <= WIDE else asked
        self.unread = len(others - read)
        return {place: name for place, name in names.items() if name in read}

    def key_parts(self, sources: Mapping[str, str]) -> list[str]:
        """Our names of the columns that together name a firm, if several do."""
        return [our_name(part, sources, "columns") for part in self._parts]

    def take_firm_and_item(self, headers: Sequence[str]) -> tuple[str | None, str | None]:
        """Of a wide file: the headers of the firm, and of the column that names each row's item."""
        item, firm = self.mapping.pop("item", None), self.mapping.get("gvkey")
        usual = (header for header in headers if item_name(header) in ("gvkey", "firm") and not self._parts)
        firm = headers[_places(firm, headers)[0]] if firm else next(usual, None)
        return firm, headers[_places(item, headers)[0]] if item else None

    def _names(self, headers: Sequence[str]) -> dict[int, str]:
        names = {place: item_name(header) for place, header in enumerate(headers) if header}
        if self._parts or "gvkey" in self.mapping:  # it can still join the firms to their patents
            names = {place: "gvkey_in_file" if name == "gvkey" else name for place, name in names.items()}
        names = {place: name for place, name in names.items() if name not in self.mapping}
        for ours, theirs in self.mapping.items():
            if list(map(str.lower, self.mapping.values())).count(theirs.lower()) > 1:
                raise InputError(f"columns uses '{theirs}' twice: map it once, and derive the copy")
            names |= dict.fromkeys(_places(theirs, headers), ours)
        present = set(names.values())
        taken = (
            present | ({"fyear"} if "datadate" in present else set()) | ({"gvkey"} if self._parts else set())
        )
        renamed = {plain: f"{plain}_in_file" if item in taken else item for plain, item in _ALIASES.items()}
        return {place: renamed.get(name, name) for place, name in names.items()}


def our_name(name: str, sources: Mapping[str, str], key: str) -> str:
    """The column that `key` means by the file's header or by our name. `sources` has each column's header."""
    spelt = tidy(name).lower()
    found = next(
        (ours for ours, header in sources.items() if header.lower() == spelt), _ALIASES.get(spelt, spelt)
    )
    if found not in sources:
        raise InputError(f"{key}: {unknown('column', name, sources.values())}")
    return found


def _places(header: str, headers: Sequence[str]) -> list[int]:
    places = [place for place, own in enumerate(headers) if own.lower() == header.lower()]
    if not places:
        raise InputError(f"columns maps our name to the file's: {unknown('column', header, headers)}")
    return places


def _require_an_annual_panel(names: set[str], headers: Sequence[str]) -> None:
    quarterly = names & {*QUARTERLY, *(f"{item}q" for item in ("at", "sale", "xrd", "ppent", "ppegt"))}
    if quarterly and not names & AMOUNTS.keys():
        raise InputError(
            f"it is a quarterly export (it has the column {min(quarterly)}): export Fundamentals Annual"
        )
    if names.isdisjoint(("fyear", "datadate")) and any(
        re.search(r"Year - \d+$", header) for header in headers
    ):
        raise InputError(
            "its years count back from each firm's last one: export absolute years, such as 2019"
        )
    for kind, needed in (("firm", ["gvkey"]), ("year", ["fyear", "datadate"])):
        if not names.intersection(needed):
            raise InputError(
                f"it has no column {' or '.join([*needed, kind])}. Its columns start: {', '.join(headers[:8])}. "
                f"Name the {kind}'s, as in columns: {{{kind}: ITS_NAME}}"
            )
