"""Split a text into lines and cells."""

import csv
import re
from collections.abc import Iterator
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from statfem.errors import InputError
from statfem.formats.tables.rows import Piece, Row, flags, matches
from statfem.formats.tables.spelling import as_seen, unquote

_BLOCK = 1 << 22  # bytes that are split at once
_LONGEST_CELL = 4  # lines
# A quoted text, a bracket, or a word with the bracket that follows it.
_WORD = re.compile(r'"[^"]*"|\[[^\]]*\](?!\S)|\S+(?:\s+(?:\[[^\]]*\]|\([^)]*\)))?')


def lines_of(text: str) -> Any:
    """An Arrow array with a place for each line. A quoted cell's further lines join its first, and stay blank."""
    lines = pc.split_pattern(pa.array([as_seen(text)], pa.string()), "\n").flatten()
    if '"' not in text:
        return lines
    joined: dict[int, str] = {}
    for index in np.flatnonzero(pc.count_substring(lines, '"').to_numpy() % 2).tolist():
        following = lines[index : index + _LONGEST_CELL].to_pylist()
        if index not in joined and re.search(r'(^|[,;\t|])"[^"]*$', following[0]):
            count = next((n for n in range(2, len(following) + 1) if "".join(following[:n]).count('"') % 2 == 0), 1)
            joined |= {index: " ".join(following[:count])} | dict.fromkeys(range(index + 1, index + count), "")
    if not joined:
        return lines
    mask = np.isin(np.arange(len(lines)), list(joined))
    return pc.replace_with_mask(lines, pa.array(mask), pa.array(list(joined.values()), pa.string()))


def split_line(line: str, number: int, separator: str) -> Row:
    """A space stands for any run of white space, but a line with tabs in it is split only at those."""
    if separator == " ":
        cells = re.split(r"\s*\t\s*", line.strip()) if "\t" in line.strip() else _WORD.findall(line)
    elif '"' not in line:
        cells = line.split(separator)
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
