"""Content hashes of data files, and of a module with all the project code that it can reach.

They key both compiled kernels and finished points, so an edit invalidates exactly the code that imports it.
Code is hashed by its syntax tree, so comments, docstrings and layout count for nothing. It is never run:
hashing must not cost an import of numba.
"""

import ast
import contextlib
import hashlib
import json
import os
import re
import sys
import uuid
from collections.abc import Callable, Iterable, Iterator
from functools import cache
from pathlib import Path
from typing import Any

OUR_PACKAGES = ("firmkernels", "firmsweep")
_LAZY = re.compile(r"([\w.]+):\w+")
_KERNELS_ROOT = Path(__file__).resolve().parent.parent
_LARGEST_FILE_ALWAYS_READ = 5_000_000
_SUMMARY_KIND = f"{sys.version_info[:2]} 1".encode()  # raise the last number when `_summary` changes


def code_hash(files: Iterable[Path], skip: tuple[str, ...] = ()) -> str:
    """Hash `files` and what they import, from firmkernels or from their own source tree.

    The modules and packages in `skip` are not followed.
    """
    named = sorted(f"{_short_name(path)} {code_digest(path)}" for path in reachable(files, skip))
    return hashlib.sha256("\n".join(named).encode(errors="backslashreplace")).hexdigest()[:16]


def reachable(files: Iterable[Path], skip: tuple[str, ...] = ()) -> set[Path]:
    found: set[Path] = set()
    packages = tuple(f"{name}." for name in skip)
    waiting = [path.resolve() for path in files]
    while waiting:
        path = waiting.pop()
        if path not in found:
            found.add(path)
            waiting += [
                file for module, file in _imported_files(path) if not f"{module}.".startswith(packages)
            ]
    return found


def code_digest(path: Path) -> str:
    """Of one file's code alone."""
    return str(_read(path)["digest"])


def data_digest(path: Path) -> str:
    """Of a file's bytes. A large file is read again only if the file system says that it was touched."""

    def read() -> str:
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()

    about = path.stat()
    if about.st_size <= _LARGEST_FILE_ALWAYS_READ:
        return read()
    identity = (path.resolve(), about.st_ino, about.st_size, about.st_mtime_ns, about.st_ctime_ns)
    return str(_remembered(repr(identity).encode(errors="backslashreplace"), read))


def imported_modules(path: Path) -> Iterator[str]:
    """Every module that the file may import, with its packages. Some are only names within a module."""
    for package, member in _imports(path):
        parts = f"{package}.{member}".strip(".").split(".")
        yield from (".".join(parts[:count]) for count in range(1, len(parts) + 1))


@cache
def import_root(path: Path) -> Path:
    """The folder that must be on `sys.path` for this file's package to import."""
    folder = path.parent
    while (folder / "__init__.py").is_file():
        folder = folder.parent
    return folder


def cache_root() -> Path:
    chosen = os.environ.get("NUMBA_CACHE_DIR")
    home = os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache"
    return Path(chosen) if chosen else Path(home) / "firmsweep" / "kernels"


@cache
def source_of(path: Path) -> bytes:
    """A file as this process first saw it, which is what its hashes describe."""
    return path.read_bytes()


def forget() -> None:
    """Read files again at the next hash."""
    for remembering in (source_of, _read, _imported_files, _locate, import_root):
        remembering.cache_clear()


def _short_name(path: Path) -> str:
    return path.parent.name if path.stem == "__init__" else path.stem


@cache
def _read(path: Path) -> dict[str, Any]:
    source = source_of(path)
    return dict(_remembered(_SUMMARY_KIND + source, lambda: _summary(source)))


def _summary(source: bytes) -> dict[str, Any]:
    """The code's digest, and its imports as pairs of a package, with any leading dots, and a name in it."""
    try:
        tree = ast.parse(source)
    except (SyntaxError, ValueError):  # importing it will say what is wrong
        return {"digest": hashlib.sha256(source).hexdigest(), "imports": []}
    imports, reads_docstrings = [], b"__doc__" in source or b"getdoc" in source
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            imports += [(item.name, "") for item in node.names]
        elif isinstance(node, ast.ImportFrom):
            imports += [("." * node.level + (node.module or ""), item.name) for item in node.names]
        elif isinstance(node, ast.Constant) and isinstance(node.value, str):
            imports += [(lazy[1], "")] if (lazy := _LAZY.fullmatch(node.value)) else []
        elif isinstance(body := getattr(node, "body", None), list) and not reads_docstrings:
            body[:] = [
                line
                for line in body
                if not (isinstance(line, ast.Expr) and isinstance(line.value, ast.Constant))
            ]
    return {
        "digest": hashlib.sha256(ast.dump(tree).encode(errors="backslashreplace")).hexdigest(),
        "imports": imports,
    }


def _remembered(key: bytes, compute: Callable[[], Any]) -> Any:
    """Parsing all the code would add a second to every start, so answers are kept beside the kernels."""
    file = cache_root() / "digests" / hashlib.sha256(key).hexdigest()[:32]
    with contextlib.suppress(OSError, ValueError):
        return json.loads(file.read_bytes())
    answer, draft = compute(), file.with_suffix(f".{uuid.uuid4().hex}")
    with contextlib.suppress(OSError):  # a full or read-only cache costs time, not results
        file.parent.mkdir(parents=True, exist_ok=True)
        draft.write_text(json.dumps(answer))
        draft.replace(file)
    return answer


def _imports(path: Path) -> Iterator[tuple[str, str]]:
    for package, member in _read(path)["imports"]:
        if level := len(package) - len(package.lstrip(".")):
            above = path.relative_to(import_root(path)).parts[:-level]
            package = ".".join([*above, package.lstrip(".")]).strip(".")
        yield package, member


@cache
def _imported_files(path: Path) -> list[tuple[str, Path]]:
    root = import_root(path)
    modules, is_ours = [], path.parts[len(root.parts)] in OUR_PACKAGES
    for package, member in _imports(path):
        if not is_ours or package.startswith(OUR_PACKAGES):  # nothing else lies beside our packages
            inner = f"{package}.{member}".strip(".")
            modules.append(inner if _locate(inner, root) else package)
    # Our own packages' __init__ files only declare, and following them would tie each kernel to its whole model.
    if not is_ours:
        modules += [
            module for module in imported_modules(path) if module.partition(".")[0] not in OUR_PACKAGES
        ]
    # Among installed packages, follow only the file's own and ours, never numpy and its kin.
    if root.name in ("site-packages", "dist-packages"):
        followed = ("firmkernels", path.relative_to(root).parts[0].removesuffix(".py"))
        modules = [module for module in modules if module.partition(".")[0] in followed]
    return [(module, file) for module in dict.fromkeys(modules) if module and (file := _locate(module, root))]


@cache
def _locate(module: str, root: Path) -> Path | None:
    top = _KERNELS_ROOT if module.partition(".")[0] == "firmkernels" else root
    stem = f"{top}/{module.replace('.', '/')}"  # most names are no file, and making a Path of each is slow
    files = filter(os.path.isfile, (f"{stem}/__init__.py", f"{stem}.py"))
    return next((Path(file).resolve() for file in files), None)
