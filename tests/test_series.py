"""Load factors against one dense Gaussian, the monitor against the full update, and its flag."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from helpers import ROOT, command, plate_prior, write_case
from scipy.spatial.distance import cdist
from scipy.stats import multivariate_normal
from test_checks import dials
from test_persistent import FIXED, random_problem

import statfem
from statfem.case.case import read_case
from statfem.case.inspection import inspect_case
from statfem.monitoring.series import baseline_of

LOADS = np.array([0.0, 0.4, 1.0, -1.5, 2.0, 0.7])


@pytest.mark.parametrize("basis", [0, 50])
@pytest.mark.parametrize("missing", [0, 0.25])
def test_load_factors_against_the_dense_joint_gaussian(missing, basis):
    prior, readings = random_problem("triangle", 3, len(LOADS), missing)
    fixed = {"sigma_delta": 0, "sigma_d": 0.2 * (not basis), "sigma_d_strain": 0, "length_d": 0.4}
    posterior = statfem.infer(prior, replace(readings, load_factors=LOADS), fixed=fixed, basis=basis)

    channels, present = readings.channels, np.isfinite(readings.values).ravel()
    alike = (channels.component[:, None] == channels.component) * (channels.kind == "displacement")
    each = fixed["sigma_d"] ** 2 * alike * np.exp(-(cdist(channels.position, channels.position) ** 2) / 0.32)
    errors = np.kron(np.eye(len(LOADS)), each + np.diag(readings.noise_std**2))[np.ix_(present, present)]
    h, field = np.kron(LOADS[:, None], readings.operator.matrix.toarray())[present], prior.displacement
    design, misfit = h @ field.matrix.T, readings.values.ravel()[present] - h @ field.mean.ravel()
    covariance = design @ design.T + errors
    assert posterior.log_evidence == pytest.approx(multivariate_normal(cov=covariance).logpdf(misfit), rel=1e-8)
    np.testing.assert_allclose(posterior.displacement.mean, field.at(design.T @ np.linalg.solve(covariance, misfit)))


@pytest.mark.parametrize("missing", [0, 0.25])
def test_one_reading_at_a_time_equals_all_at_once(missing):
    prior, readings = random_problem("triangle", 3, len(LOADS), missing)
    readings = replace(readings, load_factors=LOADS)
    monitor = statfem.infer(prior, readings.first(4), fixed=FIXED).monitor()
    assert (readings.first(4).weights > 0).all()
    for values, load in zip(readings.values[4:], LOADS[4:], strict=True):
        monitor = monitor.accept(values, load)
    np.testing.assert_allclose(
        monitor.displacement, statfem.infer(prior, readings, fixed=FIXED).displacement, atol=1e-7
    )


@pytest.mark.parametrize("moving", [False, True])
def test_the_flag_rises_at_a_change_and_not_before(moving):
    random = np.random.default_rng(0)
    readings = dials(random, 20, 300)
    values = readings.values + moving * random.normal(0, 0.3, (300, 1))
    values[10:][random.random((290, 20)) < 0.02] = np.nan
    baseline = replace(readings, values=values).first(10)
    monitor, misfits = statfem.infer(plate_prior(), baseline, rigid_motion=moving).monitor(), []
    for row in values[10:-10]:
        monitor = monitor.update(row)
        misfits.append(monitor.misfit)
        assert not monitor.flagged
    assert np.mean(np.square(misfits)) == pytest.approx(1, abs=0.1)

    before, change = monitor.displacement, 0.1 * (np.arange(20) == 4)
    assert monitor.update(np.nan_to_num(values[-1], nan=1) + change).flagged
    np.testing.assert_array_equal(monitor.update(readings.values[-1] + change).displacement, before)
    flags = [(monitor := monitor.update(row + 0.015 * (-1) ** np.arange(20))).flagged for row in values[-10:]]
    assert any(flags[:4])  # a change of 1.5 times the noise shows in a few stages


SERIES = "reading,load_factor,x,y,ux\n1,2,4,0,0.04\n1,2,2,0,0.02\n2,1,4,0,0.02\n2,1,2,0,0.01\n"


def test_load_factors_from_a_column_or_a_list_of_files(tmp_path):
    (tmp_path / "series.csv").write_text(SERIES.replace("load_factor", "Load Factor"))
    for name, load in (("a", 2), ("b", 1)):
        (tmp_path / f"{name}.csv").write_text(f"x,y,ux\n4,0,{0.02 * load}\n2,0,{0.01 * load}\n")
    files = {"readings": ["a.csv", "b.csv"], "load_factors": [600, 300], "reference_load": 300}
    case = read_case(write_case(tmp_path, datasets={"column": {"readings": "series.csv"}, "files": files}))
    for readings in inspect_case(case).readings.values():
        assert (readings.factors.tolist(), readings.mean.tolist()) == ([2, 1], pytest.approx([0.02, 0.01]))


def test_a_load_cell_is_tared_and_converted_and_idle_rows_make_no_baseline(tmp_path):
    forces = [0.5, 0.5, 0.501, 0.499, 1.5, 2.5, 2.5, 1.5]
    (tmp_path / "log.csv").write_text("Force [kN],dial\n" + "".join(f"{each},{0.01 * each + 7}\n" for each in forces))
    (tmp_path / "dial.csv").write_text("sensor,kind,x,y\ndial,ux,4,0\n")
    keys = {"readings": "log.csv", "sensors": "dial.csv", "zero": [1, 2], "columns": {"load_factor": "Force"}}
    case = read_case(write_case(tmp_path, datasets={"test": keys | {"reference_load": 2000, "series": True}}))
    readings = inspect_case(case).readings["test"]
    assert (readings.factors[2:].tolist(), readings.mean[0]) == ([0.5, 1, 1, 0.5], pytest.approx(0.02))
    assert len(baseline_of(readings, True, None).values) == 4


@pytest.mark.parametrize(
    ("table", "keys", "model", "message"),
    [
        (SERIES, {"inference": {"method": "published"}}, "neo_hookean", "`method: persistent`"),
        (SERIES, {"inference": {"method": "published"}}, "linear_elastic", "`method: persistent`"),
        (SERIES.replace("load_factor", "load_factor [kN]"), {}, "linear_elastic", "Set `reference_load`"),
        (SERIES.replace("\n1,2,", "\n1,0,"), {"series": True, "baseline": 1}, "linear_elastic", "almost no load"),
        (SERIES, {"load_factors": [1, 2]}, "linear_elastic", "Remove one"),
        (SERIES, {"series": True, "baseline": 2}, "linear_elastic", "more stages"),
        (SERIES.replace("2,1,2", "2,3,2"), {}, "linear_elastic", "Row 5: .* another `load_factor`"),
        (SERIES.replace("2,1,2", "2,,2"), {}, "linear_elastic", "Row 5: .* no `load_factor`"),
        (SERIES.replace("load_factor", "force"), {"load_factors": [1]}, "linear_elastic", "2 readings, but 1"),
    ],
)
def test_a_bad_series_is_refused(tmp_path, table, keys, model, message):
    (tmp_path / "test.csv").write_text(table)
    path = write_case(tmp_path, models={"m": {"material": model}}, datasets={"test": {"readings": "test.csv", **keys}})
    with pytest.raises(statfem.InputError, match=message):
        inspect_case(read_case(path))


@pytest.mark.slow
def test_the_example_flags_its_damage(tmp_path):
    result = command("run", ROOT / "examples/monitoring/case.yaml", "--out", tmp_path, "--cores", 2)
    assert "earlier state at stage 40 of 60" in result.stdout
    table = pd.read_csv(tmp_path / "case/tables/series.csv")
    assert table.flag.tolist() == [0] * 39 + [1] * 21
    assert (tmp_path / "case/figures/logger/steel/series.png").exists()
