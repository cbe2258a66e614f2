"""Cells that must not lock: near ν = 0.5, and in bending."""

from dataclasses import replace

import numpy as np
import pytest
from structures import E, Solved

import statfem
from statfem.fields.dofs import Dofs
from statfem.mechanics.loads.heating import Heating
from statfem.mechanics.spread import on_cells
from statfem.mesh.mesh import INCOMPATIBLE, REDUCED


def cook(cell, divisions, nu, **keys):
    grid = statfem.generate_mesh("rectangle", size=[1, 1], divisions=divisions, cell=cell)
    s, t = grid.points.T
    mesh = statfem.make_mesh(np.column_stack([48 * s, 44 * s + t * (44 - 28 * s)]), {cell: grid.blocks[0].nodes})
    loads, supports = [{"at": {"x": 48}, "force": [0, 100]}], [{"at": {"x": 0}, "ux": 0, "uy": 0}]
    return Solved(
        mesh, analysis="plane_strain", parameters={"E": 250, "nu": nu}, supports=supports, loads=loads, **keys
    )


@pytest.mark.parametrize(
    ("cell", "divisions"), [("quad", 32), ("triangle", 96), ("quad8", 16), ("quad9", 16), ("triangle6", 32)]
)
def test_cooks_membrane_at_a_poissons_ratio_of_nearly_a_half(cell, divisions):
    """Its corner rises by 7.77 (Kasper and Taylor, 2000)."""
    assert cook(cell, divisions, 0.4999).u({"x": 48, "y": 60})[1] == pytest.approx(7.77, rel=0.025)


@pytest.mark.parametrize("cell", ["hexahedron", "tetra", "tetra10", "hexahedron20"])
def test_a_solid_is_no_stiffer_as_its_volume_becomes_fixed(cell):
    mesh = {"shape": "box", "size": [30, 10, 10], "divisions": [9, 3, 3], "cell": cell}
    keys = {"supports": [{"at": "left", "ux": 0, "uy": 0, "uz": 0}], "loads": [{"at": "right", "force": [0, 0, 1]}]}
    tips = [
        Solved(mesh, analysis="solid", parameters={"E": 1, "nu": nu}, **keys).u("right")[2]
        for nu in (0.3, 0.499, 0.4999)
    ]
    assert tips[2] == pytest.approx(tips[1], rel=0.02)
    assert 0.8 * tips[0] < tips[2] < tips[0]


def test_a_thick_rubber_tube_has_lames_stress():
    grid = statfem.generate_mesh("rectangle", size=[1, 1], divisions=[16, 16])
    radius, angle = 10 * 3 ** grid.points[:, 0], np.pi / 2 * grid.points[:, 1]
    points = radius[:, None] * np.column_stack([np.cos(angle), np.sin(angle)])
    mesh = statfem.make_mesh(points, {"quad": grid.blocks[0].nodes}, {"hole": np.flatnonzero(grid.points[:, 0] == 0)})
    keys = {
        "supports": [{"at": {"x": 0}, "ux": 0}, {"at": {"y": 0}, "uy": 0}],
        "loads": [{"at": "hole", "pressure": 8e-3}],
    }
    for material, parameters in (
        ("linear_elastic", {"E": 6, "nu": 0.4999}),
        ("mooney_rivlin", {"C10": 0.8, "C01": 0.2, "K": 1e4}),
    ):
        tube = Solved(mesh, analysis="plane_strain", material=material, parameters=parameters, **keys)
        assert tube.u({"x": 10, "y": 0})[0] == pytest.approx(1.5 * 8e-3 * 10 * 9 / 8 / 6, rel=0.01)
        np.testing.assert_allclose(tube.fields["stress"][:, 3], 1e-3, rtol=0.02)


def reduced_box():
    mesh = statfem.generate_mesh("box", size=[4, 2, 2], divisions=2, cell="hexahedron20")
    return replace(mesh, blocks=(replace(mesh.blocks[0], form=REDUCED),))


def test_a_reduced_cell_takes_the_temperature_of_its_midside_nodes_too():
    mesh = reduced_box()
    heating = Heating(np.arange(mesh.cell_count), mesh.points[:, 0] ** 2, 1.0)
    block = mesh.blocks[0]
    positions = mesh.points[block.nodes, 0] @ block.cell.values(block.quadrature[0]).T
    np.testing.assert_allclose(heating.at_points(mesh), positions.ravel() ** 2)


def test_a_reduced_cell_takes_a_body_force_at_its_own_points():
    mesh = reduced_box()
    spread = on_cells(mesh, np.arange(mesh.cell_count), np.ones(mesh.cell_count))
    weights = spread.samples(mesh, Dofs.of(mesh)).weights
    assert (len(weights), weights.sum()) == (8 * mesh.cell_count, pytest.approx(16))


@pytest.mark.parametrize(("cell", "form"), [("hexahedron", INCOMPATIBLE), ("hexahedron20", REDUCED)])
def test_one_layer_of_long_cells_bends_exactly(cell, form):
    mesh = statfem.generate_mesh("box", size=[100, 10, 2], divisions=[4, 2, 1], cell=cell)
    mesh = replace(mesh, blocks=(replace(mesh.blocks[0], form=form),))
    keys = {"supports": [{"at": "left", "ux": 0, "uy": 0, "uz": 0}], "loads": [{"at": "right", "moment": [0, 10, 0]}]}
    beam, curvature = Solved(mesh, analysis="solid", parameters={"E": E, "nu": 0}, **keys), 10 / (E * 10 * 8 / 12)
    assert beam.u("right")[2] == pytest.approx(-curvature * 100**2 / 2)
    np.testing.assert_allclose(beam.read(x=30, y=3, z=2, exx=0, exz=0), [curvature, 0], atol=1e-12)
