"""The reduced computation against the exact one."""

from dataclasses import replace

import numpy as np
import pytest
from helpers import plate_prior
from test_persistent import FIXED, random_problem

import statfem


@pytest.mark.parametrize("missing", [0, 0.2])
@pytest.mark.parametrize("method", ["persistent", "published"])
def test_it_is_exact_when_every_node_is_a_landmark(method, missing):
    """The sensors are on nodes, so that the mismatch needs no interpolation either."""
    prior, random = random_problem("quad8", 3, 1, 0)[0], np.random.default_rng(1)
    x, y = np.repeat(prior.mesh.points, 3, axis=0).T
    columns = {"sensor": np.arange(len(x)), "x": x, "y": y}
    columns |= {
        name: np.where(random.random((3, len(x))) < missing, np.nan, random.standard_normal((3, len(x))))
        for name in ("ux", "uy", "exy")
    }
    readings = statfem.make_readings(prior.mesh, columns, noise_std={"strain": 0.25})
    fixed = {name: value for name, value in FIXED.items() if method == "persistent" or "delta" not in name} | {
        "noise_std": 0.7
    }
    exact, reduced = (
        statfem.infer(prior, readings, method=method, fixed=fixed, rigid_motion=True, basis=size) for size in (0, 100)
    )
    assert len(reduced.fitted.likelihood.observation.mean) < len(exact.fitted.likelihood.observation.mean)
    assert reduced.log_evidence == pytest.approx(exact.log_evidence, rel=1e-7)
    np.testing.assert_allclose(reduced.displacement, exact.displacement, atol=1e-6)
    np.testing.assert_allclose(reduced.response, exact.response, atol=1e-6)
    if method == "published":
        assert reduced.fitted.likelihood.with_gradient(fixed)[1] == pytest.approx(
            exact.fitted.likelihood.with_gradient(fixed)[1], rel=1e-5
        )


def test_few_landmarks_give_nearly_the_same_posterior():
    prior, random = replace(plate_prior(), errors=None), np.random.default_rng(0)  # landmarks carry the discrepancy
    x, y = random.uniform(0.4, 4, (2, 150))
    blank = statfem.make_readings(prior.mesh, {"x": x, "y": y, "ux": 0, "uy": 0})
    truth = 1.05 * prior.displacement.mean + 0.02 * np.sin(prior.mesh.points[:, ::-1] / 1.5)
    ux, uy = (blank.operator.matrix @ truth.ravel() + 0.01 * random.standard_normal(300)).reshape(-1, 2).T
    readings = statfem.make_readings(prior.mesh, {"x": x, "y": y, "ux": ux, "uy": uy})
    exact, reduced = (statfem.infer(prior, readings, basis=size) for size in (0, 30))
    assert np.abs((reduced.displacement.mean - exact.displacement.mean) / exact.displacement.std).max() < 0.3
    np.testing.assert_allclose(reduced.displacement.std, exact.displacement.std, rtol=0.15)
    assert reduced.log_evidence == pytest.approx(exact.log_evidence, abs=0.5)
