"""The error of the mesh, from the same structure on a richer one."""

import numpy as np
from scipy import sparse

from statfem.arrays import Array
from statfem.fields.recovery import Recovery
from statfem.mechanics.perturbations.nominal import Nominal, states
from statfem.mechanics.solve.richer import solve_richer
from statfem.mechanics.solve.solver import StructureSolver
from statfem.mesh.geometry import cell_measures
from statfem.model_error.modes import MeshError


def mesh_error(solver: StructureSolver, nominal: Nominal) -> MeshError | None:
    """None where the richer mesh cannot be solved."""
    if (richer := solve_richer(solver, nominal.samples)) is None or not richer.converged:
        return None
    mesh, parts = solver.mesh, nominal.structure.parts
    refinement, fine, coarse = richer.refinement, richer.fields, nominal.solutions
    volumes, parent = cell_measures(refinement.mesh), refinement.parent
    average = sparse.csr_array((volumes / np.bincount(parent, volumes)[parent], (parent, np.arange(len(parent)))))
    differences = {"displacement": fine["displacement"][:, : len(mesh.points)] - coarse["displacement"]}
    for name in ("stress", "cauchy_stress"):
        if name in coarse:
            differences[name] = np.array([average @ each for each in fine[name]]) - coarse[name]
    on_fine, on_coarse = _nodal(Recovery(refinement.mesh, parts[parent]), fine), _nodal(Recovery(mesh, parts), coarse)
    differences |= {name: on_fine[name][:, : each.shape[1]] - each for name, each in on_coarse.items()}
    differences = {name: states(each) for name, each in differences.items()}
    return MeshError(refinement.mesh, fine["displacement"], coarse["displacement"], differences)


def _nodal(recovery: Recovery, fields: dict[str, Array]) -> dict[str, Array]:
    finite = "cauchy_stress" in fields
    samples = zip(
        fields["displacement"], fields["point_stress"], fields["cauchy_stress" if finite else "stress"], strict=True
    )
    return {
        "nodal_stress": np.array([recovery.stress(u if finite else None)(*stresses) for u, *stresses in samples]),
        "nodal_gradient": np.array([recovery.gradient(each) for each in fields["displacement"]]),
    }
