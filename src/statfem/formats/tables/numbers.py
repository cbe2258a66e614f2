"""Numbers as people and spreadsheets spell them."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from statfem.arrays import Array
from statfem.errors import InputError

MISSING = frozenset({"", "nan", "-nan", "na", "n/a", "#n/a", "null", "none", "-", "--", "–", "—"})

_PLAIN = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?", re.ASCII)
_SPACED = re.compile(r"[-+]?\d{1,3}([ \u00a0\u202f'’]\d{3})+([.,]\d*)?")
_GROUPED = {mark: re.compile(rf"[-+]?[1-9]\d{{0,2}}(\{mark}\d{{3}})+") for mark in ".,"}
_OTHER = {".": ",", ",": "."}
_LARGEST = 1e30  # loggers write huge numbers for overload


def looks_numeric(cell: Any) -> bool:
    return not isinstance(cell, str) or bool(_PLAIN.fullmatch(cell.replace(",", ".").replace("−", "-")))


def parse_columns(
    columns: Mapping[str, Sequence[Any]], lines: Sequence[int], decimal: str | None, separator: str | None
) -> dict[str, Array]:
    """Floats by column name, NaN where a value is missing."""
    decimal = decimal or _decimal_mark(columns, lines, separator)
    result = {}
    for name, cells in columns.items():
        values = result[name] = np.array([_parse(cell, decimal) for cell in cells], dtype=float)
        if (bad := np.abs(values) >= _LARGEST).any():
            row = int(bad.argmax())
            raise InputError(
                f"Row {lines[row]}, column '{name}': '{cells[row]}' is not a usable number with the decimal mark "
                f"'{decimal}'. Correct it, or leave the cell empty if nothing was measured."
            )
    return result


def _parse(cell: Any, decimal: str) -> float:
    """The value; NaN if it is missing, and infinity if it is no number."""
    if not isinstance(cell, str) or (decimal == "." and _PLAIN.fullmatch(cell)):
        return float(cell)
    if cell.casefold() in MISSING:
        return np.nan
    text = cell.replace("−", "-")
    if _SPACED.fullmatch(text):
        text = re.sub(r"[ \u00a0\u202f'’]", "", text)
    whole, mark, fraction = text.partition(decimal)
    if _OTHER[decimal] in whole:
        if not _GROUPED[_OTHER[decimal]].fullmatch(whole):
            return np.inf
        whole = whole.replace(_OTHER[decimal], "")
    text = whole + "." * len(mark) + fraction
    return float(text) if _PLAIN.fullmatch(text) else np.inf


def _decimal_mark(columns: Mapping[str, Sequence[Any]], lines: Sequence[int], separator: str | None) -> str:
    """The first number whose mark cannot be a thousands separator decides."""
    doubtful = None
    for name, cells in columns.items():
        for line, cell in zip(lines, cells, strict=True):
            if not isinstance(cell, str) or not re.fullmatch(r"[-+−]?[\d.,' ]+([eE][-+]?\d+)?", cell):
                continue
            marks = re.findall("[.,]", cell)
            if not marks:
                continue
            if not _GROUPED[marks[-1]].fullmatch(cell.replace("−", "-")):
                return marks[-1]
            if len(marks) > 1:
                return _OTHER[marks[-1]]
            if marks == [","] or separator == ";":
                doubtful = doubtful or f"Row {line}, column '{name}': '{cell}'"
    if doubtful:
        raise InputError(f"{doubtful} could hold a decimal mark or a thousands separator. Set `decimal` to '.' or ','.")
    return "."
