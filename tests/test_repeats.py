"""A reading that disagrees with its own repeats is named, and costs no channel."""

import numpy as np
import pytest
from helpers import STEEL, bar_model

import statfem
from statfem.posterior.checks.repeats import Repeatability

X = np.linspace(20, 100, 6)
TRUE = 800 * X / (20 * 190)


@pytest.fixture(scope="module")
def prior():
    return statfem.build_prior(bar_model(), STEEL)


def readings_of(prior, values, noise_std=0.01, **columns):
    return statfem.make_readings(prior.mesh, {"x": X, "ux": values, **columns}, noise_std=noise_std)


@pytest.mark.parametrize(("count", "noise_std"), [(3, 0.01), (10, 0.01), (10, None)])
@pytest.mark.parametrize("loaded", [pytest.param(False, marks=pytest.mark.slow), True])
def test_one_wild_value(prior, count, noise_std, loaded):
    factors = np.linspace(0.5, 1, count)[:, None] if loaded else np.ones((count, 1))
    clean = factors * TRUE + np.random.default_rng(0).normal(0, 0.01, (count, len(X)))
    spoilt, without = clean.copy(), clean.copy()
    spoilt[1, 2], without[1, 2] = -79.9, np.nan
    plain, robust, expected = (
        statfem.infer(prior, readings_of(prior, values, noise_std, load_factor=factors), robust=flag)
        for values, flag in ((spoilt, False), (spoilt, True), (without, False))
    )
    assert "3 ux in reading 2. They distort" in plain.warnings[0]
    assert "3 ux in reading 2. This result leaves out" in robust.warnings[0]
    assert expected.warnings == [] and robust.readings.used.all()
    assert robust.parameters["E"] == expected.parameters["E"]


def test_scatter_far_above_the_stated_noise(prior):
    ramp = readings_of(prior, np.linspace(0.7, 1, 6)[:, None] * TRUE)
    assert "times as much as the stated noise" in statfem.infer(prior, ramp).warnings[0]
    assert not Repeatability.of(ramp).wild.any()
    pair = readings_of(prior, [TRUE, TRUE + np.where(X == 100, 1, 0)])
    assert "The repeats of 6 ux scatter up to 71 times" in statfem.infer(prior, pair).warnings[0]


def test_ordinary_noise_is_left_alone(prior):
    for seed in range(200):
        random = np.random.default_rng(seed)
        factors = random.choice([0, 0.12, 0.3, 1], (random.integers(2, 40), 1)) if seed % 3 else np.ones((12, 1))
        factors[0] = 1
        values = factors * TRUE + random.normal(0, 0.01, (len(factors), len(X)))
        values = np.where(random.random(values.shape) < 0.1, np.nan, values.round(2 if seed % 2 else 9))
        readings = readings_of(prior, values, None if seed % 4 == 0 else 0.01, load_factor=factors)
        assert list(Repeatability.of(readings).doubts(False, False)) == [], seed


def test_a_loaded_row_among_a_loggers_zero(prior, tmp_path):
    (tmp_path / "sensors.csv").write_text("sensor,kind,x\n" + "".join(f"S{i},ux,{x}\n" for i, x in enumerate(X)))
    values = 5 + (np.arange(20) >= 9)[:, None] * TRUE + np.random.default_rng(0).normal(0, 0.01, (20, len(X)))
    np.savetxt(tmp_path / "log.csv", values, delimiter=",", header="S0,S1,S2,S3,S4,S5", comments="")
    late, right = (
        statfem.read_readings(
            tmp_path / "log.csv",
            prior.mesh,
            sensors=tmp_path / "sensors.csv",
            zero=[1, last],
            rows=[11, -1],
            noise_std=0.01,
        )
        for last in (10, 9)
    )
    assert statfem.infer(prior, late).warnings[0].startswith("Check the rows of `zero`")
    robust, expected = statfem.infer(prior, late, robust=True), statfem.infer(prior, right)
    assert robust.parameters["E"].value == pytest.approx(expected.parameters["E"].value) == pytest.approx(190, rel=0.01)
