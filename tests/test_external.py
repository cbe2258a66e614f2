"""Models that another program solves."""

import shutil
import sys
import time

import numpy as np
import pandas as pd
import psutil
import pytest
import xarray as xr
from helpers import ROOT, STEEL, command, damage, unit_mesh, write_case

import statfem
from statfem.case.case import read_case
from statfem.case.inspection import inspect_case
from statfem.external.matching import displacement_of
from statfem.external.stresses import calculix_stresses, table_stresses
from statfem.external.tables import read_solution
from statfem.formats.calculix_results import read_dat
from statfem.units import Units
from statfem.workflow.plan import Plan
from statfem.workflow.stages.priors import gather_prior, solve_samples

needs_calculix = pytest.mark.skipif(not shutil.which("ccx"), reason="needs CalculiX: apt-get install calculix-ccx")
EXAMPLE = ROOT / "examples/calculix_plasticity"

# The small case in closed form, with its rows in another order than the mesh's.
SCRIPT = """
import sys
modulus = {{ E }}
with open("out.csv", "w") as file:
    print("y;x;ux [um];uy [um]", file=file)
    for x in range(4, -1, -1):
        for y in (0.5, 1, 0):
            print(y, x, 1000 * x / modulus, -1000 * float(sys.argv[1]) * y / modulus, sep=";", file=file)
"""
FUNCTION = """
import numpy as np
def solve(parameters, nodes):
    nodes = {name: column[::-1] for name, column in nodes.items()}
    moved = {"ux": nodes["x"] / parameters["E"], "uy": -parameters["nu"] * nodes["y"] / parameters["E"]}
    return {"node": nodes["node"], **moved}, {"cell": np.arange(8, 0, -1), "sxx": 1, "syy": 0, "sxy": 0}
"""
COMMAND = {"command": [sys.executable, "-S", "solver.py", "{{nu}}"], "template": "solver.py", "output": "out.csv"}


def prior_of(path, model):
    """As the workflow computes it, but in this process."""
    case, folder = read_case(path), path.parent / "work" / model
    inspect_case(case, datasets=False)
    method, files = case.spec.prior.method, []
    for first, stop in Plan(case).batches(model, method):
        files.append(folder / f"{first}-{stop}.nc")
        solve_samples(case, model, method, first, stop, [], files[-1])
    gather_prior(case, model, method, [], files, [], folder / "prior.nc")
    return statfem.read_prior(folder / "prior.nc")


def with_model(folder, model, **keys):
    return write_case(folder, models={"steel": {"material": "linear_elastic"}, "other": model}, **keys)


def sample_table(moduli):
    points = np.array([(x, y) for y in (1, 0, 0.5) for x in range(5)])
    parts = [
        pd.DataFrame({"sample": f"run {i}", "E": e, "x": points[:, 0], "y": points[:, 1]}).assign(
            ux=points[:, 0] / e, uy=-0.25 * points[:, 1] / e
        )
        for i, e in enumerate(moduli)
    ]
    return pd.concat(parts).sample(frac=1, random_state=0)


@pytest.mark.parametrize("model", [COMMAND, {"function": "mine:solve"}], ids=["command", "function"])
def test_a_program_gives_the_built_in_prior(tmp_path, model):
    folder = tmp_path / "it's a földer"
    path = with_model(folder, model)
    (folder / "solver.py").write_text(SCRIPT)
    (folder / "mine.py").write_text(FUNCTION)
    ours, theirs = prior_of(path, "steel"), prior_of(path, "other")
    for name in ["displacement", "log_E", *["stress"] * ("function" in model)]:
        np.testing.assert_allclose(theirs.fields[name].mean, ours.fields[name].mean, atol=1e-11)
        np.testing.assert_allclose(theirs.fields[name].std, ours.fields[name].std, atol=1e-9)
    assert not list(folder.rglob("*.runs"))


def test_a_table_is_regressed_or_taken_as_draws(tmp_path):
    moduli = np.linspace(140, 280, 9)  # a sweep, which is much wider than the distribution
    path = with_model(tmp_path, {"table": "table.csv"})
    sample_table(moduli).to_csv(tmp_path / "table.csv", index=False)
    ours, theirs = prior_of(path, "steel").displacement, prior_of(path, "other").displacement
    np.testing.assert_allclose(theirs.mean, ours.mean, rtol=1e-3, atol=1e-12)
    np.testing.assert_allclose(theirs.std, ours.std, rtol=1e-2, atol=1e-12)
    drawn = prior_of(with_model(tmp_path, {"table": "table.csv"}, prior={"method": "monte_carlo"}), "other")
    assert drawn.displacement.std.max() == pytest.approx(np.std(4 / moduli, ddof=1))
    assert "Fewer than 100 samples" in " ".join(drawn.warnings)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda table: table.iloc[1:], r"table.csv: Sample run \d: There is no row for node"),
        (lambda table: pd.concat([table, table[:1]]), "more than one row"),
        (lambda table: table.drop(columns="E"), "no column for E"),
        (lambda table: table.drop(columns="sample"), "needs a `sample`"),
        (lambda table: table.assign(E=table.E * 1e6), "Check the units"),
        (lambda table: table.assign(E=table.E + table.x), "'E' has 5 values"),
        (lambda table: table.assign(uy=table.uy.where(table.x > 0)), "'uy' is not a finite number"),
    ],
)
def test_a_bad_table_is_refused_before_any_job(tmp_path, change, message):
    path = with_model(tmp_path, {"table": "table.csv"})
    change(sample_table([170, 190, 210, 230])).to_csv(tmp_path / "table.csv", index=False)
    with pytest.raises(statfem.InputError, match=message):
        inspect_case(read_case(path))


@pytest.mark.parametrize(
    ("model", "message"),
    [
        (COMMAND | {"command": "no-such-solver job"}, "'no-such-solver' is not found"),
        (COMMAND | {"command": [sys.executable, "{{nuu}}"]}, "Did you mean 'nu'"),
        (COMMAND | {"template": "gone.inp"}, "gone.inp: There is no such file"),
        (COMMAND | {"output": "../out.csv"}, "inside the sample's folder"),
        (COMMAND | {"command": "solver 'job"}, "No closing quotation"),
        ({"function": "absent:solve"}, "no module 'absent'"),
        ({"function": "solver.solve"}, "module:function"),
        ({"material": "linear_elastic", "timeout": 5}, "`timeout` does not go with `material`"),
    ],
)
def test_a_bad_model_is_refused_before_any_job(tmp_path, model, message):
    path = with_model(tmp_path, model)
    (tmp_path / "solver.py").write_text(SCRIPT)
    with pytest.raises(statfem.InputError, match=message):
        inspect_case(read_case(path))


def test_ids_that_disagree_with_positions_are_refused():
    mesh = unit_mesh("quad")
    columns = {"node": mesh.node_ids[::-1], "x": mesh.points[:, 0], "y": mesh.points[:, 1]}
    with pytest.raises(statfem.InputError, match="Node 1 is at"):
        displacement_of(mesh, columns | {"ux": np.zeros(9), "uy": np.zeros(9)})


def linear_stress(points):
    x, y = points.T
    return {"sxx": 1 + x, "syy": 2 * y, "sxy": x - y}


@pytest.mark.parametrize("cell", ["triangle", "triangle6", "quad", "quad8", "quad9"])
@pytest.mark.parametrize("keys", [["node"], ["x", "y"]], ids=["ids", "positions"])
@pytest.mark.parametrize("only_corners", [False, True])
def test_stresses_by_node(cell, keys, only_corners):
    mesh = unit_mesh(cell)
    (block,) = mesh.blocks
    nodes = np.unique(block.nodes[:, : block.cell.corner_count if only_corners else None])[::-1]
    names = {"node": mesh.node_ids[nodes], "x": mesh.points[nodes, 0], "y": mesh.points[nodes, 1]}
    columns = {key: names[key] for key in keys} | linear_stress(mesh.points[nodes])
    fields = table_stresses(mesh, columns)
    points = (block.cell.values(block.cell.quadrature[0]) @ mesh.points[block.nodes]).reshape(-1, 2)
    for name, places in (("nodal_stress", mesh.points), ("point_stress", points), ("stress", mesh.cell_centers)):
        xx, yy, xy = linear_stress(places).values()
        expected = np.column_stack([xx, yy, xy, 0 * xx, xy][: 4 if name == "nodal_stress" else 5])
        np.testing.assert_allclose(fields[name], expected, atol=1e-12)
    with pytest.raises(statfem.InputError, match="no row for node"):
        table_stresses(mesh, {name: np.delete(column, -2) for name, column in columns.items()})


@pytest.mark.parametrize("cell", ["quad", "quad9"])
def test_stresses_at_the_centres_are_by_cell(cell):
    mesh = unit_mesh(cell)
    columns = dict(zip("xy", mesh.cell_centers.T, strict=True)) | linear_stress(mesh.cell_centers)
    fields = table_stresses(mesh, columns)
    assert list(fields) == ["stress"] and fields["stress"][:, 0].tolist() == columns["sxx"].tolist()


@pytest.mark.parametrize("model", [{"function": "mine:solve"}, {"table": "table.csv", "stress_table": "table.csv"}])
def test_stresses_by_node_reach_the_prior(tmp_path, model):
    path = with_model(tmp_path, model)
    (tmp_path / "mine.py").write_text(
        FUNCTION.replace('"cell": np.arange(8, 0, -1), "sxx": 1', '**nodes, "sxx": nodes["x"]')
    )
    table = sample_table(np.linspace(140, 280, 9))
    table.assign(sxx=table.x, syy=0, sxy=0).to_csv(tmp_path / "table.csv", index=False)
    prior = prior_of(path, "other")
    np.testing.assert_allclose(prior.fields["nodal_stress"].mean[:, 0], prior.mesh.points[:, 0], atol=1e-9)
    np.testing.assert_allclose(prior.stress.mean[:, 0], prior.mesh.cell_centers[:, 0], atol=1e-9)
    assert prior.fields["point_stress"].mean.shape == (32, 5)


def test_a_failure_names_its_sample_and_keeps_the_others(tmp_path):
    counter, switch = tmp_path / "calls", tmp_path / "broken"
    guard = f"""
import os
open({str(counter)!r}, "a").write("x")
if modulus > 180 and os.path.exists({str(switch)!r}):
    sys.exit("no licence is free")
"""
    path = with_model(tmp_path, COMMAND)
    (tmp_path / "solver.py").write_text(SCRIPT + guard)
    switch.touch()
    with pytest.raises(statfem.SolveError, match=r"Sample 3 \(E = 188.*status 1.*solver.log.*no licence") as failure:
        prior_of(path, "other")
    (log,) = tmp_path.rglob("solver.log")
    assert str(log) in str(failure.value)
    switch.unlink()
    prior_of(path, "other")
    assert len(counter.read_text()) == 8 + 1


def test_the_time_limit_stops_a_solver_and_its_children(tmp_path):
    model = {"command": ["sh", "-c", "sleep 60 & echo $! > child; wait"], "output": "out.csv", "timeout": 0.5}
    with pytest.raises(statfem.SolveError, match=r"Sample 0 .* time limit of 0.5 s"):
        prior_of(with_model(tmp_path, model), "other")
    child = int(next(tmp_path.rglob("child")).read_text())
    for _ in range(100):
        if not (alive := psutil.pid_exists(child) and psutil.Process(child).status() != psutil.STATUS_ZOMBIE):
            break
        time.sleep(0.05)
    assert not alive


DAT = """
 displacements (vx,vy,vz) for set ALL and time  0.5000000E+00

         1  9.000000E+00  0.000000E+00  0.000000E+00
         2  9.000000E+00  0.000000E+00  0.000000E+00

 displacements (vx,vy,vz) for set ALL and time  0.1000000E+01

         2  2.000000E-01  0.000000E+00  0.000000E+00
         1  1.500000-101  0.000000E+00  0.000000E+00

 stresses (elem, integ.pnt.,sxx,syy,szz,sxy,sxz,syz) for set ALL and time  0.1000000E+01

         1   1  1.000000E+00  0.000000E+00  0.000000E+00  0.000000E+00  5.000000E+00  0.000000E+00
         1   2  3.000000E+00  0.000000E+00  0.000000E+00  0.000000E+00  5.000000E+00  0.000000E+00
"""


def test_the_calculix_reader_takes_the_last_time_and_survives_damage(tmp_path):
    nodes, points = read_dat(DAT)
    assert (nodes["ux"].tolist(), points["sxx"].tolist(), points["sxz"].tolist()) == ([1.5e-101, 0.2], [1, 3], [5, 5])
    unknown_points = calculix_stresses(unit_mesh("line", 1), points)
    assert list(unknown_points) == ["stress"] and unknown_points["stress"].tolist() == [[2]]
    random, refused = np.random.default_rng(0), 0
    for _ in range(300):
        (tmp_path / "job.dat").write_bytes(damage(DAT.encode(), random))
        try:
            assert read_solution(unit_mesh("line", 1), Units(), tmp_path / "job.dat")["displacement"].shape == (2, 1)
        except statfem.InputError:
            refused += 1
    assert refused > 50


@needs_calculix
def test_a_linear_calculix_prior_equals_ours(tmp_path):
    shutil.copy(EXAMPLE / "mesh.inp", tmp_path)
    deck = (EXAMPLE / "plastic.inp").read_text()
    (tmp_path / "job.inp").write_text(deck[: deck.index("*PLASTIC")] + deck[deck.index("*SOLID") :])
    path = with_model(
        tmp_path,
        {"command": "ccx job", "template": "job.inp", "files": "mesh.inp", "output": "job.dat"},
        mesh={"file": "mesh.inp"},
        analysis="plane_strain",
        parameters=STEEL | {"nu": {"uniform": {"low": 0.2, "high": 0.35}}},
        loads=[{"at": "RIGHT", "traction": [190, 0]}],
        prior={"degree": 2},
    )
    ours, theirs = prior_of(path, "steel"), prior_of(path, "other")
    for moment in ("mean", "std"):
        first, second = (getattr(each.displacement, moment) for each in (ours, theirs))
        print(f"{moment}: {np.abs(first - second).max() / np.abs(first).max():.1e}")
        assert np.abs(first - second).max() < 1e-5 * np.abs(first).max()
    for name in ("stress", "point_stress"):
        expected = ours.fields[name].mean
        np.testing.assert_allclose(theirs.fields[name].mean, expected, atol=1e-5 * expected.max())


@needs_calculix
@pytest.mark.slow
def test_the_example_finds_that_the_plate_has_yielded(tmp_path):
    command("run", EXAMPLE / "case.yaml", "--out", tmp_path, "--cores", 2)
    assert pd.read_csv(tmp_path / "case/tables/comparison.csv", index_col="model").probability["plastic"] > 0.99
    found = xr.load_dataset(tmp_path / "case/fits/test/plastic/posterior.nc").sel(estimate="yield_stress")
    assert 260 < found.estimate_lower < 280 < found.estimate_upper < 300
