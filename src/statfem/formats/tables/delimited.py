"""Split a text into lines and cells."""

import csv
import re
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from statfem.errors import InputError
from statfem.formats.tables.rows import Piece, Row, flags, matches
from statfem.formats.tables.spelling import as_seen, is_number, unquote

_BLOCK = 1 << 22  # bytes that are split at once
_LONGEST_CELL = 4  # lines
_SAMPLE = 300  # lines that show how many cells a row has
_MARKS = ",;\t|"
_OPEN_QUOTE = re.compile(rf'(^|[{_MARKS}])"[^"]*$')
# A quoted text, a bracket, or a word with the bracket that follows it.
_WORD = re.compile(r'"[^"]*"|\[[^\]]*\](?!\S)|\S+(?:\s+(?:\[[^\]]*\]|\([^)]*\)))?')


def lines_of(text: str) -> Any:
    """An Arrow array with a place for each line. A quoted cell's further lines join its first, and stay blank."""
    lines = pc.split_pattern(pa.array([as_seen(text)], pa.string()), "\n").flatten()
    if '"' not in text:
        return lines
    joined: dict[int, str] = {}
    odd = pc.count_substring(lines, '"').to_numpy() % 2 == 1
    usual = _usual_counts(lines[:_SAMPLE].filter(~odd[:_SAMPLE]).to_pylist())
    for index in np.flatnonzero(odd).tolist():
        if index not in joined and len(parts := _quoted_lines(lines, index)) > 1 and not _are_rows(parts, usual):
            joined |= {index: " ".join(parts)} | dict.fromkeys(range(index + 1, index + len(parts)), "")
    if not joined:
        return lines
    mask = np.isin(np.arange(len(lines)), list(joined))
    return pc.replace_with_mask(lines, pa.array(mask), pa.array(list(joined.values()), pa.string()))


def _usual_counts(lines: Sequence[str]) -> dict[str, int]:
    """How often each separator occurs in most of the lines that have it."""
    counts = {mark: Counter(line.count(mark) for line in lines if mark in line) for mark in _MARKS}
    return {mark: found.most_common(1)[0][0] for mark, found in counts.items() if found}


def _quoted_lines(lines: Any, first: int) -> list[str]:
    """From a line that ends within quotes to the one that ends outside them; none if there is no such line."""
    parts, index, opened = [lines[first].as_py()], first, first
    if not _OPEN_QUOTE.search(parts[0]):
        return []
    while (index := index + 1) < min(len(lines), opened + _LONGEST_CELL):
        parts.append(line := lines[index].as_py())
        if line.count('"') % 2:
            return parts
        if _OPEN_QUOTE.search(line.partition('"')[2]):  # one cell ends, and the next one starts
            opened = index
    return []


def _are_rows(parts: Sequence[str], usual: Mapping[str, int]) -> bool:
    """Whether the lines are rows on their own, so that their quotes stand for inches or ditto."""
    bare = re.sub(r'"[^"]*"', "", " ".join(parts))
    opening = _OPEN_QUOTE.search(parts[0])
    mark = (opening and opening[1]) or max(_MARKS, key=parts[0].count)
    full = max(1, min(bare.count(mark) or len(parts[0]), usual.get(mark, len(parts[0]))))
    return parts[0].count(mark) >= full and any(
        line.count(mark) >= max(1, full - 1) and any(is_number(unquote(cell)) for cell in line.split(mark))
        for line in parts[1:]
    )


def _split_at_tabs(line: str) -> list[str]:
    """Spaces part only numbers that cannot be one: `5 0.1`, but neither `1 000` nor `Gauge 1`."""
    cells: list[str] = []
    for cell in re.split(r"\s*\t\s*", line):
        cells += cell.split() if not is_number(cell) and all(map(is_number, cell.split())) else [cell]
    return cells


def split_line(line: str, number: int, separator: str) -> Row:
    """A space stands for any run of white space, but a line with tabs in it is split at those."""
    if separator == " ":
        cells = _split_at_tabs(line.strip()) if "\t" in line.strip() else _WORD.findall(line)
    elif '"' not in line:
        cells = line.split(separator)
    elif line.count('"') % 2 and (stray := re.search(rf'(^|{re.escape(separator)}) *("[^"]*)$', line)):
        before = split_line(line[: stray.start()], number, separator).cells if stray[1] else []
        return Row(number, [*before, *map(unquote, stray[2].split(separator))])
    else:
        try:
            cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
        except csv.Error as error:
            raise InputError(f"Line {number} cannot be split into cells: {error}.") from None
    return Row(number, [unquote(cell) for cell in cells])


def split_lines(lines: Any, separator: str) -> list[Piece]:
    """As `split_line` would, which gets only the lines that Arrow cannot split."""
    pieces = []
    for start, block in _blocks(lines):
        split = _split_plainly(block, separator)
        cells, counts = pc.utf8_trim_whitespace(split.flatten()), pc.list_value_length(split).to_numpy()
        hard = matches(block, r""".*["'\[(\t].*""") if separator == " " else np.zeros(len(block), dtype=bool)
        owners = np.repeat(np.arange(len(block)), counts)
        if flags(pc.match_substring_regex(block, "[\"']")).any():
            quoted = flags(pc.match_substring(cells, '"')) | flags(pc.starts_with(cells, "'"))
            hard[owners[quoted][~matches(cells.filter(quoted), r'''"[^"']*"''')]] = True
            cells = pc.utf8_trim_whitespace(pc.utf8_trim(cells, '"'))
        slow = np.flatnonzero(hard)
        rows = [
            split_line(line, start + index + 1, separator)
            for index, line in zip(slow.tolist(), block.take(slow).to_pylist(), strict=True)
        ]
        easy = Piece(cells.filter(~hard[owners]) if rows else cells, counts[~hard], start + 1 + np.flatnonzero(~hard))
        pieces += [easy, Piece.of(rows)]
    return pieces


def _blocks(lines: Any) -> Iterator[tuple[int, Any]]:
    step = max(1, _BLOCK * len(lines) // max(lines.nbytes, 1))
    return ((start, lines[start : start + step]) for start in range(0, len(lines), step))


def _split_plainly(lines: Any, separator: str) -> Any:
    if separator == " ":
        return pc.utf8_split_whitespace(pc.utf8_trim_whitespace(lines))
    return pc.split_pattern(lines, separator)
