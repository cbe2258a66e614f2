"""Point location, and every kind of sensor on an affine field."""

import numpy as np
import pytest
from helpers import SOLID_CELLS, distorted, plate_model, unit_mesh
from scipy.linalg import logm, polar, sqrtm

import statfem
from statfem.mesh.cells import CELLS
from statfem.mesh.locate import locate
from statfem.sensors.kinds import KINDS, STRAIN_MEASURES


@pytest.mark.parametrize("cell", SOLID_CELLS)
def test_points_are_found_in_distorted_and_curved_cells(cell):
    mesh, random = distorted(unit_mesh(cell, 2), amount=0.12), np.random.default_rng(0)
    (block,) = mesh.blocks
    cells = random.integers(len(block), size=300)
    reference = random.dirichlet(np.full(block.cell.corner_count, 0.5), size=300) @ block.cell.shape.corners
    weights, field = block.cell.values(reference), random.standard_normal(len(mesh.points))
    location = locate(mesh, np.einsum("pn,pna->pa", weights, mesh.points[block.nodes[cells]]), tolerance=0)
    np.testing.assert_allclose(
        location.interpolation() @ field, np.sum(weights * field[block.nodes[cells]], axis=1), atol=1e-7
    )
    np.testing.assert_allclose(locate(mesh, mesh.points).interpolation() @ field, field, atol=1e-9)


@pytest.mark.parametrize("cell", SOLID_CELLS)
def test_points_outside_snap_to_the_nearest_place(cell):
    mesh = unit_mesh(cell, 3)
    points = np.random.default_rng(1).uniform(-0.2, 1.2, (200, mesh.dimension))
    nearest, location = points.clip(0, 1), locate(mesh, points, tolerance=0.1)
    gap = np.linalg.norm(points - nearest, axis=1)
    np.testing.assert_allclose(location.distance, np.where(gap <= 0.1, gap, np.inf), atol=1e-12)
    np.testing.assert_allclose(
        (location.interpolation() @ mesh.points)[location.found], nearest[location.found], atol=1e-9
    )


def test_a_point_in_a_hole_snaps_to_its_curved_edge():
    mesh = statfem.generate_mesh("plate_with_hole", length=4, radius=1, divisions=[8, 4], cell="quad8")
    np.testing.assert_allclose(
        locate(mesh, 0.99 * np.array([[np.cos(0.3), np.sin(0.3)]]), 0.05).distance, 0.01, atol=1e-5
    )


def every_kind(dimension):
    """Columns of a table, and what each row reads given the gradient h and a function of the Green strain."""
    random, axes = np.random.default_rng(2), "xyz"[:dimension]
    here, there, along = random.uniform(0.1, 0.9, (3, dimension))
    if dimension == 3:
        here[2], along[2] = 1, 0
    unit, span = along / np.linalg.norm(along), there - here
    columns = {axis: [value] for axis, value in zip(axes, here, strict=True)}
    columns |= {f"{axis}2": value for axis, value in zip(axes, there, strict=True)}
    columns |= {f"d{axis}": value for axis, value in zip(axes, along, strict=True)}
    fibres = {"strain": unit}
    if dimension > 1:
        across = np.array([-unit[1], unit[0], 0])[:dimension]
        fibres |= {"e45": (unit + across) / np.sqrt(2), "e90": across, "e120": np.sqrt(0.75) * across - unit / 2}

    def expected(h, tensor, fibre, extension, turn):
        values = {f"u{axis}": value for axis, value in zip(axes, h @ here, strict=True)} | {
            "displacement": unit @ h @ here
        }
        values |= {f"e{axes[i]}{axes[j]}": tensor[i, j] for i in range(dimension) for j in range(i, dimension)}
        values |= {f"r{'xyz'[3 - i - j]}": turn(i, j) for i, j in ((0, 1), (1, 2), (2, 0)) if max(i, j) < dimension}
        return values | {name: fibre(vector) for name, vector in fibres.items()} | {"extension": extension(span)}

    return columns, expected


@pytest.mark.parametrize("cell", SOLID_CELLS)
@pytest.mark.parametrize("measure", [None, *STRAIN_MEASURES])
def test_every_kind_is_exact_on_an_affine_field(cell, measure):
    """`None` stands for small strain."""
    dimension = CELLS[cell].dimension
    mesh, (columns, expected) = distorted(unit_mesh(cell)), every_kind(dimension)
    h = 0.2 * np.random.default_rng(3).standard_normal((dimension, dimension)).clip(-1.5, 1.5)
    f, identity, norm = np.eye(dimension) + h, np.eye(dimension), np.linalg.norm
    tensor, of_stretch = {
        "green_lagrange": ((f.T @ f - identity) / 2, lambda s: (s**2 - 1) / 2),
        "engineering": (sqrtm(f.T @ f) - identity, lambda s: s - 1),
        "logarithmic": (logm(f.T @ f) / 2, np.log),
    }.get(measure, ((h + h.T) / 2, None))

    def turn(i, j):
        """From axis i towards axis j."""
        rotation = polar(f[np.ix_([i, j], [i, j])])[0]
        return np.arctan2(rotation[1, 0], rotation[0, 0]) if measure else (h[j, i] - h[i, j]) / 2

    if measure:
        values = expected(h, tensor, lambda n: of_stretch(norm(f @ n)), lambda span: norm(f @ span) - norm(span), turn)
    else:
        values = expected(h, tensor, lambda n: n @ h @ n, lambda span: span @ h @ span / norm(span), turn)
    readings, u = statfem.make_readings(mesh, columns | values), mesh.points @ h.T
    assert set(readings.channels.kind) == set(KINDS) - {"load cell"} - ({"inclinometer"} if dimension == 1 else set())
    np.testing.assert_allclose(readings.operator.read(u, measure is not None, measure), readings.values[0], atol=1e-10)
    if measure:
        matrix, offset = readings.operator.linearise(u, measure)
        nearby = u + 1e-6 * np.random.default_rng(4).standard_normal(u.shape)
        np.testing.assert_allclose(
            matrix @ nearby.ravel() + offset, readings.operator.read(nearby, True, measure), atol=1e-8
        )


@pytest.mark.parametrize("measure", STRAIN_MEASURES)
def test_the_update_honours_the_measure_at_large_strain(measure):
    model = plate_model("st_venant_kirchhoff")
    prior = statfem.build_prior(model, {"E": {"lognormal": {"mean": 200, "std": 20}}, "nu": 0.25})
    truth = statfem.solve(model, {"E": 175, "nu": 0.25})["displacement"]
    columns = {"x": [1, 2, 3, 0.3, 2], "y": [3, 1, 2, 1.2, 3.5], "angle": [0, 45, 0, 10, 90]}
    values = statfem.make_readings(model.mesh, columns | {"strain": 0}).operator.read(truth, True, measure)
    readings = statfem.make_readings(model.mesh, columns | {"strain": values}, noise_std=1e-4, strain_measure=measure)
    posterior = statfem.infer(prior, readings, fixed={"sigma_delta": 0})
    assert posterior.parameters["E"].value == pytest.approx(175, rel=0.01)
    np.testing.assert_allclose(posterior.displacement.mean, truth, atol=2e-3)


def test_a_gauge_must_lie_along_the_surface():
    with pytest.raises(statfem.InputError, match="points out of the surface"):
        statfem.make_readings(
            unit_mesh("tetra"), {"x": [0.3], "y": 0.4, "z": 1, "dx": 0, "dy": 0, "dz": 1, "strain": 0}
        )


def test_points_far_outside_are_listed():
    with pytest.raises(statfem.InputError, match=r"1 of 2 sensors lie more than .* far at \(3, 0.5\).*outside: drop"):
        statfem.make_readings(unit_mesh("quad"), {"sensor": ["near", "far"], "x": [1.0001, 3], "y": 0.5, "ux": 0})
