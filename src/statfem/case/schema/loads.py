"""The keys of loads."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from statfem.case.schema.axes import AxesSpec
from statfem.case.schema.base import Count, Label, Number, Place, Point, Positive, Section, Text, either
from statfem.case.schema.parameters import Value, Vector

LOAD_KINDS = (
    *("traction", "pressure", "force", "line_load", "body_force"),
    *("moment", "bearing", "centrifugal", "temperature", "table", "vehicle"),
)
_OWNERS = {
    "through": ("force",),
    "axes": ("traction", "force", "line_load", "body_force", "table"),
    "expansion": ("temperature", "table"),
    "factor": ("table",),
}


class CentrifugalSpec(Section):
    """A steady spin."""

    speed: Value
    """In radians per unit of time."""
    density: Value
    """Mass per volume, in the case's units: 7.85e-9 for steel in N, mm and s."""
    origin: Point
    """A point on the axis."""
    axis: Point | None = None
    """Its direction. Default: z."""


class AxleSpec(Section):
    """One axle of a vehicle."""

    behind: Number
    """How far it is behind the vehicle's position."""
    share: Positive
    """Of the force, in proportion to the other axles'."""


class VehicleSpec(Section):
    """A [load that moves](load-cases.md#moving-loads)."""

    force: Vector
    """Of all axles together."""
    path: Annotated[list[either(text=Label, number=Label, list=Point)], Field(min_length=2)]  # type: ignore[valid-type]
    """Named points or coordinates. It runs straight from each to the next, along nodes."""
    axles: list[AxleSpec] = Field(default_factory=list)
    """Default: one."""
    stations: Annotated[Count, Field(ge=2, le=200)] = 41
    """At most so many of those nodes are solved for."""


class LoadSpec(Section):
    """One load. All but `pressure` keep their direction and size as the structure deforms."""

    at: Place | None = None
    """A set, a point or coordinates. A load within the volume, or a `line_load` on lines, acts everywhere without
    it."""
    traction: Vector | None = None
    """Force per area of a boundary or a shell."""
    pressure: Value | None = None
    """Pushes on a boundary, and follows it at finite strain. On a shell it acts against the normal."""
    force: Vector | None = None
    """The total on a point, or spread evenly over a set."""
    line_load: Vector | None = None
    """Force per length of a bar or beam, of a 2D boundary, or of an edge in 3D."""
    body_force: Vector | None = None
    """Force per volume, such as density times gravity."""
    moment: Vector | None = None
    """The total: one number in 2D, and three in 3D."""
    bearing: Vector | None = None
    """The force of a pin on the wall of a round hole. It presses as a cosine on the half that it faces."""
    centrifugal: CentrifugalSpec | None = None
    """Of the undeformed structure."""
    temperature: Value | None = None
    """Its rise over that at which the structure is free of stress."""
    table: Text | None = None
    """A [file of forces, moments or temperatures by node](connections.md#tables)."""
    vehicle: VehicleSpec | None = None
    """It needs a `case` of its own."""
    case: Text | None = None
    """Its [load case](load-cases.md). Without one it is scaled by a reading's `load_factor`."""
    through: Point | None = None
    """Makes a `force` a remote one: its line of action passes through this point."""
    axes: AxesSpec | None = None
    """The frame of a force's components. Default: x, y and z."""
    expansion: Value | None = None
    """The thermal strain for each degree."""
    factor: Value | None = None
    """Multiplies the values of the `table`."""

    @model_validator(mode="after")
    def _one_kind(self) -> Self:
        self.exactly_one(*LOAD_KINDS)
        for key in self.given(*_OWNERS):
            if self.kind not in _OWNERS[key]:
                raise ValueError(f"`{key}` does not go with `{self.kind}`. Remove it.")
        if self.kind == "temperature" and self.expansion is None:
            raise ValueError("A `temperature` needs `expansion`, the strain for each degree. Add it.")
        if self.vehicle and (self.at is not None or not self.case):
            raise ValueError("A `vehicle` takes a `case`, and no `at`. Correct that.")
        if self.through and self.axes:
            raise ValueError("A force `through` a point takes no `axes`. Give its components along x, y and z.")
        return self

    @property
    def kind(self) -> str:
        return self.given(*LOAD_KINDS)[0]
