"""The keys that say how much of each load case a reading holds."""

from typing import Annotated, Any, Self

from pydantic import Field, model_validator

from statfem.case.schema.base import Number, Place, Positive, Section, Text, either, one_of
from statfem.case.schema.parameters import NormalSpec
from statfem.sensors.kinds import QUANTITIES

Quantity: Any = one_of(QUANTITIES)
Noise: Any = either(number=Positive, mapping=dict[Quantity, Positive])
_List: Any = Annotated[list[Number], Field(min_length=1)]
ByReading: Any = either(number=Number, list=_List)


class PositionSpec(Section):
    """Where a vehicle is: its distance along the path."""

    column: Text
    """Of the readings' table, in the model's unit unless it states one."""
    std: Positive | None = None
    """How far off it may be in each reading. Default: it is exact."""


Position: Any = either(number=Number, list=_List, text=one_of(["unknown"]), mapping=PositionSpec)


class FactorSpec(Section):
    """What multiplies a [load case](load-cases.md): one of `column`, `value` and `normal`. Default: 1."""

    column: Text | None = None
    """Of the readings' table."""
    value: ByReading | None = None
    """One for all readings, or one for each."""
    normal: NormalSpec | None = None
    """It is not known, and is inferred for each reading from this prior."""
    reference: Number | None = None
    """The `column` or `value` that is a factor of one. A force, length, pressure or moment is in the model's unit."""
    zero: Number | None = None
    """The `column` that is a factor of zero, in the unit of `reference`. Default: its mean in a logger's `zero` rows,
    or 0."""
    std: Positive | None = None
    """How far off the `column` or `value` may be in each reading, in the unit of `reference`. Default: it is exact."""
    zeroed: bool = False
    """Whether a single `value` acted when the sensors were zeroed, so that it is in the results but not the
    readings."""
    drift_std: Noise | None = None
    """How much each sensor may drift for a factor of one, as with temperature. No load need then name this case."""
    position: Position | None = None
    """Of a vehicle: one, one for each reading, a column, or `unknown`."""

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        if len(self.given("column", "value", "normal")) > 1:
            raise ValueError("Give only one of `column`, `value` and `normal`.")
        if self.normal and (foreign := self.given("reference", "std")):
            raise ValueError(f"`{foreign[0]}` does not go with `normal`. Remove it.")
        if self.zero is not None and not self.column:
            raise ValueError("`zero` belongs to a `column`. Remove it.")
        if self.zeroed and (self.column or self.normal or self.std or isinstance(self.value, list)):
            raise ValueError("`zeroed` belongs to one exact `value`. Remove it, or the other keys.")
        if self.reference == 0:
            raise ValueError("`reference` cannot be zero.")
        return self


Factor: Any = either(number=Number, list=_List, mapping=FactorSpec)


class LoadCellSpec(Section):
    """The force that a support exerts on the structure, in each reading, where no table holds it."""

    support: Place
    """The same as its `at`."""
    fx: ByReading | None = None
    """Along x."""
    fy: ByReading | None = None
    """Along y."""
    fz: ByReading | None = None
    """Along z."""

    @model_validator(mode="after")
    def _reads_something(self) -> Self:
        if not self.given("fx", "fy", "fz"):
            raise ValueError("Give at least one of `fx`, `fy` and `fz`.")
        return self
