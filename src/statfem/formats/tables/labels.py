"""Rows with a word, such as `Mean` or `Tare`, where the readings have their time or name."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from enum import IntEnum

import numpy as np
import pyarrow.compute as pc

from statfem.arrays import Array
from statfem.errors import InputError
from statfem.formats.tables.options import TableOptions
from statfem.formats.tables.rows import Rows, flags, is_worded, matches
from statfem.formats.tables.spelling import INVALID, is_number
from statfem.formats.tables.statistics import COUNT, EXTREME, Evidence, is_position, starts_with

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
_DATED = r".*(\d:\d\d|\d[-/.]\d+[-/.]\d).*|(\pL+,? )?(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)\pL*\.?[ /-]+\d.*"


class _Place(IntEnum):
    """What else is in the column where a row has a statistic's word."""

    NONE = 0
    NUMBERS = 1  # or times
    NAMES = 2  # of sensors
    STATES = 3  # any other words
    REMARKS = 4  # beside the table


class _Found:
    """What the words of each row suggest."""

    def __init__(self, count: int) -> None:
        self.places = np.full(count, _Place.NONE, dtype=np.int8)
        self.words = np.full(count, "", dtype=object)
        self.plain = np.zeros(count, dtype=bool)  # the word hardly means anything but a statistic
        self.details, self.tare, self.maybe_tare, self.zero, self.doubtful = np.zeros((5, count), dtype=bool)


@dataclass(frozen=True, eq=False)
class Labelled:
    """Masks of rows. Those that are `doubtful` stay readings."""

    summaries: Array
    details: Array
    doubtful: Array


def names_detail(cell: str) -> bool:
    return re.fullmatch(f"{_DETAIL}|{_MAYBE_DETAIL}|{_TARE}|{_MAYBE_TARE}", cell, re.IGNORECASE) is not None


def find_labelled(rows: Rows, headers: Sequence[str], options: TableOptions) -> Labelled:
    found = _Found(len(rows))
    for index in range(int(rows.extents.max(initial=0))):
        _search_column(rows, headers, index, found)
    summaries = _summaries(rows, headers, found)
    _refuse_unlabelled(rows, summaries)
    details = found.details | _tare(found, options)
    doubtful = found.doubtful | found.maybe_tare | (found.places != _Place.NONE)
    return Labelled(summaries & ~details, details, doubtful & ~summaries & ~details)


def _search_column(rows: Rows, headers: Sequence[str], index: int, found: _Found) -> None:
    cells, header = rows.column(index), headers[index].casefold() if index < len(headers) else ""
    if not (worded := is_worded(cells)).any():
        return
    known = worded.copy()
    known[worded] = matches(cells.filter(worded), _ANY)
    worded[worded] = known[worded] | ~matches(cells.filter(worded), _DATED)
    usual_first, has_names = np.median(rows.firsts), header in NAME_HEADERS
    named = [number for number, each in enumerate(headers) if each]
    after_gap = bool(named) and "" in headers[named[0] : index]
    beside = bool(named) and index > named[0] and (after_gap or not header)
    counts = not has_names and 2 * (flags(pc.not_equal(cells, "")) & ~worded).sum() > (~known).sum()
    leads = counts and index == usual_first  # a first column of times or numbers
    if leads:
        found.doubtful |= worded & ~known & ~matches(cells, f"{INVALID}|nan|na|n/a|null|none")
    opens = (rows.firsts == index) | (rows.firsts > usual_first)
    if not counts and not has_names and header not in ("", "reading"):
        known &= opens  # elsewhere it is a comment on a reading
    if not header and not leads and index + 1 not in named:
        known &= ~matches(rows.column(index + 1), r"[-+−=]? ?[.,]?\d.*")  # it labels the number next to it
    where = np.flatnonzero(known)
    words = cells.take(where)

    remarks = (beside & ~opens[where]) | (matches(words, r".* of \d+.*") & (not header and not counts))
    place = _Place.NAMES if has_names else _Place.NUMBERS if counts else _Place.STATES
    places = np.where(remarks & (not has_names and header != "reading"), _Place.REMARKS, place)
    chosen = matches(words, f"{_SUMMARY}|{_MAYBE_SUMMARY}") & (found.places[where] != _Place.NUMBERS)
    found.places[where[chosen]] = places[chosen]
    found.words[where[chosen]] = words.filter(chosen).to_pylist()
    found.plain[where[chosen]] = matches(words.filter(chosen), _SUMMARY)

    if after_gap:
        where = where[opens[where]]
        words = cells.take(where)
    found.tare[where] |= matches(words, _TARE)
    if has_names:
        return
    # Above states such as `Step 1`, the rows directly below a logger's header are details if one of them says so.
    top = (where == np.arange(len(where))) & (index == usual_first and not any(map(is_position, headers)))
    top &= (top & matches(words, f"{_DETAIL}|gain|gf|factor|scale|rate|channel")).any()
    found.details[where] |= matches(words, _DETAIL) | (matches(words, _MAYBE_DETAIL) & (top | leads))
    found.maybe_tare[where] |= matches(words, _MAYBE_TARE) & (top | counts)
    found.zero[where] |= matches(words, _label("zero"))


def _tare(found: _Found, options: TableOptions) -> Array:
    """The rows to leave out. Those that the case takes for `zero`, or counts in order to skip them, stay."""
    tare, count = found.tare.copy(), len(found.tare)
    if options.zero is not None:
        span = _span(options.zero, count)
        tare[span], found.maybe_tare[span] = tare[span] & ~tare[span].all(), False
        return tare
    if options.rows is None:
        return tare | found.maybe_tare
    span = _span(options.rows, count)
    tare[span] |= found.maybe_tare[span] & ~found.zero[span]
    return tare


def _span(ends: tuple[int, int], count: int) -> slice:
    first, last = (end + count + 1 if end < 0 else end for end in ends)
    return slice(max(first - 1, 0), last)


def _summaries(rows: Rows, headers: Sequence[str], found: _Found) -> Array:
    """A statistic's word among numbers makes a summary. Elsewhere the row's values have a say."""
    places, words, labelled = found.places, found.words, found.places != _Place.NONE
    if not labelled.any():
        return labelled
    quantiles = matches(rows.openings(), r"\d+(\.\d+)?%")
    others = ~(labelled | found.details | found.tare | quantiles)
    sure = places == _Place.NUMBERS
    if not others.any():
        return sure
    sure |= (places == _Place.NAMES) & found.plain
    evidence, (confirmed, real) = Evidence(rows, headers, others), np.zeros((2, len(rows)), dtype=bool)
    for row in np.flatnonzero(labelled & ~sure).tolist():
        remark = places[row] == _Place.REMARKS
        sure[row] = evidence.lacks_cells(row, positions_only=remark or not found.plain[row])
        confirmed[row] = evidence.confirms(row, words[row], above_only=remark)
        if not sure[row] and not confirmed[row] and (places[row] == _Place.STATES or starts_with(words[row], COUNT)):
            real[row] = evidence.refutes(row, words[row])
    # A state has a row for each sensor, and one of those may hold a statistic by chance.
    states = (places == _Place.STATES) & ~sure
    for word in set(words[states]):
        same = states & (words == word)
        confirmed[same], real[same] = confirmed[same].all(), real[same].any()
    sure |= confirmed
    states &= ~sure
    if any(starts_with(word, EXTREME) for word in set(words[states & real])):
        # Where `min` or `max` is a state of load, so is `mean`, unless it sums up the rows above it.
        evidence = Evidence(rows, headers, others | (states & ~found.plain))
        for row in np.flatnonzero(states & found.plain).tolist():
            real[row] = not evidence.confirms(row, words[row], above_only=True)
    sure |= states & found.plain & ~real
    return _with_neighbours(sure, labelled & ~real, quantiles)


def _with_neighbours(sure: Array, maybe: Array, quantiles: Array) -> Array:
    """`Max` is a summary beside one. So is `25%` between two."""
    joined = np.flatnonzero(sure | maybe | quantiles)
    result = sure.copy()
    for run in np.split(joined, np.flatnonzero(np.diff(joined) > 1) + 1):
        if sure[run].any():
            worded = run[sure[run] | maybe[run]]
            result[worded[0] : worded[-1] + 1] = True
    return result


def _refuse_unlabelled(rows: Rows, summaries: Array) -> None:
    """A summary's word may stand above its numbers, which then look like a reading."""
    for index in np.flatnonzero(summaries[:-1] & ~summaries[1:]):
        title, below = rows.row(index), rows.row(index + 1)
        if not any(map(is_number, title.cells)) and any(map(is_number, below.cells)):
            raise InputError(
                f"Row {below.line} could be a reading, or the '{title.opening}' that row {title.line} announces. "
                "Remove the summary, or start its rows with '# '."
            )
