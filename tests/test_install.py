"""The package works outside the checkout, from a wheel and from a git URL."""

import os
import re
import subprocess
import sys
import tomllib

import pytest
import xarray as xr
import yaml
from helpers import ROOT, committed_copy


def installed_files(site):
    """Without pip's own records and bytecode."""
    files = (path for name in ("statfem", "bin") for path in (site / name).rglob("*") if path.is_file())
    return {path.relative_to(site): path.read_bytes() for path in files if path.suffix != ".pyc"}


@pytest.mark.slow
def test_init_and_run_once_installed(tmp_path):
    """The dependencies are this environment's, so that only statfem itself is installed. Both ways must give the same
    files, so one run serves for both."""
    repository, site = committed_copy(tmp_path / "repository"), tmp_path / "site packages"
    pip = [sys.executable, "-m", "pip", "--quiet"]
    subprocess.run([*pip, "wheel", "--no-deps", "--wheel-dir", tmp_path, repository], check=True)
    (wheel,) = tmp_path.glob("*.whl")
    for target, requirement in ((site, wheel), (tmp_path / "from git", f"git+{repository.as_uri()}")):
        subprocess.run([*pip, "install", "--no-deps", "--target", target, requirement], check=True)
    assert installed_files(site) == installed_files(tmp_path / "from git")

    options = {"cwd": tmp_path, "env": os.environ | {"PYTHONPATH": str(site)}, "check": True}
    found = subprocess.run(
        [sys.executable, "-c", "import statfem; print(statfem.__file__)"], capture_output=True, text=True, **options
    )
    assert found.stdout.startswith(str(site))
    subprocess.run([site / "bin/statfem", "init", "demo"], **options)
    subprocess.run([site / "bin/statfem", "run", "demo/case.yaml", "--cores", "2", "tables"], **options)
    assert xr.load_dataset(tmp_path / "results/case/fits/test/aluminium/posterior.nc").converged


def test_the_conda_environment_has_every_pin():
    listed = yaml.safe_load((ROOT / "envs/environment.yaml").read_text())["dependencies"][-1]["pip"]
    assert listed == (ROOT / "envs/requirements.txt").read_text().splitlines()
    needed = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["dependencies"]
    assert {re.match(r"[\w-]+", each)[0] for each in needed} <= {each.split("==")[0] for each in listed}
