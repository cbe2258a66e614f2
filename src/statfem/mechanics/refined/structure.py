"""Carry the materials, sections, connections and loads of a structure over to a richer mesh."""

from dataclasses import replace

import numpy as np

from statfem.mechanics.connections.constraints import Constraints
from statfem.mechanics.connections.springs import Spring
from statfem.mechanics.loads.forces import Load
from statfem.mechanics.loads.pressure import Pressure
from statfem.mechanics.refined.carry import Carrier
from statfem.mechanics.refined.links import following
from statfem.mechanics.refined.supports import refined_supports
from statfem.mechanics.structure import Group, Structure
from statfem.mechanics.values import Values
from statfem.mesh.refine import Refinement, refined


def refinement_of(structure: Structure) -> Refinement:
    """Related nodes would strain a boundary that is bent between them."""
    return refined(structure.mesh, curve=not structure.constraints.relations)


def refined_structure(structure: Structure, refinement: Refinement) -> Structure:
    """Each support and load covers the same cells, faces, edges or single nodes as before."""
    carrier, children = Carrier(structure.mesh, structure.dofs, refinement), refinement.children
    mesh, dofs, constraints = carrier.mesh, carrier.dofs, structure.constraints
    supports = refined_supports(constraints.supports, carrier)
    relations = [replace(each, rows=carrier.rows(each.rows)) for each in constraints.relations]
    relations += following(structure, carrier, Constraints(dofs, supports).held)
    return replace(
        structure,
        mesh=mesh,
        section=structure.section[refinement.parent],
        groups=[_group(each, refinement) for each in structure.groups],
        constraints=Constraints(dofs, supports, relations, constraints.length),
        loads=[_load(each, carrier) for each in structure.loads],
        springs=[_spring(each, carrier) for each in structure.springs],
        bearings=[
            replace(each, mesh=mesh, dofs=dofs, spread=carrier.spread(each.spread)) for each in structure.bearings
        ],
        heating=[
            replace(each, cells=children(each.cells), profile=refinement.prolongation @ each.profile)
            for each in structure.heating
        ],
        sections=[replace(each, cells=children(each.cells)) for each in structure.sections],
        smoothed=children(structure.smoothed),
    )


def refined_values(values: Values, refinement: Refinement) -> Values:
    """A field gives each cell the value of its parent."""
    return {name: each if each.ndim == 1 else each[:, refinement.parent] for name, each in values.items()}


def _group(group: Group, refinement: Refinement) -> Group:
    regions = [replace(each, cells=refinement.children(each.cells)) for each in group.regions]
    if group.axes is None:
        return Group(group.material, regions)
    parents = refinement.parent[refinement.children(group.cells)]
    return Group(group.material, regions, group.axes[np.searchsorted(group.cells, parents)])


def _load(load: Load | Pressure, carrier: Carrier) -> Load | Pressure:
    if isinstance(load, Pressure):
        faces, rows = carrier.refinement.split(load.faces)
        return replace(load, faces=faces, section=load.section[rows])
    if load.spread is None or load.intensity is None:
        return replace(load, forces=carrier.rows(load.forces))
    return Load.of(carrier.mesh, carrier.dofs, carrier.spread(load.spread), load.intensity, load.value, load.at)


def _spring(spring: Spring, carrier: Carrier) -> Spring:
    if spring.spread is None or spring.direction is None:
        return replace(spring, rows=carrier.rows(spring.rows))
    return Spring.bed(
        carrier.mesh, carrier.dofs, carrier.spread(spring.spread), spring.direction, spring.stiffness, spring.at
    )
