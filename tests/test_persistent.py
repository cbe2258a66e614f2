"""The persistent method against one dense Gaussian over all readings, and its averaging against a grid."""

from dataclasses import replace

import numpy as np
import pytest
from helpers import STEEL, plate_model, plate_prior, unit_mesh
from scipy.linalg import block_diag
from scipy.spatial.distance import cdist
from scipy.special import logsumexp
from scipy.stats import multivariate_normal, norm

import statfem
from statfem.fields.outputs import model_outputs
from statfem.gaussian.field import Gaussian
from statfem.gaussian.kernels import KERNELS
from statfem.mesh.geometry import rigid_modes
from statfem.prior.prior import Prior

FIXED = {"rho": 1.2, "sigma_delta": 0.3, "length_delta": 0.8, "sigma_d": 0.2, "sigma_d_strain": 0.5, "length_d": 0.4}


def random_problem(cell, modes, count, missing):
    random, mesh = np.random.default_rng(0), unit_mesh(cell)
    shape = mesh.points.shape
    fields = {
        "displacement": Gaussian(random.standard_normal(shape), 0.2 * random.standard_normal((modes, *shape))),
        "stress": Gaussian(
            random.standard_normal((mesh.cell_count, 5)), random.standard_normal((modes, mesh.cell_count, 5))
        ),
    }
    columns = dict(zip("xyz", random.random((mesh.dimension, 4)), strict=False))
    for name in ("ux", "uy", "exy"):
        columns[name] = np.where(random.random((count, 4)) < missing, np.nan, random.standard_normal((count, 4)))
    readings = statfem.make_readings(mesh, columns, noise_std={"displacement": 0.1, "strain": 0.25})
    return Prior(mesh, fields, model_outputs(mesh), np.ones(shape, dtype=bool)), readings


@pytest.mark.parametrize("kernel", ["matern52", "squared_exponential"])
@pytest.mark.parametrize(("cell", "rigid_motion"), [("quad8", False), ("triangle", True), ("hexahedron", True)])
@pytest.mark.parametrize(
    ("modes", "count", "missing", "zeroed"), [(3, 1, 0, 0), (20, 5, 0, 2), (3, 6, 0.25, 0), (0, 2, 0.1, 3)]
)
def test_against_the_dense_joint_gaussian(kernel, cell, rigid_motion, modes, count, missing, zeroed):
    prior, readings = random_problem(cell, modes, count, missing)
    mesh, channels, rho = prior.mesh, readings.channels, FIXED["rho"]
    posterior = statfem.infer(
        prior,
        replace(readings, zeros=np.zeros((zeroed, len(readings.used))) if zeroed else None),
        kernel=kernel,
        rigid_motion=rigid_motion,
        fixed=FIXED,
    )

    # The unknowns are the modes, the discrepancy at the nodes, and the frame's motion.
    h, size, scales = readings.operator.matrix.toarray(), mesh.points.size, posterior.fitted.experiment.frame_scales
    sites = posterior.fitted.experiment.sites
    c_delta = np.kron(FIXED["sigma_delta"] ** 2 * KERNELS[kernel](cdist(sites, sites) / 0.8), np.eye(mesh.dimension))
    motions = rigid_modes(mesh.points, np.full(mesh.dimension, 0.5))[: len(scales)].reshape(len(scales), size).T
    unknown = block_diag(np.eye(modes), c_delta, np.diag(scales**2))
    structure = np.hstack([rho * prior.displacement.matrix.T, np.eye(size), 0 * motions])
    framed = np.hstack([structure[:, : modes + size], motions])
    sigma = np.where(channels.kind == "strain", FIXED["sigma_d_strain"], FIXED["sigma_d"])
    c_d = np.exp(-(cdist(channels.position, channels.position) ** 2) / 0.32) * np.outer(sigma, sigma)
    c_d *= channels.component[:, None] == channels.component
    c_e, present = np.diag(readings.noise_std**2), np.isfinite(readings.values).ravel()
    design, base = np.tile(h @ framed, (count, 1))[present], rho * prior.displacement.mean.ravel()
    errors = np.kron(np.eye(count), c_d + c_e) + np.kron(np.ones((count, count)), c_e / (zeroed or np.inf))
    covariance = design @ unknown @ design.T + errors[np.ix_(present, present)]
    misfit = (readings.values - h @ base).ravel()[present]
    gain = unknown @ design.T @ np.linalg.inv(covariance)
    mean, after = gain @ misfit, unknown - gain @ design @ unknown

    def check(field, matrix, offset, extra=0):
        np.testing.assert_allclose(np.ravel(field[0]), offset + matrix @ mean, atol=1e-8)
        np.testing.assert_allclose(np.ravel(field[1]) ** 2, np.diag(matrix @ after @ matrix.T) + extra, atol=1e-8)

    assert posterior.log_evidence == pytest.approx(multivariate_normal(cov=covariance).logpdf(misfit), rel=1e-9)
    check(posterior.displacement, structure, base)
    check(posterior.response, h @ framed, h @ base, c_d.diagonal())
    check(
        (posterior.stress.mean, posterior.stress.std),
        prior.stress.matrix.T @ np.eye(modes, len(mean)),
        prior.stress.mean.ravel(),
    )
    np.testing.assert_allclose(
        [each.value for each in posterior.frame_motion.values()], mean[modes + size :], atol=1e-8
    )
    points = np.random.default_rng(1).random((6, mesh.dimension))
    predicted = posterior.predict(points)
    at = statfem.make_readings(mesh, dict(zip("xyz", points.T, strict=False)) | {"uy": 0}).operator.matrix.toarray()
    check((predicted["uy"], predicted["uy_std"]), at @ structure, at @ base)
    check((predicted["uy_reading"], predicted["uy_reading_std"]), at @ framed, at @ base, 0.2**2 + 0.1**2)


@pytest.mark.parametrize("seed", range(3))
def test_averaging_agrees_with_a_grid_within_its_stated_error(seed):
    prior, readings = random_problem("triangle", 3, 1, 0)
    readings = readings.using(readings.channels.kind == "displacement")
    spread, point = np.sqrt(np.mean(readings.mean[readings.used] ** 2)), [[0.3, 0.6]]
    logs, means, squares = [], [], []
    for sigma in np.log(0.03 * spread) + 1.5 * np.arange(0.5, 5, 0.25):
        for length in np.arange(-6, 2.1, 0.4):
            fixed = {"sigma_delta": np.exp(sigma), "length_delta": np.sqrt(2) * np.exp(length)}
            one = statfem.infer(prior, readings, fixed=fixed)
            mass = (
                norm.logpdf(sigma, np.log(0.03 * spread), 1.5)
                + norm.logpdf(length, np.log(0.3), 1)
                + np.log(1.5 * 0.25 * 0.4)
            )
            predicted = one.predict(point)
            logs.append(one.log_evidence + mass)
            means.append(predicted["ux"][0])
            squares.append(predicted["ux"][0] ** 2 + predicted["ux_std"][0] ** 2)
    weights = np.exp(logs - logsumexp(logs))
    std = np.sqrt(weights @ squares - (weights @ means) ** 2)

    averaged = statfem.infer(prior, readings, seed=seed)
    assert averaged.converged
    assert abs(averaged.log_evidence - logsumexp(logs)) < 3 * averaged.fitted.fit.accuracy["log_evidence_error"] < 0.2
    assert averaged.predict(point)["ux"][0] == pytest.approx(weights @ means, abs=0.1 * std)
    assert averaged.predict(point)["ux_std"][0] == pytest.approx(std, rel=0.06)


def plate_readings(mesh, displacement, noise, seed=0, count=30):
    random = np.random.default_rng(seed)
    nodes = random.choice(len(mesh.points), count, replace=False)
    x, y = mesh.points[nodes].T
    ux, uy = (displacement[nodes] + noise * random.standard_normal((count, 2))).T
    return {"x": x, "y": y, "ux": ux, "uy": uy}


def test_frame_motion_and_noise_are_recovered_apart_from_the_deformation():
    prior = plate_prior()
    truth = statfem.solve(plate_model(), {"E": 180, "nu": 0.25})["displacement"]
    moved = truth + np.tensordot([0.5, -0.3, 0.02], rigid_modes(prior.mesh.points, np.array([2, 2])), 1)
    posterior = statfem.infer(
        prior, statfem.make_readings(prior.mesh, plate_readings(prior.mesh, moved, 0.003)), rigid_motion=True
    )
    np.testing.assert_allclose([each.value for each in posterior.frame_motion.values()], [0.5, -0.3, 0.02], atol=0.01)
    np.testing.assert_allclose(posterior.displacement.mean, truth, atol=0.01)
    assert posterior.hyperparameters["noise_std"].lower < 0.003 < posterior.hyperparameters["noise_std"].upper < 0.005
    assert [each.startswith("The strains or rotations are about 51%") for each in posterior.warnings] == [True]


def test_a_soft_spot_is_found_with_a_stress_in_equilibrium():
    prior, model = plate_prior(field=True), plate_model().problem(parameters=STEEL).solver()
    distance = np.linalg.norm(prior.mesh.cell_centers - [2.8, 1.2], axis=1)
    modulus = 200 * (1 - 0.3 * np.exp(-(distance**2) / 2))
    truth = {name: field[0] for name, field in model.solve({"E": modulus[None], "nu": np.array([0.25])}, 1).items()}
    posterior = statfem.infer(
        prior,
        statfem.make_readings(prior.mesh, plate_readings(prior.mesh, truth["displacement"], 1e-3), noise_std=1e-3),
    )
    assert distance[posterior.modulus.mean.argmin()] < 0.8
    assert np.mean((posterior.modulus.lower < modulus) & (modulus < posterior.modulus.upper)) > 0.9
    assert np.linalg.norm(posterior.stress.mean - truth["stress"]) < 0.4 * np.linalg.norm(
        prior.stress.mean - truth["stress"]
    )
    at_points, load = map(posterior.mean_of, ("point_stress", "load"))
    assert model.imbalance(at_points, load)[1] < 1e-8
    assert model.imbalance(model.push_forward(posterior.displacement.mean)[0].at_points, load)[1] > 1e-2


def test_von_mises_of_an_uncertain_load_in_closed_form():
    mesh = unit_mesh("quad")
    supports, loads = [{"at": "left", "ux": 0}, {"at": "bottom", "uy": 0}], [{"at": "right", "traction": ["pull", 0]}]
    model = statfem.build_model(mesh, analysis="plane_stress", supports=supports, loads=loads)
    prior = statfem.build_prior(model, {"E": 100, "nu": 0.3, "pull": {"normal": {"mean": 10, "std": 1}}})
    posterior = statfem.infer(
        prior, statfem.make_readings(mesh, {"x": [1], "y": 0, "ux": 0.12}, noise_std=0.01), fixed={"sigma_delta": 0}
    )
    assert posterior.parameters["pull"].value == pytest.approx(11)
    np.testing.assert_allclose(
        [posterior.von_mises.mean, posterior.von_mises.std], np.outer([11, 0.5**0.5], np.ones(4)), rtol=0.06
    )


def test_a_discrepancy_that_carries_the_misfit_warns_about_the_stress():
    prior = replace(plate_prior(), errors=None)
    skewed = plate_model(loads=[{"at": "right", "traction": [100, 15]}])
    truth = statfem.solve(skewed, {"E": 200, "nu": 0.25})["displacement"]
    posterior = statfem.infer(
        prior, statfem.make_readings(prior.mesh, plate_readings(prior.mesh, truth, 1e-3), noise_std=1e-3)
    )
    assert "the stress is not to be trusted" in " ".join(posterior.warnings)


@pytest.mark.parametrize("keys", [{}, {"method": "published"}, {"rigid_motion": True, "fit_rho": True}])
def test_metres_and_pascals_give_the_same_answer(keys):
    """A symmetric mesh has repeated eigenvalues, whose modes must not be left to round-off."""

    def posterior(length, stress):
        mesh = statfem.generate_mesh("rectangle", size=[length, length], divisions=6)
        field = {"relative_std": 0.1, "length": 0.5 * length, "terms": 8}
        parameters = {"E": {"lognormal": {"mean": 200 * stress, "std": 20 * stress}, "field": field}, "nu": 0.3}
        prior = statfem.build_prior(plate_model(mesh=mesh, traction=stress), parameters, degree=1)
        random = np.random.default_rng(0)
        x, y = random.random((2, 8))
        columns = {
            "x": x * length,
            "y": y * length,
            "ux": (0.005 * x * (1 + y / 9) + 1e-4 * random.standard_normal((3, 8))) * length,
        }
        columns["eyy"] = -0.002 + 1e-4 * random.standard_normal((3, 8))
        return statfem.infer(prior, statfem.make_readings(mesh, columns), **keys)

    first, second = posterior(100, 1), posterior(0.1, 1e6)
    for name, factor in (("displacement", 1e-3), ("stress", 1e6), ("modulus", 1e6), ("von_mises", 1e6)):
        for moment in ("mean", "std"):
            expected = getattr(getattr(first, name), moment)
            np.testing.assert_allclose(
                getattr(getattr(second, name), moment) / factor, expected, atol=1e-6 * np.abs(expected).max()
            )
