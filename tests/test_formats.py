"""Files of every released format keep opening. Never regenerate them: add a folder for a new format."""

import io
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from helpers import command

import statfem
from statfem.case.case import read_case
from statfem.case.inspection import inspect_case
from statfem.files import netcdf
from statfem.files.record import FORMAT_VERSION
from statfem.report.findings.dataset import dataset_findings

FORMATS = sorted(Path(__file__).with_name("formats").iterdir())


def test_the_current_format_has_its_files():
    assert [folder.name for folder in FORMATS] == [str(each + 1) for each in range(FORMAT_VERSION)]


@pytest.mark.parametrize("folder", FORMATS, ids=lambda folder: folder.name)
def test_a_stored_case_prior_and_posterior_still_work(folder):
    for kind in ("prior", "posterior"):
        record, plain = netcdf.read(folder / f"{kind}.nc", kind), xr.load_dataset(folder / f"{kind}.nc")
        assert set(plain.variables) <= set(record.arrays)

    case = read_case(folder / "case.yaml")
    prior, stored = statfem.read_prior(folder / "prior.nc", case.mesh), xr.load_dataset(folder / "posterior.nc")
    posterior = statfem.infer(
        prior, inspect_case(case).readings["test"], rigid_motion=True, **case.spec.inference.model_dump()
    )
    np.testing.assert_allclose(posterior.displacement, [stored.displacement_mean, stored.displacement_std], atol=1e-10)
    np.testing.assert_allclose(posterior.stress.mean, stored.stress_mean, atol=1e-8)

    predicted = pd.read_csv(io.StringIO(command("predict", folder / "posterior.nc", folder / "test.csv").stdout))
    np.testing.assert_allclose(predicted.ux_reading, pd.read_csv(folder / "test.csv").ux, atol=3e-4)
    assert dataset_findings([record]).verdicts


@pytest.mark.parametrize("folder", FORMATS, ids=lambda folder: folder.name)
def test_stored_files_open_whole_and_can_be_saved_again(folder, tmp_path):
    posterior, plain = statfem.read_posterior(folder / "posterior.nc"), xr.load_dataset(folder / "posterior.nc")
    np.testing.assert_array_equal(posterior.stress, [plain.stress_mean, plain.stress_std])
    np.testing.assert_array_equal(posterior.modulus.upper, plain.E_upper)
    assert posterior.peak("von_mises").value == plain.peak_value[1]
    assert posterior.peak("von_mises", limit=1.5) == posterior.limits[0]
    assert list(posterior.frame_motion) == ["translation_x", "translation_y", "rotation_z"]

    posterior.save(tmp_path / "posterior.nc")
    statfem.read_prior(folder / "prior.nc").save(tmp_path / "prior.nc")
    for name in ("posterior.nc", "prior.nc"):
        original, again = xr.load_dataset(folder / name), xr.load_dataset(tmp_path / name)
        xr.testing.assert_equal(again[list(original.variables)], original)
        assert [key for key, value in original.attrs.items() if again.attrs[key] != value] in ([], ["statfem_version"])
