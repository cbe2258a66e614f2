"""What one cell's text can be: a number, a missing value, a remark, or a name with a unit."""

import re

from statfem.units import canonical, is_unit

REMARKS = ("#", "//", "%", "*")
BLANKS = frozenset({"", "nan", "-nan", "+nan", "na", "n/a", "#n/a", "null", "none", "-", "--", "---", "–", "—"})
# What spreadsheets show for a failed formula, and loggers for a value out of range.
INVALID = (
    r"#(value!|div/0!|ref!|num!|name\?|null!|wert!|nv|zahl!|bezug!|valeur!)"
    r"|[-+]?(inf|infinity|∞|1[.,]#(inf|ind|qnan)0*|over|overflow|overload|over ?range|under ?range|ol|burnout)"
)

_NUMBER = re.compile(r"(?:[-+−] *)?(\d+([.,' ’]\d{3})*([.,]\d*)?|[.,]\d+)([eEdD][-+−]?\d+)? ?%?", re.ASCII)
_BRACKET = r"\[([^\[\]]*)\]|\(([^()]*)\)"
_ENDS_IN_BRACKET = re.compile(rf"(.*?)\s*(?:{_BRACKET})")
_ENDS_IN_WORD = re.compile(r"(.+?)(?:\s*/\s*|\s+in\s+|[\s_]+)([^\s_\d]+)")
_INVISIBLE = dict.fromkeys("\u00a0\u2007\u2009\u202f", " ") | dict.fromkeys("\u200b\ufeff", "")
_ALSO_WORDS = ("in", "m", "1", "-")  # inner, middle, the first


def as_seen(text: str) -> str:
    """With ordinary spaces for non-breaking ones, and without characters of no width."""
    for character, seen in _INVISIBLE.items():
        text = text.replace(character, seen)
    return text


def unquote(cell: str) -> str:
    cell = cell.strip()
    return cell[1:-1].strip() if len(cell) > 1 and cell[0] == cell[-1] and cell[0] in "\"'" else cell


def is_number(cell: str) -> bool:
    return _NUMBER.fullmatch(cell) is not None


def is_no_value(cell: str) -> bool:
    return cell.casefold() in BLANKS or re.fullmatch(INVALID, cell.casefold()) is not None


def is_remark(cell: str) -> bool:
    return cell.startswith(REMARKS) and not is_no_value(cell)


def split_unit(header: str) -> tuple[str, str | None]:
    """`ux [mm]`, `ux (mm)`, `ux / mm`, `ux in mm` and `ux_mm` all give ("ux", "mm")."""
    if match := _ENDS_IN_BRACKET.fullmatch(header):
        return match[1], (match[2] or match[3] or "").strip() or None
    match = _ENDS_IN_WORD.fullmatch(header)
    return (match[1], match[2]) if match and canonical(match[2]) and match[2] != "strain" else (header, None)


def may_be_name(header: str) -> bool:
    """Whether what `split_unit` takes for the unit could as well end a name: `lvdt_in`, `D (left)`, `Strain(1)`."""
    unit = split_unit(header)[1]
    if unit is None or unit.isdigit() or not is_unit(unit):
        return True
    return unit.casefold() in _ALSO_WORDS and not header.endswith(("]", f"/ {unit}", f" in {unit}"))


def evident_unit(header: str) -> str | None:
    """The unit of a header that is a sensor's name as a whole. It has to be set apart, as in `G1 [um/m]`."""
    for square, round_ in reversed(re.findall(_BRACKET, header)):
        content = (square or round_).strip()
        # A lone capital in brackets is more likely a side or a position than newtons or metres.
        if is_unit(content) and not re.fullmatch(r"\d+|[A-UW-Z]", content):
            return content
    unit = split_unit(header)[1]
    return None if may_be_name(header) or header.endswith((f"_{unit}", ")", "]")) else unit
