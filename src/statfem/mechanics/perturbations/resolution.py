"""The error of the mesh, from the same structure on a richer one."""

from collections.abc import Sequence

import numpy as np
from scipy import sparse

from statfem.arrays import Array
from statfem.fields.readout import Readout
from statfem.fields.recovery import Recovery
from statfem.mechanics.perturbations.nominal import Nominal, states
from statfem.mechanics.solve.richer import solve_richer
from statfem.mechanics.solve.solver import StructureSolver
from statfem.mesh.geometry import cell_measures
from statfem.mesh.members import SHELL
from statfem.model_error.modes import MeshError


def mesh_errors(solver: StructureSolver, nominals: Sequence[Nominal]) -> list[MeshError | None]:
    """In each state of load. None where the richer mesh cannot be solved."""
    richer = solve_richer(solver, [sample for each in nominals for sample in each.samples])
    if richer is None or not richer.converged:
        return [None] * len(nominals)
    mesh, parts, refinement, fine = solver.mesh, solver.structure.parts, richer.refinement, richer.fields
    coarse = {name: np.concatenate([each.solutions[name] for each in nominals]) for name in nominals[0].solutions}
    volumes, parent = cell_measures(refinement.mesh), refinement.parent
    average = sparse.csr_array((volumes / np.bincount(parent, volumes)[parent], (parent, np.arange(len(parent)))))
    differences = {"displacement": fine["displacement"][:, : len(mesh.points)] - coarse["displacement"]}
    for name in {"stress", "cauchy_stress"} & set(coarse):
        differences[name] = np.array([average @ each for each in fine[name]]) - coarse[name]
    if "shell_force" in coarse:
        of_shells = average[mesh.cells_of(SHELL)][:, refinement.mesh.cells_of(SHELL)]
        differences["shell_force"] = (
            np.array([of_shells @ each for each in fine["shell_force"]]) - coarse["shell_force"]
        )
    for name in ("beam_force", "reaction", "point_motion"):
        if name in coarse and fine[name].shape == coarse[name].shape:  # or else new supports took a share
            differences[name] = fine[name] - coarse[name]
    readouts = Readout(refinement.mesh).joined(fine, 1), Readout(mesh).joined(coarse, 1)
    recoveries = Recovery(refinement.mesh, parts[parent]), Recovery(mesh, parts)
    on_fine, on_coarse = map(_nodal, recoveries, readouts, (fine, coarse))
    sites = np.searchsorted(recoveries[0].codes, recoveries[1].codes)
    differences |= {name: on_fine[name][:, sites] - each for name, each in on_coarse.items()}
    stops = np.cumsum([len(each.samples) for each in nominals])
    return [
        MeshError(
            refinement.mesh,
            readouts[0][own],
            readouts[1][own],
            {name: states(each[own]) for name, each in sorted(differences.items())},
        )
        for own in map(slice, [0, *stops], stops)
    ]


def _nodal(recovery: Recovery, readouts: Array, fields: dict[str, Array]) -> dict[str, Array]:
    finite = "cauchy_stress" in fields
    samples = zip(readouts, fields["point_stress"], fields["cauchy_stress" if finite else "stress"], strict=True)
    return {
        "nodal_stress": np.array([recovery.stress(u if finite else None)(*stresses) for u, *stresses in samples]),
        "nodal_gradient": np.array([recovery.gradient(each) for each in readouts]),
    }
