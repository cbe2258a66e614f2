"""Cross-validation against real refits, bad channels, correlated noise, and peaks against closed forms."""

from dataclasses import replace

import numpy as np
import pytest
from helpers import STEEL, SYMMETRY, plate_prior, unit_mesh
from scipy.ndimage import uniform_filter
from scipy.stats import norm
from test_persistent import FIXED, random_problem

import statfem
from statfem.fields.recovery import Recovery
from statfem.mesh.select import nodes_at
from statfem.posterior.peaks import displacement_peak, stress_peak


def test_cross_validation_equals_leaving_each_sensor_out():
    prior, readings = random_problem("triangle", 3, 1, 0)
    keys = {"fixed": FIXED | {"sigma_d": 0, "sigma_d_strain": 0}, "rigid_motion": False}
    closed, sensor = statfem.infer(prior, readings, **keys).fitted.left_out, readings.channels.sensor_number
    for each in range(4):
        refitted, rows = statfem.infer(prior, readings.using(sensor != each), **keys), sensor == each
        np.testing.assert_allclose(closed.mean[rows], refitted.response.mean[rows], atol=1e-9)
        np.testing.assert_allclose(closed.std[rows], np.hypot(refitted.response.std, readings.noise_std)[rows])


def test_the_leverage_of_a_dense_field_gives_the_same():
    prior, readings = replace(plate_prior(), expansion=None), dials(np.random.default_rng(0), 40)  # so, Gaussian
    fixed = {"sigma_delta": 0.002, "length_delta": 3}
    exact, dense = (statfem.infer(prior, readings, fixed=fixed, basis=size).fitted.left_out for size in (0, 63))
    np.testing.assert_allclose(dense, exact, atol=1e-7)


def dials(random, count, repeats=1, noise=0.01, known=True):
    prior = plate_prior()
    x, y = random.uniform(0.8, 4, (2, count))
    blank = statfem.make_readings(prior.mesh, {"x": x, "y": y, "ux": 0.0}, noise_std=noise if known else None)
    signal = 1.08 * blank.operator.matrix @ prior.displacement.mean.ravel()
    return replace(blank, values=signal + noise * random.standard_normal((repeats, count)), labels=np.arange(repeats))


@pytest.mark.parametrize("seed", [0, *(pytest.param(each, marks=pytest.mark.slow) for each in (1, 2))])
@pytest.mark.parametrize("fault", ["dead", "stuck", "wrong sign", "swapped", "outlier", "none"])
def test_a_bad_channel_is_named_and_left_out(fault, seed):
    random = np.random.default_rng(seed)
    clean = dials(random, 20, 6 if fault == "stuck" else 1, known=seed == 0)
    values, low, high = clean.values.copy(), clean.mean.argmin(), clean.mean.argmax()
    wanted = {} if fault == "none" else {high: fault}
    if fault == "swapped":
        values[:, [low, high]] = values[:, [high, low]]
        wanted = {low: f"swapped with {high + 1} ux", high: f"swapped with {low + 1} ux"}
    elif fault == "stuck":
        values[:, high] = values[0, high]
    else:
        values[:, high] *= {"dead": 0, "wrong sign": -1, "outlier": 1.3, "none": 1}[fault]
    faulty = replace(clean, values=values)
    plain, robust = (statfem.infer(plate_prior(), faulty, robust=each) for each in (False, True))
    for posterior in (plain, robust):
        assert {row: flag for row, flag in enumerate(posterior.checks.flags) if flag} == wanted
        assert any("with the others" in each for each in posterior.warnings) == bool(wanted)
    without = statfem.infer(plate_prior(), clean.using(~np.isin(np.arange(20), list(wanted))))
    np.testing.assert_allclose(robust.displacement, without.displacement, atol=1e-12)
    assert plain.readings.used.all()


def test_a_model_gains_nothing_by_leaving_good_channels_out():
    readings = dials(np.random.default_rng(0), 20)
    spoilt = replace(readings, values=readings.values * np.where(np.arange(20) == 3, -1, 1))
    clean, robust, plain = (
        statfem.infer(plate_prior(), each, robust=flag).log_evidence
        for each, flag in ((readings, True), (spoilt, True), (spoilt, False))
    )
    assert plain < robust < clean - 5


@pytest.mark.parametrize("width", [1, 3])
def test_correlated_noise_widens_the_intervals(width):
    """Noise that is averaged over width² points leaves that many times fewer independent ones."""
    prior, random = plate_prior(), np.random.default_rng(0)
    x, y = np.meshgrid(*[np.linspace(0.5, 4, 60)] * 2)
    blank = statfem.make_readings(prior.mesh, {"x": x.ravel(), "y": y.ravel(), "ux": 0.0})
    noise = 0.01 * width * uniform_filter(random.standard_normal(x.shape), width, mode="wrap")
    signal = blank.operator.matrix @ prior.displacement.mean.ravel()
    posterior = statfem.infer(prior, replace(blank, values=signal + noise.reshape(1, -1)), fixed={"sigma_delta": 0})
    assert posterior.checks.scores["displacement"]["correlation_factor"] == pytest.approx(width**2, rel=0.25)
    assert posterior.checks.scores["displacement"]["coverage"] == pytest.approx(0.95, abs=0.02)
    relative_std = posterior.displacement.std.max() / posterior.displacement.mean.max()
    assert relative_std == pytest.approx(0.01 * width / np.linalg.norm(signal), rel=0.15)
    assert posterior.hyperparameters["noise_std"].value == pytest.approx(0.01, rel=0.1)
    assert any("correlated" in each for each in posterior.warnings) == (width > 1)


def test_the_signal_is_split_into_mechanics_and_frame_motion():
    readings = dials(np.random.default_rng(0), 30, noise=1e-3)
    size = np.sqrt(np.mean(readings.values**2))
    moved = statfem.infer(plate_prior(), replace(readings, values=readings.values + size / 3), rigid_motion=True)
    scores = moved.checks.scores["displacement"]
    assert (scores["mechanics_share"], scores["frame_share"]) == pytest.approx((0.75, 0.25), abs=0.02)
    assert scores["error"] < scores["prior_error"] / 20


@pytest.mark.parametrize("material", ["linear_elastic", "neo_hookean"])
def test_peaks_of_a_beam_in_pure_bending(material):
    """The stress is linear through two cells, so their averages hold only half of its peak."""
    mesh = statfem.generate_mesh("rectangle", size=[10, 2], divisions=[5, 2], cell="quad9")
    supports = [SYMMETRY[0], {"at": {"x": 0, "y": 1}, "uy": 0}]
    supports += [{"at": {"x": 10, "y": y}, "ux": 1e-4 * (y - 1)} for y in np.linspace(0, 2, 5).tolist()]
    model = statfem.build_model(mesh, analysis="plane_stress", material=material, supports=supports)
    prior = statfem.build_prior(model, STEEL | {"E": {"normal": {"mean": 20_000, "std": 2000}}})
    readings = statfem.make_readings(mesh, {"x": [5], "y": [1], "uy": [-1.25e-4]}, noise_std=1e3)
    posterior = statfem.infer(prior, readings, fixed={"sigma_delta": 1e-5, "length_delta": 1e3})
    peak = stress_peak(posterior.ensemble, np.arange(len(mesh.points)))
    assert (peak.draws.mean(), peak.draws.std()) == pytest.approx((0.2, 0.02), rel=0.06)
    assert np.mean(peak.draws > 0.22) == pytest.approx(norm.sf(1), abs=0.03)
    assert abs(peak.position[1] - 1) == 1
    assert stress_peak(posterior.ensemble, nodes_at(mesh, {"x": 5})).draws.mean() == pytest.approx(
        0.2, rel=0.01
    )  # no corner
    assert posterior.von_mises.mean.max() == pytest.approx(0.1, rel=0.01)

    tip = displacement_peak(mesh, posterior.displacement, posterior.draw_displacement, nodes_at(mesh, {"y": 1}), "uy")
    assert (tip.draws.mean(), tip.draws.std()) == pytest.approx((5e-4, 1e-5), rel=0.06)
    assert tip.position.tolist() == [10, 1]


def test_nodal_stress_at_large_strain_has_the_closed_form():
    """A bar under its own weight, stretched by up to a half. Its force is known, and so is its Cauchy stress."""
    mesh = unit_mesh("quad9", [4, 1])
    loads = [{"body_force": [150, 0]}]
    model = statfem.build_model(
        mesh, analysis="plane_strain", material="st_venant_kirchhoff", supports=SYMMETRY, loads=loads
    )
    problem = model.problem(parameters={"E": 200, "nu": 0})
    fields = {name: each[0] for name, each in problem.solver().solve(problem.scalars.means(), 1).items()}
    recover = Recovery(mesh).stress(fields["displacement"])
    stress = recover(fields["point_stress"], fields["cauchy_stress"])
    np.testing.assert_allclose(stress[:, 0], 150 * (1 - mesh.points[:, 0]), atol=0.3)
