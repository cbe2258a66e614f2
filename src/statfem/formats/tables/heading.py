"""Tell the row of units, and the details of the channels, among the rows next to a header."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field

from statfem.errors import InputError
from statfem.formats.tables.header import required_width
from statfem.formats.tables.labels import names_detail
from statfem.formats.tables.rows import Row, name_rows
from statfem.formats.tables.spelling import is_no_value, is_number, is_remark, split_unit
from statfem.units import METRES, STRAINS, canonical, is_unit

_LABEL = re.compile(r"[#/%* ]*(units?|einheit(en)?) ?[:=]?", re.IGNORECASE)
_POWER = re.compile(r"(?:1(?:[.,]0*)?e|[x×*]? ?10\^?)[-−]0*(\d)|0[.,](0*1)", re.IGNORECASE)
_POWERS = {3: "mm/m", 6: "microstrain"}


@dataclass(frozen=True)
class Heading:
    """What stands above the readings. `rows` are the header and the details below it, as they might be repeated."""

    labels: list[str]
    rows: Sequence[Row]
    units: Sequence[str | None] = ()
    notes: list[str] = field(default_factory=list)
    unit_line: int | None = None


@dataclass(frozen=True)
class Surroundings:
    """A header's names and the rows on either side. `missing` holds the case's texts for no value."""

    labels: list[str]
    above: Sequence[Row]
    below: Sequence[Row]
    separator: str | None
    missing: Sequence[float | str]


def find_heading(header: Row | None, around: Surroundings) -> Heading:
    """A table without a header may still have a row of units."""
    details, stated = _details(around)
    known = [row for row in stated if _is_known(row)]
    if other := next((row for row in known if row.cells != known[0].cells), None):
        raise InputError(f"Rows {known[0].line} and {other.line} both hold units. Keep one of them.")
    units, notes, labels = next(iter(known or stated), None), [], around.labels
    if units is None and (units := _units_above(around)):
        notes.append(f"The units are read from row {units.line}, above the {'header' if header else 'numbers'}.")
    if units is None and not any(split_unit(label)[1] for label in labels[1:] or labels):
        # A unit that is not known must be refused rather than dropped.
        units = next((_bare(row, around) for row in details if _is_full(row, around) and _may_be_units(row)), None)
    if units and around.separator == " " and len(units.cells) != len(labels):
        raise InputError(
            f"Row {units.line} has {len(units.cells)} units for {len(labels)} columns. Give each column one, or '-'."
        )
    line = units.line if units else None
    if dropped := [row for row in details if row.line != line]:
        notes.append(
            f"Left out as remarks or details of the channels: {name_rows([row.line for row in dropped])} "
            f"('{dropped[0].opening[:30]}')."
        )
    return Heading(labels, [header, *details] if header else [], units.cells if units else (), notes, line)


def _details(around: Surroundings) -> tuple[list[Row], list[Row]]:
    """The rows between the header and the readings, and the units of those that hold some."""
    below = around.below
    following = [*(row.cells[0] for row in below[1:]), ""]
    counted = [cell[:1].isdigit() for cell in following]  # the next row starts with a time or number
    units = [_units_below(row, around, count) for row, count in zip(below, counted, strict=False)]
    first = next((index for index, each in enumerate(units) if each), 0)
    # Where rows go by words down to one called `Unit`, and then by numbers, the words are names of settings.
    settings = first and counted[first] and _LABEL.fullmatch(below[first].cells[0])
    details, stated = [], []
    for index, (row, own) in enumerate(zip(below, units, strict=True)):
        if own:
            stated.append(own)
        elif index < first and (names_detail(row.opening) or (settings and row.cells[0][:1].isalpha())):
            pass
        elif any(map(is_number, row.cells)) or not _is_text(row, around):
            break
        details.append(row)
    return details, stated


def _units_below(row: Row, around: Surroundings, counted: bool) -> Row | None:
    if listed := _listed(row, around):
        return listed
    if counted and not is_no_value(row.cells[0]) and (is_unit(_plain(row.cells[0])) or _LABEL.fullmatch(row.cells[0])):
        row = Row(row.line, [_power_as_unit(cell) for cell in row.cells])
    bare = _bare(row, around)
    fits = not is_remark(row.opening) or len(bare.cells) == len(around.labels)
    return bare if fits and _is_unit_row(row) and not _is_missing(row, around) else None


def _units_above(around: Surroundings) -> Row | None:
    """The row just above the header, or one further up that is called `Unit`. A key with its value is neither."""
    for row in reversed(around.above):
        labelled = _LABEL.fullmatch(row.cells[0]) is not None
        # `Units: mm, N, s` is a system of units, in which no quantity comes twice.
        if (listed := _listed(row, around)) and _repeats_a_quantity(listed):
            return listed
        bare = _bare(row, around)
        if not (labelled or row is around.above[-1]) or not _is_known(bare) or not _is_full(row, around):
            continue
        cells = [_plain(cell) for cell in bare.cells if cell]
        if all(map(is_unit, cells)):
            return bare
        if bare.cells[0] and not is_unit(cells[0]) and split_unit(around.labels[0])[0].casefold() == "x":
            continue  # a position's unit would stand where the key does
        if labelled and all(map(is_unit, cells[1:])) and bare.extent >= required_width(around.labels):
            return bare
        if 2 * sum(is_unit(cell) and cell != "1" for cell in cells) > len(cells) and _repeats_a_quantity(bare):
            return bare
        if not labelled and len(cells) > 2 and all(is_unit(cell) and cell != "1" for cell in cells[1:]):
            return bare
    return None


def _listed(row: Row, around: Surroundings) -> Row | None:
    """One unit for each column after a mark or a label, whatever separates them: `% mm mm um`, `Units: mm mm um`."""
    text = " ".join(row.cells).strip()
    if not (opening := _LABEL.match(text) or re.match(r"[#/%*]+", text)):
        return None
    units = Row(row.line, re.findall(r"[^\s,;]+", text[opening.end() :]))
    fits = len(units.cells) == len(around.labels) and all(is_unit(_plain(cell)) for cell in units.cells)
    return units if fits and _is_known(units) else None


def _plain(cell: str) -> str:
    return cell.strip("[]() ")


def _power_as_unit(cell: str) -> str:
    """Loggers write a strain's unit as `1e-6`. Another power stays no number, so that it is refused as a unit."""
    if not (match := _POWER.fullmatch(_plain(cell))):
        return cell
    power = int(match[1] or len(match[2]))
    return _POWERS.get(power, f"10^-{power}")


def _repeats_a_quantity(row: Row) -> bool:
    units = [canonical(_plain(cell)) for cell in row.cells]
    return any(sum(unit in known for unit in units) > 1 for known in (METRES, STRAINS))


def _bare(row: Row, around: Surroundings) -> Row:
    """Without the mark of a remark. A lone `%` is a unit."""
    first = row.cells[0] if row.cells[0] == "%" else row.cells[0].lstrip("#/%* ")
    is_mark = around.separator == " " and row.cells[0] and not first
    return Row(row.line, row.cells[1:] if is_mark and len(row.cells) > 1 else [first, *row.cells[1:]])


def _is_text(row: Row, around: Surroundings) -> bool:
    return (_is_detail(row) or is_remark(row.opening)) and not _is_missing(row, around)


def _is_missing(row: Row, around: Surroundings) -> bool:
    """Whether it is a reading in which the case's words for no value stand."""
    named = {each.strip().casefold() for each in around.missing if isinstance(each, str) and not is_unit(each)}
    cells = [cell.casefold() for cell in row.cells[1:] if not is_no_value(cell)]
    return bool(cells) and named.issuperset(cells)


def _is_known(row: Row) -> bool:
    """Whether the row holds a unit of length or strain, and no number but the unit 1."""
    if any(is_number(cell) and cell != "1" for cell in row.cells):
        return False
    cells = row.cells[1:] if row.cells[0] == "%" and row.extent > 1 else row.cells
    return any(canonical(_plain(cell)) not in (None, "1") for cell in cells)


def _is_unit_row(row: Row) -> bool:
    if is_remark(row.opening):  # prose may well hold the word "in"
        return _is_known(row) and all(is_unit(cell.strip("#[]() ")) for cell in row.cells[1:] if cell)
    units = [cell for cell in row.cells if not is_no_value(cell) and (is_unit(_plain(cell)) or _POWER.fullmatch(cell))]
    return _is_known(row) or (_is_detail(row) and 2 * len(units) >= sum(map(bool, row.cells)))


def _is_detail(row: Row) -> bool:
    """Text for several columns, or a rule. A reading would have a number, or at least a time."""
    if any(map(is_number, row.cells)) or row.opening[0].isdigit():
        return False
    dashes = re.fullmatch(r"[-=:]{3,}", row.opening) or (not row.cells[0] and set(row.cells) == {"", "-"})
    return bool(dashes) or any(not is_no_value(cell) for cell in row.cells[1:])


def _is_full(row: Row, around: Surroundings) -> bool:
    width, labels = len(_bare(row, around).cells), around.labels
    return required_width(labels) <= width and row.extent <= len(labels) and (around.separator != " " or width > 1)


def _may_be_units(row: Row) -> bool:
    return not is_remark(row.opening) and any(cell.strip("-=: ") for cell in row.cells[1:])
