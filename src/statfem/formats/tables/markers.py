"""Tell the numbers that loggers write for no value from measured ones that happen to equal them."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from statfem.arrays import Array
from statfem.errors import InputError
from statfem.formats.tables.column import Notation
from statfem.units import force_unit

_USUAL = (
    -6999, 6999, -7999, 7999, -9999, 9999, -9999.9, 9999.9, -99999, 99999, -999999, 999999, -1000000,
    -32768, 32767, -2147483648, 2147483647,
)  # fmt: skip
_OVERLOAD = 1e30  # instruments write such numbers as 9.9e37
_CHOSEN = ("x", "y", "z", "x2", "y2", "z2", "load_factor")  # by people, who like round numbers
_NEAR, _FAR = 0.9, 0.25  # how far towards a marker the other values reach, as a share of it


@dataclass(frozen=True, eq=False)
class Markers:
    invalid: Array
    genuine: Array  # these equal a marker, but so nearly do their neighbours


def find_markers(values: Array, name: str, unit: str | None, notation: Notation) -> Markers:
    """A usual marker is one if the column's other values stay far from it, and a value if they come near."""
    named = [each for each in notation.missing or () if not isinstance(each, str)]
    invalid, genuine = (np.abs(values) >= _OVERLOAD) | _among(values, named), np.zeros(len(values), dtype=bool)
    if notation.missing is not None and not notation.missing:
        return Markers(invalid, genuine)
    chosen = name.casefold() in _CHOSEN or force_unit(unit or "") is not None
    suspect = _among(values, notation.markers if chosen else (*_USUAL, *notation.markers)) & ~invalid
    for marker in np.unique(values[suspect]):
        shares, cells = values[np.isfinite(values) & ~suspect & ~invalid] / marker, values == marker
        reach, own = shares.max(initial=0), marker in notation.markers
        if (np.abs(shares - 1) < 1 - _NEAR).any() or (reach > _NEAR and not own):
            genuine |= cells
        elif reach < _FAR or own:
            invalid |= cells
        else:
            raise InputError(
                f"{marker:.10g} could be measured, or mark an invalid value. Set `missing: [{marker:.10g}]` to leave "
                "it out, or `missing: []` to keep it."
            )
    return Markers(invalid, genuine)


def _among(values: Array, markers: Sequence[float]) -> Array:
    """Single precision stores −9999.9 as −9999.900390625."""
    with np.errstate(over="ignore"):
        return np.isin(values, [*markers, *np.array(markers, dtype=np.float32).tolist()])
