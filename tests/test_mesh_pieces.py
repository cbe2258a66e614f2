"""Pieces that touch without sharing nodes, and elements that are left out."""

import numpy as np
import pytest
from helpers import SOLID_CELLS, distorted, unit_mesh
from mesh_writers import PLANE_AND_SOLID

import statfem


def two(first, second, shift, scale=1.0):
    moved = scale * second.points + np.pad(shift, (0, first.dimension - len(shift)))
    nodes = np.vstack([first.blocks[0].nodes, len(first.points) + second.blocks[0].nodes])
    return statfem.make_mesh(np.vstack([first.points, moved]), {first.blocks[0].cell.name: nodes})


@pytest.mark.parametrize("cell", SOLID_CELLS)
def test_coincident_nodes(cell):
    mesh = two(unit_mesh(cell), unit_mesh(cell), [1])
    (warning,) = mesh.warnings
    assert warning.startswith("The mesh has 2 pieces that share no nodes, but have coincident nodes")
    assert mesh.notes == (f"Warning: {warning}",)


@pytest.mark.parametrize("cell", PLANE_AND_SOLID)
@pytest.mark.parametrize("shift", [[1, 0.13], [0.41, 0.43]], ids=["touching", "inside"])
def test_faces_that_do_not_match(cell, shift):
    (warning,) = two(unit_mesh(cell, 5), unit_mesh(cell, 3), [*shift, 0.42][: unit_mesh(cell).dimension], 0.1).warnings
    assert "touch or overlap at unmatched faces" in warning


@pytest.mark.parametrize("cell", SOLID_CELLS)
def test_a_whole_mesh_and_pieces_apart_get_no_warning(cell):
    mesh = distorted(unit_mesh(cell, 3))
    assert statfem.make_mesh(mesh.points, {cell: mesh.blocks[0].nodes}).notes == ()
    assert two(mesh, mesh, [1.01]).notes == ("The mesh has 2 separate pieces. No load passes between them.",)


def test_a_hanging_node_is_a_crack():
    points = [[0, 0], [1, 0], [1, 2], [0, 2], [2, 0], [2, 1], [1, 1], [2, 2]]
    (warning,) = statfem.make_mesh(points, {"quad": [[0, 1, 2, 3], [1, 4, 5, 6], [6, 5, 7, 2]]}).warnings
    assert warning.startswith("3 faces touch other cells without sharing their nodes")


@pytest.mark.parametrize(
    ("cell", "lower", "side", "stray"),
    [
        ("quad", "line", [0, 1], [0, 2]),
        ("hexahedron", "line", [0, 4], [0, 6]),
        ("hexahedron", "quad", [0, 1, 5, 4], [0, 1, 6, 7]),
    ],
)
def test_elements_that_bound_no_cell_get_a_note(cell, lower, side, stray):
    mesh = unit_mesh(cell, 1)
    nodes = mesh.blocks[0].nodes
    assert statfem.make_mesh(mesh.points, {cell: nodes, lower: nodes[:, side]}).notes == ()
    (note,) = statfem.make_mesh(mesh.points, {cell: nodes, lower: nodes[0, [side, stray]]}).notes
    assert note.startswith("1 elements (3) have a lower dimension")


def test_gmsh_surfaces_that_were_never_fragmented(tmp_path):
    corners = [(0, 0), (100, 0), (100, 10), (0, 10), (0, 10), (100, 10), (100, 20), (0, 20)]
    nodes = "".join(f"{k} {x} {y} 0\n" for k, (x, y) in enumerate(corners, 1))
    (tmp_path / "a.msh").write_text(
        f"$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$Nodes\n8\n{nodes}$EndNodes\n"
        "$Elements\n2\n1 3 0 1 2 3 4\n2 3 0 5 6 7 8\n$EndElements\n"
    )
    (warning,) = statfem.read_mesh(tmp_path / "a.msh").warnings
    assert "2 pieces that share no nodes, but have coincident nodes at 2 places, the first near (100, 10)" in warning
