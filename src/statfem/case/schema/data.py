"""The keys that describe measurements and what is inferred from them."""

from typing import Annotated, Any, Self

from pydantic import Field, field_validator, model_validator

from statfem.case.schema.base import (
    Axis,
    Coordinates,
    Count,
    Name,
    NonNegative,
    Number,
    Place,
    Point,
    Positive,
    Section,
    Text,
    Whole,
    either,
    one_of,
)
from statfem.case.schema.loading import Factor, LoadCellSpec, Noise, Quantity
from statfem.case.schema.parameters import KernelName
from statfem.errors import choices
from statfem.formats.tables.options import SEPARATORS
from statfem.inference.method import METHODS
from statfem.model_error.sources import SOURCES
from statfem.posterior.questions import PEAK_QUANTITIES
from statfem.sensors.kinds import STRAIN_MEASURES
from statfem.sensors.tabular.layout import COLUMNS, COMPONENTS, DISPLACEMENTS, ROTATIONS, STRAINS


def _sweep(kind: Any) -> Any:
    return Annotated[list[kind], Field(min_length=1)]


MethodName: Any = one_of(METHODS)
Component: Any = one_of(COMPONENTS)
PointComponent: Any = one_of((*DISPLACEMENTS, *STRAINS, *ROTATIONS))
StrainMeasure: Any = one_of(STRAIN_MEASURES)
Outside: Any = one_of(["error", "drop"])
DecimalMark: Any = one_of(".,")
Separator: Any = one_of(SEPARATORS)
ColumnName: Any = either(text=str, number=Count)
Marker: Any = either(number=Number, text=str)
Markers: Any = either(number=Number, text=str, list=list[Marker])
PatternName: Any = one_of(["plate_with_hole"])
Files: Any = either(text=str, list=_sweep(str))
Rows: Any = either(number=int, list=tuple[int, int])
NoiseSweep: Any = either(number=Positive, mapping=dict[Quantity, Positive], list=_sweep(Positive))
CountSweep: Any = either(number=Count, list=_sweep(Count))
SensorSweep: Any = either(number=Count, text=Name, list=_sweep(either(number=Count, text=Name)))
Mirror: Any = either(text=Axis, list=list[Axis])
Rotation: Any = either(number=Number, mapping=dict[Axis, Number])
SourceName: Any = one_of(SOURCES)
SourceSize: Any = either(number=NonNegative, mapping=dict[str, NonNegative])
Label: Any = either(text=str, number=int)


class Inference(Section):
    """The statistical method."""

    method: MethodName = "persistent"
    """`published` is the paper's."""
    kernel: KernelName = "matern52"
    """Of the discrepancy δ, and of a camera's correlated noise."""
    model_error: dict[SourceName, SourceSize] = Field(default_factory=dict)
    """The usual size of a source of error, or 0 for none. A mapping such as `{left: 0.1}` gives it by place."""
    fit_rho: bool | None = None
    """Whether the scale ρ is fitted. Default: only by `published`."""
    nugget: NonNegative = 0.0
    """For `published`: a variance added to the prior at free nodes, in the update only."""
    fixed: dict[str, NonNegative] = Field(default_factory=dict)
    """Known hyperparameters: `rho`, `sigma_d`, `length_d` and so on. `sigma_delta: 0` trusts the model fully."""
    basis: Annotated[Whole, Field(le=3000)] | None = None
    """How many nodes carry the discrepancy; 0 is exact. Default: exact up to 1,000 channels, and 400 beyond."""
    robust: bool = False
    """Leave out the channels that the checks flag."""

    @model_validator(mode="after")
    def _keys_suit_method(self) -> Self:
        if self.nugget and self.method != "published":
            raise ValueError("`nugget` belongs to `method: published`. Remove it.")
        if self.method == "published" and self.kernel != "matern52":
            raise ValueError("`kernel` belongs to `method: persistent`. Remove it.")
        if self.model_error and (self.method == "published" or {"sigma_delta", "length_delta"} & set(self.fixed)):
            raise ValueError(
                "`model_error` belongs to `method: persistent`, without a fixed `sigma_delta` or `length_delta`. "
                "Remove one of them."
            )
        for name, value in self.fixed.items():
            if value == 0 and not name.startswith("sigma_"):
                raise ValueError(f"`fixed.{name}` must be positive.")
        return self


class Line(Section):
    """Evenly spaced points."""

    start: Point
    """The first."""
    end: Point
    """The last."""
    count: Annotated[Count, Field(le=1_000_000)]
    """How many."""


class Sensors(Section):
    """Where synthetic readings are taken: one of these keys."""

    points: Annotated[list[Point], Field(min_length=1)] | None = None
    """Coordinates."""
    line: Line | None = None
    """Points along a line."""
    file: str | None = None
    """A sensor table, as for a logger, in the model's frame."""
    pattern: PatternName | None = None
    """127 points on the generated plate, denser near the hole."""

    @model_validator(mode="after")
    def _one_form(self) -> Self:
        self.exactly_one("points", "line", "file", "pattern")
        return self


class Damage(Section):
    """Multiplies the modulus by 1 − depth · exp(−distance² / (2 width²))."""

    center: Point
    """Its position."""
    depth: Annotated[Number, Field(lt=1)]
    """The share of the modulus that is lost there."""
    width: Positive
    """Its size."""


class Synthetic(Section):
    """Readings ρ H u + d + e of a solution at the parameters' means. A list is a sweep: one dataset for each value."""

    sensors: SensorSweep
    """A name under `sensors`, or a number of nodes to spread over the mesh."""
    noise_std: NoiseSweep
    """Of e."""
    readings: CountSweep = 1
    """How often each sensor is read."""
    model: Name | None = None
    """The model that is true. Default: the first."""
    parameters: dict[str, Number] = Field(default_factory=dict)
    """True values that differ from the means."""
    damage: Damage | None = None
    """A soft spot in the true modulus."""
    growth: Point | None = None
    """Multiplies the true modulus by exp(growth · X)."""
    components: list[PointComponent] | None = None
    """What each point measures. Default: its displacement."""
    rho: Positive = 1.0
    """The true scale."""
    sigma_d: NonNegative = 0.0
    """The size of the mismatch d."""
    length_d: Positive = 1.0
    """Its correlation length."""
    noise_known: bool = False
    """Write the noise into the table, so that it is not fitted."""
    seed: Whole = 0
    """Gives other draws. Datasets with the same `sensors`, `readings` and `seed` share their draws."""


class FrameSpec(Section):
    """From the table's coordinates to the model's: mirror, then rotate, then shift. Directions turn too."""

    mirror: Mirror = Field(default_factory=list)
    """Axes to reverse."""
    rotate: Rotation = 0.0
    """Degrees anticlockwise about z, or `{x: 90, z: 30}` for turns about fixed axes in that order."""
    offset: Point | None = None
    """Added to the positions, in the model's unit."""
    fit: bool = False
    """Whether `offset` and `rotate` are only a rough start, to be
    [fitted](measurements.md#a-frame-that-is-not-known)."""


class Circle(Section):
    """A disc or ball."""

    center: Point
    """Its centre."""
    radius: Positive
    """Its radius."""


class Use(Section):
    """Which sensors enter the update. Those that qualify but are not drawn are held out, and scored."""

    count: CountSweep | None = None
    """Draw this many at random, by the case's seed. A list is a sweep."""
    within: Coordinates | None = None
    """Only sensors in these ranges qualify."""
    avoid: list[Circle] = Field(default_factory=list)
    """Sensors in these do not."""
    exclude: list[Label] = Field(default_factory=list)
    """Nor do sensors with these names."""


class LimitSpec(Section):
    """A value that must not be exceeded anywhere in a region: one of the first five keys."""

    von_mises: Positive | None = None
    """On the stress."""
    displacement: Positive | None = None
    """On the magnitude of the displacement."""
    ux: Positive | None = None
    """On this component's absolute value."""
    uy: Positive | None = None
    """Likewise."""
    uz: Positive | None = None
    """Likewise."""
    at: Place | None = None
    """A set, or coordinates. Default: everywhere."""

    @model_validator(mode="after")
    def _one_quantity(self) -> Self:
        self.exactly_one(*PEAK_QUANTITIES)
        return self

    @property
    def quantity(self) -> str:
        return self.given(*PEAK_QUANTITIES)[0]


class Dataset(Section):
    """One set of measurements: `readings` or `synthetic`."""

    readings: Files | None = None
    """A table, or a list of tables with further readings of the same sensors."""
    synthetic: Synthetic | None = None
    """Writes such a table, which then takes the same path."""
    sensors: str | None = None
    """A table of sensors. With it, `readings` is a logger's table with a column for each."""
    columns: dict[str, ColumnName] = Field(default_factory=dict)
    """Our column names, or a logger's sensors, mapped to the table's names or to its columns' numbers, from 1."""
    components: list[Component] | None = None
    """The measured columns to use. Default: all, or only the displacements of a DIC export."""
    units: dict[str, str] = Field(default_factory=dict)
    """By column or logger channel, or for all of `position`, `displacement`, `strain` or `rotation`. Overrides the
    header."""
    pixel_size: Positive | None = None
    """One pixel, in the model's unit of length."""
    frame: FrameSpec = Field(default_factory=FrameSpec)
    """Where the table's coordinates lie in the model."""
    sheet: str | None = None
    """Of a workbook, if more than one could hold the table. Likewise an archive's member, or a TDMS file's group."""
    separator: Separator | None = None
    """Between the cells of a text, if the file leaves it open."""
    header: Whole | None = None
    """The line of the column names, from 1, or 0 if there is none. Default: it is found."""
    missing: Markers | None = None
    """Further numbers or texts that stand for no value. `[]` keeps even such numbers as −7999."""
    decimal: DecimalMark | None = None
    """The decimal mark, if the numbers leave it open."""
    rows: Rows | None = None
    """A logger's rows to use: one, or `[first, last]`, counted from 1, or from −1 at the end."""
    zero: Rows | None = None
    """A logger's unloaded rows. Their mean is subtracted, and they are not readings."""
    noise_std: Noise | None = None
    """In the model's units: a number, or one for each quantity. A `noise_std` column overrides it. Fitted if absent."""
    offset_std: Noise | None = None
    """Likewise, of each channel's error that repeats do not average out, such as its hysteresis. Default: none."""
    strain_measure: StrainMeasure | None = None
    """For finite-strain models. Default: `engineering` for gauges, `green_lagrange` for strain components."""
    rigid_motion: bool = False
    """Whether the measuring frame may have moved, as a camera does."""
    snap: NonNegative | None = None
    """Sensors this close to the mesh snap to it. Default: 0.1% of its diameter."""
    outside: Outside = "error"
    """What to do with sensors further out."""
    load_factors: list[Number] | None = None
    """Each reading's load over the model's, for a linear model. A `load_factor` column can give them instead."""
    reference_load: Number | None = None
    """The model's load, if that list or column holds loads. A column's unit of force is converted to the model's."""
    load_cases: dict[Text, Factor] = Field(default_factory=dict)
    """Each [load case's](load-cases.md) factor: a number, a list by reading, or these keys. One that is left out is
    0."""
    load_cells: list[LoadCellSpec] = Field(default_factory=list)
    """Reactions that the readings' table lacks."""
    series: bool = False
    """Whether the readings are stages in time, to be watched for a change."""
    baseline: Count | None = None
    """How many stages give the earlier state, and the posterior. The [default](series.md) depends on their loads."""
    tolerance: Annotated[Number, Field(ge=0, lt=1)] | None = None
    """The relative change of a series' response that raises no flag."""
    use: Use = Field(default_factory=Use)
    """A choice of sensors."""
    inference: Inference | None = None
    """Replaces the case's `inference`."""

    @field_validator("separator", mode="before")
    @classmethod
    def _separator_by_name(cls, value: Any) -> Any:
        return next((name for name, character in SEPARATORS.items() if character == value), value)

    @model_validator(mode="after")
    def _keys_suit_source(self) -> Self:
        self.exactly_one("readings", "synthetic")
        for name in () if self.sensors else self.columns:
            if name not in COLUMNS:
                raise ValueError(f"`columns`: '{name}' is not known. {choices(name, COLUMNS)}")
        if self.sensors is None and self.given("rows", "zero"):
            raise ValueError("`rows` and `zero` belong to a logger's table. Add `sensors`, or remove them.")
        if (own := self.given("baseline", "tolerance")) and not self.series:
            raise ValueError(f"`{own[0]}` belongs to a series. Add `series: true`, or remove it.")
        if self.reference_load == 0:
            raise ValueError("`reference_load` cannot be zero.")
        if self.synthetic and (self.given("load_factors", "reference_load") or self.load_cases or self.load_cells):
            raise ValueError("Synthetic readings are taken at the model's load. Remove the load factors.")
        if self.synthetic and (self.sensors or self.columns or self.units or self.frame != FrameSpec()):
            raise ValueError("Synthetic readings need no `sensors`, `columns`, `units` or `frame` here. Remove them.")
        return self
