"""Content hashes of a module and of all the project code that it can reach.

They key both compiled kernels and finished points, so an edit invalidates exactly the code that imports
it. Imports are found in the text, without running it: hashing must not cost an import of numba.
"""

import hashlib
import re
from collections.abc import Iterable, Iterator
from functools import cache
from pathlib import Path

_FROM = re.compile(r"^[ \t]*from[ \t]+([\w.]+)[ \t]+import[ \t]+(\([^)]*\)|.*)", re.MULTILINE)
_IMPORT = re.compile(r"^[ \t]*import[ \t]+([\w., \t]+)", re.MULTILINE)
_LAZY = re.compile(r"""["']([\w.]+):\w+["']""")
_KERNELS_ROOT = Path(__file__).resolve().parent.parent


def code_hash(files: Iterable[Path], skip: tuple[str, ...] = ()) -> str:
    """Hash `files` and what they import, from firmkernels or from their own source tree.

    The modules and packages in `skip` are not followed.
    """
    digests = sorted(_read(path)[0] for path in reachable(files, skip))
    return hashlib.sha256("".join(digests).encode()).hexdigest()[:16]


def reachable(files: Iterable[Path], skip: tuple[str, ...] = ()) -> set[Path]:
    found: set[Path] = set()
    packages = tuple(f"{name}." for name in skip)
    waiting = [path.resolve() for path in files]
    while waiting:
        path = waiting.pop()
        if path not in found:
            found.add(path)
            waiting += [file for module, file in _read(path)[1] if not f"{module}.".startswith(packages)]
    return found


def import_root(path: Path) -> Path:
    """The folder that must be on `sys.path` for this file's package to import."""
    folder = path.parent
    while (folder / "__init__.py").is_file():
        folder = folder.parent
    return folder


def forget() -> None:
    """Read files again at the next hash. Until then a hash describes the code as this process saw it."""
    _read.cache_clear()
    _locate.cache_clear()


@cache
def _read(path: Path) -> tuple[str, tuple[tuple[str, Path], ...]]:
    content = path.read_bytes()
    imports = tuple(_imports(content.decode(errors="replace").replace("\\\n", " "), path))
    return hashlib.sha256(content).hexdigest(), imports


def _imports(text: str, path: Path) -> Iterator[tuple[str, Path]]:
    root = import_root(path)
    text = re.sub(r"#.*", "", text)
    modules = _LAZY.findall(text)
    for listed in _IMPORT.findall(text):
        modules += [item.split()[0] for item in listed.split(",") if item.strip()]
    for package, listed in _FROM.findall(text):
        if package.startswith("."):
            level = len(package) - len(package.lstrip("."))
            package = ".".join([*path.relative_to(root).parts[:-level], package.lstrip(".")]).strip(".")
        for item in filter(str.strip, listed.strip("()").split(",")):
            member = f"{package}.{item.split()[0]}".lstrip(".")
            modules.append(member if _locate(member, root) else package)
    # Among installed packages, follow only the file's own and ours, never numpy and its kin.
    installed = root.name in ("site-packages", "dist-packages")
    followed = ("firmkernels", path.relative_to(root).parts[0].removesuffix(".py"))
    for module in modules:
        if (not installed or module.partition(".")[0] in followed) and (file := _locate(module, root)):
            yield module, file


@cache
def _locate(module: str, root: Path) -> Path | None:
    stem = (_KERNELS_ROOT if module.partition(".")[0] == "firmkernels" else root).joinpath(*module.split("."))
    return next((file for file in (stem / "__init__.py", Path(f"{stem}.py")) if file.is_file()), None)
