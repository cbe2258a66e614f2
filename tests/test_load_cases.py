"""Readings at several loads. The truths are closed forms of beams, or dense formulas."""

from functools import cache

import numpy as np
import pytest
from structures import AREA, IY, NU, PLANE_CLAMP, SHEARED, E, frame, problem_of

import statfem
from statfem.fields.readout import Readout

LENGTH, NOISE, TRUE_E = 1000.0, 1e-6, 0.97 * E
X, FACES = np.repeat([100.0, 350, 700], 2), np.tile(["top", "bottom"], 3)
SIDE = np.where(FACES == "top", 1, -1)
UNKNOWN = {"normal": {"mean": 0, "std": 2}}
LOADS = [
    {"at": "B", "force": [0, -500], "case": "lift"},
    {"at": "B", "force": [20_000, 0], "case": "pull"},
    {"line_load": [0, -0.4], "case": "weight"},
    {"temperature": 1, "expansion": 1.2e-5, "case": "heat"},
]


def cantilever(loads=LOADS, **keys):
    parameters = {"E": {"lognormal": {"mean": E, "std": 0.03 * E}}, "nu": NU}
    members = frame({"A": [0, 0], "B": [LENGTH, 0]}, {"beam": ["A", "B"]}, divisions=10)
    return problem_of(
        **members | {"parameters": parameters, "supports": [{"at": "A"} | PLANE_CLAMP], "loads": loads} | keys
    )


@cache
def prior():
    return cantilever().compute_prior()


def stress(x=X, side=SIDE, lift=0, pull=0, weight=0):
    lift, pull, weight = (np.reshape(each, (-1, 1)) for each in (lift, pull, weight))
    return 20_000 * pull / AREA + side * 25 * (500 * lift * (LENGTH - x) + 0.2 * weight * (LENGTH - x) ** 2) / IY


def gauges(strain, seed=0, noise_std=NOISE, columns=None, **keys):
    noisy = strain + np.random.default_rng(seed).normal(0, NOISE, strain.shape)
    table = {"x": X, "y": 0, "face": FACES, "angle": 0, "strain": noisy} | (columns or {})
    return statfem.make_readings(prior().mesh, table, noise_std=noise_std, **keys)


def loads(count, seed=1):
    return np.random.default_rng(seed).normal(0, 1, (2, count))


def of_case(posterior, name):
    table = posterior.loads
    return [table[key][table["load_case"] == name] for key in ("value", "lower", "upper")]


@cache
def with_known_loads():
    lift, pull = loads(40)
    cases = {"lift": {"column": "F1"}, "pull": pull.tolist(), "weight": {"zeroed": True}, "heat": 0}
    readings = gauges(stress(lift=lift, pull=pull) / TRUE_E, columns={"F1": lift[:, None]}, load_cases=cases)
    return statfem.infer(prior(), readings, histories={"middle": [500, 25]}, limits=[{"von_mises": 150}]), lift, pull


def test_the_states_add_up_to_the_plain_solution():
    whole = cantilever([{key: each for key, each in load.items() if key != "case"} for load in LOADS]).compute_prior()
    np.testing.assert_allclose(prior().displacement.mean, whole.displacement.mean, atol=1e-8)
    np.testing.assert_allclose(
        sum(each.displacement.mean for each in prior().states), whole.displacement.mean, atol=1e-8
    )


def test_pooling_loses_nothing_against_one_dense_gaussian():
    """With an uncertain load alone, the model is linear in it. Values are missing, and the sensors have offsets."""
    force, (lift, pull) = {"normal": {"mean": -500, "std": 50}}, loads(12)
    own = cantilever([{"at": "B", "force": [0, force], "case": "lift"}, LOADS[1]], parameters={"E": E, "nu": NU})
    strain = stress(lift=1.08 * lift, pull=pull) / E
    strain[[1, 3, 3], [1, 2, 5]] = np.nan
    readings = gauges(strain, offset_std=3e-6, load_cases={"lift": lift.tolist(), "pull": pull.tolist()})
    posterior = statfem.infer(own.compute_prior(), readings, fixed={"sigma_delta": 0})

    known = np.isfinite(strain).ravel()
    slope, rest = (each.ravel()[known] / E for each in (0.1 * stress(lift=lift), stress(lift=lift, pull=pull)))
    offsets = np.tile(np.eye(6), (12, 1))[known]
    covariance = np.outer(slope, slope) + 9e-12 * offsets @ offsets.T + NOISE**2 * np.eye(known.sum())
    misfit = readings.values.ravel()[known] - rest
    mean, variance = slope @ np.linalg.solve(covariance, misfit), 1 - slope @ np.linalg.solve(covariance, slope)
    (estimate,) = posterior.parameters.values()
    assert estimate.value == pytest.approx(-500 - 50 * mean, rel=1e-6)
    assert estimate.upper - estimate.value == pytest.approx(1.96 * 50 * np.sqrt(variance), rel=1e-3)
    evidence = -(misfit @ np.linalg.solve(covariance, misfit) + np.linalg.slogdet(2 * np.pi * covariance)[1]) / 2
    assert posterior.log_evidence == pytest.approx(evidence, abs=1e-3)


def test_peaks_cover_all_readings_and_the_weight_that_was_zeroed_away():
    posterior, lift, pull = with_known_loads()
    at_root = np.abs(stress(0, np.array([1, -1]), lift, pull, 1)).max(axis=1)
    peak = posterior.peak("von_mises")
    assert peak.lower < at_root.max() < peak.upper < 1.25 * peak.lower
    assert peak.reading == str(at_root.argmax() + 1)
    assert posterior.limits[0].probability == (at_root.max() > 150)
    assert posterior.parameters["E"].lower < TRUE_E < posterior.parameters["E"].upper
    assert not posterior.warnings


def test_the_stress_in_time_and_its_cycles():
    posterior, lift, pull = with_known_loads()
    table, truth = posterior.stress_history, stress(500, 1, lift, pull, 1)[:, 0]
    own = table["point"] == "middle"
    assert np.all((table["principal_lower"][own] < truth) & (truth < table["principal_upper"][own]))
    np.testing.assert_allclose(table["principal"][own], truth, atol=0.02 * np.abs(truth).max())
    cycles = posterior.rainflow
    own = cycles["point"] == "middle"
    assert cycles["range"][own].max() == pytest.approx(np.ptp(truth), rel=0.02)
    assert 2 * cycles["count"][own].sum() == np.count_nonzero(np.diff(np.sign(np.diff(truth)))) + 1


def test_a_combination_that_was_never_applied_from_the_files(tmp_path):
    posterior = with_known_loads()[0]
    posterior.save(tmp_path / "posterior.nc")
    stored = statfem.read_posterior(tmp_path / "posterior.nc")
    assert tuple(stored.peak("uy", at="B")) == pytest.approx(tuple(posterior.peak("uy", at="B")), rel=1e-4)
    np.testing.assert_array_equal(stored.loads["value"], posterior.loads["value"])
    under = stored.under({"lift": 3, "pull": -2})
    predicted, tip = (
        under.predict([[250, -25], [LENGTH, 0]], stress=True),
        1500 * (LENGTH**3 / (3 * TRUE_E * IY) + LENGTH / SHEARED),
    )
    assert predicted["sxx_lower"][0] < stress(250, -1, 3, -2)[0, 0] < predicted["sxx_upper"][0]
    assert abs(predicted["uy"][1] + tip) < 2 * predicted["uy_std"][1] < 0.5 * tip  # no gauge sees the clamp turn
    assert under.reactions["value"] == pytest.approx([40_000, 1500, 1.5e6], rel=0.03)
    with pytest.raises(statfem.InputError, match="Did you mean 'lift'"):
        stored.under({"lifts": 1})


def test_a_stored_prior_gives_the_same_fit(tmp_path):
    prior().save(tmp_path / "prior.nc")
    posterior = with_known_loads()[0]
    again = statfem.infer(statfem.read_prior(tmp_path / "prior.nc"), posterior.stages)
    assert again.parameters["E"].value == pytest.approx(posterior.parameters["E"].value, rel=1e-6)


@pytest.mark.parametrize("count", [1, 400])
def test_unknown_loads_are_covered_and_their_prior_does_not_measure_the_stiffness(count):
    lift, pull = 0.4 * loads(count) + 0.5
    strain = stress(lift=lift, pull=pull) / TRUE_E
    strain[count // 2 :: 7, 0] = np.nan
    cases = {"lift": UNKNOWN, "pull": UNKNOWN, "weight": 0, "heat": 0}
    posterior = statfem.infer(prior(), gauges(strain, noise_std=NOISE if count == 1 else None, load_cases=cases))
    for name, truth in (("lift", lift), ("pull", pull)):
        _, lower, upper = of_case(posterior, name)
        assert np.mean((lower < truth) & (truth < upper)) > 0.9
        assert np.mean(upper - lower) < 0.1 * 2 * 1.96 * UNKNOWN["normal"]["std"]
    modulus = posterior.parameters["E"]
    assert (modulus.lower, modulus.upper) == pytest.approx((0.942 * E, 1.06 * E), rel=0.01)
    peak, truth = posterior.peak("von_mises"), np.abs(stress(0, np.array([1, -1]), lift, pull)).max()
    assert peak.lower < truth < peak.upper
    assert not posterior.warnings


def test_a_load_cell_tells_the_load_from_the_stiffness():
    lift = np.linspace(0.5, 2, 6)[:, None]
    blank = np.full((6, 1), np.nan)
    table = {"x": np.r_[X, np.nan], "y": 0, "face": np.r_[FACES, [""]], "angle": 0, "support": [""] * 6 + ["A"]}
    table |= {"strain": np.hstack([stress(lift=lift) / (0.94 * E), blank]), "fy": np.hstack([*[blank] * 6, 500 * lift])}
    cases = {"lift": UNKNOWN, "pull": 0, "weight": 0, "heat": 0}
    readings = statfem.make_readings(prior().mesh, table, noise_std={"strain": NOISE, "force": 1}, load_cases=cases)
    posterior = statfem.infer(prior(), readings, model_error={"load": 0, "stray_load": 0, "stiffness": 0})
    assert posterior.parameters["E"].value == pytest.approx(0.94 * E, rel=0.005)
    np.testing.assert_allclose(of_case(posterior, "lift")[0], lift[:, 0], rtol=0.005)


def test_it_says_which_loads_the_sensors_cannot_tell_apart_and_places_gauges_that_can():
    lift, pull = loads(30)
    cases, one = {"lift": UNKNOWN, "pull": UNKNOWN, "weight": 0, "heat": 0}, np.arange(6) == 0
    strain = np.where(one, stress(lift=lift, pull=pull) / E, np.nan)
    posterior = statfem.infer(prior(), gauges(strain, load_cases=cases))
    assert any("cannot tell `lift` from `pull`" in each for each in posterior.warnings)
    _, lower, upper = of_case(posterior, "pull")
    assert np.all((lower < pull) & (pull < upper))

    table = statfem.place_sensors(cantilever(LOADS[:2]).compute_prior(), 2, kind="gauge", target="loads").table
    assert (
        np.linalg.cond(np.vstack([stress(table["x"], table["y"] / 25, **{name: 1}) for name in ("lift", "pull")])) < 5
    )


def test_wild_values_cost_samples_and_no_channel():
    lift, pull = loads(200)
    strain = stress(lift=lift, pull=pull) / E
    strain[50:70, 2] += 2e-3
    readings = gauges(strain, load_cases={"lift": lift.tolist(), "pull": UNKNOWN, "weight": 0, "heat": 0})
    assert any(
        each.startswith("20 values lie far") and each.endswith("`.")
        for each in statfem.infer(prior(), readings).warnings
    )
    posterior = statfem.infer(prior(), readings, robust=True)
    assert not (posterior.checks.flags != "").any()
    np.testing.assert_allclose(of_case(posterior, "pull")[0], pull, atol=0.1)


@pytest.mark.parametrize("loss", [0, 0.1])
def test_temperature_raises_no_flag_and_a_soft_place_does(loss):
    hours = np.arange(1500)
    heat, lift = 8 * np.sin(2 * np.pi * hours / 24) + hours / 100, 1 + 0.5 * loads(len(hours))[0]
    soft = np.where((hours[:, None] >= 1000) & (X == 350), 1 / (1 - loss), 1)
    strain = soft * stress(lift=lift) / E + heat[:, None] * (1.2e-5 + np.random.default_rng(3).normal(0, 1e-6, 6))
    cases = {"lift": lift.tolist(), "heat": {"value": heat.tolist(), "drift_std": 1e-6}, "pull": 0, "weight": 0}
    posterior = statfem.infer(prior(), gauges(strain, load_cases=cases), series=True)
    flagged = np.flatnonzero(posterior.series["flag"])
    if not loss:
        assert not len(flagged)
        assert posterior.change is None
        return
    assert 1000 <= flagged[0] <= 1001
    assert abs(posterior.change["x"] - 350) <= 50
    assert "lower than modelled" in posterior.change["description"]
    assert not statfem.infer(prior(), posterior.stages, series=True, tolerance=0.15).series["flag"].any()


def test_a_gauge_averages_over_its_length():
    solved = cantilever([{"line_load": [0, -0.4]}]).nominal()
    mesh = prior().mesh
    table = {"sensor": ["a", "b"], "x": [500, 500], "y": 25, "angle": 0, "gauge_length": [0, 600], "strain": [0, 0]}
    read = statfem.make_readings(mesh, table).operator.read(Readout(mesh).joined(solved), False)
    assert read[1] / read[0] == pytest.approx(1 + 600**2 / 12 / 500**2, rel=1e-3)
    with pytest.raises(statfem.InputError, match="outside the mesh"):
        statfem.make_readings(mesh, table | {"x": [100, 100]})


@pytest.mark.parametrize(
    ("cases", "message"),
    [
        ({"lifts": 1}, "Did you mean 'lift'"),
        ({"lift": [1, 2]}, "3 readings, but 2 factors"),
        ({"lift": {"column": "F"}}, "no column 'F'"),
        ({"lift": {"position": 3}}, "no other case takes one"),
        ({"lift": 0}, "Every load factor is zero"),
        ({"lift": UNKNOWN | {"std": 1}}, "does not go with `normal`"),
    ],
)
def test_bad_load_cases_are_refused(cases, message):
    with pytest.raises(statfem.InputError, match=message):
        statfem.infer(prior(), gauges(stress(lift=[1, 2, 3]) / E, load_cases=cases))


def test_a_case_that_is_left_out_is_named():
    posterior = statfem.infer(prior(), gauges(stress(lift=[1, 2]) / E, load_cases={"lift": [1, 2], "heat": 0}))
    assert any("leaves out pull, weight" in each for each in posterior.warnings)


def test_a_peak_covers_plain_load_factors_above_one():
    own = cantilever([{"at": "B", "force": [0, -500]}]).compute_prior()
    factors = np.array([[1.0], [-3.0]])
    peak = statfem.infer(own, gauges(stress(lift=factors) / E, columns={"load_factor": factors})).peak("von_mises")
    assert peak.lower < stress(0, 1, lift=3)[0, 0] < peak.upper
    assert peak.reading == "2"
