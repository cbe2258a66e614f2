"""Carry the regions, sections and loads of a structure over to a richer mesh."""

from dataclasses import replace

import numpy as np

from statfem.mechanics.loads import Load, Pressure
from statfem.mechanics.refined.supports import refined_constraints
from statfem.mechanics.structure import Region, Structure
from statfem.mechanics.values import Values
from statfem.mesh.refine import Refinement


def refined_structure(structure: Structure, refinement: Refinement) -> Structure:
    """Each support and load covers the same cells, faces, edges or single nodes as before."""
    parent = refinement.parent
    return replace(
        structure,
        mesh=refinement.mesh,
        section=structure.section[parent],
        regions=[Region(np.flatnonzero(np.isin(parent, each.cells)), each.properties) for each in structure.regions],
        constraints=refined_constraints(structure.constraints, structure.mesh, refinement),
        loads=[_load(each, refinement) for each in structure.loads],
    )


def refined_values(values: Values, refinement: Refinement) -> Values:
    """A field gives each cell the value of its parent."""
    return {name: each if each.ndim == 1 else each[:, refinement.parent] for name, each in values.items()}


def _load(load: Load | Pressure, refinement: Refinement) -> Load | Pressure:
    if isinstance(load, Pressure):
        faces, rows = refinement.split(load.faces)
        return replace(load, faces=faces, section=load.section[rows])
    forces = np.zeros(refinement.mesh.points.shape)
    if load.spread is None:
        forces.ravel()[: len(load.unit_forces)] = load.unit_forces
        return replace(load, unit_forces=forces.ravel())
    parts = []
    for block, intensity in load.spread.parts:
        children, rows = refinement.split(block)
        parts.append((children, intensity[rows]))
    spread = replace(load.spread, parts=parts)
    forces[:, load.axis] = spread.shares(refinement.mesh.points)
    return replace(load, unit_forces=forces.ravel(), spread=spread)
