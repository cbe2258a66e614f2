"""The syntax of an Abaqus or CalculiX input file: keywords with options and data lines."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from statfem.arrays import Array
from statfem.errors import InputError, blame
from statfem.text import decode, read_bytes

Line = tuple[str, str]  # where it stands, and its text


@dataclass
class Keyword:
    name: str  # in capitals, without spaces
    options: dict[str, str]
    place: str
    lines: list[Line] = field(default_factory=list)

    def required(self, option: str) -> str:
        if not self.options.get(option):
            raise InputError(f"{self.place}: *{self.name} needs {option}=. Add it.")
        return self.options[option]

    def rows(self) -> Iterator[tuple[str, list[str]]]:
        for place, text in self.lines:
            yield place, [cell.strip().strip('"') for cell in text.rstrip(", \t").split(",")]


def numbers(cells: list[str], place: str) -> list[float]:
    """An empty cell is zero."""
    try:
        values = [float(cell.replace("D", "E").replace("d", "e") or 0) for cell in cells]
    except ValueError:
        values = [np.nan]
    if not all(abs(value) < 1e30 for value in values):
        raise InputError(f"{place}: Expected numbers, not '{', '.join(cells)[:60]}'. Correct the line.")
    return values


def labels(cells: list[str], place: str) -> Array:
    if not all(cell.isdecimal() and len(cell) < 13 for cell in cells):
        raise InputError(f"{place}: Expected node or element numbers, not '{', '.join(cells)[:60]}'. Correct the line.")
    return np.array([int(cell) for cell in cells], dtype=np.int64)


def read_deck(path: Path) -> tuple[list[Keyword], list[Path]]:
    """The keywords with their includes spliced in, and all the files that were read."""
    keywords: list[Keyword] = []
    files = [path]

    def read(file: Path, text: str, chain: tuple[Path, ...]) -> None:
        source = f"{file.name}, line" if chain[1:] else "line"
        pending = ""
        for number, raw in enumerate(text.split("\n"), 1):
            line, place = raw.strip(), f"{source} {number}"
            if not line or line.startswith("**"):
                continue
            if pending and re.match(r"(?i)[a-z][\w ]*=|(generate|internal|unsorted)\b", line):
                line = pending + line
                keywords.pop()
            pending = ""
            if not line.startswith("*"):
                if keywords:
                    keywords[-1].lines.append((place, line))
                continue
            keyword = _keyword(line, place)
            if keyword.name != "INCLUDE":
                keywords.append(keyword)
                pending = line if line.endswith(",") else ""
            if keyword.name == "INCLUDE" or (keyword.name in ("NODE", "ELEMENT") and "INPUT" in keyword.options):
                name = keyword.required("INPUT").replace("\\", "/")
                included = next(
                    (each for each in (file.parent / name, path.parent / name) if each.exists()), file.parent / name
                )
                with blame(f"{place}: {included}"):
                    if included.resolve() in chain:
                        raise InputError("This file includes itself. Remove the loop.")
                    content = decode(read_bytes(included))
                files.append(included)
                read(included, content, (*chain, included.resolve()))

    read(path, decode(read_bytes(path)), (path.resolve(),))
    return keywords, files


def _keyword(line: str, place: str) -> Keyword:
    name, *parts = re.findall(r'(?:"[^"]*"|[^,])+', line[1:]) or [""]
    pairs = (part.partition("=") for part in parts)
    options = {key.replace(" ", "").upper(): value.strip().strip('"') for key, _, value in pairs}
    return Keyword(name.replace(" ", "").upper(), options, place)
