"""The keys that describe what the structure is made of."""

from typing import Annotated, Any, Self

from pydantic import Field, create_model, model_validator

from statfem.case.schema.axes import AxesSpec
from statfem.case.schema.base import Number, Place, Point, Positive, Section, either, one_of
from statfem.case.schema.parameters import Value
from statfem.mechanics.materials.catalogue import MATERIAL_PARAMETERS, MATERIALS
from statfem.mesh.shapes import BEAM_SHAPES, SHAPES

MaterialName: Any = one_of(MATERIALS)
BeamShape: Any = one_of(BEAM_SHAPES)
Moment: Any = one_of(["T", "My", "Mz"])
Offset: Any = either(number=Number, list=Annotated[list[Number], Field(min_length=2, max_length=2)])

_MATERIAL_KEYS: dict[str, Any] = {
    name: (Value | None, Field(None, description=f"{each.title}.", json_schema_extra={"material": True}))
    for name, each in MATERIAL_PARAMETERS.items()
}
_Properties: Any = create_model(
    "Properties",
    __base__=Section,
    at=(Place | None, Field(None, description="A set of cells, or ranges that hold their centres. Default: all.")),
    **_MATERIAL_KEYS,
)


class RegionSpec(_Properties):
    """Cells with their own properties, among them any [parameter of their material](materials.md). Later regions
    override earlier ones."""

    material: MaterialName | None = None
    """Default: the model's."""
    axes: AxesSpec | None = None
    """Of the material. Default: x, y and z, or a beam's or shell's own."""
    thickness: Positive | None = None
    """In 2D."""
    area: Positive | None = None
    """Of a bar."""


class BeamSpec(Section):
    """A beam's [cross-section](members.md#sections). Its height lies along the local z, and its width along y."""

    shape: BeamShape
    """It says which of the other keys are needed."""
    height: Value | None = None
    """Overall."""
    width: Value | None = None
    """Overall."""
    web: Value | None = None
    """The thickness of each web."""
    flange: Value | None = None
    """The thickness of each flange."""
    diameter: Value | None = None
    """On the outside."""
    wall: Value | None = None
    """The thickness of a tube."""
    area: Value | None = None
    """Of a `general` section."""
    Iy: Value | None = None
    """Its second moment of area about y."""
    Iz: Value | None = None
    """That about z. Not needed in 2D."""
    J: Value | None = None
    """Its torsion constant. Not needed in 2D."""
    Ay: Value | None = None
    """Its shear area along y. Default: 5/6 of the area."""
    Az: Value | None = None
    """That along z."""
    top: Value | None = None
    """How far its top lies above its centroid. Default: half the height."""

    @model_validator(mode="after")
    def _suits_shape(self) -> Self:
        own = SHAPES[self.shape].dimensions
        if foreign := self.given(*(key for key in type(self).model_fields if key not in ("shape", *own))):
            keys = ", ".join(f"`{key}`" for key in own)
            raise ValueError(f"`{foreign[0]}` does not go with `shape: {self.shape}`, which takes {keys}. Remove it.")
        return self


class TrussSpec(Section):
    """A member that is pinned at both ends."""

    area: Value
    """Of its cross-section."""


class ShellSpec(Section):
    """A shell of one material."""

    thickness: Value | None = None
    """Default: the mesh file's."""


class ReleaseSpec(Section):
    """A hinge at the ends of beams."""

    at: Place
    """The nodes where it is."""
    moments: Annotated[list[Moment], Field(min_length=1)] | None = None
    """Those that it does not pass on. Default: `My` and `Mz`."""


class SectionSpec(Section):
    """Makes lines into beams or trusses, and surfaces into shells. Later sections override earlier ones."""

    at: Place | None = None
    """A set or coordinates. Where no line lies there, the edges of cells get one. Default: all lines, or surfaces."""
    beam: BeamSpec | None = None
    """A Timoshenko beam."""
    truss: TrussSpec | None = None
    """A truss."""
    shell: ShellSpec | None = None
    """A shell."""
    up: Point | None = None
    """In 3D: a direction that gives a beam's local z. Default: z, or x for a beam along z."""
    offset: Offset | None = None
    """From the nodes to a shell's middle along its normal, or to a beam's centroid along its local z or [y, z]."""
    releases: list[ReleaseSpec] = Field(default_factory=list)
    """Of these beams."""

    @model_validator(mode="after")
    def _one_kind(self) -> Self:
        self.exactly_one("beam", "truss", "shell")
        if self.beam is None and (self.up or self.releases or isinstance(self.offset, list)):
            raise ValueError("`up`, `releases` and an `offset` of two numbers belong to a `beam`. Remove them.")
        if self.truss and self.offset:
            raise ValueError("A truss takes no `offset`. Use a beam with `releases`.")
        return self

    @property
    def form(self) -> str:
        return self.given("beam", "truss", "shell")[0]
