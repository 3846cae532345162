"""The simulated patents in PatentsView's current layout, with misspelt names and patents that must not count.

Planted: the share of internal patents is a Tobit with limits 0 and 1 and a firm effect. It falls with last
year's cash flow times the sector's external dependence, more so in 2007-2009, and rises in small firms from 2007.
"""

from functools import lru_cache

import numpy as np
import pandas as pd

from firmsweep.data.simulated.world import World

_FIRST_NUMBER = 3_930_000  # citations of lower numbers lead to no known assignee
_LEGAL_FORMS = {"Inc": ", Incorporated", "Corp": " Corporation", "Co": " Company"}
_OTHER_PATENTS = 0.1  # as a share of the firms' own
# The others: a firm's design or withdrawn patent, or one of an outsider with this type of assignee.
_OTHER_KINDS = ("design", "withdrawn", "2", "3", "4", "")

SHARE_ON_CASH_FLOW = -0.4
SHARE_ON_CASH_FLOW_IN_CRISIS = -0.3
SMALL_FIRMS_SHARE_AFTER_2007 = 0.1
CITATIONS = 5  # of a patent that cites anything
_EXTRA_PATENTS = 8  # beyond a year's patents in the KPSS file, so that a share is nearly continuous
_MEAN_SHARE, _FIRM_SD, _ERROR_SD = 0.22, 0.1, 0.15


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


@lru_cache(maxsize=1)
def firm_patents(world: World) -> pd.DataFrame:
    """A row a patent, by firm and filing year, with the `cites` that it makes and how many are the firm's `own`."""
    random = np.random.default_rng([world.seed, 3])
    years = _firm_years(world, random)
    internal = np.floor(years["share"].clip(0, 1) * years["count"] + random.random(len(years)))
    internal = np.maximum(internal, years["share"] > 0)  # rounding must not censor a positive share
    patents = years.assign(internal=internal).loc[years.index.repeat(years["count"])]
    is_internal = patents.groupby(level=0).cumcount() < patents["internal"]
    own = np.where(
        is_internal, random.integers(3, CITATIONS + 1, len(patents)), random.binomial(2, 0.15, len(patents))
    )
    # A few patents from before it lists give a firm something of its own to cite.
    early = world.firms[world.firms["gvkey"].isin(years["gvkey"])]
    early = pd.DataFrame({"gvkey": early["gvkey"], "fyear": early["entry_year"] - 1, "cites": 0, "own": 0})
    parts = [
        early.loc[early.index.repeat(CITATIONS)],
        patents[["gvkey", "fyear"]].assign(cites=CITATIONS, own=own),
    ]
    return pd.concat(parts).sort_values(["gvkey", "fyear"], kind="stable", ignore_index=True)


def _firm_years(world: World, random: np.random.Generator) -> pd.DataFrame:
    rows = world.rows()
    cash = (
        ((rows["ib"] + rows["dp"]) / rows["at"]).groupby(rows["gvkey"]).shift()
    )  # the true history has no gaps
    slope = SHARE_ON_CASH_FLOW + SHARE_ON_CASH_FLOW_IN_CRISIS * rows["fyear"].between(2007, 2009)
    is_small = rows["emp"] < rows["emp"][rows["fyear"] == 2003].median()
    share = (
        random.normal(_MEAN_SHARE, _FIRM_SD, world.size)[pd.factorize(rows["gvkey"])[0]]
        + (slope * rows["dependence"] * cash).fillna(0)
        + SMALL_FIRMS_SHARE_AFTER_2007 * (is_small & (rows["fyear"] >= 2007))
        + random.normal(0, _ERROR_SD, len(rows))
    )
    years = rows[["gvkey", "fyear"]].assign(share=share, count=rows["patents"].astype(int) + _EXTRA_PATENTS)
    return years[rows["patents"] > 0]
