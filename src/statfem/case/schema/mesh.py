"""The keys that describe the mesh."""

from typing import Annotated, Any, Self

from pydantic import Field, model_validator

from statfem.case.schema.base import Count, Label, Number, Positive, Section, Text, either, one_of
from statfem.mesh.cells import CELLS

CellName: Any = one_of(name for name, cell in CELLS.items() if cell.dimension)

_SHAPE_KEYS = {"bar": ["length"], "rectangle": ["size"], "box": ["size"], "plate_with_hole": ["length", "radius"]}
SHAPE_DIMENSIONS = {"bar": 1, "rectangle": 2, "box": 3, "plate_with_hole": 2}
ShapeName: Any = one_of(_SHAPE_KEYS)
Divisions: Any = either(number=Count, list=list[Count])
Path: Any = Annotated[list[Label], Field(min_length=2)]
Paths: Any = Annotated[list[either(text=Label, number=Label, list=Path)], Field(min_length=1)]  # type: ignore[misc]


class MeshSpec(Section):
    """A file, the members of a frame, or a shape with the sets `left`, `right` (x), `bottom`, `top` (y), `back`,
    `front` (z) and `hole`."""

    file: Text | None = None
    """Gmsh `.msh`, Abaqus or CalculiX `.inp`, Ansys `.cdb`, `.vtu`, `.vtk`, `.med`, `.xdmf` or Exodus `.e`."""
    members: Annotated[dict[Label, Paths], Field(min_length=1)] | None = None
    """By name, each a path through `points`, such as `[A, B, C]`, or a list of paths. Both kinds of name become
    sets."""
    shape: ShapeName | None = None
    """`plate_with_hole` is a quarter of a square plate, with the hole at the origin."""
    length: Positive | None = None
    """Of a `bar`, or of the side of a `plate_with_hole`."""
    radius: Positive | None = None
    """Of the hole."""
    size: list[Positive] | None = None
    """Of a `rectangle` or `box`, from the origin."""
    divisions: Divisions | None = None
    """Cells along each axis (default: 20 on the longest), or around and away from the hole (default: 40, 30), or in
    each beam from one point to the next (default: 8)."""
    grading: Annotated[Number, Field(ge=1, le=1e6)] | None = None
    """Of a `plate_with_hole`: how many times longer the outermost cells are. Default: `length` / `radius`."""
    cell: CellName | None = None
    """Default: `line`, `quad` or `hexahedron`."""

    @model_validator(mode="after")
    def _complete(self) -> Self:
        self.exactly_one("file", "shape", "members")
        if self.members is not None:
            if self.given("length", "radius", "size", "grading", "cell") or isinstance(self.divisions, list):
                raise ValueError("`members` take no other key than one number as `divisions`. Remove the rest.")
            return self
        needed = _SHAPE_KEYS.get(self.shape or "", [])
        if self.file is not None and self.given("length", "radius", "size", "divisions", "cell"):
            raise ValueError("A mesh `file` takes no other key. Remove them.")
        if self.grading and self.shape != "plate_with_hole":
            raise ValueError("`grading` belongs to `shape: plate_with_hole`. Remove it.")
        if self.given("length", "radius", "size") != needed:
            raise ValueError(
                f"A {self.shape} is measured by {' and '.join(f'`{key}`' for key in needed)}, and by nothing else."
            )
        for key in ("size", "divisions"):
            if isinstance(value := getattr(self, key), list) and len(value) != SHAPE_DIMENSIONS[str(self.shape)]:
                raise ValueError(f"`{key}` of a {self.shape} needs {SHAPE_DIMENSIONS[str(self.shape)]} numbers.")
        return self
