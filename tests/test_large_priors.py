"""The ways that large priors take, forced on small ones, give what the plain ways give."""

import numpy as np
import pytest
import xarray as xr
from helpers import STEEL, write_case
from structures import problem_of

import statfem
from statfem.case.case import read_case
from statfem.case.models import effort
from statfem.files import netcdf
from statfem.gaussian import mixed
from statfem.mechanics.solve.inverse.linear import LinearSolver
from statfem.mechanics.solve.sizes import MULTIGRID
from statfem.mechanics.solve.solver import StructureSolver
from statfem.prior import recipe
from statfem.prior.prior import open_prior
from statfem.workflow.plan import Plan
from statfem.workflow.stages import priors
from statfem.workflow.stages.fitting import fit

FIELD = STEEL | {"E": STEEL["E"] | {"field": {"relative_std": 0.1, "length": 1, "terms": 6}}}
TWO_CASES = [{"at": "right", "traction": [1, 0], "case": "pull"}, {"at": "top", "pressure": 0.05, "case": "press"}]
KINDS = {
    "superposed": {},
    "field": {"parameters": FIELD},
    "chaos": {"parameters": STEEL | {"nu": {"uniform": {"low": 0.2, "high": 0.3}}}},
    "monte_carlo": {"parameters": FIELD, "prior": {"method": "monte_carlo", "samples": 96, "batch_size": 40}},
    "load_cases": {
        "loads": TWO_CASES,
        "datasets": {"test": {"readings": "test.csv", "noise_std": 1e-4, "load_cases": {"pull": 1, "press": 0}}},
    },
}


def through_the_stages(path, folder):
    """As the workflow does. It gives the prior's file, and its number of parts."""
    folder.mkdir()
    plan = Plan(case := read_case(path))
    problem, method, fields = plan.problems["steel"], plan.method, []
    if problem.fields:
        priors.expand_fields(case, "steel", *(fields := [folder / "fields.nc"]))
    sources, errors, parts = [], [], problem.recipe().parts
    for first, stop in plan.batches("steel", method):
        sources.append(folder / f"samples{first}.nc")
        priors.solve_samples(case, "steel", method, first, stop, fields, sources[-1])
    for first, stop in problem.error_groups():
        errors.append(folder / f"errors{first}.nc")
        priors.solve_errors(case, "steel", first, stop, fields, errors[-1])
    if parts > 1:
        batches, sources = sources, [folder / f"{name}.nc" for name in ("weights", *range(parts))]
        priors.weigh_samples(case, "steel", method, fields, batches, sources[0])
        for part, output in enumerate(sources[1:]):
            priors.combine_samples(case, "steel", method, part, sources[0], batches, output)
    priors.gather_prior(case, "steel", method, fields, sources, errors, folder / "prior.nc")
    return folder / "prior.nc", parts


def assert_close(first, second, tolerance):
    np.testing.assert_allclose(first, second, rtol=0, atol=tolerance * np.abs(second).max() + 1e-12)


@pytest.mark.parametrize("kind", KINDS)
def test_a_prior_gathered_in_parts_is_the_same(tmp_path, monkeypatch, kind):
    path = write_case(tmp_path, mesh={"shape": "rectangle", "size": [4, 1], "divisions": [24, 8]}, **KINDS[kind])
    whole = statfem.read_prior(through_the_stages(path, tmp_path / "whole")[0])
    own = Plan(read_case(path)).problems["steel"].recipe()
    for module in (recipe, effort):
        monkeypatch.setattr(module, "PART_LIMIT", own.entries * min(own.rank, own.samples) / 2.5)
    file, parts = through_the_stages(path, tmp_path / "split")
    split = statfem.read_prior(file)
    assert parts == 3 and len(split.states) == len(whole.states)
    for first, second in zip((split, *split.states), (whole, *whole.states), strict=True):
        assert first.fields.keys() == second.fields.keys()
        for name, each in second.fields.items():
            assert_close(first.fields[name].mean, each.mean, 1e-9)
            assert (
                np.abs(first.fields[name].std - each.std).max()
                <= 1e-3 * each.std.max() + 1e-9 * np.abs(each.mean).max()
            )
        if second.errors:
            assert_close(first.errors.displacement, second.errors.displacement, 1e-6)


@pytest.mark.parametrize("kind", ["superposed", "field", "load_cases"])
def test_a_fit_that_forms_no_factor_is_the_same(tmp_path, monkeypatch, kind):
    path = write_case(tmp_path, limits=[{"von_mises": 1.2}], **KINDS[kind])
    prior = through_the_stages(path, tmp_path / "prior")[0]
    fit(read_case(path), "test", "steel", prior, [], tmp_path / "held.nc")
    monkeypatch.setattr(mixed, "HELD", 2000)
    monkeypatch.setattr(netcdf, "LARGE", 500)
    assert not open_prior(prior).displacement.factor.flags.writeable
    fit(read_case(path), "test", "steel", prior, [], tmp_path / "lazy.nc")
    held, lazy = (xr.load_dataset(tmp_path / f"{name}.nc") for name in ("held", "lazy"))
    compared = [name for name in held if name.endswith(("_mean", "_std", "_lower", "_upper")) and held[name].size]
    assert {"displacement_std", "stress_std", "von_mises_upper"} <= set(compared)
    for name in compared:
        np.testing.assert_allclose(lazy[name], held[name], atol=1e-4 * np.nanmax(np.abs(held[name])), err_msg=name)


def test_a_factorisation_takes_over_where_multigrid_stalls():
    mesh = statfem.generate_mesh("box", size=[200, 100, 1], divisions=[8, 6, 6], cell="tetra10")
    supports, loads = [{"at": "left", "ux": 0, "uy": 0, "uz": 0}], [{"at": "right", "force": [0, 0, 1]}]
    problem = problem_of(mesh, analysis="solid", parameters={"E": 2e5, "nu": 0}, supports=supports, loads=loads)
    linear, values = LinearSolver(problem.structure, MULTIGRID), problem.scalars.means()
    moved = StructureSolver(problem.structure, values, linear).solve(values, 1)["displacement"][0]
    assert linear.method != MULTIGRID
    assert moved[mesh.points[:, 0] == 200, 2].mean() == pytest.approx(200**3 / (3 * 2e5 * 100 / 12), rel=0.02)
