"""The figures, findings and VTU files of frames, trusses and shells."""

import re
from functools import cache
from itertools import combinations

import meshio
import numpy as np
import pytest
from helpers import ROOT
from matplotlib.text import Text
from structures import BAR, CLAMP, IY, PLANE_CLAMP, E, Solved, frame, problem_of
from test_member_fits import KINDS

from statfem.cli.main import main
from statfem.files.figures import force_figures
from statfem.files.record import Origin, Record
from statfem.files.vtu import write_vtu
from statfem.report.figures.beams import beam_figure
from statfem.report.figures.diagrams import line_figure, shell_figure
from statfem.report.figures.maps import Canvas
from statfem.report.figures.runs import runs_of
from statfem.report.figures.setup import setup_figure
from statfem.report.findings.forces import force_statements
from statfem.report.forces import line_forces, reaction_rows, undrawn_forces
from statfem.report.wording import bounds
from statfem.units import Units

SPAN = {"A": [0, 0], "$B$": [1000, 0]}
SIMPLE = [{"at": "A", "ux": 0, "uy": 0}, {"at": "$B$", "uy": 0}]


def record_of(solved, spread=0.1):
    """A posterior's forces, with intervals of that share of the solution."""
    record = Record.new("posterior", Origin(units=Units("mm", "N")))
    record.add_mesh(solved.mesh)
    for name in {"beam_force", "shell_force", "reaction"} & set(solved.fields):
        mean, half = solved.fields[name], spread * np.abs(solved.fields[name])
        for key, values in {"mean": mean, "std": half / 2, "lower": mean - half, "upper": mean + half}.items():
            record.add_output(solved.structure.outputs[name], values, f"_{key}")
    return record


@cache
def simple_beam(path=("A", "$B$")):
    return Solved(**frame(SPAN, {"beam": list(path)}, supports=SIMPLE, loads=[{"line_load": [0, -2]}]))


def texts(axes):
    return [each.get_text() for each in axes.texts]


def mean_line(axes):
    return next(each for each in axes.collections if each.get_label() == "mean").get_segments()[0]


def assert_no_label_covers_another(figure):
    figure.draw_without_rendering()
    boxes = [Text.get_window_extent(each) for axes in figure.axes for each in axes.texts if each.get_text()]
    assert boxes and not any(first.overlaps(second) for first, second in combinations(boxes, 2))


@pytest.mark.parametrize("path", [("A", "$B$"), ("$B$", "A")])
def test_a_moment_is_drawn_on_the_side_in_tension_whichever_way_the_beam_runs(path):
    moment, _ = line_figure(record_of(simple_beam(path))).axes
    assert moment.get_title() == "Bending moment My [10³ N mm]"
    assert texts(moment)[0] == ("250\n225 to 275" if path[0] == "A" else "−250\n−275 to −225")  # q L² / 8
    mean = mean_line(moment)
    band = moment.collections[2].get_paths()[0].vertices
    assert mean[:, 1].max() < 1e-6 and mean[mean[:, 1].argmin(), 0] == pytest.approx(500)
    assert band[:, 1].min() == pytest.approx(1.1 * mean[:, 1].min())


def test_a_sideways_moment_lies_on_the_side_in_tension_too():
    keys = {"supports": [{"at": "A"} | CLAMP], "loads": [{"at": "B", "force": [0, 10, 0]}]}
    record = record_of(Solved(**frame({"A": [0, 0, 0], "B": [1000, 0, 0]}, {"beam": ["A", "B"]}, **keys)))
    assert [each.name for each in line_forces(record)] == ["Mz", "Vy"]
    root, top = mean_line(line_figure(record).axes[0])[:2]
    assert (top - root) @ Canvas(record.mesh(), "").heading(np.array([0, -1, 0])) == pytest.approx(
        np.hypot(*top - root)
    )


def test_a_beams_graphs_findings_and_reactions():
    record = record_of(simple_beam())
    assert beam_figure(record).axes[0].get_title() == r"From A to \$B\$"
    ((_, text),) = force_statements(record)
    assert "My is highest at (500, 0) mm, with 250,000 N mm (95% interval 225,000 to 275,000 N mm)." in text
    rows = [[support, "fy", "1,000", "900", "1,100", "N"] for support in SPAN]
    assert [list(row.values()) for row in reaction_rows(record)[0]] == rows
    cause = {"source": ["load"], "at": ["A"], "probability": [0.9], "description": ["acts about 3 mm from its place"]}
    record.add_table("cause", cause)
    assert "may jump at the load at `A`" in list(force_statements(record))[1][1]


def test_a_force_that_cannot_be_told_from_zero_is_named_with_its_bound():
    record = record_of(simple_beam())
    record["beam_force_lower"][:, 0], record["beam_force_upper"][:, 0] = -300, 400
    assert [each.name for each in line_forces(record)] == ["My", "Vz"]
    assert undrawn_forces(record) == ["N (within ±400 N)"]
    assert bounds({"value": -0.004, "lower": -1.26, "upper": 1.2}) == {"value": "0.0", "lower": "-1.3", "upper": "1.2"}


def test_runs_end_at_corners_and_close_around_a_ring():
    angles = np.linspace(0, 2 * np.pi, 24, endpoint=False)
    points = {f"P{index}": [np.cos(each), np.sin(each)] for index, each in enumerate(angles)}
    ring = frame(
        points,
        {"ring": [*points, "P0"]},
        divisions=1,
        supports=[{"at": "P0"} | PLANE_CLAMP],
        loads=[{"at": "P9", "moment": 1}],
    )
    for keys, lengths in ((ring, [24]), (KINDS["frame"](), [6, 6, 6])):
        canvas = Canvas(problem_of(**keys).case.mesh, "")
        assert [len(each) for each in runs_of(canvas.mesh, canvas.line_cells, canvas.line_nodes)] == lengths


HINGED = frame(
    SPAN | {"C": [2000, 0]},
    {"first": ["A", "$B$"], "second": ["$B$", "C"]},
    [{"beam": BAR}, {"at": "second", "beam": BAR, "releases": [{"at": "$B$"}]}],
    supports=[{"at": "A", "ux": 0, "uy": 0, "krz": 1e9}, {"at": "C", "ky": 100}],
    loads=[{"at": "C", "moment": 50}],
)


@pytest.mark.parametrize(
    ("keys", "legend"),
    [
        (lambda: HINGED, {"hinge", "ux prescribed", "uy prescribed", "spring", "rotational spring", "moment"}),
        (KINDS["frame"], {"clamped", "ux prescribed", "spring", "load"}),  # a line load is no moment
        (KINDS["coupled"], {"rigid coupling", "point", "spring", "load"}),  # what is coupled is not prescribed
        (KINDS["tied"], {"ux prescribed", "uy prescribed", "tie", "load"}),
        (KINDS["pinned"], {"held in local axes", "spring", "load"}),
    ],
)
def test_the_setup_shows_what_the_case_has(keys, legend):
    assert {each.get_text() for each in setup_figure(problem_of(**keys()), {}).legends[0].texts} == legend


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["frame", "truss", "panel"])
def test_each_kind_has_its_figures(kind):
    solved = Solved(**KINDS[kind]())
    draw = {"line_forces": line_figure, "beam_forces": beam_figure, "shell_forces": shell_figure}
    for name in force_figures([block.form for block in solved.mesh.blocks]):
        assert_no_label_covers_another(draw[name](record_of(solved)))


def test_a_vtu_file_has_rotations_and_the_largest_forces_of_each_cell(tmp_path):
    solved, record = simple_beam(), Record.new("solution", Origin())
    record.add_mesh(solved.mesh)
    for name in ("displacement", "further_state", "beam_force"):
        record.add_output(solved.structure.outputs[name], solved.fields[name])
    write_vtu(tmp_path / "beam.vtu", record)
    grid = meshio.read(tmp_path / "beam.vtu")
    at_start = grid.point_data["rotation"][grid.points[:, 0].argmin()]
    np.testing.assert_allclose(at_start, [0, 0, -2 * 1000**3 / (24 * E * IY)])
    np.testing.assert_allclose(grid.cell_data["My"][0], 250e3)
    np.testing.assert_allclose(sorted(grid.cell_data["Vz"][0]), [-1000, 1000])


def test_solve_prints_a_frames_reactions(tmp_path, capsys):
    assert not main(["solve", str(ROOT / "examples/frame/case.yaml"), "--out", str(tmp_path)])
    upwards = re.findall(r"the reaction at [AD]: .* fy = (\S+) kN, mz = \S+ kN m", capsys.readouterr().out)
    assert sum(map(float, upwards)) == pytest.approx(8 * 15)
