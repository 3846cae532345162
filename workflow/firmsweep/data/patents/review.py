"""The review file: borderline matches go out, and the user's decisions come back."""

from pathlib import Path

import pandas as pd

from firmkernels.errors import InputError
from firmsweep.data.compustat.cells import read_firm_keys
from firmsweep.data.inputs.side_table import SideTable, distinct, filled
from firmsweep.data.patents.matching import standard_name
from firmsweep.data.patents.review_file import ENCODING, HEADERS, is_edited
from firmsweep.io.atomic import replacing
from firmsweep.io.readers.raw import bad_cells, name_rows
from firmsweep.io.readers.read import reading
from firmsweep.io.spreadsheet import as_text

_ANSWERS = {
    **dict.fromkeys(("yes", "y", "accept", "true", "1"), True),
    **dict.fromkeys(("no", "n", "reject", "false", "0"), False),
}


def read_decisions(path: Path | None) -> pd.DataFrame:
    """A row for each pair in the file: the assignee's `standard` name, the `firm`, and `accepted`, or NA."""
    if path is None or not is_edited(path):
        return pd.DataFrame({"standard": [], "firm": []}, dtype="str").assign(
            accepted=pd.array([], "boolean")
        )
    with reading(path):
        table = SideTable(path, {"decision": (), "assignee": (), "gvkey": ()}, may_be_empty=True)
        words = table["decision"].astype("str").str.lower().str.replace(r"[.,]0+$", "", regex=True)
        if len(wrong := words[words.notna() & ~words.isin(_ANSWERS)]):
            raise bad_cells(wrong, "write yes or no, or leave it blank")
        pairs = pd.DataFrame(
            {
                "standard": filled(table["assignee"]).astype("str").map(standard_name).astype("str"),
                "firm": filled(read_firm_keys(table["gvkey"])),
                "accepted": words.map(_ANSWERS).astype("boolean"),
            }
        )
        decided = distinct(pairs.dropna(), ["standard", "firm"])
        accepted = decided[decided["accepted"]]
        if len(twice := accepted.index[accepted["standard"].duplicated(keep=False)]):
            raise InputError(f"{name_rows(twice)} give one assignee to several firms: say yes to one")
    return pd.concat([decided, pairs]).drop_duplicates(["standard", "firm"])


def write_review(path: Path, pairs: pd.DataFrame) -> str:
    """Ask for decisions on `pairs`, and say where. An edited file is never touched: new pairs go beside it."""
    beside = path.with_name(f"{path.stem}.new.csv")
    if not is_edited(path):
        _write(path, pairs)
        return f"Write yes or no in the first column of {path.name}, and run again."
    listed = pd.MultiIndex.from_frame(read_decisions(path)[["standard", "firm"]])
    new = pairs[~pd.MultiIndex.from_frame(pairs[["standard", "firm"]]).isin(listed)]
    if is_edited(beside):
        return f"{beside.name} has been edited, but is not read: move its rows to {path.name}, and delete it."
    if new.empty:
        beside.unlink(missing_ok=True)
        return f"They are listed in {path.name}."
    _write(beside, new)
    return f"{len(new):,} of them are not in {path.name}: copy them there from {beside.name}."


def _write(path: Path, pairs: pd.DataFrame) -> None:
    if pairs.empty and not path.exists():
        return
    # Rounded down, so that no score seems to reach a threshold that it misses.
    rows = pairs.assign(decision="", gvkey=pairs["firm"], score=pairs["score"] * 10 // 1 / 10)
    rows = rows.sort_values(["patents", "assignee", "gvkey"], ascending=[False, True, True])
    with replacing(path) as draft:
        rows[HEADERS].map(as_text).to_csv(draft, index=False, encoding=ENCODING)
