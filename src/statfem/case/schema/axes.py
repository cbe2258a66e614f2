"""The keys of a local frame."""

from typing import Self

from pydantic import model_validator

from statfem.case.schema.base import Number, Point, Section


class AxesSpec(Section):
    """Local axes: turned by an `angle`, along `x` and `y`, or cylindrical about an `origin`."""

    angle: Number | None = None
    """In degrees about z, from x towards y."""
    x: Point | None = None
    """The direction of the first axis."""
    y: Point | None = None
    """In 3D: any other direction in the plane of the first and second axes."""
    origin: Point | None = None
    """A point on the axis of a cylinder. The local x is then radial, y runs around it, and z along it."""
    axis: Point | None = None
    """The direction of that axis. Default: z."""

    @model_validator(mode="after")
    def _one_kind(self) -> Self:
        self.exactly_one("angle", "x", "origin")
        for key, owner in (("y", "x"), ("axis", "origin")):
            if self.given(key) and not self.given(owner):
                raise ValueError(f"`{key}` belongs to `{owner}`. Remove it.")
        return self
