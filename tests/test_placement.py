"""Placed sensors against an exhaustive search and the update itself, and the command."""

import io
from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from helpers import STEEL, command, plate_prior, unit_mesh, write_case

import statfem
from statfem.inference.method import METHODS
from statfem.placement.proposal import Request, propose
from statfem.placement.search import Search
from statfem.placement.sites import gauge_sites


@pytest.mark.parametrize("seed", range(5))
def test_the_search_comes_near_the_best_of_all_layouts(seed):
    random = np.random.default_rng(seed)
    sensing, target = random.standard_normal((12, 2, 9)), random.standard_normal((5, 9))

    def variance(layout):
        rows = sensing[list(layout)].reshape(-1, 9)
        return np.trace(target @ np.linalg.inv(np.eye(9) + rows.T @ rows) @ target.T)

    design = Search(sensing, target.T @ target)
    chosen = design.best(3, np.arange(12))
    np.testing.assert_allclose(design.variances(chosen), [variance(chosen[:count]) for count in range(4)])
    assert variance(chosen) <= np.quantile([variance(each) for each in combinations(range(12), 3)], 0.02)


@pytest.mark.parametrize("kind", ["displacement", "gauge"])
def test_the_promised_uncertainty_is_that_of_the_update(kind):
    prior = plate_prior(field=True)
    present = {"x": [3.0], "y": [3.0], "ux": [0.1]}
    existing = statfem.make_readings(prior.mesh, present, noise_std=0.01)
    request = Request(
        4, kind, within={"y": [0, 2]}, components=["uy"] if kind == "displacement" else None, noise_std=0.003
    )
    proposal = propose(prior, METHODS["published"], request, existing)
    x, y = np.vstack([[3, 3], proposal.positions]).T
    assert y[1:].max() <= 2
    new = np.r_[np.nan, np.ones(4)]
    columns = {"x": x, "y": y, "ux": np.where(np.isnan(new), 0.1, np.nan), "noise_std": [0.01, *[0.003] * 4]}
    if kind == "gauge":
        columns |= {"strain": new, **dict(zip(("dx", "dy"), np.vstack([[1, 0], proposal.directions]).T, strict=True))}
    readings = statfem.make_readings(prior.mesh, columns | ({} if kind == "gauge" else {"uy": new}))
    std = statfem.infer(prior, readings, fixed={"sigma_delta": 0}).displacement.std
    assert proposal.uncertainty[-1] == pytest.approx(np.sqrt(np.mean(std**2)))
    assert proposal.uncertainty[-1] < proposal.at_random[-1]


def test_gauges_in_3d_lie_on_the_surface_and_along_it():
    channels = gauge_sites(unit_mesh("tetra10"), "top").channels
    np.testing.assert_allclose(channels.position[:, 1], 1)
    np.testing.assert_allclose(channels.direction[:, 1], 0, atol=1e-12)
    np.testing.assert_allclose(np.linalg.norm(channels.direction, axis=1), 1)


@pytest.mark.slow
def test_the_command_needs_no_readings_and_its_table_can_be_read_back(tmp_path):
    case = write_case(
        tmp_path, parameters=STEEL | {"E": STEEL["E"] | {"field": {"relative_std": 0.1, "length": 2, "terms": 3}}}
    )
    (tmp_path / "test.csv").unlink()
    place = ["place", case, "--out", tmp_path / "out", "--kind", "gauge", "--target", "stress", "--count"]
    first = command(*place, 2, "--within", "{x: [2, 4]}", "--region", "right", "--noise", 1e-5).stdout
    table = pd.read_csv(io.StringIO(first))
    assert list(table)[:5] == ["sensor", "x", "y", "dx", "dy"] and len(table) == 2 and table.x.min() > 2
    assert (tmp_path / "out/case/placement.png").exists()
    (tmp_path / "fitted.csv").write_text(first)
    assert "At most 8" in command(*place, 9, "--existing", tmp_path / "fitted.csv", fails=True).stderr
    assert "Did you mean 'top'" in command(*place, 1, "--within", "tpo", fails=True).stderr


def test_a_sensor_that_should_read_zero_still_lowers_the_uncertainty():
    prior = plate_prior()
    nodes = prior.mesh.points[prior.mesh.points[:, 0] < 1e-9]
    existing = statfem.make_readings(prior.mesh, {"x": 1e-15, "y": nodes[:, 1], "ux": 0.0})
    without, beside = (propose(prior, METHODS["persistent"], Request(1), each) for each in (None, existing))
    # They tell how the support moves, and nothing of the modulus, which holds most of the variance.
    assert 0.7 * without.uncertainty[0] < beside.uncertainty[0] < without.uncertainty[0]
