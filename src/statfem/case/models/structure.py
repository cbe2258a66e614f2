"""From a case's keys to a built-in structure."""

from dataclasses import replace
from typing import Any

import numpy as np

from statfem.arrays import Array
from statfem.case.case import Case
from statfem.case.document import Keys
from statfem.case.models.connections import relations_of, springs_of
from statfem.case.models.joints import Joints
from statfem.case.models.loads import Loads
from statfem.case.models.materials import groups_of
from statfem.case.models.parameters import Parameters
from statfem.case.models.supports import Supports
from statfem.case.models.volumes import member_sections
from statfem.errors import InputError
from statfem.fields.members.fibres import Fibres
from statfem.mechanics.connections.constraints import SUPPORT, Constraints, Relation
from statfem.mechanics.connections.idle import idle_motions, works_on
from statfem.mechanics.loads.applied import patterns_of
from statfem.mechanics.loads.forces import Load
from statfem.mechanics.rows import stacked
from statfem.mechanics.structure import Structure
from statfem.mesh.select import cells_at


def build_structure(case: Case, material: str, parameters: Parameters) -> Structure:
    mesh, joints, notes = case.mesh, Joints(case, _section(case)), list[str]()
    groups, supports = groups_of(case, material, parameters), Supports(case, joints, parameters)
    relations = [*supports.turned, *relations_of(case, joints, parameters, notes)]
    springs, loads = [*supports.springs, *springs_of(case, joints, parameters)], Loads(case, joints, parameters)
    structure = Structure(
        mesh,
        case.spec.analysis,
        joints.section,
        groups,
        Constraints(joints.dofs, supports.plain, relations, mesh.diameter),
        loads.forces,
        springs,
        loads.bearings,
        loads.heating,
        member_sections(case, parameters),
        point_names=tuple(joints.names),
        notes=tuple(notes),
    )
    return _without_idle_motions(case, structure, joints) if mesh.has_members or joints.names else structure


def _without_idle_motions(case: Case, structure: Structure, joints: Joints) -> Structure:
    """They are held, which changes nothing unless a load acts on one."""
    mesh, dofs, constraints = structure.mesh, structure.dofs, structure.constraints
    linking = [each.rows for each in constraints.relations if each.kind != SUPPORT]
    linked = dofs.node_of(
        stacked([*linking, *(each.rows for each in structure.springs if not each.grounded)], dofs.size).indices
    )
    with case.at("points"):
        for joint in np.setdiff1d(np.arange(dofs.node_count, len(dofs.table)), linked):
            raise InputError(
                f"The {joints.name_of(joint)} is joined to nothing. Use it in a member, coupling, spring or equation."
            )
    if not (idle := idle_motions(mesh, dofs, structure.ground.rows)).size:
        return structure
    # A load along a beam reaches a hinge's node only to be handed back.
    loads = [
        each for each in structure.loads if not (isinstance(each, Load) and each.spread and len(each.spread.lines))
    ]
    with case.at("loads"):
        for row in (
            each
            for each in works_on(idle, patterns_of(loads, mesh.points, dofs.size), mesh.diameter, dofs)
            if each >= 0
        ):
            joint, motion = dofs.node_of(idle.dofs[row, :1])[0], dofs.motions[dofs.axis_of(idle.dofs[row, :1])[0]]
            raise InputError(
                f"A load acts on `{motion}` of the {joints.name_of(joint)}, which nothing resists. Connect that motion."
            )
    return replace(structure, constraints=replace(constraints, relations=[*constraints.relations, Relation(idle)]))


def _section(case: Case) -> Array:
    mesh = case.mesh
    key = {1: "area", 2: "thickness"}.get(mesh.dimension) if mesh.solid.blocks else None
    section = (
        np.ones(mesh.cell_count) if mesh.thickness is None or key is None else np.nan_to_num(mesh.thickness, nan=1.0)
    )
    owners: list[tuple[Keys, Any]] = [
        ((), case.spec),
        *((("regions", i), each) for i, each in enumerate(case.spec.regions)),
    ]
    for keys, owner in owners:
        for given in owner.given("area", "thickness"):
            with case.at(*keys, given):
                if key is None and mesh.has_members:
                    raise InputError(f"That of a truss, beam or shell is given under `sections`. Move `{given}` there.")
                if given != key:
                    raise InputError(
                        f"A {mesh.dimension}D model has no {given}. " + (f"Use `{key}`." if key else "Remove it.")
                    )
                section[cells_at(mesh, owner.at) if keys else slice(None)] = getattr(owner, given)
    for block in Fibres.of(mesh).blocks:
        section[block.cells] = block.kinematics.section
    return section
