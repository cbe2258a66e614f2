"""What a built-in model consists of: a mesh with materials and sections, constraints, springs and loads."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from statfem.arrays import Array
from statfem.errors import SolveError
from statfem.fields.dofs import Dofs
from statfem.fields.outputs import Outputs, Traits, model_outputs
from statfem.mechanics.connections.constraints import Constraints
from statfem.mechanics.connections.ground import Ground
from statfem.mechanics.connections.springs import Spring
from statfem.mechanics.loads.bearing import Bearing
from statfem.mechanics.loads.forces import Load
from statfem.mechanics.loads.heating import Heating
from statfem.mechanics.loads.pressure import Pressure
from statfem.mechanics.materials.catalogue import MATERIALS
from statfem.mechanics.materials.material import Material, Properties
from statfem.mechanics.values import Value, Values, evaluate, names_in
from statfem.mesh.mesh import INCOMPATIBLE, Mesh
from statfem.mesh.patches import patches

_NEARLY_INCOMPRESSIBLE = 0.45  # Poisson's ratio


@dataclass(frozen=True, eq=False)
class Region:
    """Cells that share the material's parameters, by name."""

    cells: Array
    properties: Mapping[str, Value]


@dataclass(frozen=True, eq=False)
class Group:
    """The cells of one material. `axes` (cell of the group, axis, component) are NaN where a cell keeps its own."""

    material: str
    regions: Sequence[Region]
    axes: Array | None = None

    @property
    def law(self) -> Material:
        return MATERIALS[self.material]

    @cached_property
    def cells(self) -> Array:
        return np.sort(np.concatenate([each.cells for each in self.regions]))

    @cached_property
    def _rows(self) -> list[Array | slice]:
        return (
            [slice(None)]
            if len(self.regions) == 1
            else [np.searchsorted(self.cells, each.cells) for each in self.regions]
        )

    def properties(self, values: Values, count: int) -> Properties:
        properties = {}
        for parameter in self.law.parameters:
            target = properties[parameter.name] = np.empty((len(self.cells), count))
            for region, rows in zip(self.regions, self._rows, strict=True):
                samples = evaluate(region.properties[parameter.name], values, count)
                whole = samples.ndim == 1 or len(region.cells) == samples.shape[1]
                target[rows] = (samples if whole else samples[:, region.cells]).T
            if not parameter.admits(np.array([target.min(), target.max()])).all():
                sample = int(np.argmin(parameter.admits(target).all(axis=0)))
                raise SolveError(f"{parameter.requirement}. {parameter.remedy}", sample)
        if self.law.sound is not None and not (sound := self.law.sound(properties).all(axis=0)).all():
            raise SolveError(
                f"These parameters make the {self.material} material unstable: some strain would take no work. "
                "Correct them, or narrow their priors.",
                int(sound.argmin()),
            )
        return properties


@dataclass(frozen=True, eq=False)
class MemberSection:
    """The dimensions of some members, where they differ from the mesh's or may do so."""

    cells: Array
    shape: str
    size: Mapping[str, Value]


@dataclass(frozen=True, eq=False)
class Structure:
    """Each cell is in one region of one group. `section` is each cell's area, thickness, or 1 for a 3D solid.
    `smoothed` are the cells that resist a change of volume only as in `Smoothing`."""

    mesh: Mesh
    analysis: str
    section: Array
    groups: Sequence[Group]
    constraints: Constraints
    loads: Sequence[Load | Pressure]
    springs: Sequence[Spring] = ()
    bearings: Sequence[Bearing] = ()
    heating: Sequence[Heating] = ()
    sections: Sequence[MemberSection] = ()
    smoothed: Array = field(default_factory=lambda: np.arange(0))
    point_names: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()

    @property
    def dofs(self) -> Dofs:
        return self.constraints.dofs

    @cached_property
    def ground(self) -> Ground:
        return Ground(self.constraints, self.springs, self.dofs.positions(self.mesh))

    @property
    def regions(self) -> list[Region]:
        return [region for group in self.groups for region in group.regions]

    @property
    def moduli(self) -> dict[str, Array]:
        """The cells of each parameter that stands for a material's stiffness."""
        found: dict[str, list[Array]] = {}
        for group in self.groups:
            for region in group.regions:
                found.setdefault(str(region.properties[group.law.modulus.name]), []).append(region.cells)
        return {name: np.concatenate(cells) for name, cells in found.items()}

    @property
    def traits(self) -> Traits:
        finite = self.groups[0].law.finite_strain
        return Traits(finite_strain=finite, linear=not finite)

    @property
    def driving(self) -> set[str]:
        """The parameters that load it."""
        constraints = self.constraints
        items = (*self.loads, *self.heating, *constraints.supports, *constraints.relations)
        return set().union(*(names_in(each.value) for each in items))

    @cached_property
    def stiffening(self) -> set[str]:
        """The parameters that its stiffness depends on."""
        values = [each for region in self.regions for each in region.properties.values()]
        values += [each for section in self.sections for each in section.size.values()]
        return set().union(*map(names_in, [*values, *(each.stiffness for each in self.springs)]))

    @property
    def is_plain(self) -> bool:
        """Whether it is a solid on supports, whose nodes have all its degrees of freedom."""
        extras = self.springs or self.constraints.relations or self.mesh.has_members
        return not extras and self.dofs.size == self.dofs.nodal_size

    @property
    def suits_multigrid(self) -> bool:
        """It stalls on thin members, and on a material that keeps its volume."""
        return not (self.mesh.has_members or len(self.smoothed))

    @property
    def outputs(self) -> Outputs:
        outputs = model_outputs(self.mesh)
        rows = {"reaction": tuple(self.ground.names), "point_motion": self.point_names}
        return outputs | {name: replace(outputs[name], rows=each) for name, each in rows.items()}

    @cached_property
    def parts(self) -> Array:
        """A number for each cell, which is the same where material and section are, and the stress is smooth."""
        region = np.zeros(self.mesh.cell_count)
        for number, each in enumerate(self.regions):
            region[each.cells] = number
        keys = [region, self.section, *([patches(self.mesh)] if self.mesh.has_members else [])]
        return np.unique(np.column_stack(keys), axis=0, return_inverse=True)[1].ravel()

    def unlocked(self, values: Values, count: int) -> "Structure":
        """With the solids smoothed that are nearly incompressible in any of these samples."""
        nearly = np.isin(np.arange(self.mesh.cell_count), self.smoothed)
        for group in self.groups if self.analysis in ("plane_strain", "solid") else ():
            for region in group.regions if group.law.poisson else ():
                own = {name: evaluate(value, values, count) for name, value in region.properties.items()}
                nearly[region.cells] |= group.law.poisson(own).max() > _NEARLY_INCOMPRESSIBLE  # type: ignore[misc]
        nearly[self.mesh.solid.cell_count :], nearly[self.mesh.cells_of(INCOMPATIBLE)] = False, False
        return replace(self, smoothed=np.flatnonzero(nearly))
