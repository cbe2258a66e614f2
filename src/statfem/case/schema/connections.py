"""The keys that say how the structure is held, and how its parts are joined."""

from typing import Annotated, Any, Self

from pydantic import Field, model_validator

from statfem.case.schema.axes import AxesSpec
from statfem.case.schema.base import NonNegative, Number, Place, Section, Text, one_of
from statfem.case.schema.parameters import Value
from statfem.fields.dofs import MOTIONS

STIFFNESSES = dict(zip(("kx", "ky", "kz", "krx", "kry", "krz"), MOTIONS, strict=True))
Motion: Any = one_of(MOTIONS)


class _Springs(Section):
    kx: Value | None = None
    """A spring along x. Its stiffness is the total over the place."""
    ky: Value | None = None
    """Along y."""
    kz: Value | None = None
    """Along z."""
    krx: Value | None = None
    """A spring against turning about x, as a moment per radian."""
    kry: Value | None = None
    """About y."""
    krz: Value | None = None
    """About z."""
    axes: AxesSpec | None = None
    """The frame of the other keys. Default: x, y and z."""
    table: Text | None = None
    """A [file of values by node](connections.md#tables), in place of the keys above."""
    factor: Value | None = None
    """Multiplies the values of the `table`."""

    def check_table(self, *keys: str) -> None:
        if self.table and (foreign := self.given(*keys, *STIFFNESSES)):
            raise ValueError(f"A `table` takes no `{foreign[0]}`. Put that into the table, or into another entry.")
        if self.factor is not None and not self.table:
            raise ValueError("`factor` belongs to a `table`. Remove it.")


class _Held(Section):
    at: Place | None = None
    """A set, a point, or a plane, line or point such as `{x: 0}`."""
    ux: Value | None = None
    """The displacement along x."""
    uy: Value | None = None
    """Along y."""
    uz: Value | None = None
    """Along z."""
    rx: Value | None = None
    """The rotation about x, in radians, of beams, shells and points."""
    ry: Value | None = None
    """About y."""
    rz: Value | None = None
    """About z."""


class SupportSpec(_Springs, _Held):
    """Prescribed displacements, and springs to the ground."""

    case: Text | None = None
    """The [load case](load-cases.md) of its motion. In all others it holds still."""
    measured: Text | None = None
    """A dataset, whose displacements [are prescribed here](load-cases.md#cuts) in each of its readings."""

    @model_validator(mode="after")
    def _holds_something(self) -> Self:
        if self.measured:
            if self.at is None or self.given("table", "factor", "axes", "case", *MOTIONS, *STIFFNESSES):
                raise ValueError("`measured` takes `at`, and no other key. Correct that.")
            return self
        if self.case and (self.given(*STIFFNESSES) or self.axes):
            raise ValueError("Springs and `axes` belong to no `case`. Give them in an entry without one.")
        self.check_table("at", *MOTIONS)
        if self.table:
            return self
        if self.at is None:
            raise ValueError("Give `at`, the place that is held.")
        if not self.given(*MOTIONS, *STIFFNESSES):
            raise ValueError("Give at least one of `ux`, `uy` and `uz`, a rotation, or a spring such as `kx`.")
        for spring, motion in STIFFNESSES.items():
            if len(self.given(spring, motion)) == 2:
                raise ValueError(f"`{motion}` leaves the spring `{spring}` nothing to do. Remove one of them.")
        return self


class _Between(Section):
    between: tuple[Place, Place] | None = None
    """Two nodes or points. Of larger places, each node is paired with the nearest of the other."""
    k: Value | None = None
    """A spring along the line between them."""


class SpringSpec(_Springs, _Between):
    """Springs between nodes."""

    @model_validator(mode="after")
    def _complete(self) -> Self:
        self.check_table("between", "k")
        if not self.table and not (self.between and self.given("k", *STIFFNESSES)):
            raise ValueError("Give `between` and a stiffness such as `k`, or else a `table`.")
        return self


class CouplingSpec(Section):
    """Joins a point to many nodes, for small rotations."""

    point: Place
    """One of `points`, or a single node."""
    rigid: Place | None = None
    """These nodes move with it as one rigid body."""
    distributing: Place | None = None
    """It follows the mean motion of these nodes, so it spreads a load over them without stiffening them."""
    motions: Annotated[list[Motion], Field(min_length=1)] | None = None
    """Those that are coupled: of the nodes if it is rigid, and else of the point. Default: all."""

    @model_validator(mode="after")
    def _one_kind(self) -> Self:
        self.exactly_one("rigid", "distributing")
        return self


class TieSpec(Section):
    """Glues meshes that do not match."""

    at: Place
    """These nodes follow the other side. Choose the finer mesh."""
    to: Place
    """The faces or shells that they follow."""
    tolerance: NonNegative | None = None
    """How far from those a node may lie. Any that lie further stay free. By default all must be near."""


class TermSpec(Section):
    """A factor times one motion of one node."""

    at: Place
    """A single node or point."""
    motion: Motion
    """Which one."""
    times: Number = 1.0
    """The factor."""


class EquationSpec(Section):
    """A linear equation between motions."""

    terms: Annotated[list[TermSpec], Field(min_length=1)] | None = None
    """They add up."""
    equals: Value | None = None
    """Their sum. Default: 0."""
    table: Text | None = None
    """A [file of many equations](connections.md#tables), whose sums are 0."""

    @model_validator(mode="after")
    def _one_kind(self) -> Self:
        self.exactly_one("terms", "table")
        if self.table and self.equals is not None:
            raise ValueError("A `table` takes no `equals`. Remove it.")
        return self
