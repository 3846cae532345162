"""The simulated patents in PatentsView's current layout, with misspelt names and patents that must not count."""

from functools import lru_cache

import numpy as np
import pandas as pd

from firmsweep.panels.simulated.patenting import CITATIONS, firm_patents
from firmsweep.panels.simulated.world import World

_FIRST_NUMBER = 3_930_000  # citations of lower numbers lead to no known assignee
_LEGAL_FORMS = {"Inc": ", Incorporated", "Corp": " Corporation", "Co": " Company"}
_OTHER_PATENTS = 0.1  # as a share of the firms' own
# The others: a firm's design or withdrawn patent, or one of an outsider with this type of assignee.
_OTHER_KINDS = ("design", "withdrawn", "2", "3", "4", "")


def assignee_names(world: World) -> pd.Series:
    """By gvkey. Most differ from Compustat's in form alone; some have another legal form, or a typing error."""
    random = np.random.default_rng([world.seed, 4])

    def spelt(legal: str, fault: int) -> str:
        stem, form = legal.rsplit(" ", 1)
        if fault == 1:
            return f"{stem}, L.L.C."
        typed = {2: stem[:4] + stem[5:], 3: f"{stem[:4]}y{stem[5:]}"}.get(fault, stem)
        return typed.replace("&", "and") + _LEGAL_FORMS[form]

    faults = random.choice(4, world.size, p=[0.65, 0.2, 0.08, 0.07])
    return pd.Series(list(map(spelt, world.firms["conml"], faults)), world.firms["gvkey"])


def patents_file(world: World, name: str) -> pd.DataFrame:
    rows = _all_patents(world)
    is_design = rows["kind"] == "design"
    return rows[["patent_id"]].assign(
        patent_type=np.where(is_design, "design", "utility"),
        patent_date=rows["granted"],
        wipo_kind=np.select([is_design, rows["fyear"] < 1999], ["S", "A"], "B2"),
        withdrawn=(rows["kind"] == "withdrawn").astype(int),
    )


def applications_file(world: World, name: str) -> pd.DataFrame:
    rows = _all_patents(world)
    return rows[["patent_id"]].assign(
        filing_date=rows["filed"], series_code=np.where(rows["kind"] == "design", "29", "08")
    )


def assignees_file(world: World, name: str) -> pd.DataFrame:
    rows = _all_patents(world).query("kind != ''")
    is_outsider = rows["kind"].isin(["2", "3", "4"])
    number = rows["gvkey"].astype("str")
    names = (
        rows["gvkey"].map(assignee_names(world)).mask(is_outsider, "Private Workshop " + number + ", Inc.")
    )
    return rows[["patent_id"]].assign(
        assignee_sequence=0,
        assignee_id=rows["kind"].where(is_outsider, "firm") + "-" + number,
        disambig_assignee_organization=names.mask(rows["kind"] == "4"),
        assignee_type=rows["kind"].where(is_outsider, np.where(rows["gvkey"] % 50 == 0, "12", "2")),
    )


def citations_file(world: World, name: str) -> pd.DataFrame:
    random, rows = np.random.default_rng([world.seed, 5]), _all_patents(world)
    citing = np.flatnonzero(rows["cites"])[:, None]
    places = np.arange(CITATIONS)
    first_of_year = citing - rows.groupby(["gvkey", "fyear"]).cumcount().to_numpy()[citing]
    outsiders = np.flatnonzero(rows["kind"].isin(["2", "3", "4"]))
    foreign = outsiders[(random.integers(len(outsiders), size=citing.shape) + places) % len(outsiders)]
    is_own = places < rows["own"].to_numpy()[citing]
    numbers = rows["number"].to_numpy()
    cited = numbers[np.where(is_own, first_of_year - 1 - places, foreign)]
    old = random.integers(1_000_000, _FIRST_NUMBER - CITATIONS, citing.shape) + places
    cited = np.where(is_own | (random.random(cited.shape) < 0.6), cited, old)
    return pd.DataFrame({"patent_id": numbers[citing].repeat(CITATIONS), "citation_patent_id": cited.ravel()})


@lru_cache(maxsize=1)
def _all_patents(world: World) -> pd.DataFrame:
    random, own = np.random.default_rng([world.seed, 6]), firm_patents(world)
    others = own.sample(frac=_OTHER_PATENTS, random_state=random).assign(cites=0, own=0)
    parts = [own.assign(kind="firm"), others.assign(kind=random.choice(_OTHER_KINDS, len(others)))]
    rows = pd.concat(parts, ignore_index=True)
    filed = (rows["fyear"].to_numpy() - 1970).astype("datetime64[Y]") + random.integers(
        0, 365, len(rows)
    ).astype("timedelta64[D]")
    granted = filed + random.integers(300, 1200, len(rows))
    number = pd.Series(_FIRST_NUMBER + granted.argsort(kind="stable").argsort())
    ids = number.astype("str").mask(rows["kind"] == "design", "D" + number.astype("str"))
    return rows.assign(number=number, patent_id=ids, filed=filed.astype(str), granted=granted.astype(str))
