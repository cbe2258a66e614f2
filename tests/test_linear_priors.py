"""Priors from superposition and from sensitivities, against closed forms and against solving every sample."""

import numpy as np
import pytest
from helpers import STEEL, SYMMETRY, plate_model
from structures import AREA, IY, NU, PLANE_CLAMP, SHEARED, E, frame, problem_of

import statfem
from statfem.inference.densities import Densities
from statfem.inference.fit import log_density
from statfem.mechanics.solve.solver import StructureSolver
from statfem.prior.sampling import solve_batch

MODULUS = {"lognormal": {"mean": E, "std": 0.1 * E}}
STRIP = {"mesh": {"shape": "rectangle", "size": [100, 20], "divisions": [8, 2]}, "analysis": "plane_stress"}
CLAMPED = {"at": "left", "ux": 0, "uy": 0}


def normal(mean, std):
    return {"normal": {"mean": mean, "std": std}}


def test_twelve_uncertain_loads_take_at_most_thirteen_solves(monkeypatch):
    x, solve, counts = np.linspace(100, 1200, 12), StructureSolver.solve, []

    def counted(self, values, count, *more):
        counts.append(count)
        return solve(self, values, count, *more)

    monkeypatch.setattr(StructureSolver, "solve", counted)
    points = {"A": [0, 0]} | {f"P{i}": [float(each), 0] for i, each in enumerate(x)}
    prior = problem_of(
        **frame(points, {"beam": list(points)}, divisions=1),
        parameters={"E": E, "nu": NU} | {f"F{i}": normal(10, 1 + i) for i in range(12)},
        supports=[{"at": "A"} | PLANE_CLAMP],
        loads=[{"at": f"P{i}", "force": [0, f"F{i}"]} for i in range(12)],
        prior={"model_error": False},
    ).compute_prior()
    assert prior.solved_by == "superposition" and 12 <= sum(counts) <= 13
    tip, influence = prior.mesh.points[:, 0].argmax(), x**2 * (3 * 1200 - x) / (6 * E * IY) + x / SHEARED
    assert prior.displacement.mean[tip, 1] == pytest.approx(10 * influence.sum(), rel=1e-9)
    assert prior.displacement.std[tip, 1] == pytest.approx(np.linalg.norm(influence * np.arange(1, 13)), rel=1e-9)


def test_a_uniform_modulus_is_a_scale():
    prior = problem_of(
        **frame({"A": [0, 0], "B": [1000, 0]}, {"beam": ["A", "B"]}),
        parameters={"E": MODULUS, "nu": NU},
        supports=[{"at": "A"} | PLANE_CLAMP],
        loads=[{"at": "B", "force": [5000, 0]}],
    ).compute_prior()
    assert prior.quality["solves"] == 1
    mean = 5000 * 1000 / (AREA * E) * 1.01
    assert prior.displacement.mean.max() == pytest.approx(mean, rel=1e-6)
    assert prior.displacement.std.max() == pytest.approx(0.1 * mean, rel=1e-5)


PULL = {"at": "right", "traction": ["p", 2]}


@pytest.mark.parametrize(
    ("keys", "way"),
    [
        ({}, "superposition"),
        ({"supports": [CLAMPED, {"at": "right", "uy": "q"}]}, "superposition"),
        ({"loads": [PULL, {"temperature": "q", "expansion": 1e-3}]}, "superposition"),
        ({"loads": [PULL, {"temperature": "p", "expansion": "q"}]}, "superposition"),
        ({"loads": [PULL | {"case": "a"}, {"at": "top", "pressure": "q", "case": "b"}]}, "superposition"),
        ({"supports": [CLAMPED, {"at": "right", "ky": 1e4}]}, "sampling"),
        ({"supports": [CLAMPED, {"at": "right", "ky": "p"}]}, "sampling"),
        ({"material": "neo_hookean"}, "sampling"),
    ],
)
def test_a_superposed_prior_is_the_sampled_one(keys, way):
    used = {"p": {"uniform": {"low": 4, "high": 6}}} | ({"q": normal(0.02, 0.005)} if "'q'" in str(keys) else {})
    given = {"thickness": 5, "parameters": {"E": MODULUS, "nu": NU} | used, "supports": [CLAMPED], "loads": [PULL]}
    given = STRIP | given | keys
    problem = problem_of(**given, prior={"model_error": False})
    quick = problem.compute_prior()
    plain = problem_of(**given, prior={"model_error": False, "degree": problem.recipe().plan.degree}).compute_prior()
    assert (quick.solved_by, plain.solved_by) == (way, "sampling")
    for first, second in zip((quick, *quick.states), (plain, *plain.states), strict=True):
        for name in ("displacement", "stress", "parameters"):
            size = np.abs(second.fields[name].mean).max()
            np.testing.assert_allclose(first.fields[name].mean, second.fields[name].mean, atol=1e-7 * size)
            np.testing.assert_allclose(first.fields[name].std, second.fields[name].std, atol=1e-6 * size)


@pytest.mark.parametrize("material", ["linear_elastic", "neo_hookean"])
def test_a_field_from_sensitivities_has_the_moments_of_real_solves(material):
    field = {"field": {"relative_std": 0.2, "length": 1, "terms": 40}}
    problem = plate_model(material, traction=20).problem(parameters=STEEL | {"E": STEEL["E"] | field})
    prior, space = problem.compute_prior(), problem.space
    assert prior.solved_by == "sensitivities"
    germs = np.random.default_rng(0).standard_normal((1000, space.size))
    batch = solve_batch(problem.solver(), space, np.vstack([germs, -germs]))
    for name in ("displacement", "stress"):
        samples, own = batch.fields[name].at(batch.coordinates_of(name)), prior.fields[name]
        spread = np.linalg.norm(samples.std(axis=0))
        assert np.linalg.norm(own.mean - samples.mean(axis=0)) < 0.06 * spread
        assert np.linalg.norm(own.std - samples.std(axis=0)) < 0.06 * spread


def test_the_way_is_stored(tmp_path):
    statfem.build_prior(plate_model(), STEEL).save(tmp_path / "prior.nc")
    assert statfem.read_prior(tmp_path / "prior.nc").solved_by == "superposition"


@pytest.mark.parametrize(
    ("repeats", "noise", "moves", "errors"),
    [(1, 1e-3, False, True), (4, None, False, True), (4, None, True, True), (3, None, False, False)],
)
def test_stacked_densities_are_those_of_single_points(repeats, noise, moves, errors):
    model = plate_model(supports=SYMMETRY, traction=1)
    prior, random = (
        model.problem(parameters=STEEL, prior={"model_error": errors}).compute_prior(),
        np.random.default_rng(0),
    )
    nodes = random.permutation(len(prior.mesh.points))[:9]
    (x, y), (ux, uy) = prior.mesh.points[nodes].T, 1.1 * prior.displacement.mean[nodes].T
    noisy = {name: each + random.normal(0, 1e-3, (repeats, 9)) for name, each in (("ux", ux), ("uy", uy))}
    readings = statfem.make_readings(prior.mesh, {"x": x, "y": y} | noisy, noise_std=noise)
    likelihood = statfem.infer(prior, readings, rigid_motion=moves).fitted.likelihood
    hyperparameters = likelihood.hyperparameters
    logs = hyperparameters.logs(random.standard_normal((40, len(hyperparameters.unknown))))
    stacked = Densities(likelihood)._stacked(hyperparameters.columns(logs))  # noqa: SLF001
    single, taken = np.array([log_density(likelihood, each) for each in logs]), np.isfinite(stacked)
    assert taken.mean() > 0.5
    np.testing.assert_allclose(stacked[taken], single[taken], rtol=1e-7, atol=1e-6)
    np.testing.assert_allclose(Densities(likelihood)(logs), single, rtol=1e-7, atol=1e-6)


@pytest.mark.parametrize("keys", [{}, {"degree": 1}])
def test_a_large_load_case_does_not_hide_the_poor_prior_of_another(keys):
    modulus = {"value": E, "field": {"relative_std": 1, "length": 25, "terms": 30}}
    loads = [
        {"at": "right", "force": [0, -0.01], "case": "tip"},
        {"temperature": 50, "expansion": 1e-5, "case": "heat"},
    ]
    given = STRIP | {
        "parameters": {"E": modulus, "nu": NU},
        "supports": [CLAMPED],
        "prior": {"model_error": False} | keys,
    }
    alone, both = (problem_of(**given, loads=each).compute_prior() for each in (loads[:1], loads))
    assert both.quality["leave_one_out_error"] == pytest.approx(alone.quality["leave_one_out_error"], rel=0.01)
    assert any("misses" in each for each in both.warnings)


@pytest.mark.parametrize("errors", [True, False])
def test_load_cases_need_no_uncertain_parameter(errors):
    loads = [{"at": "right", "traction": [100, 0], "case": "a"}, {"at": "right", "traction": [20, 0], "case": "b"}]
    prior = problem_of(**STRIP, supports=SYMMETRY, loads=loads, prior={"model_error": errors}).compute_prior()
    table = {"x": [30, 50, 70], "y": 10, "exx": 140 / E}
    posterior = statfem.infer(
        prior, statfem.make_readings(prior.mesh, table, noise_std=1e-6, load_cases={"a": 1, "b": 2})
    )
    assert posterior.predict([[50, 10]], stress=True)["sxx"] == pytest.approx(140, rel=0.01)


@pytest.mark.parametrize(("spread", "warns"), [(0.15, False), (0.8, True)])
def test_a_stress_that_sensitivities_miss_is_warned_of(spread, warns):
    modulus = {"value": 200, "field": {"relative_std": spread, "length": 1, "terms": 40}}
    problem = plate_model(traction=20).problem(parameters=STEEL | {"E": modulus}, prior={"model_error": False})
    prior = problem.compute_prior()
    assert any("of the stress's variance" in each for each in prior.warnings) == warns

    # The share is what a regression on the germs leaves of real solves.
    germs = np.random.default_rng(0).standard_normal((1000, problem.space.size))
    batch = solve_batch(problem.solver(), problem.space, germs)
    samples = batch.fields["stress"].at(batch.coordinates_of("stress")).reshape(len(germs), -1)
    left = np.linalg.lstsq(np.column_stack([germs, np.ones(len(germs))]), samples)[1].sum() / len(germs)
    assert prior.quality["stress_error"] == pytest.approx(left / samples.var(axis=0).sum(), rel=0.5)
