"""Units of length and strain, and labels for results."""

import unicodedata
from dataclasses import dataclass

from statfem.errors import InputError, choices

METRES = {"m": 1.0, "cm": 1e-2, "mm": 1e-3, "µm": 1e-6, "nm": 1e-9, "in": 0.0254, "ft": 0.3048}
STRAINS = {"1": 1.0, "%": 1e-2, "mm/m": 1e-3, "microstrain": 1e-6}
DEGREES = {"deg": 1.0, "rad": 57.29577951308232}
RADIANS = {"rad": 1.0, "mrad": 1e-3, "µrad": 1e-6, "mm/m": 1e-3}
RADIANS |= {
    name: 1 / (DEGREES["rad"] * parts) for name, parts in (("deg", 1), ("mdeg", 1e3), ("arcmin", 60), ("arcsec", 3600))
}
FORCES = {"µN": 1e-6, "mN": 1e-3, "N": 1.0, "kN": 1e3, "MN": 1e6, "lbf": 4.4482216152605, "kip": 4448.2216152605}
PASCALS = {"Pa": 1.0, "hPa": 1e2, "kPa": 1e3, "MPa": 1e6, "GPa": 1e9, "mbar": 1e2, "bar": 1e5}
PASCALS |= {"psi": FORCES["lbf"] / METRES["in"] ** 2, "ksi": FORCES["kip"] / METRES["in"] ** 2}
NEWTON_METRES = {force + length: FORCES[force] * METRES[length] for force in FORCES for length in METRES}
PIXEL = "px"

_SPELLINGS = {
    "m": ("meter", "meters", "metre", "metres"),
    "mm": ("millimeter", "millimeters", "millimetre", "millimetres"),
    "µm": ("um", "micron", "microns", "micrometer", "micrometers", "micrometre", "micrometres"),
    "in": ("inch", "inches"),
    "1": ("-", "strain", "m/m", "mm/mm", "in/in", "ε"),
    "%": ("percent",),
    "mm/m": ("‰", "millistrain"),
    "microstrain": (
        "microstrains",
        "µε",
        "ue",
        "µe",
        "ustrain",
        "µstrain",
        "µm/m",
        "um/m",
        "µin/in",
        "uε",
        "µeps",
        "ueps",
        "micro strain",
        "micro-strain",
        "uin/in",
        "µm/meter",
    ),
    "deg": ("°", "degree", "degrees"),
    "µrad": ("urad",),
    "mdeg": ("m°",),
    PIXEL: ("pixel", "pixels"),
}
_STRESSES = {
    ("N", "m"): "Pa", ("kN", "m"): "kPa", ("MN", "m"): "MPa", ("N", "mm"): "MPa", ("kN", "mm"): "GPa",
    ("lbf", "in"): "psi", ("kip", "in"): "ksi",
}  # fmt: skip


# Of other quantities that loggers record. They are known only as units rather than parts of a name.
_OTHERS = (
    "s", "ms", "sec", "min", "h", "Hz", "V", "mV", "µV", "volts", "mV/V", "µV/V", "V/V", "mA", "ohm", "Ω", "°C", "°F",
    "degC", "K", "Pa", "kPa", "MPa", "GPa", "bar", "psi", "ksi", "kg", "Nm", "kNm", "m/s", "mm/s", "m/s^2", "m/s²",
    "mil", "mils", "thou", "µin", "pm", "dm", "km", "ppm", "counts",
)  # fmt: skip
_FORCE_SPELLINGS = {"kn": "kN", "n": "N", "newton": "N", "newtons": "N", "lb": "lbf", "lbs": "lbf", "kips": "kip"}


def _fold(unit: str) -> str:
    return unicodedata.normalize("NFKC", unit).strip().casefold()


_CANONICAL = {
    _fold(spelling): unit
    for unit in (*METRES, *STRAINS, *RADIANS, PIXEL)
    for spelling in (unit, *_SPELLINGS.get(unit, ()))
}
_FOLDED_OTHERS = frozenset(map(_fold, _OTHERS))


def canonical(unit: str) -> str | None:
    """The usual spelling of a known unit."""
    return _CANONICAL.get(_fold(unit))


def force_unit(unit: str) -> str | None:
    """The usual spelling of a unit of force. Letter case tells only mN from MN."""
    return unit if unit in FORCES else _FORCE_SPELLINGS.get(_fold(unit))


def is_unit(text: str) -> bool:
    """Of any quantity."""
    return bool(canonical(text) or force_unit(text)) or _fold(text) in _FOLDED_OTHERS


def ratio(unit: str, other: str) -> float | None:
    """How many of the other make one of this unit, if both are known units of one quantity."""
    first, second = (canonical(each) or force_unit(each) or "" for each in (unit, other))
    return next((t[first] / t[second] for t in (METRES, STRAINS, FORCES, RADIANS) if first in t and second in t), None)


def factor(unit: str, table: dict[str, float], what: str) -> float:
    name = canonical(unit)
    if name not in table:
        raise InputError(f"'{unit}' is not a known unit of {what}. {choices(unit, table)}")
    return table[str(name)]


@dataclass(frozen=True)
class Units:
    """The model's units. Where they are not given, results are labelled with none."""

    length: str = ""
    force: str = ""

    def shown(self, quantity: str) -> tuple[float, str]:
        """The factor and the unit in which people are shown a measured quantity."""
        return {"strain": (1e6, "microstrain"), "rotation": (1e3, "mrad"), "force": (1.0, self.force)}.get(
            quantity, (1.0, self.length)
        )

    def of(self, quantity: str) -> str:
        """Of `length`, `force` or `stress`. Anything else has none."""
        return {"length": self.length, "force": self.force, "stress": self.stress}.get(quantity, "")

    def of_component(self, name: str) -> str:
        """Of a motion, a resultant such as `mz`, or a section force such as `My` or `Nxx`."""
        if name[0] in "ur":
            return self.length if name[0] == "u" else "rad"
        if not (self.length and self.force):
            return ""
        per_length = f"/{self.length}" if len(name) == 3 else ""
        return f"{self.force} {self.length}{per_length}" if name[0] in "mMT" else self.force + per_length

    @property
    def stress(self) -> str:
        known = self.length and self.force
        return _STRESSES.get((self.force, self.length), f"{self.force}/{self.length}²") if known else ""
