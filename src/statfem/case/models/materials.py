"""From a case's materials and `regions` to the groups of a structure."""

from typing import Any

import numpy as np

from statfem.arrays import Array
from statfem.case.case import Case
from statfem.case.models.joints import axes_of
from statfem.case.models.parameters import Parameters
from statfem.errors import InputError, listing
from statfem.mechanics.materials.catalogue import MATERIAL_PARAMETERS, MATERIALS
from statfem.mechanics.materials.material import MaterialParameter
from statfem.mechanics.structure import Group, Region
from statfem.mechanics.values import Value
from statfem.mesh.members import SHELL, TRUSS
from statfem.mesh.mesh import Mesh
from statfem.mesh.select import cells_at


def groups_of(case: Case, material: str, parameters: Parameters) -> list[Group]:
    mesh, regions, placed = case.mesh, case.spec.regions, []
    names = list(dict.fromkeys([material, *(each.material for each in regions if each.material)]))
    chosen, axes = np.zeros(mesh.cell_count, dtype=int), None
    for index, region in enumerate(regions):
        with case.at("regions", index):
            placed.append(cells := cells_at(mesh, region.at))
            if region.material:
                chosen[cells] = names.index(region.material)
            if region.axes:
                axes = np.full((mesh.cell_count, 3, 3), np.nan) if axes is None else axes
                axes[cells] = axes_of(region.axes, mesh.dimension).at(mesh.cell_centers[cells])
                if region.axes.angle:
                    _require_no_walls(mesh, cells)
    groups = []
    for number in np.unique(chosen):
        cells, law = np.flatnonzero(chosen == number), MATERIALS[names[number]]
        turned = None if axes is None or law.poisson is not None else axes[cells]
        groups.append(Group(names[number], _regions(case, names[number], cells, placed, parameters), turned))
    _check(case, groups, placed)
    return groups


def _require_no_walls(mesh: Mesh, cells: Array) -> None:
    """A shell lays the material's first axis onto itself, and in a wall that undoes any turn about z."""
    shells = np.intersect1d(cells, mesh.cells_of(SHELL))
    if len(shells) and len(walls := shells[np.abs(mesh.members_of(shells).axes[:, 2, 2]) < 1e-3]):
        raise InputError(
            f"`angle` turns about z, which changes nothing in the shells {listing(mesh.cell_ids[walls].tolist())}, "
            "since they run along z. Give the direction as `x` and `y`."
        )


def _check(case: Case, groups: list[Group], placed: list[Array]) -> None:
    finite = [each.material for each in groups if each.law.finite_strain]
    with case.at("regions" if len(groups) > 1 else "models"):
        if finite and case.mesh.has_members:
            raise InputError(
                f"Trusses, beams and shells are linear, and do not go with {finite[0]}. Use `linear_elastic`."
            )
        if finite and len(finite) < len(groups):
            raise InputError(
                f"{finite[0]} is for finite strain, so all materials must be. For steel use `st_venant_kirchhoff`."
            )
    rivals = [MATERIALS[each.material] for each in case.spec.models.values() if each.material]
    for index, (region, cells) in enumerate(zip(case.spec.regions, placed, strict=True)):
        laws = [each.law for each in groups if np.isin(cells, each.cells).any()] + ([] if region.material else rivals)
        for key in region.given(*MATERIAL_PARAMETERS):
            if not any(key == each.name for law in laws for each in law.parameters):
                with case.at("regions", index, key):
                    raise InputError(
                        "The material of these cells has no such parameter. Remove it, or give them another `material`."
                    )


def _regions(case: Case, material: str, cells: Array, placed: list[Array], parameters: Parameters) -> list[Region]:
    """One for each combination of values that some cell has."""
    roles = MATERIALS[material].parameters
    values, choices = zip(*(_property(case, each, cells, placed, parameters) for each in roles), strict=True)
    number = np.zeros(len(cells), dtype=int)
    for choice in (each for each in choices if each.any()):
        number = np.unique(number * (choice.max() + 1) + choice, return_inverse=True)[1]
    regions = []
    for each, first in enumerate(np.unique(number, return_index=True)[1]):
        own: dict[str, Any] = {
            role.name: known[choice[first]] for role, known, choice in zip(roles, values, choices, strict=True)
        }
        own = {name: own[value.name] if isinstance(value, MaterialParameter) else value for name, value in own.items()}
        regions.append(Region(cells[number == each], own))
    return regions


def _property(
    case: Case, role: MaterialParameter, cells: Array, placed: list[Array], parameters: Parameters
) -> tuple[list[Value | MaterialParameter], Array]:
    """Its values, and which one each cell has: that of the last region that gives any, or else of `parameters`.
    Another parameter of the material may stand in."""
    mesh, key = case.mesh, role.name
    values, choice = list[Value | MaterialParameter]([key]), np.zeros(mesh.cell_count, dtype=int)
    for index, (region, own) in enumerate(zip(case.spec.regions, placed, strict=True)):
        if region.given(key) and np.isin(own, cells).any():
            with case.at("regions", index):
                choice[own] = len(values)
                values.append(parameters.resolve(getattr(region, key), ("regions", index, key), role))
    choice, is_thin = choice[cells], case.spec.analysis == "plane_stress" or cells[0] >= mesh.solid.cell_count
    if key in parameters:
        parameters.resolve(key, (), role)
    elif role.default is not None:
        values[0] = role.default
    elif role.in_bars is not None and (mesh.dimension == 1 or np.isin(cells[choice == 0], mesh.cells_of(TRUSS)).all()):
        values[0] = role.in_bars
    elif role.in_sheets is not None and is_thin:
        values[0] = MATERIAL_PARAMETERS[role.in_sheets] if isinstance(role.in_sheets, str) else role.in_sheets
    elif (choice == 0).any():
        with case.at("parameters"):
            raise InputError(f"`{key}` is missing for {(choice == 0).sum()} cells. Add it.")
    return values, choice
