"""The top level of a case file."""

from typing import Annotated, Any, Self

from pydantic import AfterValidator, Field, model_validator

from statfem.errors import choices
from statfem.mechanics.materials import ANALYSES
from statfem.study.schema.base import Name, Positive, Section, Whole, one_of
from statfem.study.schema.data import Dataset, Inference, Limit, Sensors
from statfem.study.schema.model import Model
from statfem.study.schema.structure import Load, Mesh, ParameterValue, Prior, Region, Support
from statfem.units import FORCES, METRES, canonical

AnalysisName: Any = one_of(ANALYSES)
ForceUnit: Any = one_of(FORCES)


def _length_unit(unit: str) -> str:
    if canonical(unit) not in METRES:
        raise ValueError(f"'{unit}' is not a known unit of length. {choices(unit, METRES)}")
    return str(canonical(unit))


class Units(Section):
    """The units of the mesh and of every number in the case. They label results; only readings are converted."""

    length: Annotated[str, AfterValidator(_length_unit), Field(json_schema_extra={"enum": list(METRES)})] | None = None
    """Of length."""
    force: ForceUnit | None = None
    """Of force. Moduli and stresses are in force per length squared."""


class CaseFile(Section):
    """The top level."""

    units: Units = Field(default_factory=Units)
    """The model's units."""
    mesh: Mesh
    """The mesh."""
    analysis: AnalysisName
    """It must suit the mesh's dimension."""
    thickness: Positive | None = None
    """In 2D. Default: the mesh file's, or 1."""
    area: Positive | None = None
    """Of a bar. Default: the mesh file's, or 1."""
    parameters: dict[str, ParameterValue] = Field(default_factory=dict)
    """`E` and `nu`, and any others that regions, supports or loads name. A bar's `nu` is 0 if absent."""
    regions: list[Region] = Field(default_factory=list)
    """Parts with other properties."""
    supports: list[Support] = Field(default_factory=list)
    """They must prevent every rigid motion."""
    loads: list[Load] = Field(default_factory=list)
    """They add up."""
    models: Annotated[dict[Name, Model], Field(min_length=1)]
    """By name. Each is fitted to each dataset, and they are compared."""
    prior: Prior = Field(default_factory=Prior)
    """How priors are computed."""
    sensors: dict[Name, Sensors] = Field(default_factory=dict)
    """Named layouts for synthetic readings."""
    datasets: dict[Name, Dataset] = Field(default_factory=dict)
    """By name."""
    inference: Inference = Field(default_factory=Inference)
    """For datasets without their own."""
    limits: list[Limit] = Field(default_factory=list)
    """Each gets the probability that it is exceeded."""
    seed: Whole = 0
    """Of every random draw."""

    @model_validator(mode="after")
    def _distinct_folders(self) -> Self:
        for names in (self.models, self.datasets):
            if len({name.casefold() for name in names}) < len(names):
                raise ValueError(f"Some of {', '.join(names)} differ only in letter case. Rename them.")
        return self
