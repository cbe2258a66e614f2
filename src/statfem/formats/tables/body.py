"""Leave out the rows below a header that are no readings, and say which."""

from collections.abc import Sequence

import numpy as np
import pyarrow.compute as pc

from statfem.arrays import Array
from statfem.errors import InputError, listing
from statfem.formats.tables.header import required_width
from statfem.formats.tables.numbers import roughly
from statfem.formats.tables.options import TableOptions
from statfem.formats.tables.rows import Row, Rows, flags, is_worded, matches, name_rows
from statfem.formats.tables.spelling import INVALID, is_number


def _label(words: str) -> str:
    """Also as `Mean value:`, `Std. dev.` or `Max (kN)`."""
    return rf"({words})\.?([ _]values?)?( ?[(\[].*[)\]]| of .*)? ?[:=]?"


_SUMMARY = _label(
    r"(grand |sub)?totals?|sum|mean|average|avg|median|(std?|standard)\.?[ _-]?(dev(iation)?|err(or)?)(\.[sp])?|std"
    r"|variance|rms|peak[ -]to[ -]peak|summe|mittelwert|standardabweichung|stabw|moyenne|[ée]cart[ -]type"
)
_DETAIL = _label(
    r"(gau?ge|k|bridge|scale|calibration|cal\.?)[ _-]?fa[ck]tor|calibration|sensitivity|excitation|resistance"
    r"|serial( ?(no|number))?|sampl(e|ing) rate|[xyz]-axis"
)
_TARE = _label("tare|tara")
# These could also name a sensor or a state of load.
_MAYBE_SUMMARY = _label(r"min(imum)?|max(imum)?|range|count|n|sd|s\.d|sem|var|cov|cv|peak|mittel|media")
_MAYBE_DETAIL = _label(r"gain|scale|factor|gf|rate|channel|position|location|angle|[xyz]|id|units?")
_MAYBE_TARE = _label(r"zero([ _]?offset)?|offset|null(punkt|wert)|balance")
_ANY_LABEL = "|".join((_SUMMARY, _DETAIL, _TARE, _MAYBE_SUMMARY, _MAYBE_DETAIL, _MAYBE_TARE))
_NAME_HEADERS = ("sensor", "name")


def readings_among(
    rows: Rows, labels: Sequence[str], heading: Sequence[Row], separator: str | None, options: TableOptions
) -> tuple[Rows, list[str]]:
    """The rows that are readings, and notes on the others. `heading` holds the header and the details below it."""
    notes: list[str] = []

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
    drop(_remarks(rows, labels, notes), "remarks")
    if options.summaries:
        summaries, details = _labelled(rows, labels, options, notes)
        drop(details, "tare or details of the channels")
        drop(summaries[~details], "summaries")
    if not len(rows):
        raise InputError(f"There are no rows below the header ({listing(labels)}). Save or export the data again.")
    short = rows.widths < (required_width(labels) if separator else 0)
    if (bad := short | (rows.extents > len(labels))).any():
        index = int(bad.argmax())
        cause = "The file may be cut off" if short[index] else "A decimal comma may be splitting numbers"
        other = f"the header in row {heading[0].line} has" if heading else "the other rows have"
        raise InputError(
            f"Row {rows.lines[index]} has {rows.widths[index]} cells, but {other} {len(labels)}. "
            f"{cause}. Give every row the same columns, start a remark with #, or set `separator` or `header`."
        )
    return rows, notes


def _remarks(rows: Rows, labels: Sequence[str], notes: list[str]) -> Array:
    """`# B` is a remark, `#2` a name among names, and `#VALUE!` a cell. Lone words need no mark."""
    openings = rows.openings()
    first = next((index for index, label in enumerate(labels) if label), 0)
    marked = matches(openings, "(#|//|%|\\*).*") & (rows.firsts <= first)
    marked[marked] = ~matches(openings.filter(marked), f"{INVALID}|#n/a")
    lone = (rows.extents == rows.firsts + 1) & (rows.firsts <= first) & (sum(map(bool, labels)) > 1)
    others = openings.filter(~marked & ~lone)
    named = 2 * is_worded(others).sum() >= len(others)
    has_names = named or labels[first].casefold() in _NAME_HEADERS
    kept = []
    for index in np.flatnonzero(marked & (rows.widths >= required_width(labels))):
        row = rows.row(index)
        hidden = len(row.opening) > 2 and len(set(row.opening)) == 1  # a number too wide for its cell
        is_name = has_names and row.opening[0] in "#*" and row.opening[1:2].isalnum()
        if (hidden or is_name) and row.extent <= len(labels) and any(map(is_number, row.cells)):
            marked[index] = False
            kept += [row] if is_name and not row.opening[1:].isdigit() else []
    if kept:
        notes.append(
            f"Read as a name, such as '{kept[0].opening}': {name_rows([row.line for row in kept])}. "
            "A remark has a space after its mark."
        )
    prose = r".*\pL\pL\PL* .*\pL\pL.*|[-=_]{4,}" + ("" if has_names else r"|\pL{3,}[.:!]?")
    words = openings.filter(lone)
    lone[lone] = matches(words, prose) & ~matches(words, f"{INVALID}|nan|null|none")
    return marked | lone


def _labelled(rows: Rows, labels: Sequence[str], options: TableOptions, notes: list[str]) -> tuple[Array, Array]:
    """Summaries, and rows of tare or details. They have a word where the readings have their name or time."""
    summaries, details, tare = np.zeros((3, len(rows)), dtype=bool)
    doubtful = np.zeros(len(rows), dtype=bool)
    usual_first = np.median(rows.firsts) if len(rows) else 0
    for index in range(int(rows.extents.max(initial=0))):
        cells = rows.column(index)
        if not (worded := is_worded(cells)).any():
            continue
        found = worded.copy()
        found[worded] = matches(cells.filter(worded), _ANY_LABEL)
        others = flags(pc.not_equal(cells, "")) & ~found
        counting = 2 * (others & ~worded).sum() > (~found).sum()  # a column of times or numbers
        if counting and index == usual_first:
            doubtful |= worded & ~found & ~matches(cells, f"{INVALID}|nan|na|n/a|null|none")
        label = labels[index].casefold() if index < len(labels) else ""
        if not counting and label not in ("", "reading", *_NAME_HEADERS):
            found &= (rows.firsts == index) | (rows.firsts > usual_first)  # elsewhere it is a comment on a reading
        where = np.flatnonzero(found)
        words = cells.take(where)
        summaries[where] |= matches(words, _SUMMARY)
        details[where] |= matches(words, _DETAIL) & (label not in _NAME_HEADERS)
        tare[where] |= matches(words, _TARE)
        maybe = where[matches(words, _MAYBE_SUMMARY)]
        if counting or not others.any():
            summaries[maybe] |= counting or len(maybe) < len(rows)
            details[where] |= matches(words, _MAYBE_DETAIL) & (counting and index == usual_first)
            tare[where] |= matches(words, _MAYBE_TARE) & counting
        elif len(maybe):
            sure = summaries.any() or _are_extremes(rows, maybe)
            (summaries if sure else doubtful)[maybe] = True
    if options.zero and options.zero[0] > 0 and tare[options.zero[0] - 1 : options.zero[1]].all():
        tare[options.zero[0] - 1 : options.zero[1]] = False
    if (doubtful := doubtful & ~summaries & ~details & ~tare).any():
        notes.append(
            f"Read as readings in spite of their labels: {name_rows(rows.lines[doubtful])}, such as "
            f"'{rows.row(int(doubtful.argmax())).opening}'. Start a row with '# ' to leave it out."
        )
    return summaries, details | tare


def _are_extremes(rows: Rows, chosen: Array) -> bool:
    """Whether these rows hold nothing but the least or greatest of the other rows' numbers."""
    for index in range(int(rows.extents[chosen].max())):
        values = roughly(rows.column(index))
        own, others = values[chosen], np.delete(values, chosen)
        own, others = own[np.isfinite(own)], others[np.isfinite(others)]
        if len(own) and not (len(others) and np.isin(own, [others.min(), others.max()]).all()):
            return False
    return True
