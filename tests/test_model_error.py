"""The update and the averaging over error sources, against one dense Gaussian."""

from functools import cache

import numpy as np
import pytest
from scipy.linalg import block_diag
from scipy.spatial.distance import cdist
from scipy.special import logsumexp
from scipy.stats import multivariate_normal

import statfem

TRUSTED = {"sigma_delta": 0}
CLAMP = {"at": "left", "ux": 0, "uy": 0}


@cache
def sheet_prior():
    """The modulus is known, so every field is linear in the two loads and the errors."""
    mesh = statfem.generate_mesh("rectangle", size=[2, 1], divisions=[5, 3])
    loads = [{"at": "right", "traction": ["pull", "shear"]}]
    model = statfem.build_model(mesh, analysis="plane_stress", thickness=1, supports=[CLAMP], loads=loads)
    pull, shear = {"normal": {"mean": 10, "std": 1}}, {"normal": {"mean": 1, "std": 0.1}}
    return statfem.build_prior(model, {"E": 200, "nu": 0.3, "pull": pull, "shear": shear}, degree=1)


def sheet_readings(count, noise_std, gauges=True):
    """Of a larger load, with a ripple that no model has."""
    prior, random = sheet_prior(), np.random.default_rng(0)
    x, y = (random.random((count, 2)) * [2, 1]).T
    names = ["ux", "uy", "exx"] if gauges else ["ux", "uy"]
    blank = statfem.make_readings(prior.mesh, {"x": x, "y": y} | dict.fromkeys(names, x))
    values = 1.05 * blank.operator.matrix @ prior.displacement.mean.ravel()
    values += 3e-3 * np.sin(3 * blank.channels.position[:, 0]) + 1e-3 * random.standard_normal(len(values))
    columns = {name: values[blank.channels.component == name] for name in names}
    return statfem.make_readings(prior.mesh, {"x": x, "y": y} | columns, noise_std=noise_std)


def some_scales():
    errors = sheet_prior().errors
    scales = {each.name: 0.005 * (1 + number % 5) for number, each in enumerate(errors.sources)}
    return scales | {"spot_x": 0.3, "spot_y": 0.8}


def mode_std(scales):
    errors = sheet_prior().errors
    return np.concatenate([
        scales[each.name] * (errors.spots.envelope(scales) if each.part == "spot" else np.ones(each.count))
        for each in errors.sources
    ])  # fmt: skip


@pytest.mark.parametrize("rigid_motion", [False, True])
@pytest.mark.parametrize("camera", [False, True])
def test_the_update_against_one_dense_gaussian(rigid_motion, camera):
    prior, noise, gain = sheet_prior(), 1e-3, 0.02
    mesh, errors, fixed = prior.mesh, prior.errors, some_scales() | {"sensors": gain}
    if camera:  # many displacements whose noise is not stated are taken for a camera's
        readings = sheet_readings(30, {"strain": noise})
        fixed |= {"noise_std": noise, "sigma_camera": 2e-3, "length_camera": 0.5}
    else:
        readings = sheet_readings(5, {"strain": noise, "displacement": noise})
    posterior = statfem.infer(prior, readings, rigid_motion=rigid_motion, fixed=fixed, model_error={"mesh": 0})
    assert posterior.fitted.experiment.has_camera == camera

    h, y, channels = readings.operator.matrix.toarray(), readings.values[0], readings.channels
    moved, sizes = channels.kind == "displacement", posterior.fitted.experiment.frame_scales
    arms, along = channels.position - [1, 0.5], channels.direction * moved[:, None]
    frame = np.column_stack([along, arms[:, 0] * along[:, 1] - arms[:, 1] * along[:, 0]])[:, : 3 * rigid_motion]
    of_errors = errors.fields(np.eye(len(errors))) | {"displacement": np.moveaxis(errors.state, 0, -1)}
    structure, stress = (
        np.hstack([prior.fields[name].matrix.T, of_errors[name].reshape(-1, len(errors))])
        for name in ("displacement", "stress")
    )
    size = structure.shape[1]
    before = block_diag(np.eye(size - len(errors)), np.diag(mode_std(fixed) ** 2), np.diag(sizes**2))
    design, scatter = np.hstack([h @ structure, frame]), np.diag(noise**2 + (gain * y * ~moved) ** 2)
    if camera:
        r = np.sqrt(5) * cdist(mesh.points, mesh.points) / 0.5
        seen = h * moved[:, None]
        scatter += 2e-3**2 * seen @ np.kron((1 + r + r**2 / 3) * np.exp(-r), np.eye(2)) @ seen.T
    covariance, misfit = design @ before @ design.T + scatter, y - h @ prior.displacement.mean.ravel()
    weights = np.linalg.solve(covariance, design @ before).T
    mean, after = weights @ misfit, before - weights @ design @ before

    assert posterior.log_evidence == pytest.approx(multivariate_normal(cov=covariance).logpdf(misfit), abs=1e-6)
    for name, matrix in (("displacement", structure), ("stress", stress)):
        field, variance = getattr(posterior, name), np.diag(matrix @ after[:size, :size] @ matrix.T)
        expected = prior.fields[name].mean.ravel() + matrix @ mean[:size]
        np.testing.assert_allclose(field.mean.ravel(), expected, atol=1e-7 * np.abs(expected).max())
        np.testing.assert_allclose(field.std.ravel() ** 2, variance, atol=1e-6 * variance.max())
    np.testing.assert_allclose([each.value for each in posterior.frame_motion.values()], mean[size:], atol=1e-8)

    # A draw is affine in its normal values, so unit vectors give the draws' covariance without sampling.
    normal = np.vstack([np.zeros(len(mean)), np.eye(len(mean))])
    draws = posterior.fitted.update.draws(normal[:, :size], normal[:, size:])
    spread, unit = draws[1:] - draws[0], np.sqrt(before.diagonal()[:size])
    np.testing.assert_allclose(draws[0] / unit, mean[:size] / unit, atol=1e-6)
    np.testing.assert_allclose((spread.T @ spread - after[:size, :size]) / np.outer(unit, unit), 0, atol=1e-6)


@pytest.mark.parametrize(
    ("rigid_motion", "gauges", "sizes"),
    [(False, False, {"mesh": 0}), (True, False, {"mesh": 0}), (True, False, {}), (False, True, {})],
    ids=["plain", "camera", "camera and mesh", "gauges and mesh"],
)
def test_the_reduced_computation_against_the_exact_one(rigid_motion, gauges, sizes):
    """With a landmark at every node, the reduction loses nothing."""
    prior, readings = sheet_prior(), sheet_readings(90, {"displacement": 1e-3, "strain": 1e-3}, gauges)
    fixed = some_scales() | {"sigma_camera": 2e-3, "length_camera": 0.5, "sensors": 0.01}
    fixed |= {} if sizes else {"mesh": 1.0, "mesh[channels]": 0.7}
    exact, reduced = (
        statfem.infer(prior, readings, rigid_motion=rigid_motion, fixed=fixed, model_error=sizes, basis=basis)
        for basis in (0, len(prior.mesh.points))
    )
    assert exact.fitted.computation.name != reduced.fitted.computation.name
    assert reduced.log_evidence == pytest.approx(exact.log_evidence, abs=0.05)
    for name in ("displacement", "stress"):
        first, second = getattr(exact, name), getattr(reduced, name)
        np.testing.assert_allclose([second.mean, second.std], [first.mean, first.std], atol=0.01 * first.std.max())


def test_the_evidence_against_monte_carlo_over_the_scales():
    prior, readings, random = sheet_prior(), sheet_readings(4, 1e-3, gauges=False), np.random.default_rng(0)
    posterior, errors, count = statfem.infer(prior, readings, model_error={"mesh": 0}), prior.errors, 8000
    scales = {name: random.random(count) for name in errors.spots.names}
    for source in errors.sources:
        own = source.prior()
        scales[source.name] = random.lognormal(np.log(own.median), own.log_std, count)
        scales[source.name] *= random.random(count) < own.chance
    std = np.array([mode_std(dict(zip(scales, row, strict=True))) for row in zip(*scales.values(), strict=True)])

    h = readings.operator.matrix
    declared, modes = h @ prior.displacement.matrix.T, h @ errors.displacement.reshape(len(errors), -1).T
    covariances = np.tensordot(std**2, np.einsum("im,jm->mij", modes, modes), axes=1)
    covariances += declared @ declared.T + 1e-6 * np.eye(len(modes))
    misfit = readings.values[0] - h @ prior.displacement.mean.ravel()
    solved = np.linalg.solve(covariances, misfit)
    logs = -(solved @ misfit + np.linalg.slogdet(2 * np.pi * covariances)[1]) / 2
    weights = np.exp(logs - logsumexp(logs))
    accuracy = posterior.fitted.fit.accuracy
    bias = len(errors.sources) / accuracy["effective_samples"]  # the part of the stated error that is no scatter
    error = np.hypot(np.sqrt(weights @ weights), accuracy["log_evidence_error"] - bias)
    assert error < 0.1
    assert posterior.log_evidence == pytest.approx(logsumexp(logs) - np.log(count) - bias, abs=3 * error)


def test_with_every_source_off_the_model_is_trusted():
    prior, readings = sheet_prior(), sheet_readings(4, {"displacement": 3e-3, "strain": 3e-3})
    kinds = ["support", "load", "stiffness", "material", "stray_load", "temperature", "mesh", "sensors"]
    off = statfem.infer(prior, readings, model_error=dict.fromkeys(kinds, 0))
    trusted = statfem.infer(prior, readings, fixed=TRUSTED)
    assert off.log_evidence == pytest.approx(trusted.log_evidence)
    np.testing.assert_allclose(off.displacement, trusted.displacement, atol=1e-9)
    np.testing.assert_allclose(off.stress.std, trusted.stress.std, atol=1e-8)
    assert not [each for each in off.model_errors if each["probability"] > 0.5]
