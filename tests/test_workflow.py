"""The commands, from a case file to stored results."""

import shutil
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from helpers import ROOT, command, jobs_in, outside_file, write_case

import statfem


def test_solve_writes_the_closed_form(tmp_path):
    command("solve", write_case(tmp_path), "--out", tmp_path / "out")
    solution = xr.load_dataset(tmp_path / "out/case/nominal/steel.nc")
    np.testing.assert_allclose(solution.displacement, solution.position.values * [1, -0.25] / 200, atol=1e-13)
    np.testing.assert_allclose(solution.stress.sel(stress_component="xx"), 1)
    assert (solution.displacement.units, solution.stress.units) == ("mm", "MPa")


@pytest.mark.slow
def test_run_sweeps_and_stores_what_python_computes(tmp_path):
    synthetic = {"sensors": 6, "readings": [1, 3], "noise_std": 1e-4, "parameters": {"E": 170}}
    prior = {"method": "monte_carlo", "samples": 120, "batch_size": 60}
    case = write_case(tmp_path, datasets={"made": {"synthetic": synthetic, "noise_std": 1e-4}}, prior=prior, seed=4)
    result = command("run", case, "--out", tmp_path / "out", "--cores", 2, "tables", "--verbose")
    assert jobs_in(result.stderr) == {
        "solve_samples": 2,
        "solve_errors": 1,
        "gather_prior": 1,
        "solve_truth": 1,
        "synthesize": 2,
        "fit": 2,
        "write_case_tables": 1,
    }

    folder = tmp_path / "out/case"
    prior = statfem.read_prior(folder / "priors/steel.nc")
    direct = statfem.infer(
        prior,
        statfem.read_readings(folder / "readings/made-readings_3.csv", prior.mesh, noise_std=1e-4),
        seed=4,
        model_error={"mesh": 0},
    )
    stored = xr.load_dataset(folder / "fits/made-readings_3/steel/posterior.nc")
    np.testing.assert_allclose(stored.displacement_mean, direct.displacement.mean, atol=1e-12)
    np.testing.assert_allclose(stored.displacement_std, direct.displacement.std, atol=1e-10)
    np.testing.assert_allclose(stored.E_mean, 170, rtol=0.03)
    assert stored.equilibrium_residual < 1e-8
    assert {"format_version", "statfem_version", "length_unit", "settings", "seed"} <= set(stored.attrs)
    assert xr.load_dataset(folder / "priors/steel.nc").displacement_factor.dims == ("mode", "node", "component")
    for name in ("hyperparameters", "comparison", "sensors"):
        assert (
            pd.read_csv(folder / f"tables/{name}.csv").shape == pd.read_parquet(folder / f"tables/{name}.parquet").shape
        )
    assert "Finished" in (folder / "logs/fit/made-readings_3/steel.log").read_text()


@pytest.mark.slow
def test_the_measured_strip_beats_the_handbook(tmp_path):
    measured = outside_file("data/steel_strip/20231116_displacements_raw.csv")
    example = shutil.copytree(ROOT / "examples/steel_strip", tmp_path / "strip")
    shutil.copyfile(measured, example / measured.name)
    result = command("run", example / "case.yaml", "--out", tmp_path, "--cores", 2)
    assert "of 5475 sensors lie more than" in result.stderr

    sensors = pd.read_csv(tmp_path / "case/tables/sensors.csv")
    assert sensors.groupby("role").sensor.nunique()[["used", "held out"]].tolist() == [40, 4580]
    held = sensors[sensors.role == "held out"]
    mesh = statfem.read_mesh(example / "strip.msh")
    at_points = statfem.make_readings(mesh, {"x": held.x[::2], "y": held.y[::2], "ux": 0.0, "uy": 0.0}).operator.matrix
    handbook = at_points @ xr.load_dataset(tmp_path / "case/nominal/steel.nc").displacement.values.ravel()
    assert np.sqrt(np.mean((held.measured - handbook) ** 2)) == pytest.approx(6.2e-3, rel=0.05)
    assert np.sqrt(np.mean((held.measured - held.predicted) ** 2)) < 0.45e-3
    assert (tmp_path / "case/figures/dic/steel/displacement.png").stat().st_size > 10_000


@pytest.mark.parametrize(
    ("entry", "unused"),
    [
        (["-m", "statfem"], {"numpy", "pydantic", "snakemake"}),
        ([ROOT / "scripts/draw_posterior.py"], {"numba", "pydantic", "scipy", "pandas"}),
        ([ROOT / "scripts/solve_samples.py"], {"matplotlib", "pandas", "xarray", "snakemake"}),
    ],
)
def test_an_entry_imports_only_what_it_uses(entry, unused):
    listed = subprocess.run([sys.executable, "-X", "importtime", *entry, "--help"], capture_output=True, text=True)
    imported = {line.split("|")[-1].strip() for line in listed.stderr.splitlines()}
    assert "statfem" in imported and not imported & unused
