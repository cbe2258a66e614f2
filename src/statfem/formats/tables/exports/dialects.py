"""The table of known exports: which of their columns are which of ours, and which conventions they follow."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from statfem.formats.tables.table import Table
from statfem.units import PIXEL, canonical


@dataclass(frozen=True)
class Dialect:
    """
    Attributes:
        signature: patterns that each match a whole column name, letter case included.
        columns: such a pattern for each of our names.
        banner: a pattern that the text above the header must hold.
        tentative: the names are so ordinary that a case which maps the displacements knows better.
        proof: a pattern in the text above the header that leaves no doubt about the program.
        markers: columns in which −1 marks an invalid point, besides those that do so in any table.
        zero_is_masked: points that were not measured are written with no displacement.
        units: by group, where the file states none.
        turned: the columns that change sign, so that y points up.
        frame_may_turn: a case whose `frame` mirrors y has seen to that already.
        deformed: the positions include the displacements.
        caveat: what the file cannot tell, for a note.
    """

    name: str
    signature: tuple[str, ...]
    columns: Mapping[str, str]
    banner: str = ""
    tentative: bool = False
    proof: str = ""
    markers: tuple[str, ...] = ()
    zero_is_masked: bool = False
    units: Mapping[str, str] = field(default_factory=dict)
    turned: tuple[str, ...] = ()
    frame_may_turn: bool = False
    deformed: bool = False
    caveat: str = ""

    def matches(self, names: Sequence[str]) -> bool:
        return all(any(re.fullmatch(pattern, name) for name in names) for pattern in self.signature)

    def find(self, table: Table) -> dict[str, int]:
        """The first column for each of our names. A calibrated one goes before one in pixels."""
        found = {}
        for ours, pattern in self.columns.items():
            if fitting := [index for index, name in enumerate(table.names) if re.fullmatch(pattern, name)]:
                found[ours] = min(fitting, key=lambda index: canonical(table.units[index] or "") == PIXEL)
        return found


def _positions(*patterns: str) -> dict[str, str]:
    return dict(zip(("x", "y", "z"), patterns, strict=False))


def _displacements(*patterns: str) -> dict[str, str]:
    return dict(zip(("ux", "uy", "uz"), patterns, strict=False))


def _strains(*patterns: str) -> dict[str, str]:
    return dict(zip(("exx", "eyy", "exy", "ezz", "eyz", "exz"), patterns, strict=False))


_STRAINS = _strains("exx", "eyy", "exy")
_MILLIMETRES = {"position": "mm", "displacement": "mm"}
_PIXELS = {"position": PIXEL, "displacement": PIXEL}
_HALF_TURN = ("y", "z", "uy", "uz", "exy", "gxy")  # about x, which keeps the axes right-handed
_VIC_3D = _positions(*"XYZ") | _displacements(*"UVW") | _STRAINS  # its lower-case x, y, u and v are pixels
_VIC_2D = _positions("x_c", "y_c") | _displacements("u_c", "v_c") | _STRAINS
_DICE = {"sensor": "SUBSET_ID"} | _strains("VSG_STRAIN_XX", "VSG_STRAIN_YY", "VSG_STRAIN_XY")
_MATCHID_AXIS = r"(coor|Coordinates)\.(Image )?"
_COMSOL_FIELD = r"(comp\d+\.)?{0}|Displacement field, (?i:{1})[ -]component"
_COMSOL_STRAIN = r"(comp\d+\.)?solid\.e(?i:{0})|Strain tensor, (?i:{0})[ -]component"
_DAVIS_FIELD = r"(?i:{1}[ -]displacement|displacement {0})"


def _comsol(axes: str, caveat: str = "") -> Dialect:
    return Dialect(
        "COMSOL",
        (axes[0], f"{_COMSOL_FIELD.format('[uvw]', '[xyz]')}|{_COMSOL_STRAIN.format('[xyz]{2}')}"),
        _positions(*axes)
        | _displacements(*map(_COMSOL_FIELD.format, "uvw", "xyz"))
        | _strains(*map(_COMSOL_STRAIN.format, ("xx", "yy", "xy", "zz", "yz", "xz"))),
        banner=r"(?m)^%\s*(Model|Version|Length unit)\b",
        caveat=caveat,
    )


# Where several fit one table, the first is preferred.
DIALECTS = (
    Dialect("VIC-3D", ("X", "Y", "U", "V", "sigma"), _VIC_3D, units=_MILLIMETRES),
    Dialect("VIC-3D", ("Index", "X", "Y", "[UVW]|e(xx|yy|xy)"), _VIC_3D, tentative=True),
    Dialect("VIC-3D", ("X", "Y", "Z", "U", "V", "W"), _VIC_3D, tentative=True),
    Dialect("VIC-2D", ("x_c", "y_c", "[uv]_c", "sigma"), _VIC_2D),
    Dialect("VIC-2D", ("x_c", "y_c", "[uv]_c"), _VIC_2D, tentative=True),
    Dialect(
        "Aramis",
        ("id", "x", "y", "displacement_[xyz]|epsilon_(x|y|xy)"),
        {"sensor": "id"}
        | _positions(*"xyz")
        | _displacements("displacement_x", "displacement_y", "displacement_z")
        | _strains("epsilon_x", "epsilon_y", "epsilon_xy"),
        proof=r"(?im)^#\s*(Units:.*\blength:|Stage\b)|\b(aramis|gom)\b",
        deformed=True,
    ),
    Dialect(
        "MatchID",
        (f"{_MATCHID_AXIS}X", r"(disp|strain)\..*"),
        _positions(*(_MATCHID_AXIS + axis for axis in "XYZ"))
        | _displacements(*(rf"disp\..*\b{letter}" for letter in "UVW"))
        | _strains(*(rf"strain\..*\bE{pair}" for pair in ("xx", "yy", "xy"))),
        turned=_HALF_TURN,
        frame_may_turn=True,
        caveat="Any z is turned with it.",
    ),
    Dialect(
        "MatchID",
        ("x_pic", "y_pic", "x", "y"),
        _positions(*"xyz") | _displacements(*"uvw") | _STRAINS,
        tentative=True,
        turned=_HALF_TURN,
        frame_may_turn=True,
        caveat="Any z is turned with it.",
    ),
    Dialect(
        "DICe (calibrated)",
        ("MODEL_COORDINATES_X", "MODEL_COORDINATES_Y", "MODEL_DISPLACEMENT_X"),
        _DICE
        | _positions(*(f"MODEL_COORDINATES_{axis}" for axis in "XYZ"))
        | _displacements(*(f"MODEL_DISPLACEMENT_{axis}" for axis in "XYZ")),
        markers=("SIGMA", "MATCH"),
        caveat="The MODEL_ columns are used, in the calibration's axes.",
    ),
    Dialect(
        "DICe",
        ("COORDINATE_X", "COORDINATE_Y", "DISPLACEMENT_X"),
        _DICE | _positions("COORDINATE_X", "COORDINATE_Y") | _displacements("DISPLACEMENT_X", "DISPLACEMENT_Y"),
        markers=("SIGMA", "MATCH"),
        units=_PIXELS,
        turned=_HALF_TURN,
    ),
    Dialect(
        "DaVis",
        ("x", "y", _DAVIS_FIELD.format("[uv]", "[xy]")),
        _positions(*"xyz") | _displacements(*map(_DAVIS_FIELD.format, "uvw", "xyz")) | _strains("Exx", "Eyy", "Exy"),
        tentative=True,
        proof=r"(?i)\bDaVis\b",
        zero_is_masked=True,
        caveat="Its axes are taken as written, and its positions as undeformed unless stages show otherwise.",
    ),
    _comsol("XYZ"),
    _comsol("xyz", "Its x and y are taken as undeformed. From a geometrically nonlinear study, export X and Y."),
    Dialect(
        "VIC-2D",
        ("x", "y", "u", "v", "sigma"),
        _positions(*"xy") | _displacements(*"uv") | _STRAINS,
        tentative=True,
        units=_PIXELS,
        turned=("y", "uy"),  # its strains already have y pointing up
    ),
)
