"""What a model declares about itself: the fields that it returns, and its traits.

Sampling, the statistics of a prior and its storage loop over these, and know no field but `displacement`.
"""

from dataclasses import dataclass
from typing import Literal, TypeAlias

from statfem.arrays import AXES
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
    """

    name: str
    dimensions: tuple[str, ...]
    labels: tuple[str, ...] = ()
    unit: str = ""
    scale: Literal["size", "one", "each entry"] = "size"
    detail: bool = False
    keeps_std: bool = False


Outputs: TypeAlias = dict[str, Output]

PARAMETERS = Output("parameters", ("parameter",), scale="each entry")  # every prior has it


def solid_outputs(mesh: Mesh) -> Outputs:
    """All that a model of a solid can return. `stress` is averaged over each cell. `nodal_stress` is the Cauchy
    stress that another solver gives at the nodes."""
    axes, layout = tuple(AXES[: mesh.dimension]), StressLayout.of(mesh)
    outputs = (
        Output("displacement", ("node", "component"), axes, "length", keeps_std=True),
        Output("stress", ("cell", "stress_component"), layout.components, "stress", keeps_std=True),
        Output("cauchy_stress", ("cell", "symmetric_component"), layout.symmetric, "stress"),
        Output("point_stress", ("quadrature_point", "stress_component"), layout.components, "stress", detail=True),
        Output("nodal_stress", ("node", "symmetric_component"), layout.symmetric, "stress", detail=True),
        Output("log_E", ("cell",), scale="one"),
        Output("load", ("node", "component"), axes, "force"),
        PARAMETERS,
    )
    return {each.name: each for each in outputs}
