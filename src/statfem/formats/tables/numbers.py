"""Numbers as people and spreadsheets spell them. Arrow parses the ordinary ones, and Python each odd spelling once."""

import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from statfem.arrays import Array
from statfem.errors import InputError, blame, listing
from statfem.formats.tables.markers import find_markers
from statfem.formats.tables.rows import flags, matches
from statfem.formats.tables.spelling import BLANKS, INVALID
from statfem.units import canonical

if TYPE_CHECKING:
    from statfem.formats.tables.table import Table

_PLAIN = r"[-+]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?"
_GROUPED = {mark: rf"[-+−]?[1-9][0-9]{{0,2}}(\{mark}[0-9]{{3}})+" for mark in ".,"}
_EITHER = r"([-+−] *)?[1-9][0-9]{0,2}[.,][0-9]{3} ?%?"
_SPACED = r"[-+]?[0-9]{1,3}([ '’][0-9]{3})+([.,][0-9]*)?"
_MARKED = r"([-+−] *)?([0-9]{1,3}([.,' ’][0-9]{3})+|[0-9]*)[.,][0-9]*([eEdD][-+−]?[0-9]+)? ?%?"
_INVALID = re.compile(rf"{INVALID}|\+{{4,}}|-{{4,}}")  # Graphtec fills a cell that is off the scale with its sign
_OTHER = {".": ",", ",": "."}
_GLANCE = 200  # rows that mostly settle the decimal mark


@dataclass(frozen=True)
class _Tally:
    """Cells of one column that were not simply read."""

    header: str
    count: int
    line: int
    cell: str


def parse_columns(table: "Table", indices: Sequence[int]) -> tuple[dict[int, Array], list[str]]:
    """Floats by index, NaN where a value is missing, and notes on what was dropped or assumed."""
    notes: list[str] = []
    decimal = table.notation.decimal or _decimal_mark(table, indices, notes)
    parsed, tallies = {}, defaultdict(list)
    for index in indices:
        column, header = table.columns[index], table.headers[index]
        values, findings = _parse_column(table, index, decimal)
        with blame(f"Column '{header}'"):
            markers = find_markers(values, table.names[index], table.units[index], table.notation)
        findings["mark an invalid value, and are left out"] = markers.invalid | findings.pop("invalid", False)
        findings["could mark an invalid value, but suit the others and are kept; see `missing`"] = markers.genuine
        for finding, mask in findings.items():
            if mask.any():
                row = int(mask.argmax())
                cell = f"{values[row]:.10g}" if column.text is None else column.text[row].as_py()
                tallies[finding].append(_Tally(header, int(mask.sum()), table.lines[row], cell))
        values[markers.invalid] = np.nan
        parsed[index] = values if column.scale is None else values * column.scale
    for finding, found in tallies.items():
        notes.append(
            f"Cells such as '{found[0].cell}' in row {found[0].line} {finding}: "
            + listing([f"{each.count} in '{each.header}'" for each in found], 5)
            + "."
        )
    return parsed, notes


def roughly(text: Any) -> Array:
    """The plain numbers among these cells, with either decimal mark; NaN for the rest."""
    return _plain(pc.replace_substring(text, ",", "."), ".")


def _plain(text: Any, decimal: str) -> Array:
    """NaN for the cells that are anything but a plain, finite number."""
    if decimal == ",":
        text = pc.replace_substring(pc.if_else(pc.match_substring(text, "."), "", text), ",", ".")
    try:
        parsed = pc.if_else(pc.equal(text, ""), None, text).cast(pa.float64())
    except pa.ArrowInvalid:
        parsed = pc.if_else(matches(text, _PLAIN), text, None).cast(pa.float64())
    values = parsed.to_numpy(zero_copy_only=False)
    return np.where(np.isfinite(values), values, np.nan)


def _written(table: "Table", index: int) -> Any:
    """The cells that have to be parsed; the others are empty."""
    column = table.columns[index]
    if column.text is None:
        return pa.array([], pa.string())
    return column.text if column.stored is None else pc.if_else(np.isnan(column.stored), column.text, "")


def _parse_column(table: "Table", index: int, decimal: str) -> tuple[Array, dict[str, Array]]:
    """The values, and the cells that deserve a note."""
    column, unit = table.columns[index], table.units[index]
    if column.text is None:
        return np.array(column.stored), {}
    text = _written(table, index)
    values = _plain(text, decimal)
    if column.stored is not None:
        values = np.where(np.isnan(column.stored), values, column.stored)

    def refuse(row: int, problem: str) -> InputError:
        return InputError(
            f"Row {table.lines[row]}, column '{table.headers[index]}': '{column.text[row].as_py()}' {problem}"
        )

    odd = np.flatnonzero(np.isnan(values))
    encoded = text.take(odd).dictionary_encode()
    spellings, which = encoded.dictionary.to_pylist(), encoded.indices.to_numpy()
    named = {each.strip().casefold() for each in table.notation.missing or () if isinstance(each, str)}
    invalid = [cell.casefold() in named or bool(_INVALID.fullmatch(cell.casefold())) for cell in spellings]
    read = [np.nan if bad else _parse(cell, decimal) for cell, bad in zip(spellings, invalid, strict=True)]
    if None in read:
        raise refuse(
            odd[(which == read.index(None)).argmax()],
            f"is not a usable number with the decimal mark '{decimal}'. Correct it, or leave the cell empty or list "
            "it under `missing` if nothing was measured.",
        )
    values[odd] = np.array(read, dtype=float)[which]

    def cells(chosen: Sequence[bool]) -> Array:
        mask = np.zeros(len(values), dtype=bool)
        mask[odd] = np.array(chosen, dtype=bool)[which]
        return mask

    findings = {"invalid": cells(invalid)}
    grouped = cells([_OTHER[decimal] in cell for cell in spellings]) & np.isfinite(values)
    findings[f"are read with '{_OTHER[decimal]}' between thousands"] = grouped
    if (shares := flags(pc.ends_with(column.text, "%")) & np.isfinite(values)).any():
        if unit is not None and canonical(unit) not in ("%", "1"):
            raise refuse(int(shares.argmax()), f"is in per cent, but its column is in {unit}. State one unit.")
        values[shares] *= 100 if canonical(unit or "") == "%" else 1
        findings["are read as the per cent that they show"] = shares
    return values, findings


def _parse(cell: str, decimal: str) -> float | None:
    """The value, with a per cent sign as a hundredth. NaN if it is missing, and None if it is no number."""
    if cell.casefold() in BLANKS:
        return np.nan
    text = re.sub(r"(?<=[0-9.])[dD](?=[-+][0-9]+$)", "e", cell.replace("−", "-").removesuffix("%").rstrip())
    text = re.sub(r"^([-+]) +", r"\1", text)
    if re.fullmatch(_SPACED, text):
        text = re.sub("[ '’]", "", text)
    whole, mark, fraction = text.partition(decimal)
    if _OTHER[decimal] in whole:
        if not re.fullmatch(_GROUPED[_OTHER[decimal]], whole):
            return None
        whole = whole.replace(_OTHER[decimal], "")
    text = whole + "." * len(mark) + fraction
    return float(text) / (100 if cell.endswith("%") else 1) if re.fullmatch(_PLAIN, text) else None


def _decimal_mark(table: "Table", indices: Sequence[int], notes: list[str]) -> str:
    """The first number whose mark cannot be a thousands separator decides. Other columns are asked last."""
    texts, notation = {index: _written(table, index) for index in indices}, table.notation
    if mark := _shown_mark([text[:_GLANCE] for text in texts.values()], notation.groups):
        return mark
    commas = any(flags(pc.match_substring(text, ",")).any() for text in texts.values())
    others = [_written(table, index)[:_GLANCE] for index in range(len(table.columns)) if index not in texts]
    beside = _shown_mark(others, notation.groups)
    if not commas and notation.separator != ";" and beside != ",":
        return "."
    if mark := _shown_mark(list(texts.values()), notation.groups):
        return mark
    for index, text in texts.items():
        if (doubtful := matches(text, _EITHER)).any():
            cell = text[int(doubtful.argmax())].as_py()
            place = f"Row {table.lines[doubtful.argmax()]}, column '{table.headers[index]}': '{cell}'"
            if beside is None or beside not in cell:
                raise InputError(
                    f"{place} could hold a decimal mark or a thousands separator. Set `decimal` to '.' or ','."
                )
            notes.append(f"{place} is read with the decimal mark '{beside}', which other columns show.")
            return beside
    return "."


def _shown_mark(texts: Sequence[Any], groups: bool) -> str | None:
    for text in texts:
        marked = text.filter(matches(text, _MARKED))
        telling = marked.filter(~matches(marked, _EITHER)) if groups else marked
        if len(telling):
            cell = telling[0].as_py()
            last = str(re.findall("[.,]", cell)[-1])
            return _OTHER[last] if cell.count(last) > 1 else last
    return None
