"""Reactions, section forces and the motions of points, as tables with a row for each number."""

from collections.abc import Callable
from dataclasses import fields
from typing import NamedTuple, TypeAlias

import numpy as np

from statfem.arrays import AXES, Array
from statfem.fields.members.fibres import Fibres
from statfem.files.record import Record
from statfem.mesh.members import BEAM, TRUSS
from statfem.mesh.mesh import Mesh
from statfem.posterior.ensemble import Summary
from statfem.units import Units

VALUES = ("component", "value", "std", "lower", "upper", "unit")
_IN_PLANE = ("N", "Vz", "My")


class Resultant(NamedTuple):
    """The summary is (row, component). Section forces have no names for their `rows`."""

    summary: Summary
    rows: tuple[str, ...]
    components: tuple[str, ...]


Source: TypeAlias = Callable[[str], Resultant | None]


def stored_resultant(record: Record, name: str) -> Resultant | None:
    if f"{name}_lower" not in record:
        return None
    rows, components = (
        tuple(record[each].tolist()) if each in record else () for each in record.dimensions[f"{name}_mean"]
    )
    return Resultant(Summary(*(record[f"{name}_{each.name}"] for each in fields(Summary))), rows, components)


def reaction_table(source: Source, units: Units) -> dict[str, Array]:
    return _named(source("reaction"), "support", units)


def motion_table(source: Source, units: Units) -> dict[str, Array]:
    return _named(source("point_motion"), "point", units)


def section_table(source: Source, mesh: Mesh, units: Units) -> dict[str, Array]:
    """Without the components that a truss, or a beam in 2D, cannot have."""
    parts = []
    for name in ("beam_force", "shell_force"):
        if (found := source(name)) is None:
            continue
        (cells, positions), components = Fibres.of(mesh).stations(name), np.array(found.components)
        possible = np.where(np.isin(cells, mesh.cells_of(TRUSS))[:, None], components == "N", True)
        possible &= np.isin(components, _IN_PLANE) | (mesh.dimension == 3)
        kinds = np.select([np.isin(cells, mesh.cells_of(form)) for form in (TRUSS, BEAM)], [TRUSS, BEAM], "shell")
        leading = {"kind": kinds, "cell": mesh.cell_ids[cells]} | dict(zip(AXES, positions.T, strict=False))
        parts.append(_table(found, leading, possible, units))
    return {key: np.concatenate([each[key] for each in parts]) for key in parts[0]} if parts else {}


def _named(found: Resultant | None, key: str, units: Units) -> dict[str, Array]:
    if found is None:
        return {}
    return _table(found, {key: np.array(found.rows)}, np.ones(found.summary.mean.shape, dtype=bool), units)


def _table(found: Resultant, leading: dict[str, Array], kept: Array, units: Units) -> dict[str, Array]:
    (row, column), summary = np.nonzero(kept), found.summary
    numbers = [each[kept] for each in (summary.mean, summary.std, summary.lower, summary.upper)]
    names, unit = np.array(found.components), np.array([units.of_component(each) for each in found.components])
    return {key: each[row] for key, each in leading.items()} | dict(
        zip(VALUES, [names[column], *numbers, unit[column]], strict=True)
    )
