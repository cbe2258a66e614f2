"""What a fit warns of and withholds when the case is wrong, and that it keeps quiet when the case is right."""

import numpy as np
import pytest
from test_verdicts import CLAMP, NOISE, STEEL, assert_withheld, beam, bending, cantilever_prior, exact_readings

import statfem

ALONG = [(x, 10) for x in range(20, 121, 20)]


def tip_loaded(force):
    return beam([CLAMP], [{"at": "right", "force": [0, force]}])


def deflections(factor):
    return exact_readings(tip_loaded(-300 * factor), ALONG, "uy")


def test_a_pass_names_the_load_where_a_wide_modulus_may_hide_an_overload():
    wide = STEEL | {"E": {"lognormal": {"mean": 200e3, "std": 40e3}}}
    posterior = statfem.infer(statfem.build_prior(tip_loaded(-300), wide), deflections(1.5))
    peak = posterior.peak("von_mises", limit=1.4 * bending(0, 20))
    assert peak.probability < 0.5
    assert "load at `right`" in peak.unchecked


def test_a_fitted_rho_withholds_verdicts_on_stress_alone():
    posterior = statfem.infer(cantilever_prior(), deflections(1.5), fit_rho=True)
    assert_withheld(posterior.peak("von_mises", limit=1.3 * bending(0, 20)), "ρ")
    assert posterior.peak("uy", limit=10).status == "ok"


def test_a_modulus_far_from_its_prior_withholds_verdicts_on_stress():
    """A load that is 17% short reads as a modulus that is 3.7 standard deviations high."""
    posterior = statfem.infer(cantilever_prior(), deflections(0.83), fixed={"sigma_delta": 0})
    assert_withheld(posterior.peak("von_mises", limit=300), "conflict", "`E`", "wrong load")
    assert posterior.peak("uy", limit=10).status == "ok"


def test_a_small_share_of_an_unknown_load_is_no_slip_of_unit():
    prior = statfem.build_prior(tip_loaded("F"), STEEL | {"F": {"normal": {"mean": 0, "std": 500}}}, degree=3)
    posterior = statfem.infer(prior, deflections(20 / 300))
    assert posterior.warnings == []
    assert posterior.parameters["F"].value == pytest.approx(-20, rel=0.1)


def test_gauges_that_read_almost_nothing_show_no_error():
    """On the neutral axis, the least error of the model is large beside the signal."""
    x, noise = np.array([30.0, 50, 70, 90]), NOISE["strain"] * np.array([0.5, -1, 1.2, 0.1])
    readings = statfem.make_readings(cantilever_prior().mesh, {"x": x, "y": 10.0, "exx": noise}, noise_std=NOISE)
    posterior = statfem.infer(cantilever_prior(), readings)
    assert posterior.warnings == []
    assert posterior.model_errors[0]["probability"] < 0.2


def test_a_clamp_that_slips_does_not_widen_the_stress():
    slipped = beam([CLAMP | {"uy": -0.05}], [{"at": "right", "force": [0, -300]}])
    posterior = statfem.infer(cantilever_prior(), exact_readings(slipped, [(0, 10), *ALONG], "uy"))
    assert (posterior.model_errors[0]["source"], posterior.model_errors[0]["at"]) == ("support", "left")
    peak = posterior.peak("von_mises", at={"x": 30})
    assert 0.8 * bending(30, 20) < peak.lower < bending(30, 20) < peak.upper < 1.2 * bending(30, 20)


def test_a_linear_model_warns_of_large_rotations():
    heavy = tip_loaded(-15000)  # the tip turns by 0.16 rad
    posterior = statfem.infer(statfem.build_prior(heavy, STEEL), exact_readings(heavy, ALONG, "uy"))
    assert any("a linear model drops terms" in each for each in posterior.warnings)
