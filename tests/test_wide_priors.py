"""Beyond one Gaussian step, against quadrature, with a bar whose displacement is F x / (E A)."""

from functools import cache

import numpy as np
import pytest
from scipy.spatial.distance import cdist
from scipy.special import logsumexp
from scipy.stats import lognorm, norm, uniform

import statfem
from statfem.posterior.relinearise import BEYOND_ONE_STEP
from statfem.report.findings.dataset import dataset_findings

TRUSTED = {"sigma_delta": 0}

LENGTH, AREA, PULL = 100, 20, 800


def bar(divisions=4, force=PULL):
    mesh = statfem.generate_mesh("bar", length=LENGTH, divisions=divisions)
    supports, loads = [{"at": "left", "ux": 0}], [{"at": "right", "force": [force]}]
    return statfem.build_model(mesh, analysis="bar", area=AREA, supports=supports, loads=loads)


def assert_agrees_with_quadrature(estimate, grid, logs):
    mass = np.cumsum(np.exp(logs - logs.max()))
    expected = np.interp([0.5, 0.025, 0.975], mass / mass[-1], grid)
    width = expected[2] - expected[1]
    np.testing.assert_allclose([estimate.value, estimate.lower, estimate.upper], expected, rtol=0, atol=width / 10)


WIDE = np.sqrt(np.log(1.04))
MODULI = {
    "lognormal": ({"mean": 210e3, "std": 42e3}, lognorm(WIDE, scale=210e3 * np.exp(-(WIDE**2) / 2))),
    "uniform": ({"low": 150e3, "high": 250e3}, uniform(150e3, 100e3)),
}


@pytest.mark.parametrize(
    ("kind", "true", "noise"),
    [("lognormal", 130e3, 0.002), ("lognormal", 400e3, 0.05), ("uniform", 255e3, 0.03), ("uniform", 152e3, 0.03)],
)
def test_a_wide_prior_against_quadrature(kind, true, noise):
    model, (keys, distribution), x = bar(), MODULI[kind], np.array([50.0, 100.0])
    values = PULL * x / (true * AREA)
    readings = statfem.make_readings(model.mesh, {"x": x, "ux": values}, noise_std=noise * values[-1])
    posterior = statfem.infer(statfem.build_prior(model, {"E": {kind: keys}}), readings, fixed=TRUSTED)

    grid = np.linspace(*distribution.ppf([1e-9, 1 - 1e-9]), 100_001)
    logs = norm.logpdf(values, PULL * x / (grid[:, None] * AREA), noise * values[-1]).sum(axis=1)
    logs += distribution.logpdf(grid)
    estimate = posterior.parameters["E"]
    assert_agrees_with_quadrature(estimate, grid, logs)
    assert grid[0] <= estimate.lower < estimate.upper <= grid[-1]
    assert posterior.log_evidence == pytest.approx(logsumexp(logs) + np.log(grid[1] - grid[0]), abs=0.2)


def test_a_uniform_load_stays_in_its_bounds_beside_a_field():
    model, field = bar(20, "force"), {"relative_std": 0.02, "length": 30, "terms": 16}
    parameters = {"E": {"value": 200e3, "field": field}, "force": {"uniform": {"low": 600, "high": 1000}}}
    compliance = LENGTH / (200e3 * AREA)
    columns = {"x": [LENGTH], "ux": [1010 * compliance]}
    readings = statfem.make_readings(model.mesh, columns, noise_std=20 * compliance)
    estimate = statfem.infer(statfem.build_prior(model, parameters), readings, fixed=TRUSTED).parameters["force"]

    r = np.sqrt(3) * cdist(model.mesh.cell_centers, model.mesh.cell_centers) / 30
    of_mean, grid = 0.02 * np.sqrt(np.mean((1 + r) * np.exp(-r))), np.linspace(600, 1000, 4001)
    assert_agrees_with_quadrature(estimate, grid, norm.logpdf(1010, grid, np.hypot(20, of_mean * grid)))
    assert estimate.upper <= 1000


@cache
def soft_bar():
    """Four fifths of the stiffness are lost at one place."""
    model, field = bar(20), {"relative_std": 0.3, "length": 15, "terms": 16}
    prior = statfem.build_prior(model, {"E": {"value": 200e3, "field": field}}, degree=1)
    moduli = 200e3 * (1 - 0.8 * np.exp(-((model.mesh.cell_centers[:, 0] - 42.5) ** 2) / (2 * 10**2)))
    columns = {"x": 5.0 * np.arange(1, 21), "ux": np.cumsum(5 * PULL / (AREA * moduli))}
    return prior, statfem.make_readings(model.mesh, columns, noise_std=2e-5), moduli


def test_relinearising_recovers_a_deep_soft_spot_and_says_so(tmp_path):
    prior, readings, moduli = soft_bar()
    posterior = statfem.infer(prior, readings)
    modulus, softest = posterior.modulus, moduli.argmin()
    assert modulus.mean.argmin() == softest
    assert modulus.mean[softest] == pytest.approx(moduli[softest], rel=0.2)
    assert np.mean((modulus.lower < moduli) & (moduli < modulus.upper)) >= 0.85
    assert BEYOND_ONE_STEP not in posterior.warnings
    posterior.save(tmp_path / "posterior.nc")
    stored = statfem.read_posterior(tmp_path / "posterior.nc")
    assert stored.relinearisations == posterior.relinearisations > 0
    assert "linearised" in str(dataset_findings([stored.record()]).statements)


def test_a_prior_that_cannot_solve_warns_instead(tmp_path):
    prior, readings, _ = soft_bar()
    prior.save(tmp_path / "prior.nc")
    posterior = statfem.infer(statfem.read_prior(tmp_path / "prior.nc"), readings)
    assert posterior.relinearisations == 0
    assert BEYOND_ONE_STEP in posterior.warnings
    assert posterior.peak("von_mises", limit=100).status.startswith("withheld")


def test_a_size_is_the_median_of_a_scale_that_the_readings_cannot_see():
    """A gauge on a bar does not feel a shift of its support."""
    model = bar()
    prior = statfem.build_prior(model, {"E": {"lognormal": {"mean": 200e3, "std": 10e3}}}, degree=1)
    readings = statfem.make_readings(model.mesh, {"x": [60], "exx": [2e-4]}, noise_std=2e-6)
    usual, large = (statfem.infer(prior, readings, model_error=sizes) for sizes in ({}, {"support": 0.2}))
    assert usual.scales["support[left]"].value == pytest.approx(0.01, rel=0.35)
    assert large.scales["support[left]"].value == pytest.approx(0.2, rel=0.35)
    assert large.displacement.std[0, 0] / usual.displacement.std[0, 0] == pytest.approx(20, rel=0.35)
