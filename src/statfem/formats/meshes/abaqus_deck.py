"""The syntax of an Abaqus or CalculiX input file: keywords with options and data lines."""

import gzip
import os
import re
import zlib
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from statfem.arrays import Array
from statfem.errors import InputError, blame
from statfem.formats.meshes.abaqus_keywords import full_keyword, full_parameter, spelling
from statfem.text import decode, read_bytes

Line = tuple[str, str]  # where it stands, and its text
_WITH_INPUT = ("NODE", "ELEMENT", "NODALTHICKNESS", "EQUATION", "AMPLITUDE")


@dataclass
class Keyword:
    name: str  # in full and in capitals, without spaces
    options: dict[str, str]
    place: str
    written: str
    lines: list[Line] = field(default_factory=list)

    @property
    def where(self) -> str:
        return f"{self.place}, *{self.written:.60}"

    def required(self, option: str) -> str:
        if not self.options.get(option):
            raise InputError(f"{self.place}: *{self.name} needs {option}=. Add it.")
        return self.options[option]

    def rows(self) -> Iterator[tuple[str, list[str]]]:
        for place, text in self.lines:
            yield place, [cell.strip().strip('"') for cell in text.rstrip(", \t").split(",")]


def numbers(cells: list[str], place: str) -> list[float]:
    """An empty cell is zero."""
    values = [_number(cell) for cell in cells]
    if not all(abs(value) < 1e30 for value in values):
        raise InputError(f"{place}: Expected numbers, not '{', '.join(cells)[:60]}'. Correct the line.")
    return values


def _number(cell: str) -> float:
    try:
        return float(cell or 0)
    except ValueError:  # Fortran also takes 2.5D-1 and 2.5-1
        match = re.fullmatch(r"([-+]?(?:\d+\.?\d*|\.\d+))(?:[dD]|(?=[-+]))([-+]?\d+)", cell)
        return float(f"{match[1]}e{match[2]}") if match else np.nan


def name_key(name: str) -> str:
    """Letter case and blanks do not count in a name."""
    return "".join(name.upper().split())


def labels(cells: list[str], place: str) -> Array:
    if not all(cell.isdecimal() and len(cell) < 13 for cell in cells):
        raise InputError(f"{place}: Expected node or element numbers, not '{', '.join(cells)[:60]}'. Correct the line.")
    return np.array([int(cell) for cell in cells], dtype=np.int64)


class Deck:
    """The keywords with their includes spliced in, all the files that were read, and notes on how."""

    def __init__(self, path: Path) -> None:
        self.keywords: list[Keyword] = []
        self.files = [path]
        self.notes: list[str] = []
        self._abbreviated: set[str] = set()
        text = _text(path)
        self._read(path, text, (path.resolve(),))
        if not self.has("NODE") and re.search(r"(?im)^[ \t]*(/PREP7|/BATCH|[NE]BLOCK,|ET,)", text):
            raise InputError(
                "This is an Ansys APDL deck, not an Abaqus or CalculiX file. Write the mesh with CDWRITE, "
                "and name it .cdb."
            )

    def has(self, *names: str) -> bool:
        return any(keyword.name in names for keyword in self.keywords)

    def require_nodes(self) -> None:
        if not self.has("NODE"):
            raise InputError(
                "There is no *NODE, so this is not an Abaqus or CalculiX mesh. Export the nodes and elements."
            )

    def _read(self, file: Path, text: str, chain: tuple[Path, ...]) -> None:
        source = f"{file.name}, line" if chain[1:] else "line"
        lines = ((f"{source} {number}", raw.strip()) for number, raw in enumerate(text.split("\n"), 1))
        for place, line in _continued(each for each in lines if each[1] not in ("", "*") and each[1][:2] != "**"):
            if not line.startswith("*"):
                if self.keywords:
                    self.keywords[-1].lines.append((place, line))
                continue
            keyword = self._keyword(line, place)
            if keyword.name != "INCLUDE":
                self.keywords.append(keyword)
            if keyword.name == "INCLUDE" or (keyword.name in _WITH_INPUT and "INPUT" in keyword.options):
                included = self._find(keyword, file)
                with blame(f"{place}: {included}"):
                    if included.resolve() in chain:
                        raise InputError("This file includes itself. Remove the loop.")
                    content = _text(included)
                self.files.append(included)
                self._read(included, content, (*chain, included.resolve()))

    def _find(self, keyword: Keyword, file: Path) -> Path:
        """The solvers look in the job's folder, whichever file asks. Failing that, we look beside that file."""
        name = keyword.required("INPUT").replace("\\", "/").replace("\0", "")
        in_job, beside = self.files[0].parent / name, file.parent / name
        found = [each for each in (in_job, beside) if os.path.exists(each)]  # noqa: PTH110 (Path's fails on long names)
        if len(found) == 2 and not in_job.samefile(beside):
            self.notes.append(
                f"{keyword.place}: '{name}' is taken from the folder of {self.files[0].name}, as the solver would, "
                f"and not from beside {file.name}."
            )
        return found[0] if found else in_job

    def _keyword(self, line: str, place: str) -> Keyword:
        written, *parts = re.findall(r'(?:"[^"]*"|[^,])+', line[1:]) or [""]
        keyword = Keyword(full_keyword(name_key(written)), {}, place, " ".join(written.upper().split()))
        spelt = {f"*{keyword.written}": f"*{spelling(keyword.name)}"} if name_key(written) != keyword.name else {}
        for part in parts:
            key, _, value = part.partition("=")
            if key := name_key(key):
                spelt[key] = full_parameter(keyword.name, key)
                keyword.options[spelt[key]] = value.strip().strip('"')
        for short, full in spelt.items():
            if short != full and short not in self._abbreviated:
                self._abbreviated.add(short)
                self.notes.append(f"{place}: {short} is read as {full}, as in Abaqus. CalculiX would skip it.")
        return keyword


def _text(path: Path) -> str:
    content = read_bytes(path)
    try:
        return decode(gzip.decompress(content) if content.startswith(b"\x1f\x8b") else content)
    except (OSError, EOFError, zlib.error):
        raise InputError("The compressed file is damaged or cut off. Copy it again.") from None


def _continued(lines: Iterator[Line]) -> Iterator[Line]:
    """Join a keyword's line that ends in a comma with the parameters on the next."""
    held: Line | None = None
    for place, text in lines:
        if held and _goes_on(held[1], text):
            held = (place, held[1] + text)
            continue
        if held:
            yield held
        held = (place, text) if text.startswith("*") else None
        if not held:
            yield place, text
    if held:
        yield held


def _goes_on(keyword: str, line: str) -> bool:
    flags = r"gen(e|er|era|erat|erate)?|internal|unsorted|nodal *thickness"
    return keyword.endswith(",") and bool(re.match(rf"(?i)[a-z][\w ]*=|({flags}) *(,|$)", line))
