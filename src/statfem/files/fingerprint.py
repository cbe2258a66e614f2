"""Fingerprints of code, files and settings. The workflow reruns a job when its fingerprint changes."""

import ast
import hashlib
import json
import sys
from collections.abc import Iterable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

from statfem.errors import InputError

RUN_AGAIN = "Nothing was stored from it. Run the same command again; finished work that still holds is kept."
_PACKAGE = Path(__file__).parents[1]
# Jobs depend on the values that the schema gives them, which are fingerprinted, and not on how it does so.
_EXEMPT = ("statfem.case.schema", "statfem.case.document", "statfem.workflow.job", "statfem.errors")
_ANALYSER = sys.version.encode() + Path(__file__).read_bytes()


def fingerprint(*parts: Any) -> str:
    """Of JSON values. Among them, a path stands for the content of its file."""
    return hashlib.sha256(json.dumps(parts, default=_content).encode()).hexdigest()[:16]


@cache
def code_fingerprint(script: Path) -> str:
    """Of a script and of every module of this package that it imports. Comments and docstrings do not count."""
    found, waiting = {}, [script]
    while waiting:
        path = waiting.pop()
        if path not in found:
            found[path], imported = _parse(path)
            waiting.extend(imported)
    return fingerprint(sorted(found.values()))


class FileWatch:
    """Notices any write to some files since each was added, even one that was undone."""

    def __init__(self, paths: Iterable[Path] = ()) -> None:
        self._states = {path: _state(path) for path in paths}

    def add(self, path: Path) -> None:
        self._states.setdefault(path, _state(path))

    def check(self) -> None:
        for path, state in self._states.items():
            if _state(path) != state:
                raise InputError(f"{path}: This file changed while it was in use. {RUN_AGAIN}")


FINGERPRINTED = FileWatch()  # every file whose content this process has fingerprinted


def _state(path: Path) -> tuple[int, int, int] | None:
    try:
        status = path.stat()
    except OSError:
        return None
    return status.st_size, status.st_mtime_ns, status.st_ctime_ns


@cache
def _content(path: Path) -> str:
    """Read once, so that all fingerprints of a run are of one state of the file."""
    FINGERPRINTED.add(path)
    try:
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    except OSError:
        return "unreadable"  # the stage that reads the file says so, with the remedy


@cache
def _parse(path: Path) -> tuple[str, list[Path]]:
    """The digest of a file's code, and the files of this package that it imports."""
    digest, modules = _remembered(path)
    ours = [name for name in modules if name.startswith("statfem.") and not name.startswith(_EXEMPT)]
    files = [_PACKAGE.joinpath(*name.split(".")[1:]).with_suffix(".py") for name in ours]
    return digest, [file for file in files if file.is_file()]


def _remembered(path: Path) -> tuple[str, list[str]]:
    """Analysing the package would add seconds to every run, so the result stays beside the bytecode, if it can."""
    source, note = path.read_bytes(), path.parent / "__pycache__" / f"{path.stem}.fingerprint.json"
    key = hashlib.sha256(_ANALYSER + source).hexdigest()
    with suppress(OSError, ValueError, TypeError, KeyError):
        digest, modules = json.loads(note.read_bytes())[key]
        return digest, modules
    analysed = _analyse(source)
    with suppress(OSError):
        note.parent.mkdir(exist_ok=True)
        note.write_text(json.dumps({key: analysed}))
    return analysed


def _analyse(source: bytes) -> tuple[str, list[str]]:
    tree = ast.parse(source)
    modules = []
    for node in ast.walk(tree):
        if isinstance(body := getattr(node, "body", None), list):
            body[:] = [
                each for each in body if not (isinstance(each, ast.Expr) and isinstance(each.value, ast.Constant))
            ]
        if isinstance(node, ast.ImportFrom) and node.module:
            modules += [node.module, *(f"{node.module}.{alias.name}" for alias in node.names)]
        elif isinstance(node, ast.Import):
            modules += [alias.name for alias in node.names]
    return hashlib.sha256(ast.dump(tree).encode()).hexdigest(), modules
