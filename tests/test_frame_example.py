"""examples/frame against its truth, and through the commands."""

import io
import re

import meshio
import numpy as np
import pandas as pd
import pytest
from frame_truth import EXAMPLE, TRUE, Frame, logger
from helpers import command

from statfem.cli.main import main


def test_the_readings_are_those_of_a_truth_in_equilibrium():
    assert (EXAMPLE / "logger.csv").read_text() == logger()
    (ax, ay, am), (dx, dy, dm) = Frame().reactions
    roof, wind = 8 * TRUE["roof"], TRUE["wind"]
    np.testing.assert_allclose([ax + dx + wind, ay + dy + roof, am + dm + 8 * dy + 4 * roof - 4 * wind], 0, atol=1e-8)


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    out = tmp_path_factory.mktemp("frame")
    return out / "case", command("run", EXAMPLE / "case.yaml", "--out", out, "--cores", 2, "reports", "tables").stdout


@pytest.mark.slow
def test_the_example_holds_its_truth_and_every_output_shows_it(results, tmp_path, capsys):
    (folder, printed), truth = results, Frame()
    moments = pd.read_csv(folder / "tables/section_forces.csv").query("component == 'My'")
    true = np.array([truth.at(x, y)[2] for x, y in zip(moments.x, moments.y, strict=True)])
    assert len(true) == 120 and np.all((moments.lower < true) & (true < moments.upper))
    assert (moments.upper - moments.lower).max() / 2 < 0.08 * np.abs(true).max()
    reactions = pd.read_csv(folder / "tables/reactions.csv")
    assert np.all((reactions.lower < truth.reactions.ravel()) & (truth.reactions.ravel() < reactions.upper))
    estimates = pd.read_csv(folder / "tables/hyperparameters.csv", index_col="name")
    assert all(estimates.lower[name] < value < estimates.upper[name] for name, value in TRUE.items())

    page = (folder / "report.html").read_text(encoding="utf-8")
    text = re.sub(r'src="[^"]*"', "", page.split("</main>")[0])
    assert text.count("<img") == 7
    assert re.search(r"<td>D</td><td>mz</td><td[^>]*>[\d.]+ kN m</td>", text)
    highest = float(re.search(r"The bending moment My is highest in `girder` at \(([\d.]+), 4\) m", printed)[1])
    assert highest == pytest.approx(max(np.linspace(1, 7, 121), key=lambda x: truth.at(x, 4)[2]), abs=0.1)
    assert not re.search(r"(?i)\bnan\b", text + printed + "".join(map(read, folder.glob("tables/*.csv"))))

    fit = meshio.read(folder / "fits/test/steel/fields.vtu")
    turns = np.array([truth.at(x, y)[3] for x, y, _ in fit.points])
    assert np.all(np.abs(fit.point_data["rotation_mean"][:, 2] - turns) < 3 * fit.point_data["rotation_std"][:, 2])
    assert fit.cell_data["My_lower"][0].min() == pytest.approx(moments.lower.min())
    assert "Vz_mean" in fit.cell_data and "T_mean" not in fit.cell_data

    points, posterior = tmp_path / "points.csv", folder / "fits/test/steel/posterior.nc"
    points.write_text("x,y,face\n2,4,top\n2,4,Bottom\n")
    assert not main(["predict", str(posterior), str(points), "--stress"])
    predicted, (member, axial, moment, _) = pd.read_csv(io.StringIO(capsys.readouterr().out)), truth.at(2, 4)
    stress = axial / member.area + np.array([-1, 1]) * moment * member.height / 2 / member.inertia
    assert np.all((predicted.sxx_lower < stress) & (stress < predicted.sxx_upper))
    for table, words in (("x,y\n2,4\n", "Row 2: the gauge lies inside a beam"), ("x,y,face\n2,4,up\n", "no `face`")):
        points.write_text(table)
        assert main(["predict", str(posterior), str(points), "--stress"])
        assert words in capsys.readouterr().err


def read(path):
    return path.read_text(encoding="utf-8")
