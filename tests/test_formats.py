"""Files of every released format keep opening. Never regenerate them: add a folder for a new format."""

import io
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from helpers import command

import statfem
from statfem.report.findings import dataset_findings
from statfem.study import store
from statfem.study.case import load_case
from statfem.study.inspection import inspect_case

FORMATS = sorted(Path(__file__).with_name("formats").iterdir())


def test_the_current_format_has_its_files():
    assert [folder.name for folder in FORMATS] == [str(each + 1) for each in range(store.FORMAT_VERSION)]


@pytest.mark.parametrize("folder", FORMATS, ids=lambda folder: folder.name)
def test_a_stored_case_prior_and_posterior_still_work(folder):
    for kind in ("prior", "posterior"):
        record, plain = store.read(folder / f"{kind}.nc", kind), xr.load_dataset(folder / f"{kind}.nc")
        assert set(plain.variables) <= set(record.arrays)

    case = load_case(folder / "case.yaml")
    prior, stored = statfem.read_prior(folder / "prior.nc", case.mesh), xr.load_dataset(folder / "posterior.nc")
    posterior = statfem.infer(
        prior, inspect_case(case).readings["test"], rigid_motion=True, **case.spec.inference.model_dump()
    )
    np.testing.assert_allclose(posterior.displacement, [stored.displacement_mean, stored.displacement_std], atol=1e-10)
    np.testing.assert_allclose(posterior.stress.mean, stored.stress_mean, atol=1e-8)

    predicted = pd.read_csv(io.StringIO(command("predict", folder / "posterior.nc", folder / "test.csv").stdout))
    np.testing.assert_allclose(predicted.ux_reading, pd.read_csv(folder / "test.csv").ux, atol=3e-4)
    assert "Limit" in dict(dataset_findings([record]).statements)
