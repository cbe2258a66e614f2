"""The table of known exports: which of their columns are which of ours."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field

from statfem.formats.tables.table import split_unit


@dataclass(frozen=True)
class Dialect:
    """Patterns must match a whole name, letter case included. Rows with −1 in a `markers` column are invalid."""

    name: str
    signature: tuple[str, ...]
    columns: Mapping[str, str]
    markers: tuple[str, ...] = ()
    units: Mapping[str, str] = field(default_factory=dict)
    unit_comment: str | None = None  # finds the unit of length above the header
    y_down: bool = False

    def matches(self, headers: list[str]) -> bool:
        return all(_first(pattern, headers) is not None for pattern in self.signature)

    def find(self, headers: list[str]) -> dict[str, int]:
        found = {ours: _first(pattern, headers) for ours, pattern in self.columns.items()}
        return {ours: index for ours, index in found.items() if index is not None}


def _first(pattern: str, headers: list[str]) -> int | None:
    return next((index for index, header in enumerate(headers) if re.fullmatch(pattern, split_unit(header)[0])), None)


DIALECTS = (
    # Lower-case x, y, u and v are pixels.
    Dialect(
        "VIC-3D",
        ("X", "Y", "U", "V", "sigma"),
        {"x": "X", "y": "Y", "z": "Z", "ux": "U", "uy": "V", "uz": "W", "exx": "exx", "eyy": "eyy", "exy": "exy"},
        markers=("sigma",),
        units={"position": "mm", "displacement": "mm"},
    ),
    Dialect(
        "Aramis",
        ("id", "x", "y", "displacement_[xyz]|epsilon_(x|y|xy)"),
        {"sensor": "id", "x": "x", "y": "y", "z": "z"}
        | {f"u{axis}": f"displacement_{axis}" for axis in "xyz"}
        | {"exx": "epsilon_x", "eyy": "epsilon_y", "exy": "epsilon_xy"},
        units={"strain": "%"},
        unit_comment=r"Units:.*\blength:\s*(\S+)",
    ),
    Dialect(
        "MatchID",
        (r"coor\.(Image )?X", r"(disp|strain)\..*"),
        {axis: rf"coor\.(Image )?{axis.upper()}" for axis in "xyz"}
        | {"ux": r"disp\..*\bU", "uy": r"disp\..*\bV", "uz": r"disp\..*\bW"}
        | {f"e{pair}": rf"strain\..*\bE{pair}" for pair in ("xx", "yy", "xy")},
    ),
    Dialect(
        "DICe",
        ("COORDINATE_X", "COORDINATE_Y", "DISPLACEMENT_X"),
        {"sensor": "SUBSET_ID", "x": "COORDINATE_X", "y": "COORDINATE_Y"}
        | {"ux": "DISPLACEMENT_X", "uy": "DISPLACEMENT_Y"}
        | {f"e{pair}": f"VSG_STRAIN_{pair.upper()}" for pair in ("xx", "yy", "xy")},
        markers=("SIGMA", "MATCH"),
        units={"position": "px", "displacement": "px"},
        y_down=True,
    ),
)
