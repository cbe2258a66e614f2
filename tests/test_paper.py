"""The paper's figures and tables."""

import subprocess
import sys

import numpy as np
import pytest
from helpers import ROOT, jobs_in
from matplotlib import colormaps
from scipy.spatial.distance import cdist

import statfem
from statfem.files import netcdf
from statfem.reproduction.paper import bar, plate
from statfem.reproduction.paper.figures import draw_figure
from statfem.reproduction.paper.typeset import write_typeset


def changed_case(folder, name, changes):
    text = (ROOT / f"config/cases/{name}.yaml").read_text()
    for old, new in changes.items():
        assert old in text
        text = text.replace(old, new)
    (folder / f"{name}.yaml").write_text(text)
    return statfem.load_case(folder / f"{name}.yaml")


def stored_prior(folder, case, model):
    case.prior(model).save(folder / "prior.nc")
    return netcdf.read(folder / "prior.nc", "prior")


@pytest.fixture(scope="module")
def bar_case():
    return statfem.load_case(ROOT / "config/cases/bar.yaml")


def test_the_sensors_pin_the_nugget_of_30_elements_but_not_of_49(tmp_path, bar_case):
    printed = changed_case(tmp_path, "bar", {"divisions: 30": "divisions: 49"})
    variances = [case.infer("curved").displacement.std.max() ** 2 for case in (bar_case, printed)]
    assert variances == pytest.approx([0.019, 0.42], rel=0.03)


def test_noise_widens_the_interval_and_lengthens_the_mismatch(bar_case):
    fits = [bar_case.infer(f"noisy-noise_std_{std}") for std in ("0.2", "0.632456", "2")]
    assert [1.96 * fit.displacement.std.mean() for fit in fits] == pytest.approx([0.26, 0.30, 0.53], rel=0.03)
    assert fits[2].hyperparameters["length_d"].value > 1.5 * fits[0].hyperparameters["length_d"].value


def test_a_figure_states_the_elements_and_nugget_of_its_results(tmp_path):
    case = changed_case(tmp_path, "bar", {"divisions: 30": "divisions: 12", "nugget: 1.0": "nugget: 0.5"})
    figure = bar.figure_5(stored_prior(tmp_path, case, "le"), case.infer("curved").record())
    assert figure.get_suptitle() == "12 elements; nugget of 0.5 mm² in the update"


def test_the_residuals_share_a_scale_on_which_round_off_is_blank(tmp_path):
    case = changed_case(tmp_path, "plate", {"divisions: [40, 30]": "divisions: [10, 6]"})
    priors = [stored_prior(tmp_path, case, model) for model in case.models]
    figure = plate.figure_16(*priors, *(case.infer("noise_only", model).record() for model in case.models))
    scale = colormaps["YlOrRd"](np.linspace(0, 1, 256))
    shares = (cdist(axes.collections[0].get_facecolor(), scale).argmin(axis=1) / 255 for axes in figure.axes[:4])
    le_prior, le_pushed, sv_prior, sv_pushed = map(np.max, shares)
    assert le_prior == 0 and max(sv_prior, sv_pushed) < 0.5 < le_pushed


def test_the_diagram_needs_no_results(tmp_path):
    draw_figure(3, [], tmp_path / "fig03.png")
    assert (tmp_path / "fig03.png").stat().st_size > 10_000 and (tmp_path / "fig03.pdf").exists()
    command = [sys.executable, "-m", "snakemake", "--dry-run", "--directory", tmp_path, "fig03"]
    plan = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, check=True).stdout
    assert jobs_in(plan) == {"fig03": 1, "draw_figure": 1}


def test_a_table_is_rounded_and_marks_what_is_not_identified(tmp_path):
    rows = [
        {"hyperparameter": "rho", "predefined": 1.5, "le": 0.79335, "sv": 1.5, "not_identified": ""},
        {"hyperparameter": "length_d", "predefined": 2.0, "le": 2.15549, "sv": 56.56854, "not_identified": "sv"},
    ]
    write_typeset(tmp_path / "table", rows, 3)
    assert (tmp_path / "table.md").read_text(encoding="utf-8").splitlines() == [
        "|  | predefined | LE | SV |",
        "|---|--:|--:|--:|",
        "| ρ | 1.5 | 0.793 | 1.500 |",
        "| ℓ_d | 2.0 | 2.155 | 56.569† |",
        "",
        "† Not identified by the readings.",
    ]
    latex = (tmp_path / "table.tex").read_text().splitlines()
    assert (latex[0], latex[-1]) == (r"\begin{tabular}{lrrr}", r"\end{tabular}")
    assert r"$\ell_d$ & $2.0$ & $2.155$ & $56.569^\dagger$ \\" in latex
