"""Load cases with the faults and units of real tests. The truths are closed forms of beams."""

import numpy as np
import pytest
from structures import E
from test_load_cases import FACES, UNKNOWN, X, gauges, loads, of_case, prior, stress

import statfem

CASES = {"lift": UNKNOWN, "pull": UNKNOWN, "weight": 0, "heat": 0}


def strip(loads):
    mesh = statfem.generate_mesh("rectangle", size=[200, 20], divisions=[10, 2], cell="quad8")
    supports = [{"at": "left", "ux": 0, "uy": 0}]
    model = statfem.build_model(mesh, analysis="plane_stress", thickness=5, supports=supports, loads=loads)
    return statfem.build_prior(model, {"E": {"lognormal": {"mean": E, "std": 0.05 * E}}, "nu": 0.3})


def test_a_solid_that_expands_freely_has_next_to_no_stress():
    own = strip([{"temperature": 10, "expansion": 1.2e-5}])
    readings = statfem.make_readings(own.mesh, {"x": [60, 140], "y": 20, "exx": [1.2e-4] * 2}, noise_std=1e-6)
    restrained = 1.2e-4 * E
    assert statfem.infer(own, readings).predict([[100, 20]], stress=True)["von_mises_upper"][0] < 0.2 * restrained


def test_a_wrong_gain_does_not_shrink_the_response_to_unknown_loads():
    own = strip(
        [{"at": "right", "force": [0, -500], "case": "lift"}, {"at": "right", "force": [2000, 0], "case": "pull"}]
    )
    (lift, pull), x, y = loads(40), np.repeat([40.0, 90, 140], 2), np.tile([20.0, 0], 3)
    strain = (20 * pull[:, None] + 0.15 * lift[:, None] * (200 - x) * (y - 10)) / E * [1.2, 1, 1, 1, 1, 1]
    table = {"x": x, "y": y, "exx": strain + np.random.default_rng(0).normal(0, 1e-6, strain.shape)}
    posterior = statfem.infer(
        own, statfem.make_readings(own.mesh, table, load_cases={"lift": UNKNOWN, "pull": UNKNOWN})
    )
    np.testing.assert_allclose(of_case(posterior, "lift")[0], lift, rtol=0.05, atol=0.02)


@pytest.mark.parametrize(
    ("gain", "order", "reason"),
    [(-1, [0, 1], "has the wrong sign"), (0, [0, 1], "is dead"), (1, [1, 0], "and 2 strain are swapped")],
)
def test_a_faulty_gauge_under_unknown_loads_is_left_out(gain, order, reason):
    lift, pull = loads(20)
    strain = stress(lift=lift, pull=pull)[:, [*order, 2, 3, 4, 5]] / E * [gain, 1, 1, 1, 1, 1]
    posterior = statfem.infer(prior(), gauges(strain, load_cases=CASES), robust=True)
    (warning,) = posterior.warnings
    assert f"1 strain {reason}" in warning
    value, lower, upper = of_case(posterior, "lift")
    assert np.mean((lower < lift) & (lift < upper)) >= 0.9
    assert np.sqrt(np.mean((value - lift) ** 2)) < 0.03  # the uncertainty of E, which bounds that of a load


def logged(folder, header, factor, **keys):
    rows = "".join(f"g{number},{x},0,{face},0\n" for number, (x, face) in enumerate(zip(X[:1], FACES, strict=False)))
    (folder / "gauges.csv").write_text(f"sensor,x,y,face,angle\n{rows}")
    (folder / "logger.csv").write_text(f"g0,{header}\n0,1\n1e-4,2\n2e-4,4\n")
    keys |= {"sensors": str(folder / "gauges.csv"), "load_cases": {"lift": {"column": "F"} | factor}}
    return statfem.read_readings(folder / "logger.csv", prior().mesh, length_unit="mm", force_unit="N", **keys)


@pytest.mark.parametrize(
    ("header", "reference", "keys", "factor"),
    [
        ("F [bar]", 0.2, {}, 0.5),
        ("F [kNm]", 2e6, {}, 0.5),
        ("F [kg]", 2, {}, 0.5),
        ("F", 500, {"units": {"F": "kN"}}, 2),
        ("F [°C]", None, {}, 1),
        ("F(2)", None, {}, 1),
    ],
)
def test_a_column_of_factors_is_converted(tmp_path, header, reference, keys, factor):
    readings = logged(tmp_path, header, {"reference": reference}, **keys)
    assert readings.load_cases["lift"].values == pytest.approx(factor * np.array([1, 2, 4]))


@pytest.mark.parametrize("unit", ["°F", "kg", "bar", "mV/V"])
def test_a_column_with_another_unit_is_no_factor(tmp_path, unit):
    with pytest.raises(statfem.InputError, match="no factor yet"):
        logged(tmp_path, f"F [{unit}]", {})


def test_a_conversion_and_a_possible_preload_are_noted(tmp_path):
    notes = " ".join(logged(tmp_path, "F [kN]", {"reference": 500, "std": 5}, zero=1).notes)
    assert "from kN to N, in which `lift` has its `reference` and `std`" in notes
    assert "reads 1 in the rows of `zero`" in notes


def test_an_unknown_factor_needs_more_than_a_drift():
    cases = CASES | {"warming": UNKNOWN | {"drift_std": 1e-6}}
    with pytest.raises(statfem.InputError, match="only makes the sensors drift"):
        statfem.infer(prior(), gauges(stress(lift=[1, 2]) / E, load_cases=cases))


def test_unknown_loads_far_below_their_prior_hint_at_a_unit():
    posterior = statfem.infer(prior(), gauges(1e-3 * stress(lift=[1, 2]) / E, load_cases=CASES))
    assert any("lets any unit" in each for each in posterior.warnings)


@pytest.mark.parametrize("cell", ["quad", "triangle"])
def test_a_generated_mesh_keeps_its_size_and_sides_under_sections(cell):
    mesh = statfem.generate_mesh("rectangle", size=[200, 20], divisions=[4, 2], cell=cell)
    held = [{"at": "left", "ux": 0, "uy": 0, "uz": 0, "rx": 0, "ry": 0, "rz": 0}]
    loads = [{"at": "right", "force": [2000, 0, 0]}]
    model = statfem.build_model(
        mesh, analysis="shell", sections=[{"shell": {"thickness": 5}}], supports=held, loads=loads
    )
    assert statfem.solve(model, {"E": E, "nu": 0})["displacement"][:, 0].max() == pytest.approx(4000 / E, rel=0.02)
