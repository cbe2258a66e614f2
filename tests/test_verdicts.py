"""What a posterior says about limits, peaks and virtual gauges, against statics and closed forms."""

import io
import re
from functools import cache

import numpy as np
import pandas as pd
import pytest
from helpers import ROOT, SYMMETRY, command

import statfem

CLAMP = {"at": "left", "ux": 0, "uy": 0}
STEEL = {"E": {"lognormal": {"mean": 200e3, "std": 10e3}}, "nu": 0.3}
NOISE = {"displacement": 2e-4, "strain": 2e-6}
TRUSTED = {"sigma_delta": 0}
INERTIA = 5 * 20**3 / 12


def sheet(mesh, supports, loads, **keys):
    return statfem.build_model(mesh, analysis="plane_stress", thickness=5, supports=supports, loads=loads, **keys)


def beam(supports, loads):
    mesh = statfem.generate_mesh("rectangle", size=[120, 20], divisions=[12, 2], cell="quad8")
    return sheet(mesh, supports, loads)


def exact_readings(model, points, name):
    columns = dict(zip("xy", np.array(points, dtype=float).T, strict=True))
    operator = statfem.make_readings(model.mesh, columns | {name: columns["x"]}).operator
    values = operator.matrix @ statfem.solve(model, STEEL)["displacement"].ravel()
    return statfem.make_readings(model.mesh, columns | {name: values}, noise_std=NOISE)


def bending(x, y):
    """The cantilever's stress along x."""
    return 300 * (120 - x) * (y - 10) / INERTIA


@cache
def cantilever_prior():
    return statfem.build_prior(beam([CLAMP], [{"at": "right", "force": [0, -300]}]), STEEL)


@cache
def cantilever(flipped=False, robust=False):
    prior, x, y = cantilever_prior(), np.repeat([25.0, 45.0, 65.0, 85.0], 2), np.tile([0.0, 20.0], 4)
    strains = bending(x, y) / 200e3 * np.where(flipped & (np.arange(8) == 2), -1, 1)
    columns = {"sensor": list("ABCDEFGH"), "x": x, "y": y, "exx": strains}
    readings = statfem.make_readings(prior.mesh, columns, noise_std=NOISE)
    return statfem.infer(prior, readings, robust=robust, limits=[{"von_mises": 200}, {"uy": 1}])


def assert_withheld(peak, *words):
    assert np.isnan(peak.probability)
    assert peak.status.startswith("withheld: ")
    for each in words:
        assert each in peak.status


def test_a_sound_fit_gives_its_verdicts():
    posterior = cantilever()
    assert [(each.status, each.probability < 0.01) for each in posterior.limits] == [("ok", True)] * 2
    failing = posterior.peak("von_mises", limit=0.7 * bending(0, 20))
    assert (failing.status, failing.unchecked) == ("ok", "")
    assert failing.probability > 0.99


def test_a_flagged_channel_withholds_every_verdict_until_it_is_left_out(tmp_path):
    posterior = cantilever(flipped=True)
    posterior.save(tmp_path / "posterior.nc")
    stored = statfem.read_posterior(tmp_path / "posterior.nc")
    for peak in (*posterior.limits, *stored.limits, stored.peak("von_mises", limit=321)):
        assert_withheld(peak, "C exx (wrong sign)", "robust")
    mended = cantilever(flipped=True, robust=True).limits
    assert [(each.status, each.probability < 0.01) for each in mended] == [("ok", True)] * 2


@cache
def indented():
    """A block under an even pressure of 10, and a small force on one node."""
    mesh = statfem.generate_mesh("rectangle", size=[40, 20], divisions=[16, 8])
    loads = [{"at": "top", "pressure": 10}, {"at": {"x": 20, "y": 20}, "force": [0, -300]}]
    model = sheet(mesh, SYMMETRY, loads)
    readings = exact_readings(model, [(5, 10), (20, 5), (35, 10)], "eyy")
    return statfem.infer(statfem.build_prior(model, STEEL, degree=2), readings)


def test_a_point_load_is_reported_but_is_not_the_headline():
    posterior = indented()
    peak, under = posterior.peak("von_mises"), posterior.peak("von_mises", at={"x": 20, "y": 20})
    distance = np.linalg.norm(np.subtract(peak.position, [20, 20]))
    assert distance > 2.5
    assert "point load at `{x: 20, y: 20}`" in peak.singularities
    assert peak.upper < under.value
    # Flamant's stress at that distance comes on top of the pressure.
    assert 10 < peak.value < 1.2 * (10 + 2 * 300 / (np.pi * 5 * distance))


def test_a_region_inside_a_singularity_gets_no_verdict():
    assert_withheld(indented().peak("von_mises", at={"x": 20, "y": 20}, limit=500), "point load", "unbounded")
    assert indented().peak("von_mises", at="bottom", limit=500).status == "ok"


def test_a_sharp_corner_over_the_limit_withholds_a_pass():
    square = statfem.generate_mesh("rectangle", size=[40, 40], divisions=[12, 12])
    used, cells = np.unique(square.blocks[0].nodes[(square.cell_centers < 20).any(axis=1)], return_inverse=True)
    mesh = statfem.make_mesh(square.points[used], {"quad": cells.reshape(-1, 4)})
    supports = [{"at": {"x": 0}, "ux": 0}, {"at": {"y": 0}, "uy": 0}]
    model = sheet(mesh, supports, [{"at": {"x": 40}, "traction": [50, 0]}, {"at": {"y": 40}, "traction": [0, 50]}])
    readings = exact_readings(model, [(10, 10), (30, 5), (30, 15), (10, 30)], "exx")
    posterior = statfem.infer(statfem.build_prior(model, STEEL, degree=2), readings)

    peak, corner = posterior.peak("von_mises"), posterior.peak("von_mises", at={"x": 20, "y": 20})
    assert "sharp corner at (20, 20)" in peak.singularities
    between = (peak.value + corner.value) / 2
    assert peak.value < between
    assert_withheld(posterior.peak("von_mises", limit=between), "sharp corner at (20, 20)", "radius")
    assert posterior.peak("von_mises", limit=3 * corner.value).status == "ok"
    assert posterior.peak("von_mises", limit=peak.value / 2).probability > 0.99  # a failure stands anyway


def test_a_pass_names_a_support_that_the_sensors_cannot_see():
    """Deflections on the axis of a beam between two clamps say nothing of how far apart those are."""

    def clamped(apart=0.0):
        return beam([CLAMP, {"at": "right", "ux": apart, "uy": 0}], [{"at": "top", "pressure": 4}])

    model, middle = clamped(), {"x": 60}
    readings = exact_readings(model, [(x, 10) for x in range(10, 120, 10)], "uy")
    posterior = statfem.infer(statfem.build_prior(model, STEEL, degree=2), readings)
    value = posterior.peak("von_mises", at=middle).value
    peak = posterior.peak("von_mises", at=middle, limit=1.3 * value)
    assert peak.status == "ok"
    assert peak.probability < 0.1
    found = re.search(r"if support `(left|right)` moved by ([\d.]+) along −?x.*strain gauge at", peak.unchecked)
    assert found, peak.unchecked
    assert 200e3 * float(found[2]) / 120 == pytest.approx(0.3 * value, rel=0.3)  # E Δ / L fills the margin
    assert posterior.peak("von_mises", at=middle, limit=20 * value).unchecked == ""


def test_a_stepped_bar_has_its_own_stress_on_each_side_of_the_step():
    mesh = statfem.generate_mesh("bar", length=100, divisions=10)
    model = statfem.build_model(
        mesh,
        analysis="bar",
        area=20,
        regions=[{"at": {"x": [50, 100]}, "area": 5}],
        supports=SYMMETRY[:1],
        loads=[{"at": "right", "force": [800]}],
    )
    columns = {"x": [25, 75], "exx": [40 / 200e3, 160 / 200e3]}
    prior = statfem.build_prior(model, {"E": STEEL["E"]})
    posterior = statfem.infer(prior, statfem.make_readings(mesh, columns, noise_std=NOISE))
    predicted = posterior.predict([49.0, 51.0], stress=True)
    np.testing.assert_allclose(predicted["sxx"], [40, 160], rtol=0.01)
    np.testing.assert_allclose(predicted["exx"], columns["exx"], rtol=0.02)
    for region, stress in (([0, 50], 40), ([50, 100], 160)):
        peak = posterior.peak("von_mises", at={"x": region})
        assert peak.value == pytest.approx(stress, rel=0.03)


def test_variance_shares_against_a_closed_form():
    """Forces a at the tip and b in the middle move the tip by c (2 a + b), and the middle by c (a + b)."""
    mesh, c, noise = statfem.generate_mesh("bar", length=100, divisions=4), 50 / (200e3 * 20), 5e-4
    loads = [{"at": "right", "force": ["a"]}, {"at": {"x": 50}, "force": ["b"]}]
    model = statfem.build_model(mesh, analysis="bar", area=20, supports=SYMMETRY[:1], loads=loads)
    forces = {"a": {"normal": {"mean": 800, "std": 50}}, "b": {"normal": {"mean": 400, "std": 80}}}
    readings = statfem.make_readings(mesh, {"x": [50], "ux": [1250 * c]}, noise_std=noise)
    posterior = statfem.infer(statfem.build_prior(model, {"E": 200e3} | forces), readings, fixed=TRUSTED)

    tip, middle = np.array([2 * 50 * c, 80 * c, 0]), np.array([50 * c, 80 * c, noise])
    after = (tip - middle * (tip @ middle) / (middle @ middle)) ** 2
    rows = {
        each["at"] or each["source"]: each for each in posterior.variance_shares if each["quantity"] == "displacement"
    }
    assert set(rows) == {"a", "b", "sensors"}
    for key, parts in (("before", tip**2), ("after", after)):
        np.testing.assert_allclose([rows[name][key] for name in ("a", "b", "sensors")], parts / parts.sum(), atol=1e-6)
    assert posterior.displacement.std.max() ** 2 == pytest.approx(after.sum())


def test_variance_shares_add_up_to_one():
    shares = pd.DataFrame(cantilever().variance_shares)
    totals = shares.groupby("quantity")[["before", "after"]].sum()
    assert set(totals.index) == {"displacement", "uy", "von_mises", "E"}
    np.testing.assert_allclose(totals, 1, atol=0.005)  # the smallest are not listed
    # The stress of a cantilever follows from statics, whatever its modulus.
    of_modulus = shares[(shares["source"] == "parameter") & (shares["quantity"] == "von_mises")]
    assert of_modulus["before"].sum() < 0.01


def test_virtual_gauges_against_the_conjugate_normal():
    mesh = statfem.generate_mesh("rectangle", size=[4, 2], divisions=[3, 2])
    model = sheet(mesh, SYMMETRY, [{"at": "right", "traction": ["pull", 0]}, {"at": "top", "traction": [0, -30]}])
    prior = statfem.build_prior(model, {"E": 200e3, "nu": 0.3, "pull": {"normal": {"mean": 100, "std": 10}}})
    readings = statfem.make_readings(mesh, {"x": [1], "y": [1], "exx": [(110 + 9) / 200e3]}, noise_std=5 / 200e3)
    predicted = statfem.infer(prior, readings, fixed=TRUSTED).predict([[0.3, 1.7], [4, 0]], stress=True)

    std = (10**-2 + 5**-2) ** -0.5
    for suffix, score in (("", 0), ("_lower", -1.96), ("_upper", 1.96)):
        pull = 108 + score * std
        expected = {"sxx": pull, "s1": pull, "von_mises": np.sqrt(pull**2 + 30 * pull + 30**2)}
        for name, value in expected.items():  # a quantile of 1,000 draws errs by about 0.08 standard deviations
            np.testing.assert_allclose(predicted[name + suffix], value, atol=0.25 * std, err_msg=name + suffix)
        np.testing.assert_allclose(200e3 * predicted["exx" + suffix], pull + 9, atol=0.25 * std)
        for name, value in {"syy": -30, "sxy": 0, "s2": 0, "s3": -30, "exy": 0}.items():
            np.testing.assert_allclose(predicted[name + suffix], value, atol=1e-6, err_msg=name + suffix)
    np.testing.assert_allclose(predicted["sxx_std"], std, rtol=0.12)
    np.testing.assert_allclose(200e3 * predicted["eyy"], -30 - 0.3 * 108, rtol=1e-3)


def test_virtual_gauges_give_green_lagrange_strain_and_cauchy_stress():
    stretch, mesh = 1.2, statfem.generate_mesh("rectangle", size=[4, 2], divisions=[3, 2])
    strain = (stretch**2 - 1) / 2
    traction = stretch * 200 * strain
    model = sheet(mesh, SYMMETRY, [{"at": "right", "traction": [traction, 0]}], material="st_venant_kirchhoff")
    prior = statfem.build_prior(model, {"E": {"lognormal": {"mean": 200, "std": 4}}, "nu": 0.3})
    columns = {"x": [2, 4, 4], "y": [1, 0, 2], "ux": (stretch - 1) * np.array([2, 4, 4])}
    posterior = statfem.infer(prior, statfem.make_readings(mesh, columns, noise_std=1e-3))
    predicted = posterior.predict([[1.5, 0.7]], stress=True)
    for name, value in {"exx": strain, "eyy": -0.3 * strain, "sxx": traction / (1 - 0.6 * strain)}.items():
        assert predicted[name] == pytest.approx(value, rel=0.01), name
        assert predicted[f"{name}_lower"] < value < predicted[f"{name}_upper"], name


POINTS = np.array([[30.0, 20.0], [55.0, 0.0], [72.0, 15.0], [0.0, 20.0]])


def test_virtual_gauges_on_a_cantilever_against_beam_theory():
    predicted, expected = cantilever().predict(POINTS, stress=True), bending(*POINTS[:3].T)
    assert predicted["singular"].tolist() == [False, False, False, True]
    np.testing.assert_allclose(predicted["sxx"][:3], expected, rtol=0.02)
    np.testing.assert_allclose(predicted["exx"][:3], expected / 200e3, rtol=0.02)
    assert ((predicted["sxx_lower"][:3] < expected) & (expected < predicted["sxx_upper"][:3])).all()


def test_a_file_and_the_command_give_the_same_gauges(tmp_path):
    live, path, points = cantilever().predict(POINTS, stress=True), tmp_path / "posterior.nc", tmp_path / "points.csv"
    cantilever().save(path)
    pd.DataFrame(POINTS, columns=["x", "y"]).to_csv(points, index=False)
    result = command("predict", path, points, "--stress")
    assert "`singular`" in result.stderr
    printed = pd.read_csv(io.StringIO(result.stdout))
    assert list(printed) == ["x", "y", *live]
    for other in (statfem.read_posterior(path).predict(POINTS, stress=True), printed):
        for name, values in live.items():  # the file holds its modes in single precision
            size = np.abs(values).max()
            np.testing.assert_allclose(np.array(other[name], dtype=float), values, atol=1e-4 * size, err_msg=name)


def test_a_posterior_of_the_first_format_refuses_stress_clearly():
    folder = ROOT / "tests" / "formats" / "1"
    result = command("predict", folder / "posterior.nc", folder / "test.csv", "--stress", fails=True)
    assert "holds no strain. Run the case again" in result.stderr
    assert result.stdout == ""
