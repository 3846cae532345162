"""Matching assignees to firms: by standard name, then by stem, then by the similarity of the stems."""

import re
import unicodedata
from dataclasses import dataclass

import numpy as np
import pandas as pd
from rapidfuzz import fuzz, process

from firmsweep.core.progress import Progress
from firmsweep.data.patents.review_file import REASONS

METHODS = {
    "standard": "Standard name",
    "stem": "Stem",
    "similar": "Similar stem",
    "decided": "Accepted in the review file",
}
_SCORES_AT_ONCE = 20_000_000

# Each word, and its short forms.
_WORDS = {
    "INC": "INCORPORATED",
    "CORP": "CORPORATION CP",
    "CO": "COMPANY COMPANIES COS",
    "LTD": "LIMITED",
    "AMERICAN": "AMER",
    "ASSOCIATES": "ASSOC",
    "BROTHERS": "BROS",
    "CHEMICAL": "CHEM CHEMICALS",
    "COMMUNICATIONS": "COMMUN COMMUNICATION",
    "DEVELOPMENT": "DEV",
    "ENGINEERING": "ENGR ENGRG",
    "ENTERPRISES": "ENTPR ENTRPRS",
    "EQUIPMENT": "EQUIP",
    "GROUP": "GRP",
    "HOLDINGS": "HLDG HLDGS HOLDING",
    "INDUSTRIES": "INDS",
    "INSTRUMENTS": "INSTR INSTRS INSTRUMENT",
    "INTERNATIONAL": "INTL",
    "LABORATORIES": "LAB LABS LABORATORY",
    "MACHINES": "MACHS",
    "MANUFACTURING": "MFG",
    "NATIONAL": "NATL",
    "PHARMACEUTICALS": "PHARM PHARMACEUTICAL",
    "PRODUCTS": "PRODS",
    "SERVICES": "SVCS",
    "SYSTEMS": "SYS SYSTEM",
    "TECHNOLOGIES": "TECH TECHNOL TECHNOLOGY",
}
_SPELLINGS = {other: word for word, others in _WORDS.items() for other in others.split()}
_LEGAL_FORMS = {"INC", "CORP", "CO", "LTD", "LLC", "LP", "LLP", "PLC", "NV", "BV", "SA", "AG", "GMBH", "AND"}
# Compustat's share classes, states and remarks: NIKE INC  -CL B, CLOROX CO/DE, ACME CORP-OLD.
_TAGS = re.compile(
    r"(\s*-\s*(CL [A-Z]|OLD|NEW|ADR|ADS|REDH|SPN|PRO FORMA|PRE FASB|CONSOL\w*)"
    r"|(?<=\w\w)\.?\s*/\s*([A-Z]{2}|OLD|NEW)/?|\s*\((THE|DE|DEL|OLD|NEW)\))+$"
)
_FIRST_NAMES = re.compile(r"^(\S+) \(([^()]+)\)")  # LILLY (ELI) & CO
_NUMBERS = re.compile(r"\d+|\b[IVX]+\b")


@dataclass(frozen=True)
class Matches:
    accepted: pd.DataFrame  # assignee, firm, method
    borderline: pd.DataFrame  # undecided: assignee, standard, patents, firm, company, score, reason
    unused_decisions: int  # those that name no assignee or no firm of the data


def match_names(
    assignees: pd.DataFrame, firms: pd.DataFrame, decisions: pd.DataFrame, accept: float, review: float
) -> Matches:
    """`assignees` has `assignee` and `patents`. `firms` has `firm`, `company`, and `sampled`, which breaks ties."""
    spellings, firms = _with_forms(assignees, "assignee"), _with_forms(firms, "company")
    names = spellings.sort_values(["patents", "assignee"], ascending=[False, True])
    names = names.assign(patents=names.groupby("standard")["patents"].transform("sum")).drop_duplicates(
        "standard"
    )
    decisions = decisions.dropna()
    usable = decisions[decisions["standard"].isin(names["standard"]) & decisions["firm"].isin(firms["firm"])]
    chosen = usable[usable["accepted"]].assign(method="decided")

    pairs = _candidates(names[~names["standard"].isin(chosen["standard"])], firms, review)
    numbered = pd.Series(
        [
            numbers_in(ours) != numbers_in(theirs)
            for ours, theirs in zip(pairs["stem"], pairs["stem_firm"], strict=True)
        ],
        pairs.index,
        bool,
    )
    tied = pairs["standard"].duplicated(keep=False)
    pairs["reason"] = np.select([tied, numbered], [REASONS["tied"], REASONS["numbered"]], REASONS["close"])
    refused = pairs[["standard", "firm"]].merge(usable, how="left")["accepted"].notna().to_numpy()
    certain = (pairs["score"] >= accept) & ~tied & ~numbered
    found = pd.concat([pairs[certain & ~refused], chosen])[["standard", "firm", "method"]]
    return Matches(
        spellings.merge(found, on="standard")[["assignee", "firm", "method"]],
        pairs[~certain & ~refused & pairs["sampled"]],
        len(decisions) - len(usable),
    )


def _with_forms(rows: pd.DataFrame, column: str) -> pd.DataFrame:
    standard = rows[column].map(standard_name).astype("str")
    stem = standard.map(stem_name).astype("str")
    return rows.assign(standard=standard, stem=stem, words=stem.map(sorted_words).astype("str"))[stem != ""]


def _candidates(names: pd.DataFrame, firms: pd.DataFrame, least: float) -> pd.DataFrame:
    """Each name's best firms, from the first method that finds any."""
    found = []
    for method in ("standard", "stem"):
        both = firms.assign(stem_firm=firms["stem"])[[method, "firm", "company", "sampled", "stem_firm"]]
        found.append(names.merge(both, on=method).assign(method=method, score=100.0))
        names = names[~names[method].isin(firms[method])]
    near = _similar(names["words"].unique().tolist(), firms["words"].unique().tolist(), least)
    near = near.merge(firms.drop(columns="standard").rename(columns={"words": "theirs", "stem": "stem_firm"}))
    pairs = pd.concat([*found, names.merge(near).assign(method="similar")], ignore_index=True)
    for preference in ("score", "sampled"):
        pairs = pairs[pairs[preference] == pairs.groupby("standard")[preference].transform("max")]
    return pairs


def _similar(ours: list[str], theirs: list[str], least: float) -> pd.DataFrame:
    """By `ratio`: `token_set_ratio` would give Dow Corning to Corning."""
    pairs: list[tuple[str, str, float]] = []
    size = max(1, _SCORES_AT_ONCE // max(1, len(theirs)))
    with Progress("matching names", len(ours), "names") as progress:
        for start in range(0, len(ours), size):
            part = ours[start : start + size]
            scores = process.cdist(part, theirs, scorer=fuzz.ratio, score_cutoff=least - 1e-3)
            pairs += [(part[a], theirs[b], round(float(scores[a, b]), 3)) for a, b in np.argwhere(scores)]
            progress.advance(len(part))
    table = pd.DataFrame(pairs, columns=["words", "theirs", "score"])
    return table.astype({"words": "str", "theirs": "str", "score": float})


def standard_name(name: str) -> str:
    """In capitals, without accents, punctuation or Compustat's tags, and with one spelling of common words."""
    text = unicodedata.normalize("NFKD", name.replace("&amp;", "&")).upper().strip()
    text = _FIRST_NAMES.sub(r"\2 \1", _TAGS.sub("", text))
    text = re.sub("['`\u2019\u0300-\u036f]", "", text).replace("&", " AND ").replace("+", " AND ")
    text = " ".join(re.findall(r"[^\W_]+", text))
    text = re.sub(r"(?<=\b[A-Z]) (?=[A-Z]\b)", "", text)  # initials: L. L. C.
    return " ".join(_SPELLINGS.get(word, word) for word in text.split() if word != "THE")


def stem_name(standard: str) -> str:
    """Without the legal form at its end."""
    words = standard.split()
    while len(words) > 1 and words[-1] in _LEGAL_FORMS:
        words.pop()
    return " ".join(words)


def sorted_words(stem: str) -> str:
    return " ".join(sorted(stem.split()))


def numbers_in(stem: str) -> list[str]:
    return sorted(_NUMBERS.findall(stem))
