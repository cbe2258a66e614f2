"""Fits that allow for a wrong model: against one dense Gaussian, quadrature, and truths with a known error."""

from functools import cache

import numpy as np
import pytest
from scipy.linalg import block_diag
from scipy.spatial.distance import cdist
from scipy.special import logsumexp
from scipy.stats import lognorm, multivariate_normal, norm, uniform

import statfem
from statfem.posterior.relinearise import BEYOND_ONE_STEP
from statfem.report.findings import dataset_findings

CLAMP = {"at": "left", "ux": 0, "uy": 0}
TRUSTED = {"sigma_delta": 0}


# The update and the averaging, against dense algebra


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


# Beyond one Gaussian step, with a bar whose displacement is F x / (E A)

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


# Diagnosis. Each truth is solved on a mesh that is twice as fine.

NOISE = {"displacement": 2e-4, "strain": 2e-6}
SETTLEMENT = 0.03


def beam(kind, fineness=1, metre=1.0, settled=0.0, force=None):
    """In mm and N, or with `metre` as the length of a mm in another unit."""
    size, divisions = [120 * metre, 20 * metre], [8 * fineness, 2 * fineness]
    mesh = statfem.generate_mesh("rectangle", size=size, divisions=divisions, cell="quad8")
    supports, loads = (
        [CLAMP],
        [{"at": "right", "force": force or {"tie": [10_000, 0], "cantilever": [0, -300]}.get(kind)}],
    )
    if kind == "propped":
        supports, loads = [CLAMP, {"at": "right", "uy": -settled * metre}], [{"at": "top", "pressure": 4 / metre**2}]
    return statfem.build_model(mesh, analysis="plane_stress", thickness=5 * metre, supports=supports, loads=loads)


@cache
def beam_prior(kind, metre=1.0):
    modulus = {"lognormal": {"mean": 200e3 / metre**2, "std": 10e3 / metre**2}}
    return statfem.build_prior(beam(kind, metre=metre), {"E": modulus, "nu": 0.3})


def measured(truth, points, names, modulus=205e3):
    """The columns of a table, with noise."""
    columns, random = dict(zip("xy", np.transpose(points), strict=True)), np.random.default_rng(0)
    blank = statfem.make_readings(truth.mesh, columns | dict.fromkeys(names, columns["x"]))
    values = blank.operator.matrix @ statfem.solve(truth, {"E": modulus, "nu": 0.3})["displacement"].ravel()
    values += random.normal(0, [NOISE[each] for each in blank.quantity])
    return columns | {name: values[blank.channels.component == name] for name in names}


SITES = [(x, y) for x in (20.0, 50.0, 80.0, 110.0) for y in (0.0, 20.0)]


def fit(kind, columns, **keys):
    prior = beam_prior(kind)
    return statfem.infer(prior, statfem.make_readings(prior.mesh, columns, noise_std=NOISE), **keys)


@cache
def settled_columns():
    return measured(beam("propped", 2, settled=SETTLEMENT), SITES, ["ux", "uy", "exx"])


@cache
def settled_fit():
    return fit("propped", settled_columns())


def named(posterior):
    return [(each["source"], each["at"]) for each in posterior.model_errors if each["probability"] > 0.5]


def test_a_settled_support_is_named_with_its_size_and_no_sensor_is_blamed():
    posterior = settled_fit()
    first = posterior.model_errors[0]
    assert named(posterior) == [("support", "right")]
    assert first["size"] == pytest.approx(SETTLEMENT, rel=0.15)
    assert "support `right` moved by" in first["description"]
    assert "along −y" in first["description"]
    assert not any(posterior.checks.flags)


def test_the_stress_holds_when_a_support_has_settled():
    truth, posterior = beam("propped", 2, settled=SETTLEMENT), settled_fit()
    stress = statfem.solve(truth, {"E": 205e3, "nu": 0.3})["stress"][:, 0]
    parent = cdist(truth.mesh.cell_centers, posterior.mesh.cell_centers).argmin(axis=1)
    true = np.bincount(parent, stress) / 4
    mean, std = posterior.stress.mean[:, 0], posterior.stress.std[:, 0]
    assert np.mean(np.abs(mean - true) < 1.96 * std) >= 0.9
    assert np.linalg.norm(mean - true) < 0.05 * np.linalg.norm(true)
    trusted = fit("propped", settled_columns(), fixed=TRUSTED).stress
    assert np.mean(np.abs(trusted.mean[:, 0] - true) < 1.96 * trusted.std[:, 0]) < 0.5


def test_a_skewed_load_is_named_with_its_size():
    posterior = fit("tie", measured(beam("tie", 2, force=[10_000, 150]), SITES, ["ux", "uy", "exx"]))
    first = posterior.model_errors[0]
    assert named(posterior) == [("load", "right")]
    assert first["size"] == pytest.approx(150, rel=0.15)
    assert "along y" in first["description"]
    assert not any(posterior.checks.flags)


@pytest.mark.parametrize("kind", ["propped", "tie"])
def test_without_an_error_nothing_is_named(kind):
    posterior = fit(kind, measured(beam(kind, 2), SITES, ["ux", "uy", "exx"]))
    assert posterior.model_errors
    assert named(posterior) == []
    assert posterior.warnings == []


def test_a_source_can_be_switched_off_at_one_place():
    posterior = fit("propped", settled_columns(), model_error={"support": {"right": 0}})
    right, left = (np.isclose(posterior.mesh.points[:, 0], x) for x in (120, 0))
    np.testing.assert_allclose(np.array(posterior.displacement)[:, right, 1], 0, atol=1e-9)
    assert (posterior.displacement.std[left] > 1e-6).all()
    assert ("support", "right") not in [(each["source"], each["at"]) for each in posterior.model_errors]
    assert posterior.log_evidence < settled_fit().log_evidence - 3


def test_a_size_is_the_median_of_a_scale_that_the_readings_cannot_see():
    """A gauge on a bar does not feel a shift of its support."""
    model = bar()
    prior = statfem.build_prior(model, {"E": {"lognormal": {"mean": 200e3, "std": 10e3}}}, degree=1)
    readings = statfem.make_readings(model.mesh, {"x": [60], "exx": [2e-4]}, noise_std=2e-6)
    usual, large = (statfem.infer(prior, readings, model_error=sizes) for sizes in ({}, {"support": 0.2}))
    assert usual.scales["support[left]"].value == pytest.approx(0.01, rel=0.35)
    assert large.scales["support[left]"].value == pytest.approx(0.2, rel=0.35)
    assert large.displacement.std[0, 0] / usual.displacement.std[0, 0] == pytest.approx(20, rel=0.35)


def test_with_every_source_off_the_model_is_trusted():
    prior, readings = sheet_prior(), sheet_readings(4, {"displacement": 3e-3, "strain": 3e-3})
    kinds = ["support", "load", "stiffness", "material", "stray_load", "temperature", "mesh", "sensors"]
    off = statfem.infer(prior, readings, model_error=dict.fromkeys(kinds, 0))
    trusted = statfem.infer(prior, readings, fixed=TRUSTED)
    assert off.log_evidence == pytest.approx(trusted.log_evidence)
    np.testing.assert_allclose(off.displacement, trusted.displacement, atol=1e-9)
    np.testing.assert_allclose(off.stress.std, trusted.stress.std, atol=1e-8)
    assert named(off) == []


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"model_error": {"support": {"rihgt": 0.1}}}, r"'rihgt', where the model has no such source.*right"),
        ({"model_error": {"load": {"left": 0.1}}}, "'left', where the model has no such source"),
        ({"model_error": {"temperature": {"left": 0.1}}}, "Give one number"),
        ({"model_error": {"suport": 0.1}}, "support"),
        ({"model_error": {"support": -0.1}}, "model_error"),
        ({"model_error": {"support": 0.1}, "fixed": TRUSTED}, "Remove one of them"),
    ],
)
def test_wrong_sizes_are_refused(keys, message):
    with pytest.raises(statfem.InputError, match=message):
        fit("propped", settled_columns(), **keys)


def test_readings_that_conflict_with_a_declared_prior_are_reported_as_that():
    posterior = fit("cantilever", measured(beam("cantilever", 2), SITES, ["uy", "exx"], modulus=120e3))
    assert any("conflict with what the case declares" in each and "`E`" in each for each in posterior.warnings)
    assert not any(posterior.checks.flags)


@pytest.mark.parametrize(
    ("order", "signs", "flags"),
    [
        ([0, 1, 2, 3], [1, 1, 1, 1], ["", "", "", ""]),
        ([0, 1, 2, 3], [1, -1, 1, 1], ["", "wrong sign", "", ""]),
        ([3, 1, 2, 0], [1, 1, 1, 1], ["swapped with D exx", "", "", "swapped with A exx"]),
    ],
    ids=["sound", "flipped", "swapped"],
)
def test_miswiring_among_four_gauges(order, signs, flags):
    columns = measured(beam("cantilever", 2), [(20.0, 20.0), (40.0, 0.0), (60.0, 20.0), (80.0, 0.0)], ["exx"])
    posterior = fit("cantilever", columns | {"exx": signs * columns["exx"][order], "sensor": list("ABCD")})
    assert posterior.checks.flags.tolist() == flags


def test_a_camera_that_moved_is_no_wrong_unit_and_the_prior_gets_its_motion():
    points = [(x, y) for x in np.linspace(5, 115, 10) for y in (2.0, 10.0, 18.0)]
    columns = measured(beam("cantilever", 2), points, ["ux", "uy"], modulus=200e3)
    columns["ux"] += 8 - 0.01 * (columns["y"] - 10)
    columns["uy"] += -5 + 0.01 * (columns["x"] - 60)
    posterior = fit("cantilever", columns, rigid_motion=True)
    assert posterior.warnings == []
    assert [each.value for each in posterior.frame_motion.values()] == pytest.approx([8, -5, 0.01], rel=0.01)
    misfit = posterior.fitted.prior_response.mean - posterior.readings.mean
    assert np.abs(misfit).max() < 10 * NOISE["displacement"]

    columns |= {name: 1000 * columns[name] for name in ("ux", "uy")}
    assert any("wrong unit" in each for each in fit("cantilever", columns, rigid_motion=True, fixed=TRUSTED).warnings)


def test_metres_and_pascals_change_nothing():
    prior, usual = beam_prior("propped", 1e-3), settled_fit()
    columns = {name: values * (1 if name == "exx" else 1e-3) for name, values in settled_columns().items()}
    noise = NOISE | {"displacement": 1e-3 * NOISE["displacement"]}
    posterior = statfem.infer(prior, statfem.make_readings(prior.mesh, columns, noise_std=noise))
    for name, unit in (("displacement", 1e-3), ("stress", 1e6)):
        first, second = getattr(usual, name), getattr(posterior, name)
        np.testing.assert_allclose(
            [second.mean / unit, second.std / unit], [first.mean, first.std], atol=0.01 * first.std.max()
        )
    assert posterior.log_evidence == pytest.approx(usual.log_evidence + 2 * len(SITES) * np.log(1000), abs=0.01)
    assert named(posterior) == named(usual)
    assert posterior.model_errors[0]["size"] == pytest.approx(1e-3 * usual.model_errors[0]["size"], rel=0.01)
