"""From a solved state to the outputs of a model, and back. Arrays keep the state's trailing axis of lanes."""

import numpy as np

from statfem.arrays import Array
from statfem.mechanics.elements.assembly import Stresses
from statfem.mechanics.solve.equilibrium import Equilibrium
from statfem.mechanics.structure import Structure

Fields = dict[str, Array]


def motions_of(structure: Structure, u: Array) -> Fields:
    dofs = structure.dofs
    fields = {"displacement": dofs.by_node(u)}
    if dofs.mesh_size > dofs.nodal_size:
        fields["further_state"] = dofs.by_row(u)[dofs.node_count :]
    if len(dofs.points):
        fields["point_motion"] = u[dofs.table[dofs.node_count :]]
    return fields


def states_of(structure: Structure, fields: Fields) -> Array:
    """From fields by sample to (sample, dof)."""
    dofs, count = structure.dofs, len(fields["displacement"])
    if dofs.size == dofs.nodal_size:
        return fields["displacement"].reshape(count, -1)
    parts = [
        fields[name].reshape(count, -1) for name in ("displacement", "further_state", "point_motion") if name in fields
    ]
    return np.hstack([*parts, np.zeros((count, dofs.size - sum(each.shape[1] for each in parts)))])


def fields_of(equations: Equilibrium, u: Array, stresses: Stresses, load: Array) -> Fields:
    assembly, laws = equations.assembly, equations.laws
    structure = assembly.structure
    fields = motions_of(structure, u) | {"stress": stresses.in_cells, "point_stress": stresses.at_points}
    fields |= {"log_E": np.log(laws.modulus).reshape(-1, *u.shape[1:]), "load": structure.dofs.by_node(load)}
    fields |= {"cauchy_stress": stresses.cauchy} if assembly.finite_strain else {}
    if structure.ground.names:
        fields["reaction"] = structure.ground.reactions(stresses.force - load, assembly.spring_forces(u, laws))
    return fields | stresses.of_members
