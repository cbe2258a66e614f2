"""Which of our cells an Abaqus element type is, and how its formulation differs."""

import re
from dataclasses import dataclass

from statfem.errors import InputError
from statfem.mesh.cells import CELLS, Cell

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
_REFUSED = {
    r"(S\d|SC\d|STRI|SAX|DS\d|US?\d).*": "a shell",
    r"(B\d|PIPE|ELBOW|FRAME).*": "a beam",
    r"M3D.*": "a membrane",
    r"C?G?AX.*|CGAX.*": "axisymmetric",
    r"C3D5.*": "a pyramid",
    r"R[23]D.*|RB.*": "a rigid element",
    r"(SPRING|DASHPOT|CONN|GAP|MASS|ROTARYI|DCOUP).*": "a spring, connector or mass",
    r"(COH|GK).*": "a cohesive or gasket element",
}


@dataclass(frozen=True)
class ElementType:
    name: str
    cell: Cell
    analysis: str
    difference: str  # from full integration of displacements alone

    @property
    def is_membrane(self) -> bool:
        return self.name.startswith("M3D")


def element_type(name: str, place: str) -> ElementType:
    name = name.upper()
    match = re.fullmatch(rf"({'|'.join(_FAMILIES)})(\d+)([{''.join(_VARIANTS)}]*)", name)
    if match is None or match[2] not in _FAMILIES[match[1]][1]:
        kind = next((f" is {kind}, which" for pattern, kind in _REFUSED.items() if re.fullmatch(pattern, name)), "")
        raise InputError(
            f"{place}: The element type {name}{kind} is not supported. Mesh with plane elements (CPS, CPE), "
            "tetrahedra (C3D4, C3D10), wedges (C3D6, C3D15) or bricks (C3D8, C3D20)."
        )
    analysis, cells = _FAMILIES[match[1]]
    differences = [_VARIANTS[letter] for letter in match[3]]
    if name in ("CPE4", "C3D8"):
        differences.append("a constant volume strain in Abaqus (though not in CalculiX)")
    return ElementType(name, CELLS[cells[match[2]]], analysis, " and ".join(differences))
