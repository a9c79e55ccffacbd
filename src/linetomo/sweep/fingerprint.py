"""A digest of the library code that a script runs, so that an edit reruns just its stages."""

import ast
import hashlib
from functools import cache
from pathlib import Path

_PACKAGE = Path(__file__).resolve().parent.parent


def _file_of(module: str) -> Path | None:
    top, *parts = module.split(".")
    if top != _PACKAGE.name or not parts:
        return None
    base = _PACKAGE.joinpath(*parts)
    return next((f for f in (base.with_suffix(".py"), base / "__init__.py") if f.is_file()), None)


@cache
def imported_files(source: Path) -> frozenset[Path]:
    """The package's modules that a file imports, at its top or inside a function."""
    modules = []
    for node in ast.walk(ast.parse(source.read_bytes())):
        if isinstance(node, ast.Import):
            modules += [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom) and node.module:
            modules += [node.module, *(f"{node.module}.{alias.name}" for alias in node.names)]
    return frozenset(filter(None, map(_file_of, modules)))


def dependencies(script: Path) -> set[Path]:
    """Every module of the package that a script imports, directly or not."""
    found, waiting = set(), set(imported_files(script))
    while waiting:
        found |= waiting
        waiting = {file for source in waiting for file in imported_files(source)} - found
    return found


def fingerprint(script: Path) -> str:
    """A digest that changes when the script or any of its `dependencies` does."""
    files = [script, *sorted(dependencies(script))]
    return hashlib.sha256(b"".join(file.read_bytes() for file in files)).hexdigest()[:16]
