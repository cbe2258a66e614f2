"""The top level of a case file."""

from typing import Annotated, Any, Self

from pydantic import AfterValidator, Field, model_validator

from statfem.case.schema.base import Label, Name, Point, Positive, Section, Text, Whole, either, one_of
from statfem.case.schema.connections import CouplingSpec, EquationSpec, SpringSpec, SupportSpec, TieSpec
from statfem.case.schema.data import Dataset, Inference, LimitSpec, Sensors
from statfem.case.schema.loads import LoadSpec
from statfem.case.schema.mesh import MeshSpec
from statfem.case.schema.model import ModelSpec
from statfem.case.schema.parameters import ParameterValue, PriorSpec
from statfem.case.schema.structure import RegionSpec, SectionSpec
from statfem.errors import choices
from statfem.mechanics.elements.analyses import ANALYSES
from statfem.units import FORCES, METRES, canonical

AnalysisName: Any = one_of(ANALYSES)
ForceUnit: Any = one_of(FORCES)
Points: Any = either(mapping=dict[Label, Point], text=Text)


def _length_unit(unit: str) -> str:
    if canonical(unit) not in METRES:
        raise ValueError(f"'{unit}' is not a known unit of length. {choices(unit, METRES)}")
    return str(canonical(unit))


class UnitsSpec(Section):
    """The units of the mesh and of every number in the case. They label results; only readings are converted."""

    length: Annotated[str, AfterValidator(_length_unit), Field(json_schema_extra={"enum": list(METRES)})] | None = None
    """Of length."""
    force: ForceUnit | None = None
    """Of force. Moduli and stresses are in force per length squared."""


class CaseFile(Section):
    """The top level."""

    title: Text | None = None
    """Of the report. Default: the case's name."""
    units: UnitsSpec = Field(default_factory=UnitsSpec)
    """The model's units."""
    mesh: MeshSpec
    """The mesh."""
    points: Points | None = None
    """By name, or a table of them: the joints of `mesh.members`, and points for couplings, springs and equations."""
    analysis: AnalysisName
    """It must suit the mesh's dimension. Beams and shells that go with a solid take its analysis."""
    thickness: Positive | None = None
    """In 2D. Default: the mesh file's, or 1."""
    area: Positive | None = None
    """Of a bar. Default: the mesh file's, or 1."""
    parameters: dict[str, ParameterValue] = Field(default_factory=dict)
    """[The material's](materials.md), such as `E` and `nu`, and any others that values name. A bar's `nu` is 0 if
    absent."""
    regions: list[RegionSpec] = Field(default_factory=list)
    """Parts with other properties."""
    sections: list[SectionSpec] = Field(default_factory=list)
    """Of [beams, trusses and shells](members.md)."""
    supports: list[SupportSpec] = Field(default_factory=list)
    """They must prevent every rigid motion."""
    springs: list[SpringSpec] = Field(default_factory=list)
    """Between nodes. Those to the ground are supports."""
    couplings: list[CouplingSpec] = Field(default_factory=list)
    """Rigid or distributing."""
    ties: list[TieSpec] = Field(default_factory=list)
    """Between meshes that do not match."""
    equations: list[EquationSpec] = Field(default_factory=list)
    """Between the motions of nodes."""
    loads: list[LoadSpec] = Field(default_factory=list)
    """They add up."""
    models: Annotated[dict[Name, ModelSpec], Field(min_length=1)]
    """By name. Each is fitted to each dataset, and they are compared."""
    prior: PriorSpec = Field(default_factory=PriorSpec)
    """How priors are computed."""
    sensors: dict[Name, Sensors] = Field(default_factory=dict)
    """Named layouts for synthetic readings."""
    datasets: dict[Name, Dataset] = Field(default_factory=dict)
    """By name."""
    inference: Inference = Field(default_factory=Inference)
    """For datasets without their own."""
    limits: list[LimitSpec] = Field(default_factory=list)
    """Each gets the probability that it is exceeded."""
    histories: dict[Label, Point] = Field(default_factory=dict)
    """Points by name, whose [stress is followed](load-cases.md#results) through all readings."""
    seed: Whole = 0
    """Of every random draw."""

    @model_validator(mode="after")
    def _distinct_folders(self) -> Self:
        for names in (self.models, self.datasets):
            if len({name.casefold() for name in names}) < len(names):
                raise ValueError(f"Some of {', '.join(names)} differ only in letter case. Rename them.")
        return self
