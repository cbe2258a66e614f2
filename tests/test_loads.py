"""Loads, regions and supports against closed forms."""

import numpy as np
import pytest
from helpers import ISOTROPIC, SOLID_CELLS, SYMMETRY, distorted, node_at, unit_mesh

import statfem
from statfem.mesh.cells import CELLS

KNOWN = {"E": 100, "nu": 0.25}
ROLLERS = [*SYMMETRY, {"at": "back", "uz": 0}]


@pytest.mark.parametrize("cell", [name for name in SOLID_CELLS if CELLS[name].dimension > 1])
@pytest.mark.parametrize("kind", ["traction", "pressure", "force", "displacement"])
def test_uniform_tension(cell, kind):
    mesh = distorted(unit_mesh(cell), curved=False)
    size, along_x = mesh.dimension, np.eye(mesh.dimension)[0]
    keys = {"analysis": "plane_stress", "thickness": 3} if size == 2 else {"analysis": "solid"}
    load = {"traction": 2 * along_x, "pressure": -2, "force": 2 * keys.get("thickness", 1) * along_x}.get(kind)
    loads, moved = ([], [{"at": {"x": 1}, "ux": 0.02}]) if load is None else ([{"at": {"x": 1}, kind: load}], [])
    solution = statfem.solve(statfem.build_model(mesh, supports=ROLLERS[:size] + moved, loads=loads, **keys), KNOWN)
    np.testing.assert_allclose(solution["displacement"], mesh.points * [0.02, -0.005, -0.005][:size], atol=1e-11)


@pytest.mark.parametrize(
    ("load", "total", "center"),
    [
        ({"body_force": [0, 0, 2]}, 12, [1.5, 1, 0.5]),
        ({"at": {"x": [0, 1]}, "body_force": [0, 0, 2]}, 4, [0.5, 1, 0.5]),
        ({"at": {"x": 3, "z": 1}, "line_load": [0, 0, 2]}, 4, [3, 1, 1]),
        ({"at": {"x": 3, "z": 1}, "force": [0, 0, 2]}, 2, [3, 1, 1]),
        ({"at": {"x": 3, "y": 2, "z": 1}, "force": [0, 0, 2]}, 2, [3, 2, 1]),
        ({"at": "all", "force": [0, 0, 2]}, 2, [1.5, 1, 0.5]),
        ({"at": "front", "pressure": 2}, -12, [1.5, 1, 1]),
    ],
)
@pytest.mark.parametrize("cell", ["tetra10", "hexahedron"])
def test_resultants(cell, load, total, center):
    mesh = statfem.generate_mesh("box", size=[3, 2, 1], divisions=[3, 2, 1], cell=cell)
    force = (
        statfem.build_prior(statfem.build_model(mesh, analysis="solid", supports=ROLLERS, loads=[load]), KNOWN)
        .fields["load"]
        .mean
    )
    np.testing.assert_allclose(force.sum(axis=0), [0, 0, total], atol=1e-12)
    np.testing.assert_allclose(force[:, 2] @ mesh.points / total, center)


def test_regions_in_series_on_a_mixed_mesh():
    points = [[0, 0], [1, 0], [2, 0], [0, 1], [1, 1], [2, 1]]
    mesh = statfem.make_mesh(
        points, {"quad": [[0, 1, 4, 3]], "triangle": [[1, 2, 5], [1, 5, 4]]}, cell_sets={"soft": [1, 2]}
    )
    model = statfem.build_model(
        mesh, analysis="plane_stress", thickness=2, supports=[{"at": {"x": 0}, "ux": 0, "uy": 0}],
        regions=[{"at": "soft", "E": {"lognormal": {"mean": 5, "std": 0.5}}, "thickness": 4}],
        loads=[{"at": {"x": 2}, "line_load": [8, 0]}],
    )  # fmt: skip
    prior = statfem.build_prior(model, {"E": 10, "nu": 0})
    np.testing.assert_allclose(prior.stress.mean[:, 0], [4, 2, 2])
    np.testing.assert_allclose(prior.displacement.mean[:3, 0], [0, 0.4, 0.4 + 0.4 * 1.01])
    np.testing.assert_allclose(prior.displacement.std[:3, 0], [0, 0, 0.0404], atol=1e-9)


@pytest.mark.parametrize("material", ISOTROPIC)
def test_pressure_all_round_is_the_cauchy_stress(material):
    loads = [{"at": side, "pressure": 15} for side in ("right", "top", "front")]
    model = statfem.build_model(
        unit_mesh("hexahedron"), analysis="solid", material=material, supports=ROLLERS, loads=loads
    )
    solution = statfem.solve(model, KNOWN)
    np.testing.assert_allclose(solution.get("cauchy_stress", solution["stress"])[:, :3], -15, rtol=1e-8)
    assert solution["displacement"][node_at(model.mesh, 1, 1, 1), 0] < -0.06


@pytest.mark.parametrize("material", ISOTROPIC)
def test_plane_stress_equals_a_free_solid(material):
    def corner(cell, analysis):
        mesh = unit_mesh(cell, 1)
        loads = [
            {"at": side, "traction": [*pull, 0][: mesh.dimension]}
            for side, pull in (("right", [30, 0]), ("top", [0, 10]))
        ]
        model = statfem.build_model(
            mesh, analysis=analysis, material=material, supports=ROLLERS[: mesh.dimension], loads=loads
        )
        return statfem.solve(model, KNOWN)["displacement"][-1, :2]

    np.testing.assert_allclose(corner("quad", "plane_stress"), corner("hexahedron", "solid"), rtol=1e-8)
