"""The patent files in a scratch DuckDB database, which spills to disk what does not fit in its memory."""

import tempfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

import duckdb
import pandas as pd

from firmkernels.errors import InputError
from firmsweep.data.patents.bulk import BulkFile

FIRST_FILING_YEAR = 1975
THRESHOLDS = (30, 50)  # percent of a patent's citations
_SETTINGS: dict[str, str | bool | int | float | list[str]] = {
    "memory_limit": "2GB",
    "threads": 1,  # a task has one core
    "preserve_insertion_order": False,
    "autoinstall_known_extensions": False,
    "autoload_known_extensions": False,
}
_CORPORATE = "Type 2, a US corporation"


class PatentDatabase:
    def __init__(self, connection: duckdb.DuckDBPyConnection) -> None:
        self._db = connection
        self.counts: dict[str, int] = {}  # what is left after each screen

    def select(self, last_year: int) -> None:
        """Make `sample`: the utility patents of US corporations, each with its filing year."""
        screens = {"Country US": "us", "Utility": "utility", "Kind A, B1 or B2": "granted"}
        granted = self._screen("Patents", "patents", "patent", screens | {"Not withdrawn": "not withdrawn"})
        filed = self._screen("Applications", "applications", "patent", {"Series code not 29": "not design"})
        self._screen(
            "Assignees", "assignees", "owner", {_CORPORATE: "corporate", "Named": "assignee is not null"}
        )
        self._db.execute(
            f"""create table merged as
            select patent, year, coalesce(assigned, false) assigned, coalesce(corporate, false) corporate
            from (select patent, min(year) as year from applications where {filed} group by patent)
            semi join (from patents where {granted}) using (patent)
            left join (select patent, true assigned, bool_or(corporate) corporate from held group by patent)
            using (patent)"""
        )
        period = f"year between {FIRST_FILING_YEAR} and {last_year}"
        screens = {
            "With an assignee": "assigned",
            _CORPORATE: "corporate",
            f"Filed in {FIRST_FILING_YEAR}-{last_year}": period,
        }
        kept = self._screen("Merged", "merged", "patent", screens)
        if not min(self.counts.values()):
            first = min(self.counts, key=self.counts.__getitem__)
            raise InputError(f"no patent is left at the step '{first}': are the patent files of one release?")
        self._db.execute(f"create table sample as select patent, year from merged where {kept}")

    def assignee_names(self) -> pd.DataFrame:
        return self._db.sql(
            """select assignee, count(distinct patent) patents from held semi join sample using (patent)
            where corporate and assignee is not null group by assignee order by assignee"""
        ).df()

    def link_by_name(self, matches: pd.DataFrame) -> None:
        self._db.register("matches", matches.astype(object))
        self._db.execute(
            """create table patent_links as
            select patent, firm::varchar firm from held join matches on held.assignee = matches.assignee::varchar
            where corporate"""
        )

    def count_citations(self, within_firm: bool) -> None:
        """Make `shares`: each patent's citations, and those to a patent that shares an owner with it."""
        firms = (
            "union select patent, 'firm ' || firm from patent_links where firm is not null"
            if within_firm
            else ""
        )
        # Lists of owners keep both joins on the patent, and so linear; a join on the owner would be quadratic.
        self._db.execute(
            f"""create table owners as select patent, list(hash(owner)) ids
            from (select patent, owner from held where owner is not null {firms}) group by patent;
            create table cited as select distinct patent, cited from citations semi join sample using (patent)
            where cited is not null;
            create table shares as
            select cited.patent, count(*) made, count(*) filter (list_has_any(ours.ids, theirs.ids)) own
            from cited left join owners ours on ours.patent = cited.patent
            left join owners theirs on theirs.patent = cited.cited group by cited.patent"""
        )
        citing = self.counts["Merged: Citing a US patent"] = self._count("select count(*) from shares")
        if not citing:
            raise InputError("no row of inputs.citations belongs to a patent of the other files")

    def by_firm_and_year(self) -> pd.DataFrame:
        """Counts of patents, and means over those that cite something."""
        measures = ", ".join(
            f"avg((100 * own >= {level} * made)::int) internal_{level}, "
            f"avg(least(1, 100 * own / ({level} * made))) filter (made > 0) internal_fuzzy_{level}"
            for level in THRESHOLDS
        )
        return self._db.sql(
            f"""select firm, year::int as year, count(*) patents, count(made) citing_patents,
            avg(own / made) self_citation_share, {measures}
            from (select distinct patent, firm from patent_links where firm is not null)
            join sample using (patent) left join shares using (patent) group by all order by all"""
        ).df()

    def filing_years(self) -> tuple[int, int]:
        first, last = (self._count(f"select {end}(year) from sample") for end in ("min", "max"))
        return first, last

    def _screen(self, title: str, table: str, key: str, screens: Mapping[str, str]) -> str:
        """Count what is left after each screen, and return the condition that they make together."""
        condition = "true"
        for label, test in {"All": "true", **screens}.items():
            condition += f" and {test}"
            self.counts[f"{title}: {label}"] = self._count(
                f"select count(distinct {key}) from {table} where {condition}"
            )
        return condition

    def _count(self, query: str) -> int:
        return int(self._db.sql(query).fetchall()[0][0])


@contextmanager
def patent_database(files: Mapping[str, BulkFile]) -> Iterator[PatentDatabase]:
    """Each file becomes a view named like its input. `held` has a row for each patent and assignee."""
    is_current = "patent_id" in files["assignees"].columns
    if not is_current and "patent_assignees" not in files:
        raise InputError(
            "inputs.assignees has no patent_id, as in the older layout: add inputs.patent_assignees"
        )
    with tempfile.TemporaryDirectory(prefix="firmsweep-") as folder:
        try:
            with duckdb.connect(Path(folder, "patents.duckdb"), config=_SETTINGS) as connection:
                connection.execute("set enable_progress_bar = false")  # it would draw on standard output
                for name, file in files.items():
                    file.stage(staged := Path(folder, f"{name}.parquet"))
                    connection.read_parquet(str(staged)).create_view(name)
                joined = "" if is_current else "join patent_assignees using (owner)"
                connection.execute(f"create view held as from assignees {joined}")
                yield PatentDatabase(connection)
        except (duckdb.IOException, duckdb.OutOfMemoryException) as error:
            raise InputError(
                f"the patent files need more room than {folder} has: set TMPDIR ({error})"
            ) from None
