"""Which of our cells an Abaqus element type is, and how its formulation differs."""

import re
from dataclasses import dataclass

from statfem.errors import InputError
from statfem.mesh.cells import CELLS, Cell
from statfem.mesh.members import BEAM, SHELL
from statfem.mesh.mesh import INCOMPATIBLE, REDUCED

_PLANE = {"3": "triangle", "4": "quad", "6": "triangle6", "8": "quad8"}
_FAMILIES = {
    "CPS": ("plane_stress", _PLANE),
    "CPE": ("plane_strain", _PLANE),
    "M3D": ("plane_stress", {**_PLANE, "9": "quad9"}),  # if flat; Gmsh writes its nine-node quadrilaterals so
    "C3D": (
        "solid",
        {"4": "tetra", "10": "tetra10", "6": "wedge", "15": "wedge15", "8": "hexahedron", "20": "hexahedron20"},
    ),
    "T2D": ("bar", {"2": "line", "3": "line3"}),
    "T3D": ("bar", {"2": "line", "3": "line3"}),
}
_VARIANTS = {
    "R": "reduced integration",
    "I": "incompatible modes",
    "H": "a hybrid pressure",
    "M": "a modified formulation",
    "S": "improved surface stresses",
    "T": "a coupled temperature",
}
_FORMS = {
    "quad": ("I", INCOMPATIBLE),
    "hexahedron": ("I", INCOMPATIBLE),
    "quad8": ("R", REDUCED),
    "hexahedron20": ("R", REDUCED),
}
# The cell, analysis and form of the types that are no solids. Connectors have no analysis.
_OTHERS = {
    r"B2[13]H?": ("line", "plane_frame", BEAM),
    r"B22H?": ("line3", "plane_frame", BEAM),
    r"B3[13]H?|B31R": ("line", "space_frame", BEAM),
    r"B32[HR]?": ("line3", "space_frame", BEAM),
    r"S3R?|STRI3": ("triangle", "shell", SHELL),
    r"S4|S4R5?": ("quad", "shell", SHELL),
    r"S6|STRI65": ("triangle6", "shell", SHELL),
    r"S8|S8R5?": ("quad8", "shell", SHELL),
    r"S9R5": ("quad9", "shell", SHELL),
    r"SPRING1|DCOUP3D": ("vertex", "", ""),
    r"SPRING[2A]": ("line", "", ""),
}
_REFUSED = {
    r"C?G?AX.*|CGAX.*|[SM]AX.*": "axisymmetric",
    r"(S\d|SC\d|STRI|DS\d|US?\d).*": "a special shell or a user's element",
    r"(B\d|PIPE|ELBOW|FRAME).*": "a special beam",
    r"M3D.*": "a membrane",
    r"C3D5.*": "a pyramid",
    r"R[23]D.*|RB.*": "a rigid element",
    r"(DASHPOT|CONN|GAP|MASS|ROTARYI|DCOUP).*": "a connector, gap or mass",
    r"(COH|GK).*": "a cohesive or gasket element",
    r"D|F3D.*|DC.*": "for flow or heat",
}


@dataclass(frozen=True)
class ElementType:
    name: str
    cell: Cell
    analysis: str
    form: str = ""  # as in a `Block`
    variants: str = ""  # the letters of its name that our cell does not follow

    @property
    def is_membrane(self) -> bool:
        return self.name.startswith("M3D")

    @property
    def is_truss(self) -> bool:
        return self.analysis == "bar"

    @property
    def is_connector(self) -> bool:
        return not self.analysis

    @property
    def has_one_point(self) -> bool:
        return "R" in self.variants and self.cell.name in ("quad", "hexahedron")

    @property
    def difference(self) -> str:
        """What it has, and our cell lacks."""
        differences = [_VARIANTS[letter] for letter in self.variants]
        if self.name in ("CPE4", "C3D8"):
            differences.append("a constant volume strain in Abaqus (though not in CalculiX)")
        return " and ".join(differences)


def element_type(name: str, place: str) -> ElementType:
    name = name.upper()
    for pattern, (own, analysis, form) in _OTHERS.items():
        if re.fullmatch(pattern, name):
            return ElementType(name, CELLS[own], analysis, form)
    match = re.fullmatch(rf"({'|'.join(_FAMILIES)})(\d+)([{''.join(_VARIANTS)}]*)", name)
    if match is None or match[2] not in _FAMILIES[match[1]][1]:
        kind = next((f" is {kind}, which" for pattern, kind in _REFUSED.items() if re.fullmatch(pattern, name)), "")
        raise InputError(
            f"{place}: The element type {name:.40}{kind} is not supported. Mesh with plane elements (CPS, CPE), "
            "solids (C3D), shells (S3 to S8R), beams (B31, B32) or trusses (T3D2)."
        )
    analysis, cells = _FAMILIES[match[1]]
    cell, letters = CELLS[cells[match[2]]], match[3]
    if cell.name in _FORMS and (letter := _FORMS[cell.name][0]) in letters:
        return ElementType(name, cell, analysis, _FORMS[cell.name][1], letters.replace(letter, ""))
    return ElementType(name, cell, analysis, variants=letters)
