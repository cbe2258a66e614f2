"""A stored solution or posterior as a VTU file for ParaView."""

from pathlib import Path

import numpy as np

from statfem.arrays import Array
from statfem.files.atomic import atomic
from statfem.files.record import Record
from statfem.mesh.mesh import Block
from statfem.mesh.meshio_import import import_meshio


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
    grid = meshio.Mesh(
        np.pad(mesh.points, padding),
        [(block.cell.name, _nodes(block)) for block in mesh.blocks],
        point_data=at_nodes | {"node_id": mesh.node_ids},
        cell_data={name: [values[span] for _, span in mesh.spans()] for name, values in in_cells.items()},
    )
    with atomic(path) as partial:
        meshio.vtu.write(partial, grid)


def _nodes(block: Block) -> Array:
    """VTK's wedges have long been the mirror images of ours. meshio mirrors only those of six nodes."""
    return block.nodes[:, block.cell.mirror] if block.cell.name == "wedge15" else block.nodes
