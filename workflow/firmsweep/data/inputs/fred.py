"""Downloading a series from FRED, in FRED's own layout."""

import re
from http.client import HTTPException
from pathlib import Path
from urllib.error import HTTPError
from urllib.request import urlopen

from firmkernels.errors import InputError
from firmsweep.data.inputs.catalogue import SERIES
from firmsweep.io.atomic import replacing

DEFAULT_SERIES = tuple(fred_id for _, fred_id, _ in SERIES.values() if fred_id)
MAX_BYTES = 20_000_000
_TIMEOUT_SECONDS = 30
_ROW = r"\d{4}-\d\d-\d\d,(-?[\d.]+([eE][-+]?\d+)?)?"


def download(series: str, folder: Path, url: str) -> Path:
    """Write `folder/SERIES.csv`. A failed download leaves an earlier file as it was."""
    if not re.fullmatch(r"[A-Za-z0-9_]{1,40}", series):
        raise InputError(f"'{series}' is not a FRED id, such as CPIAUCSL")
    if not url.startswith(("http://", "https://")):
        raise InputError(f"--url must start with https:// or http://, unlike {url}")
    series = series.upper()
    content = _fetch(f"{url}?id={series}", series)
    header, *rows = content.decode("utf-8-sig", "replace").strip().splitlines() or [""]
    if (
        header.upper().split(",")[1:] != [series]
        or not rows
        or not all(re.fullmatch(_ROW, row) for row in rows)
    ):
        raise InputError(f"{url} did not answer with the series {series}, but with {header[:60]!r}")
    with replacing(path := folder / f"{series}.csv") as draft:
        draft.write_bytes(content)
    return path


def _fetch(url: str, series: str) -> bytes:
    try:
        with urlopen(url, timeout=_TIMEOUT_SECONDS) as response:
            content: bytes = response.read(MAX_BYTES + 1)
            unread = response.length
    except HTTPError as error:
        hint = f"Is {series} a FRED id?" if error.code in (400, 404) else "Try again later."
        raise InputError(f"{url} answered {error.code} {error.reason}. {hint}") from None
    except (OSError, HTTPException, ValueError) as error:
        cause = getattr(error, "reason", error)
        raise InputError(f"{url} cannot be reached ({cause}). Save the file from a browser instead") from None
    if len(content) > MAX_BYTES:
        raise InputError(f"{url} sent more than the limit of {MAX_BYTES / 1e6:g} MB")
    if unread:
        raise InputError(f"the download of {series} was cut short: try again")
    return content
