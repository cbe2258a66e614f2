"""The published method against a dense transcription of the printed formulas."""

import numpy as np
import pytest
from helpers import bar_model, plate_model, plate_prior
from scipy.optimize import minimize
from scipy.spatial.distance import cdist
from scipy.stats import multivariate_normal

import statfem
from statfem.fields.outputs import model_outputs
from statfem.gaussian.field import Gaussian
from statfem.mesh.generate import plate_sensors
from statfem.prior.prior import Prior
from statfem.sensors.synthetic import draw_readings, point_channels

VALUES = {"rho": 1.3, "sigma_d": 0.4, "length_d": 0.7}
NOISE = 0.2


@pytest.fixture(scope="module")
def full_rank():
    """A prior that the printed formulas can invert."""
    random = np.random.default_rng(0)
    mesh = statfem.generate_mesh("rectangle", size=[2, 1], divisions=[3, 2])
    displacement = Gaussian(random.standard_normal((12, 2)), 0.1 * random.standard_normal((60, 12, 2)))
    prior = Prior(mesh, {"displacement": displacement}, model_outputs(mesh), (mesh.points > 0))
    points, values = random.random((5, 2)) * [2, 1], random.standard_normal((14, 5, 2))
    return prior, points, values


def readings_of(mesh, points, values, noise=NOISE):
    columns = dict(zip("xyz", points.T, strict=False)) | dict(
        zip(("ux", "uy"), np.moveaxis(values, 2, 0), strict=False)
    )
    return statfem.make_readings(mesh, columns, noise_std=noise)


def dense(prior, readings, points, rho, sigma_d, length_d):
    c_d = np.kron(sigma_d**2 * np.exp(-(cdist(points, points) ** 2) / (2 * length_d**2)), np.eye(points.shape[1]))
    c_u, h = prior.displacement.matrix.T @ prior.displacement.matrix, readings.operator.matrix.toarray()
    c_e = NOISE**2 * np.eye(len(h))
    marginal = multivariate_normal(rho * h @ prior.displacement.mean.ravel(), c_d + c_e + rho**2 * h @ c_u @ h.T)
    return h, c_u, c_d, c_e, marginal


@pytest.mark.parametrize("nugget", [0, 0.3])
@pytest.mark.parametrize("count", [1, 4, 14])
def test_update_and_likelihood(full_rank, count, nugget):
    prior, points, values = full_rank
    readings, y, rho = (
        readings_of(prior.mesh, points, values[:count]),
        values[:count].reshape(count, -1),
        VALUES["rho"],
    )
    h, c_u, c_d, c_e, marginal = dense(prior, readings, points, **VALUES)
    c_u, inverse = c_u + nugget * np.diag(prior.free.ravel()), np.linalg.inv
    covariance = inverse(count * h.T @ inverse(c_d + c_e) @ h + inverse(rho**2 * c_u))
    mean = covariance @ (
        h.T @ inverse(c_d + c_e) @ y.sum(axis=0) + inverse(rho * c_u) @ prior.displacement.mean.ravel()
    )

    posterior = statfem.infer(prior, readings, method="published", fixed=VALUES, nugget=nugget)
    close = {"rtol": 1e-8, "atol": 1e-10}
    np.testing.assert_allclose(posterior.displacement.mean.ravel(), mean, **close)
    np.testing.assert_allclose(posterior.displacement.std.ravel(), np.sqrt(covariance.diagonal()), **close)
    np.testing.assert_allclose(posterior.fitted.update.joint(None)[1], covariance, **close)
    np.testing.assert_allclose(posterior.fitted.response_covariance(), h @ covariance @ h.T + c_d, **close)
    np.testing.assert_allclose(posterior.response.std**2, (h @ covariance @ h.T + c_d).diagonal(), **close)
    assert posterior.log_evidence == pytest.approx(np.sum(marginal.logpdf(y)), rel=1e-10)
    assert posterior.rmse == pytest.approx(np.mean(np.linalg.norm(h @ mean - y, axis=1)) / np.sqrt(5), rel=1e-8)


@pytest.mark.parametrize("rigid_motion", [False, True])
@pytest.mark.parametrize("missing", [0, 0.2])
def test_gradient_matches_finite_differences(full_rank, missing, rigid_motion):
    prior, points, values = full_rank
    values = np.where(np.random.default_rng(1).random(values.shape) < missing, np.nan, values)
    at = VALUES | {"noise_std": 0.3}
    readings = readings_of(prior.mesh, points, values, None)
    likelihood = statfem.infer(
        prior, readings, method="published", fixed=at, rigid_motion=rigid_motion
    ).fitted.likelihood
    value, gradient = likelihood.with_gradient(at)
    assert value == pytest.approx(likelihood.log_density(at))
    for name, center in at.items():
        up, down = (likelihood.log_density(at | {name: center * np.exp(step)}) for step in (1e-6, -1e-6))
        assert gradient[name] == pytest.approx((up - down) / 2e-6, rel=1e-6, abs=1e-6)


def bar_readings(positions, count, seed, noise=NOISE, stated=NOISE):
    prior, points = (
        statfem.build_prior(bar_model(), {"E": {"lognormal": {"mean": 200, "std": 10}}}),
        positions[:, None],
    )
    values = draw_readings(
        point_channels(points), 0.7 * 0.2 * positions, count, noise, np.random.default_rng(seed), 0.9, 2.0
    )
    return prior, points, readings_of(prior.mesh, points, values[..., None], stated)


@pytest.mark.parametrize("seed", range(3))
def test_the_fit_finds_the_optimum_of_the_dense_likelihood(seed):
    prior, points, readings = bar_readings(np.linspace(1, 100, 33), 100, seed)
    posterior = statfem.infer(prior, readings, method="published")

    def objective(logs):
        return -dense(prior, readings, points, *np.exp(logs))[-1].logpdf(readings.values).sum()

    best = minimize(objective, np.log([0.7, 0.9, 2]), method="Nelder-Mead", options={"xatol": 1e-6, "fatol": 1e-8})
    np.testing.assert_allclose([each.value for each in posterior.hyperparameters.values()], np.exp(best.x), rtol=1e-4)
    np.testing.assert_allclose(np.exp(best.x), [0.7, 0.9, 2], rtol=0.06)
    assert posterior.converged
    assert {each.status for each in posterior.hyperparameters.values()} == {"fitted"}


def test_noise_is_a_fourth_hyperparameter():
    prior, _, readings = bar_readings(np.linspace(1, 100, 80), 100, 0, noise=0.3, stated=None)
    noise = statfem.infer(prior, readings, method="published").hyperparameters["noise_std"]
    assert noise.value == pytest.approx(0.3, rel=0.05)
    assert noise.lower < noise.value < noise.upper < 1.2 * noise.lower


def test_a_length_far_below_the_spacing_is_not_identified():
    prior, _, readings = bar_readings(np.linspace(20, 100, 5), 50, 0)
    posterior = statfem.infer(prior, readings, method="published")
    assert [name for name, each in posterior.hyperparameters.items() if each.status == "not identified"] == ["length_d"]
    assert "do not identify length_d" in " ".join(posterior.warnings)


@pytest.mark.parametrize("seed", range(3))
def test_tiny_noise_picks_the_true_material_with_a_stress_in_equilibrium(seed):
    """Summed covariances would lose this noise to round-off, and give a false optimum."""
    points, known, residuals = plate_sensors(4, 0.4)[20::3], {"E": 200, "nu": 0.25}, {}
    truth = statfem.solve(plate_model("st_venant_kirchhoff"), known)["displacement"]
    for material in ("linear_elastic", "st_venant_kirchhoff"):
        prior = plate_prior(material)
        signal = readings_of(prior.mesh, points, np.zeros((1, len(points), 2))).operator.matrix @ truth.ravel()
        values = signal + 1e-5 * np.random.default_rng(seed).standard_normal((50, len(signal)))
        posterior = statfem.infer(
            prior, readings_of(prior.mesh, points, values.reshape(50, -1, 2), 1e-5), method="published"
        )
        model = plate_model(material).problem(parameters=known).solver()
        stresses, load = model.push_forward(posterior.displacement.mean)
        residuals[material] = model.imbalance(stresses.at_points, load)[1]
    assert posterior.hyperparameters["rho"].value == pytest.approx(1, abs=0.01)
    assert residuals["linear_elastic"] > 1000 * residuals["st_venant_kirchhoff"]
