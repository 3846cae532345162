"""A user's file, packed or not: its limits, its real format and its bytes."""

import gzip
import io
import shutil
import tempfile
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any

from firmkernels.errors import InputError

MAX_BYTES = 20 * 10**9  # of a file, and of what it unpacks to
MAX_WORKBOOK_BYTES = 10**9  # unpacked, because a sheet is read whole
_SIGNATURES = {
    b"PAR1": "Parquet",
    b"PK\x03\x04": "Excel",
    b"\xd0\xcf\x11\xe0": "Excel",
    b"<stata_dta>": "Stata",
    b"\0" * 12 + b"\xc2\xea\x81\x60": "SAS",
    b"HEADER RECORD*******": "SAS transport",
}
_FOREIGN = (
    b"%PDF",
    b"\x89PNG",
    b"\xff\xd8\xff",
    b"7z\xbc\xaf",
    b"Rar!",
    b"\xfd7zXZ",
    b"\x1f\x8b",
    b"\x28\xb5",
)
_WORKBOOK_MEMBERS = {"xl/workbook.xml", "xl/workbook.bin", "content.xml"}
_TABLE_SUFFIXES = {".csv", ".tsv", ".txt", ".tab", ".xlsx", ".xls", ".dta", ".sas7bdat", ".xpt", ".parquet"}


@dataclass(frozen=True)
class Source:
    path: Path
    packing: str = ""  # gzip or zip
    member: str = ""  # of a zip

    @contextmanager
    def open(self) -> Iterator[IO[bytes]]:
        """The unpacked bytes. Reading past the limit raises, whatever size the archive claims."""
        with ExitStack() as stack:
            stream: Any = stack.enter_context(self.path.open("rb"))
            try:
                if self.packing == "gzip":
                    stream = stack.enter_context(gzip.GzipFile(fileobj=stream))
                elif self.packing == "zip":
                    stream = stack.enter_context(zipfile.ZipFile(stream).open(self.member))
                yield io.BufferedReader(_Limited(stream), 1 << 20) if self.packing else stream
            except (EOFError, zlib.error, gzip.BadGzipFile, zipfile.BadZipFile, NotImplementedError) as error:
                raise InputError(f"it cannot be unpacked ({error}): download or unpack it again") from None

    @contextmanager
    def unpacked(self) -> Iterator[Path]:
        """A plain file with the same bytes, for readers that need to seek."""
        if not self.packing:
            yield self.path
            return
        with tempfile.TemporaryDirectory(prefix="firmsweep-") as folder:
            with self.open() as stream, (copy := Path(folder, "table")).open("wb") as target:
                shutil.copyfileobj(stream, target)
            yield copy

    def size(self) -> int:
        """The unpacked bytes, or 0 for gzip, which does not say."""
        if self.packing == "zip":
            return next(item.file_size for item in zip_members(self.path) if item.filename == self.member)
        return 0 if self.packing else self.path.stat().st_size

    def head(self, size: int) -> bytes:
        with self.open() as stream:
            return stream.read(size)

    def format(self) -> str:
        """What the first bytes say that the file is. Its suffix is often wrong."""
        start = self.head(64)
        if not start:
            raise InputError("it is empty")
        if start.startswith(_FOREIGN):
            raise InputError("it is not a table: save it as CSV, Excel, Stata, SAS or Parquet")
        if start[0] in range(102, 116) and start[1:3] in (b"\1\1", b"\2\1"):  # before Stata 13
            return "Stata"
        return next((name for magic, name in _SIGNATURES.items() if start.startswith(magic)), "text")


def find_source(path: Path) -> Source:
    if not path.is_file():
        raise InputError("it is a folder, not a file" if path.is_dir() else "there is no such file")
    require_size(path.stat().st_size, MAX_BYTES, "it holds")
    start = Source(path).head(4)
    if start.startswith(b"\x1f\x8b"):
        return Source(path, "gzip")
    if start == b"PK\x03\x04":
        members = zip_members(path)
        if not _WORKBOOK_MEMBERS & {member.filename for member in members}:
            return Source(path, "zip", _only_table(members))
    return Source(path)


def zip_members(path: Path) -> list[zipfile.ZipInfo]:
    try:
        with zipfile.ZipFile(path) as archive:
            return archive.infolist()
    except zipfile.BadZipFile:
        raise InputError("it is a damaged or unfinished zip or Excel file: download it again") from None


def require_size(size: int, limit: int, what: str) -> None:
    if size > limit:
        raise InputError(f"{what} more than the limit of {limit / 1e9:g} GB: export fewer items or years")


def _only_table(members: list[zipfile.ZipInfo]) -> str:
    files = [
        member
        for member in members
        if not member.is_dir() and not Path(member.filename).name.startswith(".")  # macOS adds hidden ones
    ]
    tables = [file for file in files if Path(file.filename).suffix.lower() in _TABLE_SUFFIXES] or files
    tables = [file for file in tables if not file.filename.lower().endswith(".txt")] or tables
    if len(tables) != 1:
        names = ", ".join(table.filename for table in tables[:8]) or "none"
        raise InputError(f"a zip file must hold one table, and this holds: {names}. Unpack the one to read")
    if tables[0].flag_bits & 1:
        raise InputError("it has a password: unpack it first")
    require_size(tables[0].file_size, MAX_BYTES, "it unpacks to")
    return tables[0].filename


class _Limited(io.RawIOBase):
    def __init__(self, stream: Any) -> None:
        self._stream, self._size = stream, 0

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        count: int = self._stream.readinto(buffer)
        self._size += count
        require_size(self._size, MAX_BYTES, "it unpacks to")
        return count
