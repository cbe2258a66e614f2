"""A stored solution or posterior as a VTU file for ParaView."""

from pathlib import Path

import numpy as np

from statfem.arrays import AXES, Array
from statfem.fields.dofs import Dofs
from statfem.fields.members.lines import FORCES
from statfem.files.atomic import atomic
from statfem.files.record import Record
from statfem.files.surface import Surface
from statfem.mesh.members import BEAM, SHELL, TRUSS
from statfem.mesh.mesh import Block, Mesh
from statfem.mesh.meshio_import import import_meshio

_IN_PLANE = ("N", "Vz", "My")


def write_vtu(path: Path, record: Record) -> None:
    """Vectors get three components, so that ParaView can warp by them. Each stress component is an array."""
    meshio, mesh = import_meshio(), record.mesh()
    padding = ((0, 0), (0, 3 - mesh.dimension))
    at_nodes, in_cells = {}, {}
    for name, values in record.arrays.items():
        dimensions = record.dimensions[name]
        if dimensions == ("node", "component"):
            at_nodes[name] = np.pad(values, padding)
        elif dimensions == ("cell",):
            in_cells[name] = values
        elif dimensions in (("cell", "stress_component"), ("cell", "symmetric_component")):
            in_cells |= {
                f"{name}_{component}": column for component, column in zip(record[dimensions[1]], values.T, strict=True)
            }
    if "surface_von_mises" in record:
        at_nodes |= _nodal_stress(record, mesh)
    if mesh.has_members:
        at_nodes |= _rotations(record, mesh)
        in_cells |= _section_forces(record, mesh)
    grid = meshio.Mesh(
        np.pad(mesh.points, padding),
        [(block.cell.name, _nodes(block)) for block in mesh.blocks],
        point_data=at_nodes | {"node_id": mesh.node_ids},
        cell_data={name: [values[span] for _, span in mesh.spans()] for name, values in in_cells.items()},
    )
    with atomic(path) as partial:
        meshio.vtu.write(partial, grid)


def _nodal_stress(record: Record, mesh: Mesh) -> dict[str, Array]:
    """As in the maps, but at the model's load. Where parts meet it is the highest, and inside a solid it is NaN."""
    surface = Surface.from_record(record)
    skin, stress = surface.skin, surface.maps["von_mises"].scaled(1 / abs(surface.load_factor))
    vertices = np.flatnonzero(skin.share % 1 == 0)
    vertices = vertices[np.argsort(-stress.value[vertices])]
    nodes, first = np.unique(skin.ends[vertices, skin.share[vertices].astype(int)], return_index=True)
    arrays = np.full((4, len(mesh.points)), np.nan)
    arrays[:, nodes] = np.array(stress[:4])[:, vertices[first]]
    return {f"nodal_von_mises{end}": each for end, each in zip(("", "_std", "_lower", "_upper"), arrays, strict=True)}


def _rotations(record: Record, mesh: Mesh) -> dict[str, Array]:
    """In radians, about x, y and z. They are zero at a node that cannot turn."""
    dofs, states = Dofs.of(mesh), {}
    if "further_state" in record:
        states["rotation"] = np.vstack([record["displacement"], record["further_state"]])
    if "ensemble_state_mean" in record:
        states["rotation_mean"] = record["ensemble_state_mean"]
        states["rotation_std"] = np.linalg.norm(record["ensemble_state_factor"], axis=0)
    turns = {name: dofs.by_joint(state.ravel())[:, mesh.dimension :] for name, state in states.items()}
    return {name: np.pad(each, ((0, 0), (3 - each.shape[1], 0))) for name, each in turns.items() if len(dofs.turning)}


def _section_forces(record: Record, mesh: Mesh) -> dict[str, Array]:
    """A line's are those of the station where each is largest. Cells of another kind have NaN."""
    arrays, possible = {}, ("N",) if not len(mesh.cells_of(BEAM)) else _IN_PLANE if mesh.dimension == 2 else FORCES
    for output, cells in (("beam_force", mesh.cells_of(TRUSS, BEAM)), ("shell_force", mesh.cells_of(SHELL))):
        if not (suffixes := [each for each in ("", "_mean", "_std", "_lower", "_upper") if output + each in record]):
            continue
        names = record[record.dimensions[output + suffixes[0]][1]].tolist()
        values = np.reshape([record[output + each] for each in suffixes], (len(suffixes), len(cells), -1, len(names)))
        largest = np.take_along_axis(values, np.abs(values[:1]).argmax(axis=2, keepdims=True), axis=2)[:, :, 0]
        for axis, name in enumerate(names):
            for suffix, each in zip(suffixes, largest, strict=True):
                if output == "shell_force" or name in possible:
                    arrays[name + suffix] = _in_cells(mesh, cells, each[:, axis])
    if mesh.members is not None:
        cells = np.arange(mesh.solid.cell_count, mesh.cell_count)
        arrays |= {f"local_{AXES[axis]}": _in_cells(mesh, cells, mesh.members.axes[:, axis]) for axis in (0, 2)}
    return arrays


def _in_cells(mesh: Mesh, cells: Array, values: Array) -> Array:
    result = np.full((mesh.cell_count, *values.shape[1:]), np.nan)
    result[cells] = values
    return result


def _nodes(block: Block) -> Array:
    """VTK's wedges have long been the mirror images of ours. meshio mirrors only those of six nodes."""
    return block.nodes[:, block.cell.mirror] if block.cell.name == "wedge15" else block.nodes
