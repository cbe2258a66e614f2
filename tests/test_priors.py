"""Chaos and Monte Carlo against closed forms, each other, and dense sample moments."""

import numpy as np
import pytest
from helpers import STEEL, bar_model, plate_model, plate_prior
from scipy.spatial.distance import cdist

import statfem
from statfem.gaussian.karhunen_loeve import expand
from statfem.gaussian.kernels import KERNELS
from statfem.prior.chaos import basis
from statfem.prior.design import chaos_design, monte_carlo_germs, plan_chaos
from statfem.prior.parameters import Lognormal

FIELD = STEEL | {"E": STEEL["E"] | {"field": {"relative_std": 0.15, "length": 1.5, "terms": 12}}}


@pytest.mark.parametrize("keys", [{}, {"samples": 40}, {"degree": 5, "samples": 10, "design": "random"}])
@pytest.mark.parametrize("truncation", [None, 4])
def test_the_bar_in_closed_form(keys, truncation):
    """The mean of 1/E is (1 + v²) / mean for a lognormal E with variation v."""
    prior = statfem.build_prior(
        bar_model(), {"E": {"lognormal": {"mean": 200, "std": 10, "truncation": truncation}}}, **keys
    )
    np.testing.assert_allclose(
        [prior.displacement.mean.max(), prior.displacement.std.max()], [20.05, 1.0025], rtol=1e-5
    )
    assert not prior.warnings


def test_the_truncated_modulus_uses_monic_polynomials():
    germ, sigma = np.linspace(-3, 3, 7), np.sqrt(np.log(1.01))
    expected = 200 * (1 + sigma * germ + sigma**2 / 2 * (germ**2 - 1))
    np.testing.assert_allclose(Lognormal(200, 20, 2).value(germ), expected)
    np.testing.assert_allclose(Lognormal(200, 20, 12).value(germ), Lognormal(200, 20).value(germ))


@pytest.mark.parametrize("variables", [1, 2, 3, 4, 8, 40])
def test_default_designs_are_well_conditioned(variables):
    plan, uniform = plan_chaos(variables), np.arange(variables) % 3 == 1
    germs, weights = chaos_design(plan, uniform, seed=0)
    assert np.linalg.cond(basis(germs, plan.degree, uniform) * np.sqrt(weights)[:, None]) < (
        1.001 if plan.design == "gauss" else 12
    )


def test_three_kinds_of_variable_in_closed_form():
    mesh = statfem.generate_mesh("bar", length=1, divisions=2)
    supports, loads = (
        [{"at": "left", "ux": {"normal": {"mean": 0.5, "std": 0.1}}}],
        [{"at": "right", "force": "pull"}],
    )
    parameters = {"E": {"lognormal": {"mean": 1, "std": 0.1}}, "pull": {"uniform": {"low": 1, "high": 2}}}
    prior = statfem.build_prior(statfem.build_model(mesh, analysis="bar", supports=supports, loads=loads), parameters)
    variance = 0.1**2 + 7 / 3 * 1.01**3 - (1.5 * 1.01) ** 2
    np.testing.assert_allclose(
        [prior.displacement.mean.max(), prior.displacement.std.max() ** 2], [0.5 + 1.5 * 1.01, variance], rtol=1e-6
    )


@pytest.mark.parametrize(
    ("material", "field"), [("linear_elastic", False), ("st_venant_kirchhoff", False), ("linear_elastic", True)]
)
def test_chaos_and_monte_carlo_agree_within_sampling_error(material, field):
    count, chaos = 4000, plate_prior(material, field).displacement
    sampled = statfem.build_prior(plate_model(material), FIELD if field else STEEL, method="monte_carlo", samples=count)
    assert sampled.quality["largest_residual"] <= 1e-10
    assert (np.abs(sampled.displacement.mean - chaos.mean) <= 4 * chaos.std / np.sqrt(count) + 1e-12).all()
    np.testing.assert_allclose(
        sampled.displacement.std, chaos.std, rtol=4 / np.sqrt(2 * count) + 0.03 * field, atol=1e-12
    )


@pytest.mark.parametrize("parameters", [STEEL, FIELD])
@pytest.mark.parametrize("batch_size", [1, 37, 150])
def test_monte_carlo_gives_the_sample_moments_for_any_batches(parameters, batch_size):
    model = plate_model("st_venant_kirchhoff", traction=50)
    problem = model.problem(parameters=parameters)
    space = problem.space
    samples = problem.solver().solve(space.values(monte_carlo_germs(space.size, 0, 150, seed=3)), 150)
    prior = statfem.build_prior(model, parameters, method="monte_carlo", samples=150, batch_size=batch_size, seed=3)
    names = ("displacement", "point_stress", "log_E")
    flat = np.hstack([samples[name].reshape(150, -1)[:, ::7] for name in names])
    factor = np.hstack([prior.fields[name].matrix[:, ::7] for name in names])
    np.testing.assert_allclose(
        np.concatenate([prior.fields[name].mean.ravel()[::7] for name in names]), flat.mean(axis=0), atol=1e-7
    )
    np.testing.assert_allclose(factor.T @ factor, np.cov(flat.T), atol=1e-6)


def test_dropped_modes_are_recorded_and_do_not_depend_on_the_batches():
    def sampled(**keys):
        return statfem.build_prior(plate_model(), FIELD, method="monte_carlo", samples=200, **keys)

    whole, cut = sampled(), sampled(modes=4, batch_size=64)
    lost = 1 - np.sum(cut.displacement.std**2) / np.sum(whole.displacement.std**2)
    assert lost > 1e-3
    assert cut.quality["lost_variance_displacement"] == pytest.approx(lost, rel=1e-5)
    np.testing.assert_allclose(sampled(modes=4, batch_size=3).displacement.std, cut.displacement.std, atol=1e-8)


def test_the_leave_one_out_error_equals_refitting():
    prior = statfem.build_prior(
        bar_model(), {"E": {"lognormal": {"mean": 200, "std": 40}}}, degree=2, samples=12, design="random"
    )
    germs, _ = chaos_design(plan_chaos(1, 2, 12, random=True), np.array([False]), seed=0)
    germ, tip = germs[:, 0], 4000 / Lognormal(200, 40).value(germs[:, 0])
    errors = [tip[i] - np.polyval(np.polyfit(np.delete(germ, i), np.delete(tip, i), 2), germ[i]) for i in range(12)]
    assert prior.quality["leave_one_out_error"] == pytest.approx(
        np.mean(np.square(errors)) / prior.displacement.std.max() ** 2
    )


def test_unexplained_variance_is_kept_and_a_poor_prior_warns():
    prior = statfem.build_prior(bar_model(), {"E": {"lognormal": {"mean": 200, "std": 160}}}, degree=1, samples=2000)
    assert prior.displacement.std.max() == pytest.approx(20 * 1.64 * 0.8, rel=0.05)
    assert [word for word in ("misses", "far from Gaussian") if word in " ".join(prior.warnings)] == [
        "misses",
        "far from Gaussian",
    ]


@pytest.mark.parametrize("kernel", KERNELS)
def test_karhunen_loeve_matches_the_dense_eigenproblem(kernel):
    random = np.random.default_rng(0)
    centers, root = random.random((900, 2)), np.sqrt(random.uniform(0.5, 2, 900))
    modes = expand(centers, root**2, KERNELS[kernel], 0.4, terms=60)
    dense = np.linalg.eigvalsh(KERNELS[kernel](cdist(centers, centers) / 0.4) * np.outer(root, root))[::-1]
    np.testing.assert_allclose(np.sum((modes * root) ** 2, axis=1)[:12], dense[:12], rtol=0.02)
    assert np.sum(modes**2, axis=0).max() <= 1 + 1e-9
