"""What a fit says of a model with a known error. Each truth is solved on a mesh that is twice as fine."""

from functools import cache

import numpy as np
import pytest
from scipy.spatial.distance import cdist

import statfem

CLAMP = {"at": "left", "ux": 0, "uy": 0}
TRUSTED = {"sigma_delta": 0}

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
