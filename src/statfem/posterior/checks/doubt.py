"""A warning, and how much it matters."""

from typing import NamedTuple

GRADES = SERIOUS, CAUTION, MINOR = "serious", "caution", "minor"


class Doubt(NamedTuple):
    """A serious one withholds verdicts: on `stress` alone, or on `all`."""

    text: str
    grade: str = CAUTION
    withholds: str = ""
