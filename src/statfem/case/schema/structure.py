"""The keys that describe the structure and its prior."""

from typing import Annotated, Any, Self

from pydantic import Field, create_model, model_validator

from statfem.case.schema.base import Count, Number, Place, Positive, Section, Whole, either, one_of
from statfem.gaussian.kernels import KERNELS
from statfem.mechanics.materials.catalogue import MATERIAL_PARAMETERS
from statfem.mesh.cells import CELLS

KernelName: Any = one_of(KERNELS)
CellName: Any = one_of(name for name, cell in CELLS.items() if cell.dimension)

_SHAPE_KEYS = {"bar": ["length"], "rectangle": ["size"], "box": ["size"], "plate_with_hole": ["length", "radius"]}
SHAPE_DIMENSIONS = {"bar": 1, "rectangle": 2, "box": 3, "plate_with_hole": 2}
ShapeName: Any = one_of(_SHAPE_KEYS)
Divisions: Any = either(number=Count, list=list[Count])
PriorMethod: Any = one_of(["chaos", "monte_carlo"])
DesignName: Any = one_of(["stable", "random"])


class MeshSpec(Section):
    """A file, or a shape with the sets `left`, `right` (x), `bottom`, `top` (y), `back`, `front` (z) and `hole`."""

    file: Annotated[str, Field(min_length=1)] | None = None
    """Gmsh `.msh`, Abaqus or CalculiX `.inp`, Ansys `.cdb`, `.vtu`, `.vtk`, `.med`, `.xdmf` or Exodus `.e`."""
    shape: ShapeName | None = None
    """`plate_with_hole` is a quarter of a square plate, with the hole at the origin."""
    length: Positive | None = None
    """Of a `bar`, or of the side of a `plate_with_hole`."""
    radius: Positive | None = None
    """Of the hole."""
    size: list[Positive] | None = None
    """Of a `rectangle` or `box`, from the origin."""
    divisions: Divisions | None = None
    """Cells along each axis (default: 20 on the longest), or around and away from the hole (default: 40, 30)."""
    grading: Annotated[Number, Field(ge=1, le=1e6)] | None = None
    """Of a `plate_with_hole`: how many times longer the outermost cells are. Default: `length` / `radius`."""
    cell: CellName | None = None
    """Default: `line`, `quad` or `hexahedron`."""

    @model_validator(mode="after")
    def _complete(self) -> Self:
        self.exactly_one("file", "shape")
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


class NormalSpec(Section):
    """A normal distribution."""

    mean: Number
    """Its mean."""
    std: Positive
    """Its standard deviation."""


class LognormalSpec(Section):
    """A positive quantity whose logarithm is normal."""

    mean: Positive
    """Of the quantity itself, not of its logarithm."""
    std: Positive
    """Likewise."""
    truncation: Annotated[Count, Field(le=20)] | None = None
    """Use the paper's Hermite expansion up to this degree instead of the exact distribution."""


class UniformSpec(Section):
    """A uniform distribution."""

    low: Number
    """Its least value."""
    high: Number
    """Its greatest value."""

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.low >= self.high:
            raise ValueError("`low` must be below `high`.")
        return self


class RandomField(Section):
    """A lognormal field with a mean of one that multiplies a modulus."""

    relative_std: Positive
    """Its standard deviation at a point."""
    length: Positive
    """Its correlation length: about the size of the smallest feature to be found."""
    kernel: KernelName = "matern32"
    """Its correlation function."""
    terms: Annotated[Count, Field(le=1000)] = 100
    """Of the Karhunen-Loève expansion. Chaos costs six solves for each."""


class Parameter(Section):
    """One of `value`, `lognormal`, `normal` and `uniform`."""

    value: Number | None = None
    """A known value, for use with `field`."""
    lognormal: LognormalSpec | None = None
    """The usual choice for a modulus."""
    normal: NormalSpec | None = None
    """The usual choice for a load."""
    uniform: UniformSpec | None = None
    """For a quantity with hard limits."""
    field: RandomField | None = None
    """Lets a modulus vary in space."""

    @model_validator(mode="after")
    def _one_distribution(self) -> Self:
        self.exactly_one("value", "lognormal", "normal", "uniform")
        return self


ParameterValue: Any = either(number=Number, mapping=Parameter)
Value: Any = either(number=Number, text=str, mapping=Parameter)
Vector: Any = either(list=list[Value], number=Number, text=str, mapping=Parameter)


_MATERIAL_KEYS: dict[str, Any] = {
    name: (Value | None, Field(None, description=f"{each.title}.")) for name, each in MATERIAL_PARAMETERS.items()
}
_Properties: Any = create_model(
    "Properties",
    __base__=Section,
    at=(Place, Field(description="A set of cells, or ranges that hold their centres.")),
    **_MATERIAL_KEYS,
)


class RegionSpec(_Properties):
    """Cells with their own properties. Later regions override earlier ones."""

    thickness: Positive | None = None
    """In 2D."""
    area: Positive | None = None
    """Of a bar."""


class SupportSpec(Section):
    """Prescribed displacements."""

    at: Place
    """A set, or a plane, line or point such as `{x: 0}`."""
    ux: Value | None = None
    """Along x."""
    uy: Value | None = None
    """Along y."""
    uz: Value | None = None
    """Along z."""

    @model_validator(mode="after")
    def _holds_something(self) -> Self:
        if not self.given("ux", "uy", "uz"):
            raise ValueError("Give at least one of `ux`, `uy` and `uz`.")
        return self


LOAD_KINDS = ("traction", "pressure", "force", "line_load", "body_force")


class LoadSpec(Section):
    """One load. All but `pressure` keep their direction and size as the structure deforms."""

    at: Place | None = None
    """A set or coordinates. A `body_force`, or a bar's `line_load`, acts everywhere without it."""
    traction: Vector | None = None
    """Force per area of a boundary."""
    pressure: Value | None = None
    """Pushes on a boundary, and follows it at finite strain."""
    force: Vector | None = None
    """The total on a point, or spread evenly over a set."""
    line_load: Vector | None = None
    """Force per length of a bar, of a 2D boundary, or of an edge in 3D."""
    body_force: Vector | None = None
    """Force per volume, such as density times gravity."""

    @model_validator(mode="after")
    def _one_kind(self) -> Self:
        self.exactly_one(*LOAD_KINDS)
        return self


class PriorSpec(Section):
    """How each model's prior is computed."""

    method: PriorMethod = "chaos"
    """Regression polynomial chaos, or Monte Carlo."""
    degree: Annotated[Count, Field(le=20)] | None = None
    """Of the chaos. Default: 6 for one variable, falling to 1 for more than 12."""
    samples: Annotated[Count, Field(ge=2, le=10_000_000)] | None = None
    """The number of solves. Default: what the chaos needs, or 1,000 for Monte Carlo."""
    design: DesignName = "stable"
    """Where chaos samples: at Gauss or Sobol points, or at `random` ones as in the paper."""
    check_samples: Annotated[Whole, Field(le=10_000_000)] = 0
    """Also compute a Monte Carlo prior with this many samples, to compare with the chaos."""
    modes: Annotated[Count, Field(le=5000)] = 500
    """The most modes that a Monte Carlo prior stores."""
    model_error: bool = True
    """Whether a built-in model's prior holds the ways in which it may be wrong. The `published` method needs none."""
    batch_size: Count | None = None
    """Samples in each job. Default: from the size of the mesh."""

    @model_validator(mode="after")
    def _keys_suit_method(self) -> Self:
        if self.method == "monte_carlo" and (self.degree or self.check_samples or self.design != "stable"):
            raise ValueError("`degree`, `design` and `check_samples` belong to `method: chaos`. Remove them.")
        return self
