"""A case file in the making, and its text."""

import json
import re
import textwrap
from collections import defaultdict
from collections.abc import Container, Iterable, Mapping, Sequence
from itertools import count
from typing import Any

from statfem.formats.decks.frames import Frame

MOST_ENTRIES = 8  # of one kind: more go into a table, or keep their numbers in place
_ORDER = ("regions", "sections", "supports", "springs", "couplings", "ties", "equations", "loads")
_WIDTH = 118


class Outline:
    """`origins` holds the deck's line for each entry, such as `supports[0]`, and `files` the text of each table."""

    def __init__(self) -> None:
        self.head: dict[str, Any] = {}
        self.model: dict[str, Any] = {}
        self.parameters: dict[str, float] = {}
        self.origins: dict[str, str] = {}
        self.files: dict[str, str] = {}
        self._entries: dict[str, list[dict[str, Any]]] = defaultdict(list)

    def add(self, key: str, where: str, **entry: Any) -> None:
        """Keys without a value are left out."""
        self.origins[f"{key}[{len(self._entries[key])}]"] = where
        self._entries[key].append({name: value for name, value in entry.items() if value is not None})

    def parameter(self, name: str, value: float, where: str) -> str:
        name = unused(name, {each.casefold() for each in self.parameters})
        self.parameters[name], self.origins[f"parameters.{name}"] = value, where
        return name

    def vector(self, name: str, values: Iterable[float], where: str, axes: str = "xyz") -> list[str | int]:
        """With a parameter for each component that is not zero."""
        return [
            self.parameter(name + axis, each, where) if each else 0 for axis, each in zip(axes, values, strict=False)
        ]

    def table(self, name: str, columns: Sequence[str], rows: Sequence[Mapping[str, Any]]) -> str:
        """The name of a new file, with those columns that some row has."""
        used = [column for column in columns if any(column in row for row in rows)]
        lines = [used, *([_cell(row.get(column, "")) for column in used] for row in rows)]
        name = unused(name, [each.removesuffix(".csv") for each in self.files]) + ".csv"
        self.files[name] = "".join(",".join(line) + "\n" for line in lines)
        return name

    def text(self, title: str, notes: Sequence[str]) -> str:
        lines = [*_comment(title), *(line for note in notes for line in _comment(note, "- "))]
        lines += ["# units: {length: mm, force: N}   # a deck states none"]
        lines += [f"{key}: {_flow(value)}" for key, value in self.head.items()]
        name, value = next(iter(self.parameters.items()))
        example = {name: {"lognormal" if value > 0 else "normal": {"mean": value, "std": abs(value) / 20}}}
        lines += ["", f"# Give what is uncertain a distribution, such as {_flow(example)[1:-1]}", "parameters:"]
        lines += [f"  {name}: {_flow(value)}" for name, value in self.parameters.items()]
        lines += [""]
        for key in (key for key in _ORDER if self._entries[key]):
            lines += [f"{key}:", *(f"  - {_flow(entry)}" for entry in self._entries[key])]
        lines += ["", "models:", f"  deck: {_flow(self.model)}", "", "# Then add your readings:", "# datasets:"]
        return "\n".join([*lines, "#   test: {readings: readings.csv}", ""])


def axes_entry(frame: Frame) -> dict[str, Any] | None:
    return dict(frame) or None


def unused(name: str, taken: Container[str]) -> str:
    """The name in letters, digits and underscores, with a number if it is among the `taken`, which are case-folded."""
    base = re.sub(r"[^0-9A-Za-z]+", "_", name).strip("_")
    names = (base if number == 1 else f"{base}_{number}" for number in count(1))
    return next(each for each in names if each.casefold() not in taken)


def _comment(text: str, bullet: str = "") -> list[str]:
    printable = "".join(each if each.isprintable() else " " for each in text)
    return textwrap.wrap(printable, _WIDTH, initial_indent=f"# {bullet}", subsequent_indent="# " + " " * len(bullet))


def _cell(value: Any) -> str:
    return f"{value + 0.0:.13g}" if isinstance(value, float) else str(value)


def _flow(value: Any) -> str:
    """YAML on one line."""
    if isinstance(value, Mapping):
        return "{" + ", ".join(f"{key}: {_flow(each)}" for key, each in value.items()) + "}"
    if isinstance(value, list | tuple):
        return "[" + ", ".join(map(_flow, value)) + "]"
    if isinstance(value, str) and not re.fullmatch(r"(?ai)(?!(true|false|yes|no|null)$)[a-z_][\w.-]*", value):
        return json.dumps(value)
    return _cell(value)
