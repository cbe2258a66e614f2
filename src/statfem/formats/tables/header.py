"""Find the row of names among a table's first rows, and the separator with which they make a table."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

from statfem.errors import InputError
from statfem.formats.tables.delimited import split_line
from statfem.formats.tables.options import SEPARATORS, TableOptions
from statfem.formats.tables.rows import Row
from statfem.formats.tables.spelling import is_no_value, is_number, is_remark
from statfem.formats.tables.table import Recogniser
from statfem.units import is_unit

SEARCH = 320  # rows in which the header is sought
_SAMPLE = 20  # rows below it that show whether it fits


@dataclass(frozen=True)
class Header:
    """`row` is None if the table has none. The numbers lie below `line`."""

    row: Row | None
    labels: list[str]
    line: int
    score: int = 0
    fits: bool = False
    rival: Row | None = None  # another row that could as well be the header

    @property
    def merit(self) -> tuple[bool, int, bool]:
        return self.fits and self.score > 0, self.score, self.fits and len(self.labels) > 1


def required_width(labels: Sequence[str]) -> int:
    """Rows may end before unnamed columns, and before LabVIEW's column of comments."""
    return max((index + 1 for index, label in enumerate(labels) if label not in ("", "Comment")), default=0)


def find_header(rows: Sequence[Row], recognise: Recogniser, line: int | None, separator: str | None) -> Header:
    """The stated line; else the row with most known names; else the last text above the numbers, if it fits them."""

    def at(index: int) -> Header:
        labels = _labels(rows[index], recognise, separator)
        score = recognise(labels)
        fits = _fits(labels, rows[index + 1 :], separator) if score or line else False
        return Header(rows[index], labels, rows[index].line, score, fits)

    if line:
        return next((at(index) for index, row in enumerate(rows) if row.line == line), Header(None, [], line))
    if line == 0:
        return _by_position(rows, _first_numbers(rows))
    # Sensors may have numbers for names, but only the first row of numbers can be theirs.
    numeric = [index for index, row in enumerate(rows) if all(is_number(c) or is_no_value(c) for c in row.cells)]
    found = [at(index) for index in sorted(set(range(len(rows))) - set(numeric[1:]))]
    if known := [each for each in found if each.score]:
        return _best(known, [row.line for row in rows if any(map(is_number, row.cells)) and not is_remark(row.opening)])
    first = _first_numbers(rows)
    above = [index for index in range(first) if not _is_rule(rows[index])][-2:]
    if len(above) == 2 and 2 * sum(is_unit(cell.strip("[]()")) for cell in rows[above[1]].cells) > rows[first].extent:
        above.pop()
    if above:
        labels = _labels(rows[above[-1]], recognise, separator)
        if 2 * sum(map(bool, labels)) > len(labels) and _fits(labels, rows[first:], separator):
            return Header(rows[above[-1]], labels, rows[above[-1]].line, fits=True)
    return _by_position(rows, first)


def _best(known: list[Header], numbered: Sequence[int]) -> Header:
    """`numbered` are the lines with numbers."""
    score = max(each.score for each in known)
    fitting = [each for each in known if each.fits and not any(map(is_number, each.labels))]
    # A title that mentions more names than the header has does not fit the rows below it.
    if fitting and not any(each.fits for each in known if each.score == score):
        score = max(each.score for each in fitting)
    best = [each for each in known if each.score == score]
    best = [each for each in best if each.fits] or best
    # A remark that mentions the names gives way to a real header, or to the last remark above the numbers.
    start = next((line for line in numbered if line > best[0].line), best[-1].line + 1)
    real = [each for each in best if each.row and each.labels == each.row.cells]
    real = real or [each for each in best if each.line < start][-1:]
    first = real[0]
    rivals = (each.row for each in real if each.labels != first.labels and not any(map(is_number, each.labels)))
    return Header(first.row, first.labels, first.line, first.score, first.fits, next(rivals, None))


def _labels(row: Row, recognise: Recogniser, separator: str | None) -> list[str]:
    if not is_remark(row.cells[0]):
        return row.cells
    bare = [row.cells[0].lstrip("#/%* "), *row.cells[1:]]  # NumPy writes the header as a remark
    bare = bare[1:] if separator == " " and not bare[0] else bare
    return bare if recognise(bare) >= recognise(row.cells) else row.cells


def _fits(labels: Sequence[str], below: Sequence[Row], separator: str | None) -> bool:
    sample = [row for row in below[:_SAMPLE] if not is_remark(row.opening)] or below[:_SAMPLE]
    least = required_width(labels) if separator else 0
    return 2 * sum(len(row.cells) >= least and row.extent <= len(labels) for row in sample) >= max(len(sample), 1)


def _is_rule(row: Row) -> bool:
    return re.fullmatch(r"[-=_:+ ]{3,}", "".join(row.cells)) is not None


def _first_numbers(rows: Sequence[Row]) -> int:
    """The first row with numbers in most of the columns that mostly have them."""
    shapes = [
        frozenset(() if is_remark(row.opening) else (index for index, c in enumerate(row.cells) if is_number(c)))
        for row in rows
    ]
    counts = Counter(shape for shape in reversed(shapes) if shape)
    if not counts:
        return min(1, len(rows) - 1)
    usual = max(counts, key=lambda shape: counts[shape] * len(shape))
    extent = rows[shapes.index(usual)].extent

    def is_data(index: int) -> bool:
        cells = rows[index].cells
        worded = sum(not is_no_value(cells[each]) for each in usual - shapes[index] if each < len(cells))
        return len(shapes[index] & usual) > worded and len(cells) >= extent

    return next(filter(is_data, range(len(rows))))


def _by_position(rows: Sequence[Row], first: int) -> Header:
    if not rows:
        return Header(None, [], 0)
    below = [row for row in rows[first:] if not is_remark(row.opening)] or rows[first:]
    width = Counter(len(row.cells) for row in below).most_common(1)[0][0]
    numbers = sum(map(is_number, rows[first].cells))
    labels = [str(number + 1) for number in range(width)]
    return Header(None, labels, rows[first].line - 1, fits=numbers > 0 and _fits(labels, below, ","))


def find_separator(lines: Sequence[str], recognise: Recogniser, options: TableOptions) -> str:
    """The one with which most names are known and the rows fit them. Spaces come last."""
    merits, readings = {}, {}
    for separator in SEPARATORS.values():
        if separator != " " and not any(separator in line for line in lines):
            continue
        rows = [row for n, line in enumerate(lines, 1) if (row := split_line(line, n, separator)).extent]
        header = find_header(rows, recognise, options.header, separator)
        below = [row for row in rows if row.line > header.line and not is_remark(row.opening)][:_SAMPLE]
        cells = [cell for row in below for cell in row.cells if cell]
        # A wrong separator leaves the right one inside the cells, between digits.
        whole = not any(re.search(r"\d\s*[;|\t]\s*[-+]?\d", cell) for cell in cells)
        merits[separator] = (*header.merit, whole, any(map(is_number, cells)))
        readings[separator] = [[cell for cell in row.cells if is_number(cell)] for row in below]
    best = [separator for separator, merit in merits.items() if merit == max(merits.values())]
    _, score, fits, _, numbers = merits[best[0]]
    # Spaces around a separator are padding, but `1,5 2,5` may be two numbers with decimal commas.
    rivals = [each for each in best[1:] if each != " " or (best[0] == "," and _are_numbers(readings[" "], lines))]
    if not score and fits and numbers and (other := [s for s in rivals if readings[s] != readings[best[0]]]):
        names = {character: name for name, character in SEPARATORS.items()}
        raise InputError(
            f"The cells could be separated by '{names[best[0]]}' or by '{names[other[0]]}'. Set `separator`."
        )
    return best[0]


def _are_numbers(split: Sequence[Sequence[str]], lines: Sequence[str]) -> bool:
    return all(len(cells) > 1 for cells in split) and not any(", " in line for line in lines[-len(split) :])
