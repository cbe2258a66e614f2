"""From a case's `springs`, `couplings`, `ties` and `equations` to springs and relations."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
from scipy import sparse
from scipy.spatial import KDTree

from statfem.arrays import Array
from statfem.case.case import Case
from statfem.case.document import Keys
from statfem.case.models.joints import Joints, axes_of
from statfem.case.models.parameters import STIFFNESS, Parameters
from statfem.case.node_tables import read_node_table
from statfem.case.schema.connections import STIFFNESSES, CouplingSpec, EquationSpec, SpringSpec, TieSpec
from statfem.errors import InputError, blame
from statfem.mechanics.axes import Axes
from statfem.mechanics.connections.constraints import DISTRIBUTING, EQUATION, RIGID, TIE, Relation
from statfem.mechanics.connections.couplings import distributing_rows, rigid_rows
from statfem.mechanics.connections.springs import Spring
from statfem.mechanics.connections.ties import tie_rows
from statfem.mechanics.rows import CANNOT_TURN, Rows, along
from statfem.mechanics.values import Value
from statfem.mesh.members import BEAM, SHELL
from statfem.mesh.patches import connectivity, loose_ends
from statfem.mesh.select import describe, faces_at, label_of, members_at, nodes_at


def springs_of(case: Case, joints: Joints, parameters: Parameters) -> list[Spring]:
    springs = list[Spring]()
    for index, spec in enumerate(case.spec.springs):
        with case.at(*(keys := ("springs", index))):
            axes = axes_of(spec.axes, case.mesh.dimension)
            if spec.table:
                with blame(path := case.file(spec.table)):
                    springs += _listed_springs(path, joints, axes, parameters.factor(spec.factor, keys))
            else:
                springs += _springs(spec, keys, joints, axes, parameters)
    return springs


def _springs(spec: SpringSpec, keys: Keys, joints: Joints, axes: Axes, parameters: Parameters) -> Iterator[Spring]:
    assert spec.between is not None
    first, others = map(joints.at, spec.between)
    if np.isin(first, others).any():
        raise InputError("Both ends of these springs hold the same node. Give places that share none.")
    if len(first) < len(others):
        first, others = others, first
    second = others[KDTree(joints.positions[others]).query(joints.positions[first])[1]]
    for key in spec.given("k", *STIFFNESSES):
        stiffness, shares = (
            parameters.resolve(getattr(spec, key), (*keys, key), STIFFNESS),
            np.full(len(first), 1 / len(first)),
        )
        yield Spring(
            _stretch(joints, first, second, key, axes), shares, stiffness, label_of(spec.between), grounded=False
        )


def _listed_springs(path: Path, joints: Joints, axes: Axes, factor: Value) -> Iterator[Spring]:
    table = read_node_table(path, ["node", "other"], ["k", *STIFFNESSES])
    first, second = joints.listed(table, "node"), joints.listed(table, "other")
    table.refuse(first == second, "Both ends are the same node. Correct one.")
    for key, column in table.numbers.items():
        table.refuse(column < 0, f"`{key}` is negative. Correct it.")
        if (given := np.isfinite(column)).any():
            yield Spring(
                _stretch(joints, first[given], second[given], key, axes),
                column[given],
                factor,
                path.name,
                grounded=False,
            )


def _stretch(joints: Joints, first: Array, second: Array, key: str, axes: Axes) -> Rows:
    dofs, spans = joints.dofs, joints.positions[second] - joints.positions[first]
    if key == "k":
        if ((lengths := np.linalg.norm(spans, axis=1, keepdims=True)) <= 1e-9 * joints.mesh.diameter).any():
            raise InputError("The ends coincide, so `k` has no direction. Use `kx` and the like.")
        directions = np.pad(spans / lengths, ((0, 0), (0, len(dofs.motions) - dofs.dimension)))
    elif STIFFNESSES[key] not in dofs.motions:
        raise InputError(f"A {dofs.dimension}D model has no `{key}`. Remove it.")
    else:
        directions = axes.directions(joints.positions[first], dofs, dofs.axis(STIFFNESSES[key]))
    return along(dofs, second, directions).less(along(dofs, first, directions))


def relations_of(case: Case, joints: Joints, parameters: Parameters, notes: list[str]) -> list[Relation]:
    spec, relations = case.spec, []
    for index, tie in enumerate(spec.ties):
        with case.at("ties", index):
            relations.append(_tie(tie, joints, notes))
    for index, coupling in enumerate(spec.couplings):
        with case.at("couplings", index):
            relations.append(_coupling(coupling, joints))
    for index, equation in enumerate(spec.equations):
        with case.at("equations", index):
            if equation.table:
                with blame(path := case.file(equation.table)):
                    relations.append(_listed_equations(path, joints))
            else:
                relations.append(_equation(equation, ("equations", index), joints, parameters))
    return relations


def _tie(spec: TieSpec, joints: Joints, notes: list[str]) -> Relation:
    mesh = joints.mesh
    faces, shells = faces_at(mesh, spec.to), members_at(mesh, spec.to, SHELL)
    if not len(faces) + len(shells):
        raise InputError(f"No face or shell lies at {describe(spec.to)}. Choose another place for `to`.")
    rows, far = tie_rows(mesh, joints.dofs, nodes_at(mesh, spec.at), faces, shells, spec.tolerance)
    if len(far):
        notes.append(f"{len(far)} nodes of {describe(spec.at)} lie beyond the `tolerance` of their tie, and stay free.")
    tied = np.setdiff1d(nodes_at(mesh, spec.at), far)
    if not len(shells) and len(loose_ends(connectivity(mesh, BEAM, SHELL), tied)):
        notes.append(
            f"The ends of beams or shells at {describe(spec.at)} are tied to a solid. Such a joint gets softer in "
            "bending with a finer solid. Tie the solid's face to the shell, or use a coupling."
        )
    return Relation(rows, TIE, label_of(spec.at))


def _coupling(spec: CouplingSpec, joints: Joints) -> Relation:
    mesh, dofs, point = joints.mesh, joints.dofs, joints.one(spec.point)
    motions = [dofs.axis(name) for name in spec.motions or dofs.motions]
    if spec.rigid is not None:
        return Relation(rigid_rows(mesh, dofs, point, joints.at(spec.rigid), motions), RIGID, label_of(spec.rigid))
    assert spec.distributing is not None
    if point in joints.at(spec.distributing):
        raise InputError("The `point` is one of the nodes that it follows. Leave it out of those.")
    rows = distributing_rows(mesh, dofs, point, joints.evenly(spec.distributing), motions)
    return Relation(rows, DISTRIBUTING, label_of(spec.distributing))


def _equation(spec: EquationSpec, keys: Keys, joints: Joints, parameters: Parameters) -> Relation:
    assert spec.terms is not None
    places = np.concatenate([joints.dofs.index(np.array([joints.one(each.at)]), each.motion) for each in spec.terms])
    if (places < 0).any():
        raise InputError(CANNOT_TURN)
    rows = Rows(places[None], np.array([[each.times for each in spec.terms]]))
    return Relation(
        rows,
        EQUATION,
        label_of(spec.terms[0].at),
        parameters.switched(parameters.resolve(spec.equals or 0.0, (*keys, "equals")), None),
    )


def _listed_equations(path: Path, joints: Joints) -> Relation:
    table, dofs = read_node_table(path, ["equation", "node", "motion"], ["times"]), joints.dofs
    motions = np.strings.lower(table.texts["motion"])
    table.refuse(~np.isin(motions, dofs.motions), f"`motion` must be one of {', '.join(dofs.motions)}. Correct it.")
    places = dofs.table[joints.listed(table, "node"), [dofs.axis(each) for each in motions.tolist()]]
    table.refuse(places < 0, CANNOT_TURN)
    first, number = np.unique(table.texts["equation"], return_index=True, return_inverse=True)[1:]
    terms = Rows.of(sparse.csr_array((table.numbers["times"], (number, places)), (len(first), dofs.size)))
    rows = Rows(places[first, None], np.zeros((len(first), 1))).less(terms._replace(weights=-terms.weights))
    return Relation(rows.only(np.argsort(first)), EQUATION, path.name)
