"""Maps against closed forms and against the peaks, and what the still ones show."""

import io
from functools import cache
from itertools import combinations

import meshio
import numpy as np
import pandas as pd
import pytest
from helpers import SOLID_CELLS, distorted, unit_mesh
from matplotlib.text import Text
from structures import IY, PLANE_CLAMP, SHEARED, E, frame, problem_of
from test_member_fits import KINDS, STEEL

import statfem
from statfem.cli.main import main
from statfem.files.vtu import write_vtu
from statfem.mesh.select import nodes_at
from statfem.mesh.skin import Skin
from statfem.posterior.peaks import stress_peak
from statfem.report.figures.fields import displacement_figure, stress_figure
from statfem.report.figures.sight import USUAL, facing, hidden, looking
from statfem.report.findings.forces import force_statements
from statfem.report.scene import Scene

TRUSTED = {"fixed": {"sigma_delta": 0}}


def fitted(problem, table, load_cases=None, **keys):
    prior = problem.compute_prior()
    readings = statfem.make_readings(prior.mesh, table, noise_std=1e-5, load_cases=load_cases)
    return statfem.infer(prior, readings, **keys)


@pytest.mark.parametrize("cell", SOLID_CELLS)
def test_a_skin_covers_the_boundary_once(cell):
    mesh = distorted(unit_mesh(cell), curved=False)
    skin = Skin.of(mesh, (mesh.cell_centers[:, 0] > 0.5).astype(int))
    lengths = np.linalg.norm(np.diff(skin.points[skin.segments], axis=1), axis=2)
    areas = np.linalg.norm(skin.normals, axis=1) / 2
    assert lengths.sum() + areas.sum() == pytest.approx(6 if mesh.dimension == 3 else 1)
    if mesh.dimension == 3:  # by the divergence theorem, if all normals point outwards
        assert np.vecdot(skin.normals, skin.points[skin.triangles].mean(axis=1)).sum() / 6 == pytest.approx(1)
        outline = Skin.of(mesh).points[Skin.of(mesh).outline]
        assert np.linalg.norm(np.diff(outline, axis=1), axis=2).sum() == pytest.approx(12)


@cache
def cantilever(load_factor=1.0):
    """Two cells deep, so a cell's average is half the stress on its face. It is pushed upwards at its left end."""
    mesh = {"shape": "box", "size": [200, 20, 20], "divisions": [10, 1, 2], "cell": "hexahedron20"}
    keys = {"supports": [{"at": "right", "ux": 0, "uy": 0, "uz": 0}], "loads": [{"at": "left", "force": [0, 0, 100]}]}
    strain = load_factor * 100 * np.array([60, 100, 140]) / (20**3 / 6) / E
    table = {"x": [60, 100, 140], "y": 10, "z": 0, "exx": strain, "load_factor": load_factor}
    problem = problem_of(mesh, analysis="solid", parameters=STEEL, units={"length": "mm", "force": "N"}, **keys)
    return fitted(problem, table, limits=[{"von_mises": 20, "at": {"x": 100, "z": 0}}])


@pytest.mark.parametrize("load_factor", [1.0, 3.0, -2.0])
def test_the_map_is_the_nodal_stress_of_the_headline(load_factor, tmp_path):
    posterior = cantilever(load_factor)
    posterior.save(tmp_path / "fit.nc")
    stored = statfem.read_posterior(tmp_path / "fit.nc")
    skin, stress = stored.surface.skin, stored.surface.maps["von_mises"]
    tip, lift = skin.nearest([0, 0, 0]), stored.surface.maps["uz"]
    assert lift.lower[tip] < load_factor * 100 * 200**3 / (3 * E * 20**4 / 12) < lift.upper[tip]
    assert lift.value[tip] * load_factor > 0
    vertex, load_factor = skin.nearest([100, 0, 20]), abs(load_factor)
    assert stress.value[vertex] == pytest.approx(load_factor * 100 * 100 / (20**3 / 6), rel=0.02)
    gauge = stored.predict([skin.points[vertex]], stress=True)
    for own, key in zip(stress[:4], ("", "_std", "_lower", "_upper"), strict=False):
        assert own[vertex] == pytest.approx(load_factor * gauge[f"von_mises{key}"][0], rel=1e-4)

    peak, figure = posterior.peak("von_mises"), stored.plot()
    assert 0.97 * peak.value < stress.value[skin.nearest(peak.position)] <= peak.value  # at the clamp
    bar = figure.axes[0].child_axes[0]
    assert bar.get_ylim() == (0, peak.value)
    assert f"Peak: {bar.get_yticklabels()[-1].get_text()} MPa" in figure.legends[0].texts[0].get_text()
    assert float(bar.get_yticklabels()[-1].get_text()) == pytest.approx(peak.value, rel=5e-3)

    write_vtu(tmp_path / "fit.vtu", stored.record())
    nodal = meshio.read(tmp_path / "fit.vtu").point_data["nodal_von_mises"]
    assert load_factor * nodal[skin.ends[vertex, 0]] == pytest.approx(stress.value[vertex])


def test_every_peak_is_marked_and_no_text_covers_another():
    scene = Scene.of(cantilever().record())
    assert scene.names == ["von_mises", "displacement", "ux", "uy", "uz"]  # and no constant modulus
    for figure, markers in ((stress_figure(scene), {"o", "s"}), (displacement_figure(scene), {"o"})):
        figure.draw_without_rendering()
        drawn = {line.get_marker() for axes in figure.axes for line in axes.lines if line.get_mfc() == "none"}
        assert drawn == markers
        texts = [each for axes in figure.axes for each in (axes.title, *axes.texts) if each.get_text()]
        boxes = [*map(Text.get_window_extent, texts), figure.legends[0].get_window_extent()]
        boxes += [bar.get_tightbbox() for axes in figure.axes for bar in axes.child_axes]
        assert not any(first.overlaps(second) for first, second in combinations(boxes, 2))
        assert all(figure.bbox.contains(*each.min) and figure.bbox.contains(*each.max) for each in boxes)
    assert [axes.get_title() for axes in displacement_figure(scene).axes[::2]] == [
        "Size of the displacement",
        "Displacement uz",
    ]


def test_a_view_faces_its_place():
    skin = Skin.of(unit_mesh("hexahedron", 4))
    for axis, side in np.ndindex(3, 2):
        place = np.where(np.arange(3) == axis, side, 0.5)
        toward = facing(skin, place)
        assert toward[axis] * (2 * side - 1) > 0.35
        assert hidden(skin, place[None], toward).tolist() == [False]
        assert hidden(skin, place[None], -toward).tolist() == [True]
    assert facing(skin, np.array([0.5, 0, 0.5])) is USUAL


def test_a_view_looks_past_a_wall():
    """Into a channel along x, whose floor faces upwards as the usual view would have it."""
    box = statfem.generate_mesh("box", size=[4, 3, 4], divisions=[8, 6, 4], cell="hexahedron")
    kept = (np.abs(box.cell_centers[:, 1] - 1.5) > 0.5) | (box.cell_centers[:, 2] < 1)
    nodes, cells = np.unique(box.blocks[0].nodes[kept], return_inverse=True)
    skin = Skin.of(statfem.make_mesh(box.points[nodes], {"hexahedron": cells.reshape(-1, 8)}))
    floor = np.array([[2, 1.5, 1]])
    assert hidden(skin, floor, USUAL)[0] and not hidden(skin, floor, looking(0, 85))[0]
    assert not hidden(skin, floor, facing(skin, floor[0]))[0]


@pytest.mark.parametrize("case", [None, "snow"])
def test_a_span_of_one_cell_has_its_peaks_between_its_nodes(case):
    load = {"line_load": [0, -2]} | ({"case": case} if case else {})
    keys = {"supports": [{"at": "A", "ux": 0, "uy": 0}, {"at": "B", "uy": 0}], "loads": [load], "parameters": STEEL}
    problem = problem_of(**frame({"A": [0, 0], "B": [1000, 0]}, {"beam": ["A", "B"]}, divisions=1, **keys))
    sag = 5 * 2 * 1000**4 / (384 * E * IY) + 2 * 1000**2 / (8 * SHEARED)
    factors = np.array([[0.5], [1]]) if case else np.ones((1, 1))
    table = {"x": [500], "y": 0, "uy": -sag * factors}
    posterior = fitted(problem, table, case and {case: [0.5, 1]}, limits=[{"uy": 0.9 * sag}], **TRUSTED)
    for quantity in ("displacement", "uy"):
        peak = posterior.peak(quantity)
        assert (peak.value, peak.position) == (pytest.approx(sag, rel=1e-3), (500, 0))
    assert posterior.limits[0].probability == 1
    assert posterior.peak("uy", at="A").value < 1e-9

    surface, x = posterior.surface, np.linspace(0, 1000, 5)
    np.testing.assert_allclose(surface.maps["uy"].value[2], -sag, rtol=1e-3)
    np.testing.assert_allclose(surface.maps["von_mises"].value[1:4], (x * (1000 - x) / IY * 25)[1:4], rtol=0.01)


def test_extremes_between_the_stations_of_a_cell(tmp_path, capsys):
    """An overhang moves the span's highest moment to 3,500 mm, where it is 122.5 kN m."""
    keys = {"supports": [{"at": "A", "ux": 0, "uy": 0}, {"at": "B", "uy": 0}], "parameters": STEEL}
    keys["loads"] = [{"at": "span", "line_load": [0, -20]}, {"at": "C", "force": [0, -40e3]}]
    points, members = {"A": [0, 0], "B": [8000, 0], "C": [10_000, 0]}, {"span": ["A", "B"], "over": ["B", "C"]}
    sections = [{"beam": {"shape": "rectangle", "height": 300, "width": 100}}]
    problem, peak = problem_of(**frame(points, members, sections, 1, **keys)), 122.5e6 / 1.5e6
    posterior = fitted(problem, {"x": [3500], "y": -150, "exx": peak / E}, limits=[{"von_mises": 81.2}], **TRUSTED)
    assert (posterior.limits[0].value, posterior.limits[0].position[0]) == pytest.approx((peak, 3500), rel=1e-4)
    assert posterior.limits[0].probability == 1
    assert "highest in `span` at (3500, 0), with 122,500,000" in next(force_statements(posterior.record()))[1]
    x = np.linspace(0, 8000, 401)
    dense = posterior.predict(np.column_stack([x, 0 * x]))["uy"]
    assert posterior.peak("uy", at="span").value == pytest.approx(np.abs(dense).max(), rel=2e-3)

    posterior.save(tmp_path / "fit.nc")
    (tmp_path / "points.csv").write_text("x,y\n3000,0\n")
    assert not main(["predict", str(tmp_path / "fit.nc"), str(tmp_path / "points.csv")])
    assert pd.read_csv(io.StringIO(capsys.readouterr().out)).uy[0] == pytest.approx(dense[150], rel=1e-4)


def test_no_region_has_a_higher_peak_than_the_whole():
    """A rare and large error of the support raises the stress far from the usual peak."""
    mesh = {"shape": "rectangle", "size": [200, 40], "divisions": [15, 4], "cell": "quad8"}
    keys = {"supports": [{"at": "left", "ux": 0, "uy": 0}], "loads": [{"at": "right", "force": [0, -1000]}]}
    keys |= {"thickness": 5, "regions": [{"at": {"x": [0, 60]}, "thickness": 10}], "parameters": STEEL}
    x = np.array([80, 100, 120.0])
    posterior = fitted(
        problem_of(mesh, analysis="plane_stress", **keys), {"x": x, "y": 40, "exx": 0.75 * (200 - x) / E}
    )
    whole, part = (
        stress_peak(posterior.ensemble, nodes_at(posterior.mesh, at)).draws for at in ({"x": [0, 200]}, {"x": [0, 30]})
    )
    np.testing.assert_array_less(part, whole * (1 + 1e-9))


def test_the_stress_jumps_between_parts():
    keys = {"supports": [{"at": "left", "ux": 0}], "loads": [{"at": "right", "force": [60]}], "parameters": STEEL}
    mesh, thin = {"shape": "bar", "length": 10, "divisions": 2}, [{"at": {"x": [5, 10]}, "area": 2}]
    figure = problem_of(mesh, analysis="bar", area=6, regions=thin, **keys).compute_prior().plot()
    np.testing.assert_allclose(figure.axes[0].lines[0].get_xydata(), [[0, 10], [5, 10], [5, 30], [10, 30]])


def test_a_structure_that_only_expands_has_no_map_of_stress():
    keys = {"supports": [{"at": "A"} | PLANE_CLAMP], "loads": [{"temperature": 50, "expansion": 1e-5}]}
    problem = problem_of(**frame({"A": [0, 0], "B": [600, 800]}, {"beam": ["A", "B"]}, parameters=STEEL, **keys))
    posterior = fitted(problem, {"x": [600], "y": 800, "ux": 0.3}, **TRUSTED)
    assert Scene.of(posterior.record()).names == ["displacement", "ux", "uy"]


@pytest.mark.parametrize("kind", ["truss", "panel", "tied"])
def test_a_priors_map_holds_its_own_solution(kind):
    prior = problem_of(**{"parameters": STEEL} | KINDS[kind]()).compute_prior()
    figure = prior.plot("displacement")
    largest = np.linalg.norm(prior.displacement.mean, axis=1).max()
    assert figure.axes[0].child_axes[0].get_ylim() == (0, pytest.approx(largest, rel=0.01))
    assert prior.plot()._repr_png_().startswith(b"\x89PNG")


def test_priors_and_posteriors_say_what_they_are(tmp_path):
    posterior = cantilever()
    posterior.save(tmp_path / "fit.nc")
    text = repr(posterior)
    assert text == repr(statfem.read_posterior(tmp_path / "fit.nc")) and len(text.splitlines()) < 8
    assert "peak von Mises stress: 1" in text and "exceeds 20 MPa: under 0.1%" in text
    assert "E: 210,000 MPa (95% interval 190,000 to 231,000 MPa)" in repr(posterior.prior)
    with pytest.raises(statfem.InputError, match="Did you mean 'von_mises'"):
        posterior.plot("vonmises")
