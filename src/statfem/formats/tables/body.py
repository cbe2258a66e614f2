"""Leave out the rows below a header that are no readings, and say which."""

from collections.abc import Sequence

import numpy as np

from statfem.arrays import Array
from statfem.errors import InputError, listing
from statfem.formats.tables.header import required_width
from statfem.formats.tables.labels import NAME_HEADERS, find_labelled
from statfem.formats.tables.options import TableOptions
from statfem.formats.tables.rows import Row, Rows, is_worded, matches, name_rows
from statfem.formats.tables.spelling import INVALID, is_number, split_unit
from statfem.units import is_unit

_SAMPLE = 1000  # rows


class RaggedError(InputError):
    """A row has more or fewer cells than the table has columns."""


def readings_among(
    rows: Rows, labels: Sequence[str], heading: Sequence[Row], separator: str | None, options: TableOptions
) -> tuple[Rows, list[str]]:
    """The rows that are readings, and notes on the others. `heading` holds the header and the details below it."""
    notes = _uncounted(rows, heading) if options.zero or options.rows else []

    def drop(mask: Array, what: str) -> None:
        nonlocal rows
        if mask.any():
            shown = listing([f"'{cell[:30]}'" for cell in rows[mask].openings().unique()[:50].to_pylist()], 4)
            notes.append(f"Left out as {what}: {name_rows(rows.lines[mask])} ({shown}).")
            rows = rows[~mask]

    repeated = np.zeros(len(rows), dtype=bool)
    for row in heading:
        repeated |= rows.equal_to(row)
    drop(repeated, "a repeated header")
    marked = _marked(rows, labels, notes)
    _refuse_other_heading(rows[marked], labels, heading)
    drop(marked, "remarks")
    drop(_aside(rows, labels), "remarks beside the table")
    if options.summaries and len(rows):
        labelled = find_labelled(rows, labels, options)
        if labelled.doubtful.any():
            notes.append(
                f"Read as readings in spite of their labels: {name_rows(rows.lines[labelled.doubtful])}, such as "
                f"'{rows.row(labelled.doubtful.argmax()).opening}'. Start a row with '# ' to leave it out."
            )
        drop(labelled.details, "tare or details of the channels")
        drop(labelled.summaries[~labelled.details], "summaries")
    drop(_prose(rows, labels), "remarks")
    if not len(rows):
        raise InputError(f"There are no rows below the header ({listing(labels)}). Save or export the data again.")
    short = rows.widths < (required_width(labels) if separator else 0)
    if (bad := short | (rows.extents > len(labels))).any():
        index = int(bad.argmax())
        cause = "The file may be cut off" if short[index] else "A decimal comma may be splitting numbers"
        other = f"the header in row {heading[0].line} has" if heading else "the other rows have"
        raise RaggedError(
            f"Row {rows.lines[index]} has {rows.widths[index]} cells, but {other} {len(labels)}. "
            f"{cause}. Give every row the same columns, start a remark with #, or set `separator` or `header`."
        )
    return rows, notes


def _uncounted(rows: Rows, heading: Sequence[Row]) -> list[str]:
    """A note on empty rows, which whoever counted the readings may have included."""
    if not len(rows):
        return []
    first = max((row.line + 1 for row in heading if row.line < rows.lines[0]), default=rows.lines[0])
    empty = np.setdiff1d(np.arange(first, rows.lines[-1]), rows.lines, assume_unique=True)
    return [f"`zero` and `rows` do not count the file's {name_rows(empty)}, with no values."] if len(empty) else []


def _aside(rows: Rows, labels: Sequence[str]) -> Array:
    """The rows with nothing in the named columns, where notes at the side reach further down than the table."""
    width = required_width(labels)
    aside = (rows.firsts >= width) & (width > 0)
    aside[aside] = (rows.firsts[aside] > width) | is_worded(rows[aside].openings())
    return aside


def _first_named(labels: Sequence[str]) -> int:
    return next((index for index, label in enumerate(labels) if label), 0)


def _lone(rows: Rows, labels: Sequence[str]) -> Array:
    """The rows with nothing but a first cell."""
    return (rows.extents == rows.firsts + 1) & (rows.firsts <= _first_named(labels)) & (sum(map(bool, labels)) > 1)


def _start_with_names(rows: Rows, labels: Sequence[str]) -> bool:
    rows = rows[~_lone(rows, labels)][:_SAMPLE]
    return labels[_first_named(labels)].casefold() in NAME_HEADERS or 2 * is_worded(rows.openings()).sum() >= len(rows)


def _marked(rows: Rows, labels: Sequence[str], notes: list[str]) -> Array:
    """`# B` is a remark, `#2` a name among names, and `#VALUE!` a cell."""
    openings = rows.openings()
    marked = matches(openings, r"(#|//|%|\*).*") & (rows.firsts <= _first_named(labels))
    marked[marked] = ~matches(openings.filter(marked), f"{INVALID}|#n/a")
    full = marked & (rows.widths >= required_width(labels)) & (rows.extents <= len(labels))
    has_names, kept = full.any() and _start_with_names(rows[~marked], labels), []
    for index in np.flatnonzero(full):
        row = rows.row(index)
        hidden = len(row.opening) > 2 and len(set(row.opening)) == 1  # a number too wide for its cell
        is_name = has_names and row.opening[0] in "#*" and row.opening[1:2].isalnum()
        if (hidden or is_name) and any(map(is_number, row.cells)):
            marked[index] = False
            kept += [row] if is_name and not row.opening[1:].isdigit() else []
    if kept:
        notes.append(
            f"Read as a name, such as '{kept[0].opening}': {name_rows([row.line for row in kept])}. "
            "A remark has a space after its mark."
        )
    return marked


def _prose(rows: Rows, labels: Sequence[str]) -> Array:
    """Words on a row of their own need no mark. One word could be a sensor whose row was cut off."""
    if not (lone := _lone(rows, labels)).any():
        return lone
    prose = r".*\pL\pL\PL* .*\pL\pL.*|[-=_`]{3,}" + ("" if _start_with_names(rows, labels) else r"|\pL{3,}[.:!]?")
    words = rows[lone].openings()
    lone[lone] = matches(words, prose) & ~matches(words, f"{INVALID}|nan|null|none|---")
    return lone


def _refuse_other_heading(remarks: Rows, labels: Sequence[str], heading: Sequence[Row]) -> None:
    """NumPy writes a header as a remark, so one may hide where two files were joined."""
    known = [row.cells[1:] for row in heading]
    for row in remarks[remarks.widths >= max(len(labels), 2)].head(_SAMPLE):
        cells = row.cells[-len(labels) :][1:]
        names = {split_unit(cell)[0] for cell in cells} <= {split_unit(label)[0] for label in labels}
        if all(cells) and cells not in [each[-len(cells) :] for each in known] and (names or all(map(is_unit, cells))):
            raise InputError(f"Row {row.line} gives the columns other names or units. Keep one table in a file.")
