"""The studies, on a coarse plate with few seeds, and the table that holds them to their targets."""

from dataclasses import replace

import pandas as pd
import pytest
from helpers import ROOT

from statfem.case.case import read_case
from statfem.reproduction.validation import stages
from statfem.reproduction.validation.catalogue import STUDIES
from statfem.reproduction.validation.figures import draw_study
from statfem.reproduction.validation.targets import summarise_studies


def test_a_missed_target_and_a_missing_study_are_reported(tmp_path):
    pd.DataFrame({"variant": ["persistent"] * 2, "error": [0.05, 0.07], "coverage": [0.8, 0.9]}).to_csv(
        tmp_path / "curved_bar.csv"
    )
    summarise_studies([tmp_path / "curved_bar.csv"], tmp_path / "summary.csv")
    summary = pd.read_csv(tmp_path / "summary.csv")
    assert summary[["measured", "met"]][:2].values.tolist() == [[0.06, "yes"], [0.85, "no"]]
    assert summary.quantity[2:].str.startswith("not run").all()


@pytest.mark.slow
@pytest.mark.parametrize("study", [name for name in STUDIES if "strip" not in name])
def test_each_study_runs_to_its_table_and_figure(tmp_path, monkeypatch, study):
    text = (ROOT / STUDIES[study].case).read_text().replace("[40, 30]}", "[10, 8]}").replace("terms: 100", "terms: 20")
    (tmp_path / "case.yaml").write_text(text)
    monkeypatch.setitem(STUDIES, study, replace(STUDIES[study], seeds=1))
    stages.run_study(read_case(tmp_path / "case.yaml"), study, tmp_path / f"{study}.csv")
    draw_study(tmp_path / f"{study}.csv", tmp_path / "figure.png")
    summarise_studies([tmp_path / f"{study}.csv"], tmp_path / "summary.csv")
    assert pd.read_csv(tmp_path / "summary.csv", index_col="study").loc[[study]].measured.notna().all()
