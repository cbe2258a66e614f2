"""Which case each folder of results belongs to, and which state of that case each file was made from.

Snakemake remembers that too, but only for its own jobs and in its own working folder. It accepts any file of which
it knows nothing. So this record lies beside the results, in `.statfem`, and every command that writes there keeps it.
"""

import json
import os
import uuid
from pathlib import Path
from typing import NamedTuple

from statfem.files.atomic import atomic

_WRITER = Path(".snakemake/statfem/writer")


class Entry(NamedTuple):
    key: str
    writer: str  # the name of a Snakemake's memory, or empty for a command


def writer_name(create: bool = False) -> str:
    """Of the Snakemake that works in this folder. It is lost together with that Snakemake's memory."""
    if create and not _WRITER.exists():
        _write(_WRITER, uuid.uuid4().hex)
    return _read(_WRITER) or ""


class Ledger:
    """Of the results in `folder`. Files are named relative to it."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder.absolute()
        self._root = self.folder.parent / ".statfem" / self.folder.name

    def entry(self, name: str) -> Entry | None:
        words = (_read(self._root / f"{name}.key") or "").split(" ")
        return Entry(*words) if len(words) == 2 else None

    def record(self, name: str, entry: Entry) -> None:
        _write(self._root / f"{name}.key", " ".join(entry))

    def forget(self, name: str) -> None:
        (self._root / f"{name}.key").unlink(missing_ok=True)

    def other_owner(self, case: Path) -> str | None:
        """The case file that the folder belongs to, unless it is this one or none. A case keeps its results if
        both move together, or the results alone."""
        owner, names = json.loads(_read(self._root / "owner.json") or "[]"), self._names(case)
        return owner[0] if owner and not set(owner) & set(names) else None

    def claim(self, case: Path) -> None:
        _write(self._root / "owner.json", json.dumps(self._names(case)))

    @property
    def planned(self) -> list[str] | None:
        """The keys of the run that is under way."""
        return json.loads(_read(self._root / "planned.json") or "null")

    def plan(self, keys: list[str] | None) -> None:
        _write(self._root / "planned.json", json.dumps(keys))

    def _names(self, case: Path) -> list[str]:
        return [str(case.resolve()), os.path.relpath(case.resolve(), self.folder.resolve())]


def _read(path: Path) -> str | None:
    try:
        return path.read_text(encoding="utf-8")
    except (FileNotFoundError, NotADirectoryError):
        return None


def _write(path: Path, text: str) -> None:
    if _read(path) != text:
        with atomic(path) as partial:
            partial.write_text(text, encoding="utf-8")
