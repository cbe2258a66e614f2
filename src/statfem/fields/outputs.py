"""What a model declares about itself: the fields that it returns, and its traits.

Sampling, the statistics of a prior and its storage loop over these, and know no field but `displacement`.
"""

from dataclasses import dataclass
from typing import Literal, TypeAlias

from statfem.arrays import AXES
from statfem.fields.dofs import RESULTANTS, Dofs
from statfem.fields.members import lines, shells
from statfem.fields.stress import StressLayout
from statfem.mesh.mesh import Mesh


@dataclass(frozen=True)
class Traits:
    """
    Attributes:
        finite_strain: strain sensors read a finite strain, and the stress is the first Piola-Kirchhoff stress.
        linear: the solution is proportional to the load. None where a stored prior does not say.
    """

    finite_strain: bool = False
    linear: bool | None = True


@dataclass(frozen=True)
class Output:
    """
    Attributes:
        dimensions: the names of the field's axes in a file.
        labels: the names along its last axis, if that holds components.
        unit: `length`, `force` or `stress`; empty for none.
        scale: what its variation is measured against: its own `size`, `one` for a logarithm, or the spread of
            `each entry` where they have different units.
        detail: it is large, and another output sums it up. So it plays no part in choosing modes, and a large
            prior leaves it out.
        keeps_std: a prior's file holds its standard deviation too.
        follows: the others decide it, so it plays no part in choosing modes, but every prior keeps it.
        rows: the names along its first axis, if those have any.
    """

    name: str
    dimensions: tuple[str, ...]
    labels: tuple[str, ...] = ()
    unit: str = ""
    scale: Literal["size", "one", "each entry"] = "size"
    detail: bool = False
    keeps_std: bool = False
    follows: bool = False
    rows: tuple[str, ...] = ()

    @property
    def chooses_modes(self) -> bool:
        return not (self.detail or self.follows)

    @property
    def is_force(self) -> bool:
        """Whether it is in proportion to the stiffness, at a given displacement."""
        return is_force(self.name)


def is_force(name: str) -> bool:
    return name.endswith(("stress", "load", "reaction", "_force"))


Outputs: TypeAlias = dict[str, Output]

PARAMETERS = Output("parameters", ("parameter",), scale="each entry")  # every prior has it
RESULTS = ("reaction", "beam_force", "shell_force", "point_motion")  # tables give these, each with its interval
SOLUTION = ("displacement", "stress", "cauchy_stress", "further_state", "member_strain", *RESULTS)  # of a single solve


def model_outputs(mesh: Mesh) -> Outputs:
    """All that a model can return. `stress` is averaged over each cell. `nodal_stress` is the Cauchy
    stress that another solver gives at the nodes. `further_state` and `member_strain` are as in `Readout`."""
    axes, layout, dofs = tuple(AXES[: mesh.dimension]), StressLayout.of(mesh), Dofs.of(mesh)
    outputs = (
        Output("displacement", ("node", "component"), axes, "length", keeps_std=True),
        Output("stress", ("cell", "stress_component"), layout.components, "stress", keeps_std=True),
        Output("cauchy_stress", ("cell", "symmetric_component"), layout.symmetric, "stress"),
        Output(
            "point_stress",
            ("quadrature_point", "stress_component"),
            layout.components,
            "stress",
            detail=not mesh.has_members,
        ),
        Output("nodal_stress", ("node", "symmetric_component"), layout.symmetric, "stress", detail=True),
        Output("log_E", ("cell",), scale="one"),
        Output("load", ("node", "component"), axes, "force"),
        Output("further_state", ("further_row", "component"), axes, follows=True),
        Output("member_strain", ("fibre", "symmetric_component"), layout.symmetric, follows=True),
        Output("beam_force", ("beam_station", "beam_component"), lines.FORCES, follows=True),
        Output("shell_force", ("shell", "shell_component"), shells.FORCES, follows=True),
        Output("reaction", ("support", "resultant"), tuple(RESULTANTS[each] for each in dofs.spatial), follows=True),
        Output("point_motion", ("point", "joint_motion"), dofs.motions, follows=True),
        PARAMETERS,
    )
    return {each.name: each for each in outputs}


def at_sites(mesh: Mesh) -> Output:
    """The `nodal_stress` that a large prior of a built-in model holds in place of `point_stress`."""
    return Output(
        "nodal_stress", ("site", "symmetric_component"), StressLayout.of(mesh).symmetric, "stress", follows=True
    )
