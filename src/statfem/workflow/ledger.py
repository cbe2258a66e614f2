"""Which case a folder of results belongs to, and what each of its files was made from.

Snakemake remembers that too, but only for its own jobs and apart from the results. It accepts any file of which it
knows nothing, or that was put in place of one that it wrote. So every writer keeps a record inside the folder, which
travels with it. Jobs keep a copy with Snakemake's memory, which tells whether that memory is about this file.
"""

import os
from pathlib import Path
from typing import NamedTuple

from statfem.files.fingerprint import fingerprint

RECORDS = "records"


class Entry(NamedTuple):
    """Fingerprints of the case's part in a file, and of the code's."""

    key: str
    code: str = ""


class Ledger:
    """Of the results in `folder`. Files are named relative to it. A record that was cut off matches nothing."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder.absolute()
        self._records = self.folder / RECORDS
        self._memory = Path(".snakemake/statfem", fingerprint(os.path.relpath(folder))).absolute()

    def entry(self, name: str) -> Entry | None:
        lines = _read(self._records / f"{name}.log")
        return Entry(*lines) if len(lines) == 2 else None

    def record(self, name: str, entry: Entry, by_snakemake: bool = False) -> None:
        _write(self._records / f"{name}.log", list(entry))
        if by_snakemake:
            _write(self._memory / f"{name}.log", list(entry))

    def is_known_to_snakemake(self, name: str) -> bool:
        """To the one that works in the current folder."""
        return list(self.entry(name) or [None]) == _read(self._memory / f"{name}.log")

    def forget(self, name: str) -> None:
        (self._records / f"{name}.log").unlink(missing_ok=True)

    def other_owner(self, case: Path) -> str | None:
        """The case file that the folder belongs to, unless it is this one or none. A case keeps its results if
        both move together, or the results alone."""
        owner = _read(self._records / "case.log")
        return owner[0] if owner and not set(owner) & set(self._names(case)) else None

    def claim(self, case: Path) -> None:
        _write(self._records / "case.log", self._names(case))

    @property
    def planned(self) -> list[str]:
        """The keys of the run that is under way, if any."""
        return _read(self._memory / "planned")

    def plan(self, keys: list[str]) -> None:
        _write(self._memory / "planned", keys)

    def _names(self, case: Path) -> list[str]:
        return [str(case.resolve()), os.path.relpath(case.resolve(), self.folder.resolve())]


def _read(path: Path) -> list[str]:
    try:
        return path.read_text(encoding="utf-8", errors="surrogateescape").splitlines()
    except (FileNotFoundError, NotADirectoryError):
        return []


def _write(path: Path, lines: list[str]) -> None:
    if _read(path) != lines:
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text("".join(f"{line}\n" for line in lines), encoding="utf-8", errors="surrogateescape")
