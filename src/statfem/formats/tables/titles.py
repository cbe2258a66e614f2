"""The units that the text around a header states for whole groups of columns, or merely mentions."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from statfem.units import METRES, PIXEL, STRAINS, canonical, is_unit

_LENGTHS = ("position", "displacement")
_SUBJECTS = {
    r"lengths?": _LENGTHS,
    r"positions?|coordinates?": ("position",),
    r"displacements?|displ?\.?|deflections?": ("displacement",),
    r"strains?": ("strain",),
}
_GAP = r"[\s:=,;|\"]"
_UNIT = r"[\[(]?([^\s,;|\"\[\]()]+)[\])]?"
_WORD = re.compile(r"[^\s:=,;|\"\[\]()]+")
_MARK = re.compile(r"^[\s#%*/\",;|]+")
_FINE = ("µm", "nm")


@dataclass(frozen=True)
class Title:
    """
    Attributes:
        named: by group, the units that it states for that group, as in `Length unit: mm`.
        general: those that it states for nothing in particular, as in `Units: mm`.
        mentioned: all known units in it.
    """

    named: dict[str, str]
    general: list[str]
    mentioned: list[str]

    @classmethod
    def of(cls, text: str) -> "Title":
        lines = [_MARK.sub("", line) for line in text.splitlines()]
        statements = [each for line in lines for each in _statements(line)]
        named: dict[str, str] = {}
        for groups in sorted(_SUBJECTS.values(), key=len, reverse=True):  # the narrower subject prevails
            if units := [unit for subject, unit in statements if subject == groups]:
                named |= dict.fromkeys(groups, either(units))
        return cls(named, [unit for line in lines for unit in _general(line)], _mentioned("\n".join(lines)))

    def unit(self, group: str) -> str | None:
        """A bare `Units: µm` is about what was measured. Positions in µm would fall far outside the mesh, and show."""
        general = [unit for unit in self.general if _suits(unit, group)]
        if group == "position" and all(canonical(unit) in _FINE for unit in general):
            general = []
        return self.named.get(group) or either(general) or None

    def others(self, group: str, assumed: str | None) -> list[str]:
        """The mentioned units that could be the group's, besides the assumed one and those stated for another."""
        settled = [canonical(unit) for unit in (assumed or "", *self.named.values())]
        return [unit for unit in self.mentioned if _suits(unit, group) and unit not in settled]


def either(units: Iterable[str]) -> str:
    """One unit, or `mm or µm` where a file states several. That is refused, but only for a column that is read."""
    return " or ".join({canonical(unit) or unit: unit for unit in units}.values())


def _suits(unit: str, group: str) -> bool:
    return canonical(unit) in (STRAINS if group == "strain" else (*METRES, PIXEL))


def _statements(line: str) -> Iterator[tuple[tuple[str, ...], str]]:
    for subject, groups in _SUBJECTS.items():
        keyed = (
            rf"^(?:(?:{subject})[ _]units?|units? of (?:{subject})){_GAP}+{_UNIT}{_GAP}*$",
            rf"^units:.*\b(?:{subject}):\s*{_UNIT}",  # Aramis
        )
        worded = [rf"(?:^|[,;]\s*)(?:all )?(?:{subject}) (?:are )?in {_UNIT}\s*(?=$|[,;.\t])"]
        if not re.search(r"\d", line):  # a heading over several columns, rather than a setting with its value
            worded.append(rf"(?:^|[,;|\t])[\s\"]*(?:{subject}) ?[\[(]([^\])]+)[\])]\"?(?=$|[,;|\t])")
        for pattern in (*keyed, *worded):
            for unit in re.findall(pattern, line, re.IGNORECASE):
                if pattern in keyed or _suits(unit.rstrip("."), groups[0]):
                    yield groups, unit.rstrip(".")


def _general(line: str) -> list[str]:
    key, *words = _WORD.findall(line) or [""]
    if key.casefold() not in ("unit", "units") or not all(map(is_unit, words)):
        return []
    return [word for word in words if word not in ("1", "-")]  # as in `Unit 1`


def _mentioned(text: str) -> list[str]:
    """The word "in" is the inch only in brackets, after a number, or at the end of a line."""
    text = re.sub(r"(?im)(?<!\d)(?<!\d )\bin +(?=\S)", "", text)
    units = (canonical(word.lstrip("0123456789.").rstrip(".")) for word in _WORD.findall(text))
    return list(dict.fromkeys(unit for unit in units if unit and unit != "1"))
