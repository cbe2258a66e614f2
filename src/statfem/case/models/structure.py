"""From a case's keys to a built-in structure."""

from typing import Any

import numpy as np

from statfem.arrays import Array
from statfem.case.case import Case
from statfem.case.document import Keys
from statfem.case.models.parameters import Parameters
from statfem.case.schema.structure import LOAD_KINDS
from statfem.errors import InputError, listing
from statfem.fields.dofs import Dofs
from statfem.mechanics.constraints import Constraints, Support
from statfem.mechanics.loads import Load, Pressure, pressure_load, vector_load
from statfem.mechanics.materials.catalogue import MATERIALS
from statfem.mechanics.materials.material import Material, MaterialParameter
from statfem.mechanics.structure import Region, Structure
from statfem.mechanics.values import Value
from statfem.mesh.select import cells_at, label_of, nodes_at


def build_structure(case: Case, material: str, parameters: Parameters) -> Structure:
    section = _section(case)
    regions, constraints = _regions(case, MATERIALS[material], parameters), _constraints(case, parameters)
    loads = _loads(case, parameters, section)
    return Structure(case.mesh, case.spec.analysis, material, section, regions, constraints, loads)


def _section(case: Case) -> Array:
    mesh = case.mesh
    key = {1: "area", 2: "thickness"}.get(mesh.dimension)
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
                if given != key:
                    raise InputError(
                        f"A {mesh.dimension}D model has no {given}. " + (f"Use `{key}`." if key else "Remove it.")
                    )
                section[cells_at(mesh, owner.at) if keys else slice(None)] = getattr(owner, given)
    return section


def _regions(case: Case, material: Material, parameters: Parameters) -> list[Region]:
    """One for each combination of values that some cell has."""
    values, choice = zip(*(_property(case, each, parameters) for each in material.parameters), strict=True)
    counts, names = [len(each) for each in values], [each.name for each in material.parameters]
    codes = np.ravel_multi_index(choice, counts)
    return [
        Region(
            np.flatnonzero(codes == code),
            {name: own[at] for name, own, at in zip(names, values, np.unravel_index(code, counts), strict=True)},
        )
        for code in np.unique(codes)
    ]


def _property(case: Case, role: MaterialParameter, parameters: Parameters) -> tuple[list[Value], Array]:
    """Its values, and which one each cell has: that of the last region that gives any, or else of `parameters`."""
    mesh, key = case.mesh, role.name
    values, choice = list[Value]([key]), np.zeros(mesh.cell_count, dtype=int)
    for index, region in enumerate(case.spec.regions):
        with case.at("regions", index):
            cells = cells_at(mesh, region.at)
            if region.given(key):
                choice[cells] = len(values)
                values.append(parameters.resolve(getattr(region, key), ("regions", index, key), role))
    if key in parameters:
        parameters.resolve(key, (), role)
    elif role.in_bars is not None and mesh.dimension == 1:
        values[0] = role.in_bars
    elif (choice == 0).any():
        with case.at("parameters"):
            raise InputError(f"`{key}` is missing for {(choice == 0).sum()} cells. Add it.")
    return values, choice


def _constraints(case: Case, parameters: Parameters) -> Constraints:
    mesh, dofs, supports = case.mesh, Dofs.of(case.mesh), list[Support]()
    for index, support in enumerate(case.spec.supports):
        with case.at("supports", index):
            nodes = nodes_at(mesh, support.at)
            for key in support.given("ux", "uy", "uz"):
                held = dofs.index(nodes, key)
                value = parameters.resolve(getattr(support, key), ("supports", index, key))
                for earlier in supports:
                    if earlier.value != value and len(shared := np.intersect1d(earlier.dofs, held)):
                        ids = listing(mesh.node_ids[dofs.node_of(shared)].tolist())
                        raise InputError(
                            f"An earlier support gives nodes {ids} another `{key}`. Make them agree, or separate them."
                        )
                supports.append(Support(held, value, label_of(support.at), support.at))
    return Constraints(dofs, supports)


def _loads(case: Case, parameters: Parameters, section: Array) -> list[Load | Pressure]:
    loads: list[Load | Pressure] = []
    for index, load in enumerate(case.spec.loads):
        (kind,) = load.given(*LOAD_KINDS)
        keys, given = ("loads", index, kind), getattr(load, kind)
        with case.at("loads", index):
            if kind == "pressure":
                loads.extend(pressure_load(case.mesh, section, load.at, parameters.resolve(given, keys)))
                continue
            vector = [
                parameters.resolve(each, (*keys, axis))
                for axis, each in enumerate(given if isinstance(given, list) else [given])
            ]
            loads.extend(vector_load(case.mesh, section, kind, load.at, vector))
    return loads
