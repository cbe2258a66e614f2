"""The modes of a model's errors against finite differences of real solves, and against statics."""

from functools import cache

import numpy as np
import pytest

import statfem
from statfem.fields.stress import StressLayout

MODULUS, STEP = 200.0, 1e-4
STRUCTURES = {
    "bar": ("bar", "linear_elastic"),
    "plane stress": ("plane_stress", "linear_elastic"),
    "plane strain": ("plane_strain", "linear_elastic"),
    "solid": ("solid", "linear_elastic"),
    "rubber bar": ("bar", "neo_hookean"),
    "rubber sheet": ("plane_stress", "neo_hookean"),
    "rubber in plane strain": ("plane_strain", "neo_hookean"),
    "solid at finite strain": ("solid", "st_venant_kirchhoff"),
}
WIDE = [name for name in STRUCTURES if "bar" not in name]
FORCE = np.array([12.0, 0.9, 0.5])  # it stretches by about a tenth, and bends
SECTION = 0.5


@cache
def mesh_of(name):
    if STRUCTURES[name][0] == "bar":
        return statfem.generate_mesh("bar", length=2, divisions=6)
    if STRUCTURES[name][0] == "solid":
        return statfem.generate_mesh("box", size=[2, 1, SECTION], divisions=[4, 2, 2])
    return statfem.generate_mesh("rectangle", size=[2, 1], divisions=[6, 3])


def model_of(name, moved=None, further=0, factors=None):
    """Clamped at the left and pulled at the right. `moved` gives the clamp's displacement from its nodes' positions,
    and `factors` multiply each cell's modulus."""
    (analysis, material), mesh = STRUCTURES[name], mesh_of(name)
    axes = "xyz"[: mesh.dimension]
    keys = ["u" + axis for axis in axes]
    supports, regions = [{"at": "left"} | dict.fromkeys(keys, 0)], []
    if moved is not None:
        held = mesh.points[mesh.points[:, 0] == 0]
        supports = [
            {"at": dict(zip(axes, point, strict=True))} | dict(zip(keys, values, strict=True))
            for point, values in zip(held.tolist(), moved(held).tolist(), strict=True)
        ]
    for center, factor in zip(mesh.cell_centers.tolist(), () if factors is None else factors, strict=False):
        ranges = {axis: [each - 0.01, each + 0.01] for axis, each in zip(axes, center, strict=True)}
        regions.append({"at": ranges, "E": MODULUS * float(factor)})
    section = {"bar": {"area": SECTION}, "plane_stress": {"thickness": SECTION}, "solid": {}}
    return statfem.build_model(
        mesh,
        analysis=analysis,
        material=material,
        supports=supports,
        loads=[{"at": "right", "force": (FORCE[: mesh.dimension] + further).tolist()}],
        regions=regions,
        **section.get(analysis, section["plane_stress"]),
    )


def parameters_of(name, modulus=MODULUS):
    return {"E": modulus} | ({} if "bar" in name else {"nu": 0.3})


@cache
def prior_of(name):
    modulus = {"lognormal": {"mean": MODULUS, "std": 10}}
    return statfem.build_prior(model_of(name), parameters_of(name, modulus), degree=1)


def span_of(errors, source):
    return {each.name: span for each, span in errors.spans()}[source]


def weights_for(errors, source, motion):
    """Those of a source's modes that claim to give this translation and rotation, or force and moment."""
    weights, span = np.zeros(len(errors)), span_of(errors, source)
    wanted = np.pad(motion, (0, errors.motions.shape[1] - len(motion)))
    weights[span] = np.linalg.lstsq(errors.motions[span].T, wanted)[0]
    np.testing.assert_allclose(weights @ errors.motions, wanted, atol=1e-9)
    return weights


def assert_is_the_derivative(name, weights, changed):
    """`changed` gives the keys of `model_of` for an amount of the error."""
    up, down = (statfem.solve(model_of(name, **changed(step)), parameters_of(name)) for step in (STEP, -STEP))
    modes = prior_of(name).errors.fields(weights[None])
    assert ("cauchy_stress" in modes) == (STRUCTURES[name][1] != "linear_elastic")
    # The Cauchy stress is pushed forward from each cell's averages, so it is only close.
    for field, tolerance in {"displacement": 1e-4, "stress": 1e-4, "cauchy_stress": 0.02}.items():
        if field in modes:
            slope = (up[field] - down[field]) / (2 * STEP)
            size = max(np.abs(slope).max(), 0.01 * np.abs(up[field]).max())
            np.testing.assert_allclose(modes[field][..., 0], slope, rtol=0, atol=tolerance * size, err_msg=field)


@pytest.mark.parametrize("name", STRUCTURES)
def test_a_moved_support(name):
    shift = np.array([0.3, -0.5, 0.2])[: mesh_of(name).dimension]
    weights = weights_for(prior_of(name).errors, "support[left]", shift)
    assert_is_the_derivative(name, weights, lambda step: {"moved": lambda held: step * shift + 0 * held})


@pytest.mark.parametrize("name", WIDE)
def test_a_turned_support(name):
    dimension = mesh_of(name).dimension
    turn = np.array([0.4, -0.7, 1.0] if dimension == 3 else [0, 0, 1.0])

    def turned(held):
        return np.cross(turn, np.pad(held - held.mean(axis=0), ((0, 0), (0, 3 - dimension))))[:, :dimension]

    motion = np.r_[np.zeros(dimension), turn if dimension == 3 else turn[2:]]
    weights = weights_for(prior_of(name).errors, "support[left]", motion)
    assert_is_the_derivative(name, weights, lambda step: {"moved": lambda held: step * turned(held)})


@pytest.mark.parametrize("name", STRUCTURES)
def test_a_larger_force(name):
    force = FORCE[: mesh_of(name).dimension]
    weights = weights_for(prior_of(name).errors, "load[right, declared]", force)
    assert_is_the_derivative(name, weights, lambda step: {"further": step * force})


@pytest.mark.parametrize("name", WIDE)
def test_a_further_force_across_the_load(name):
    force = np.cross(FORCE, [0, 0.6, 1] if mesh_of(name).dimension == 3 else [0, 0, 1])[: mesh_of(name).dimension]
    weights = weights_for(prior_of(name).errors, "load[right]", force)
    assert_is_the_derivative(name, weights, lambda step: {"further": step * force})


@pytest.mark.parametrize("name", STRUCTURES)
def test_a_softer_patch(name):
    errors = prior_of(name).errors
    blob = np.abs(errors.spots.centers - 0.6).sum(axis=1).argmin()
    weights, shapes = np.eye(len(errors))[span_of(errors, "stiffness[spot]")][blob], errors.eigenstresses.shapes
    patch = (weights @ errors.eigenstresses.mixing).reshape(-1, len(shapes)).sum(axis=0) @ shapes
    assert patch.max() > 0.5 > 10 * np.abs(patch).min()

    def softer(step):
        return {"factors": 1 - step * patch}

    assert_is_the_derivative(name, weights, softer)


@pytest.mark.parametrize("name", STRUCTURES)
def test_each_mode_carries_its_own_load_through_every_section(name):
    """Virtual work, for a displacement that rises from zero to one across a layer of cells and stays there."""
    mesh, errors = mesh_of(name), prior_of(name).errors
    modes = np.eye(len(errors))
    stress, loads = errors.fields(modes)["stress"], np.array([errors.load(each) for each in modes])
    tractions = StressLayout.of(mesh).tensors(stress)[:, : mesh.dimension, 0]
    kinds = {"support", "load", "stray_load", "stiffness", "temperature", "material"}
    assert {each.kind for each in errors.sources} == kinds
    for x in np.unique(mesh.cell_centers[:, 0].round(9)):
        carried = SECTION * tractions[np.isclose(mesh.cell_centers[:, 0], x)].mean(axis=0)
        np.testing.assert_allclose(carried.T, loads[:, mesh.points[:, 0] > x].sum(axis=1), atol=1e-6 * FORCE[0])


@pytest.mark.parametrize("name", ["bar", "plane stress", "solid at finite strain"])
def test_only_a_support_moves_the_clamp_and_only_a_load_has_a_resultant(name):
    mesh, errors = mesh_of(name), prior_of(name).errors
    for source, span in errors.spans():
        assert errors.displacement[span][:, mesh.points[:, 0] == 0].any() == (source.kind == "support"), source
        if source.kind != "support":
            totals = np.array([errors.load(each).sum(axis=0) for each in np.eye(len(errors))[span]])
            np.testing.assert_allclose(totals, errors.motions[span, : mesh.dimension], atol=1e-8, err_msg=source.name)


@pytest.mark.parametrize("name", ["bar", "plane stress", "solid at finite strain"])
def test_the_errors_survive_a_file(name, tmp_path):
    prior, mesh = prior_of(name), mesh_of(name)
    prior.save(tmp_path / "prior.nc")
    stored = statfem.read_prior(tmp_path / "prior.nc")
    assert stored.errors.sources == prior.errors.sources
    weights = np.random.default_rng(0).standard_normal((2, len(prior.errors)))
    np.testing.assert_equal(stored.errors.fields(weights), prior.errors.fields(weights))
    np.testing.assert_equal(stored.errors.load(weights[0]), prior.errors.load(weights[0]))

    nodes = np.flatnonzero(mesh.points[:, 0] > 0.9)[::2]
    columns = dict(zip("xyz", mesh.points[nodes].T, strict=False)) | {"ux": 1.02 * prior.displacement.mean[nodes, 0]}
    readings = statfem.make_readings(mesh, columns, noise_std=1e-3)
    fixed = {each.name: 0.02 for each in prior.errors.sources} | dict.fromkeys(prior.errors.spots.names, 0.4)
    first, second = (statfem.infer(each, readings, fixed=fixed) for each in (prior, stored))
    assert first.fitted.experiment.joint.mesh_error is not None
    np.testing.assert_allclose(second.displacement, first.displacement, atol=1e-10)
    np.testing.assert_allclose(
        [second.stress.mean, second.stress.std], [first.stress.mean, first.stress.std], atol=1e-8
    )
    assert tuple(second.peak("von_mises")) == pytest.approx(tuple(first.peak("von_mises")))
