"""Rows with a word, such as `Mean` or `Tare`, where the readings have their time or name."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pyarrow.compute as pc

from statfem.arrays import Array
from statfem.errors import InputError
from statfem.formats.tables.numbers import roughly
from statfem.formats.tables.rows import Rows, flags, is_worded, matches
from statfem.formats.tables.spelling import INVALID, is_number

NAME_HEADERS = ("sensor", "name")


def _label(words: str) -> str:
    """Also as `Mean value:`, `Std. dev.` or `Max (kN)`."""
    return rf"({words})\.?([ _]values?)?( ?[(\[].*[)\]]| of .*)? ?[:=]?"


_STATISTICS = (
    r"(grand |sub)?totals?|sum|mean|average|avg|median|(std?|standard)\.?[ _-]?(dev(iation)?|err(or)?)(\.[sp])?|std"
    r"|variance|rms|peak[ -]to[ -]peak|summary|statistics|summe|mittelwert|standardabweichung|stabw|moyenne"
    r"|[ée]cart[ -]type"
)
_SUMMARY = _label(_STATISTICS)
_DETAIL = _label(
    r"(gau?ge|k|bridge|scale|calibration|cal\.?)[ _-]?fa[ck]tor|calibration|sensitivity|excitation|resistance"
    r"|serial( ?(no|number))?|sampl(e|ing) rate|[xyz]-axis"
)
_TARE = _label("tare|tara")
# These could also name a sensor or a state of load.
_MAYBE_SUMMARY = (
    _label(r"range|count|n|sd|s\.d|sem|var|cov|cv|peak|mittel|media") + rf"|({_STATISTICS}|min(imum)?|max(imum)?)\b.*"
)
_MAYBE_DETAIL = _label(r"gain|scale|factor|gf|rate|ch|channel|position|location|angle|[xyz]|id")
_MAYBE_TARE = _label(r"zero([ _]?offset)?|offset|null(punkt|wert)|balance")
_ANY = "|".join((_SUMMARY, _DETAIL, _TARE, _MAYBE_SUMMARY, _MAYBE_DETAIL, _MAYBE_TARE))


@dataclass(frozen=True, eq=False)
class Labelled:
    """Masks of rows. Those that are `doubtful` stay readings."""

    summaries: Array
    details: Array
    doubtful: Array


def names_detail(cell: str) -> bool:
    return re.fullmatch(f"{_DETAIL}|{_MAYBE_DETAIL}|{_TARE}|{_MAYBE_TARE}", cell, re.IGNORECASE) is not None


def find_labelled(rows: Rows, headers: Sequence[str], zero: tuple[int, int] | None) -> Labelled:
    """`zero` is the range of rows that the case takes for unloaded. It may well be those of the tare."""
    summaries, maybe_summaries, details, tare, maybe_tare, doubtful = np.zeros((6, len(rows)), dtype=bool)
    usual_first = np.median(rows.firsts) if len(rows) else 0
    for index in range(int(rows.extents.max(initial=0))):
        cells, header = rows.column(index), headers[index].casefold() if index < len(headers) else ""
        if not (worded := is_worded(cells)).any():
            continue
        found = worded.copy()
        found[worded] = matches(cells.filter(worded), _ANY)
        has_names = header in NAME_HEADERS
        counts = not has_names and 2 * (flags(pc.not_equal(cells, "")) & ~worded).sum() > (~found).sum()
        leads = counts and index == usual_first  # a first column of times or numbers
        if leads:
            doubtful |= worded & ~found & ~matches(cells, f"{INVALID}|nan|na|n/a|null|none")
        if not counts and not has_names and header not in ("", "reading"):
            found &= (rows.firsts == index) | (rows.firsts > usual_first)  # elsewhere it is a comment on a reading
        where = np.flatnonzero(found)
        words = cells.take(where)
        summaries[where] |= matches(words, _SUMMARY)
        (summaries if counts else maybe_summaries)[where] |= matches(words, _MAYBE_SUMMARY)
        tare[where] |= matches(words, _TARE)
        if not has_names:
            details[where] |= matches(words, f"{_DETAIL}|{_MAYBE_DETAIL}" if leads else _DETAIL)
        if counts:
            maybe_tare[where] |= matches(words, _MAYBE_TARE)
    summaries = _with_neighbours(rows, summaries, maybe_summaries)
    _refuse_unlabelled(rows, summaries)
    if zero is None:
        tare |= maybe_tare
    else:
        first, last = (end + len(rows) + 1 if end < 0 else end for end in zero)
        span = slice(max(first - 1, 0), last)
        tare[span], maybe_tare[span] = tare[span] & ~tare[span].all(), False
    details |= tare
    return Labelled(summaries & ~details, details, (doubtful | maybe_summaries | maybe_tare) & ~summaries & ~details)


def _with_neighbours(rows: Rows, sure: Array, maybe: Array) -> Array:
    """`Max` is a summary beside one, or if it repeats the others' extremes. So is `25%` between two."""
    unsure = np.flatnonzero(maybe & ~sure)
    if len(unsure) and _are_extremes(rows, unsure, sure | maybe):
        sure = sure | maybe
    if not sure.any():
        return sure
    joined = np.flatnonzero(sure | maybe | matches(rows.openings(), r"\d+(\.\d+)?%"))
    result = sure.copy()
    for run in np.split(joined, np.flatnonzero(np.diff(joined) > 1) + 1):
        if sure[run].any():
            worded = run[sure[run] | maybe[run]]
            result[worded[0] : worded[-1] + 1] = True
    return result


def _are_extremes(rows: Rows, chosen: Array, labelled: Array) -> bool:
    """Whether these rows hold nothing but the least or greatest of the readings' numbers."""
    for index in range(int(rows.extents[chosen].max())):
        values = roughly(rows.column(index))
        own, others = values[chosen], values[~labelled]
        own, others = own[np.isfinite(own)], others[np.isfinite(others)]
        if len(own) and not (len(others) and np.isin(own, [others.min(), others.max()]).all()):
            return False
    return True


def _refuse_unlabelled(rows: Rows, summaries: Array) -> None:
    """A summary's word may stand above its numbers, which then look like a reading."""
    for index in np.flatnonzero(summaries[:-1] & ~summaries[1:]):
        title, below = rows.row(index), rows.row(index + 1)
        if not any(map(is_number, title.cells)) and any(map(is_number, below.cells)):
            raise InputError(
                f"Row {below.line} could be a reading, or the '{title.opening}' that row {title.line} announces. "
                "Remove the summary, or start its rows with '# '."
            )
