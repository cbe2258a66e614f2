"""Which blocks of CalculiX's `.dat` file hold the final state.

The file does not say which step wrote a block, and the time cannot tell either: TIME RESET repeats it, a buckling
step keeps it, and a static step shares it with the modes before it. So the order of blocks and banners must.
"""

import logging
import re
from dataclasses import dataclass
from functools import cached_property

from statfem.errors import InputError

log = logging.getLogger(__name__)

_HEADING = re.compile(r"^ *([a-z][^\n]*?) (?:and|for) time +(\S+) *$", re.MULTILINE)
_BANNER = re.compile(r"^ *((?:[A-Z] ){3}[A-Z][^\n]*)$", re.MULTILINE)  # in spaced capitals
_MODE = re.compile("EIGENVALUENUMBER|REALPART|IMAGINARYPART|PARTICIPATIONFACTORSFORMODE")
_NUMBERED = "EIGENVALUENUMBER"
_HARMONIC, _BUCKLING = "PARTICIPATIONFACTORSFORFREQUENCY", "BUCKLINGFACTOROUTPUT"
_REMEDY = "Print U in a `*STATIC` step, and leave the other steps out."


@dataclass(frozen=True)
class Printed:
    """What one request printed at one time. The title names the quantity and the set."""

    title: str
    time: str
    body: str

    @property
    def quantity(self) -> str:
        return self.title.split()[0]

    @cached_property
    def rows(self) -> list[list[str]]:
        # Fortran drops the E of an exponent with three digits.
        rows = (line.split() for line in re.sub(r"(\d)([-+]\d{3})\b", r"\1E\2", self.body).splitlines())
        return [row for row in rows if row and row[0].isdigit()]

    def repeats(self, other: "Printed") -> bool:
        """Requests for surfaces do not count, since different ones can share a title."""
        return self.title == other.title and "for set" in self.title

    def contradicts(self, other: "Printed") -> bool:
        if self.quantity == other.quantity == "displacements":
            by_node = {row[0]: row for row in other.rows}
            return any(by_node.get(row[0], row) != row for row in self.rows)
        return self.repeats(other) and self.body.split() != other.body.split()


Printout = list[Printed]  # of one increment or mode


def final_printout(text: str) -> Printout:
    """The last one that is no mode, no harmonic response, and no answer to a buckling step's reference load."""
    parts = _BANNER.split(text)
    banners = ["", *(banner.replace(" ", "") for banner in parts[1::2])]
    sections = _sections(banners, [_blocks(part) for part in parts[::2]])
    states: list[Printed] = []
    for index, (banner, printouts) in enumerate(zip(banners, sections, strict=True)):
        if banner.startswith(_BUCKLING) and index + 1 < len(banners) and _MODE.match(banners[index + 1]):
            states = _without_reference_load(states, next(iter(sections[index + 1]), []))
        # A harmonic response has a real and an imaginary part.
        skipped = 2 if banner.startswith(_HARMONIC) else 1 if _MODE.match(banner) else 0
        states += [block for printout in printouts[skipped:] for block in printout]
    if len(states) < sum(len(printout) for printouts in sections for printout in printouts):
        if not states:
            raise InputError(f"There are only results of frequency, buckling or steady-state steps. {_REMEDY}")
        log.info("The results of CalculiX's frequency, buckling and steady-state steps are left out.")
    return _printouts(states)[-1] if states else []


def _sections(banners: list[str], parts: list[list[Printed]]) -> list[list[Printout]]:
    """The printouts below each banner. A step's last mode ends where its others do, whatever follows at its time."""
    sections, size = [], 0
    for banner, blocks in zip(banners, parts, strict=True):
        if not (banner.startswith(_NUMBERED) and banner != f"{_NUMBERED}1"):
            size = 0
        sections.append(_printouts(blocks[:size]) + _printouts(blocks[size:]))
        size = size or (len(blocks) if banner.startswith(_NUMBERED) else 0)
    return sections


def _blocks(text: str) -> list[Printed]:
    parts = _HEADING.split(text)
    return [Printed(*each) for each in zip(parts[1::3], parts[2::3], parts[3::3], strict=True)]


def _printouts(blocks: list[Printed]) -> list[Printout]:
    """A new one begins with a new time, or where the requests start over with other values."""
    runs: list[Printout] = []
    for block in blocks:
        if runs and block.time == runs[-1][0].time and not any(_starts_over(block, each) for each in runs[-1]):
            runs[-1].append(block)
        else:
            runs.append([block])
    printouts: list[Printout] = []
    for run in runs:
        if printouts and _agree(run, printouts[-1]):  # a request was made twice
            printouts[-1] += run
        else:
            printouts.append(run)
    return printouts


def _starts_over(block: Printed, earlier: Printed) -> bool:
    return block.repeats(earlier) or block.contradicts(earlier)


def _agree(one: Printout, other: Printout) -> bool:
    return one[0].time == other[0].time and not any(block.contradicts(each) for block in one for each in other)


def _without_reference_load(blocks: list[Printed], mode: Printout) -> list[Printed]:
    """Before its banner, a buckling step prints the answer to its load, with the same requests as for a mode."""
    start = max(len(blocks) - len(mode), 0)
    if [block.title for block in blocks[start:]] != [block.title for block in mode]:
        raise InputError(f"The results of a `*BUCKLE` step cannot be told from the others. {_REMEDY}")
    return blocks[:start]
