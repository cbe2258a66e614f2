"""The tables of full-field programs."""

import gzip
import io

import meshio
import numpy as np
import pandas as pd
import pytest
from helpers import damage, outside_file

import statfem
from statfem.sensors.tabular.columns import read_columns
from statfem.sensors.tabular.layout import Layout

MESH = statfem.make_mesh([[-100, -100], [100, -100], [100, 100], [-100, 100]], {"quad": [[0, 1, 2, 3]]})
ARAMIS = '# Units: length:mm angle:deg time:s{}\n# Stage: S\nstage;index;date\n"S";2;"2024-01-01"\n# Name : A\n'
COMSOL = "% Model,demo.mph\n% Dimension,2\n% Length unit,cm\n"
COMSOL_TEXT = "% Model:              demo.mph\n% Dimension:          2\n% Length unit:        cm\n"
DICE = "SUBSET_ID,COORDINATE_X,COORDINATE_Y,DISPLACEMENT_X,DISPLACEMENT_Y"
DICE_MODEL = "MODEL_COORDINATES_X,MODEL_COORDINATES_Y,MODEL_DISPLACEMENT_X,MODEL_DISPLACEMENT_Y"
DAVIS = '#DaVis 8.4.0 {}-vector 16 1 2 "position" "mm" "position" "mm" {}\n'
VIC_2D = (
    '"x_c","y_c","u_c","v_c","x","y","u","v","exx","sigma"\n5,6,0.1,0.2,50,-60,1,-2,0.5,0.01\n7,7,0,0,9,9,0,0,0,-1\n'
)
PIXELS = {"pixel_size": 0.1}

# Each holds one valid point, at (5, 6) mm, that moves by (0.1, 0.2) mm.
EXPORTS = {
    "VIC-3D": (
        '"X", "Y", "U", "V", "exx", "sigma", "x", "y", "u", "v"\n'
        "5,6,0.1,0.2,1,0.01,50,60,1,2\n7,7,0,0,0,-1,70,70,0,0\n",
        {},
    ),
    "VIC-3D: one line": ('"L0",,,,\n"Index [1]","X [mm]","Y [mm]","U [µm]","V [µm]"\n0,5,6,100,200\n', {}),
    "VIC-2D": (VIC_2D, {}),
    "VIC-2D: mapped": (VIC_2D, {"columns": {"x": "x_c", "y": "y_c", "ux": "u_c", "uy": "v_c"}}),
    "VIC-2D: pixels": ("x,y,u,v,exx,sigma\n50,-60,1,-2,0.5,0.01\n9,9,0,0,0,-1\n", PIXELS),
    "Aramis": (
        "# Units: length:m angle:deg\nstage;index\n1;1\nid;x;y;z;displacement_x;displacement_y\n"
        "0;0.0051;0.0062;0;1e-4;2e-4\n1;1;1;0;;\n",
        {},
    ),
    "MatchID": (
        "coor.X [mm];coor.Y [mm];disp.Horizontal Displacement U [µm];disp.Vertical Displacement V [µm]\n"
        "5;-6;1E+002;-2E+002\n7;7;NaN;NaN\n",
        {},
    ),
    "MatchID: pixels": (
        "Coordinates.Image X [Pixel],Coordinates.Image Y [Pixel],disp.Horizontal Displacement U [Pixel],"
        "disp.Vertical Displacement V [Pixel]\n50,-60,1,-2\n",
        PIXELS,
    ),
    "MatchID: pixels and mm": (
        "Coordinates.Image X [Pixel],Coordinates.Image Y [Pixel],coor.X [mm],coor.Y [mm],"
        "disp.Horizontal Displacement U [mm],disp.Vertical Displacement V [mm]\n1,1,5,-6,0.1,-0.2\n",
        {},
    ),
    "MatchID: short names": ("x_pic,y_pic,x,y,z,u,v,w,exx,eyy,exy\n1,1,5,-6,0,0.1,-0.2,0,0.001,0,0.002\n", {}),
    "DICe": (f"*** banner\n{DICE},SIGMA\n0,50,40,1,-2,0.01\n1,9,9,0,0,-1\n", PIXELS | {"frame": {"offset": [0, 10]}}),
    "DICe: calibrated": (f"{DICE},{DICE_MODEL},SIGMA\n0,1,1,1,1,5,6,0.1,0.2,0.01\n1,2,2,0,0,7,7,0,0,-1.0E+00\n", {}),
    "DICe: calibrated, with a pixel size": (f"{DICE},{DICE_MODEL}\n0,1,1,1,1,5,6,0.1,0.2\n", PIXELS),
    "DICe: empty calibration": (f"{DICE},{DICE_MODEL}\n0,50,-60,1,-2,0.0E+00,0.0E+00,0,0\n", PIXELS),
    "DICe: pixels by choice": (
        f"{DICE},{DICE_MODEL}\n0,50,-60,1,-2,1,1,1,1\n",
        PIXELS | {"columns": {"x": "COORDINATE_X"}},
    ),
    "DaVis": (DAVIS.format("2D", '"displacement" "µm"') + "5\t6\t100\t200\n7\t7\t0\t-0\n", {}),
    "DaVis: decimal commas": (DAVIS.format("2D", '"displacement" "mm"') + "5,0\t6,0\t0,1\t0,2\n", {}),
    "DaVis: stereo": (DAVIS.format("3D", '"position" "mm" "displacement" "mm"') + "5\t6\t1\t0.1\t0.2\t0.3\n", {}),
    "DaVis: CSV": (
        "x [mm];y [mm];x-displacement [mm];y-displacement [mm];Displacement [mm]\n5;6;0.1;0.2;0.22\n7;7;0;0;0\n",
        {},
    ),
    "DaVis: Tecplot": (
        'TITLE = "B00001"\nVARIABLES = "x [mm]", "y [mm]", "x-displacement [mm]", "y-displacement [mm]", "isValid"\n'
        'ZONE T="Frame 0", I=2, J=1, F=POINT\n5 6 0.1 0.2 1\n7 7 9 9 0\n',
        {},
    ),
    "COMSOL": (COMSOL + "% X,Y,u (mm),v (mm)\n0.5,0.6,0.1,0.2\n", {}),
    "COMSOL: mapped": (COMSOL + "% X,Y,u (mm),v (mm)\n0.5,0.6,0.1,0.2\n", {"columns": {"ux": "u", "uy": "v"}}),
    "COMSOL: a time": (COMSOL + "% x,y,u (µm) @ t=1,v (µm) @ t=1\n0.5,0.6,100,200\n", {}),
    "COMSOL: descriptions": (
        COMSOL + '% X,Y,"Displacement field, X component (mm)","Displacement field, Y component (mm)"\n.5,.6,.1,.2\n',
        {},
    ),
    "COMSOL: text": (COMSOL_TEXT + "% X    Y    u (µm) @ t=1, p=2  v (µm) @ t=1, p=2\n0.5   0.6   100   200\n", {}),
}


def read(folder, *contents, mesh=MESH, **keys):
    paths = [folder / f"stage{number}.csv" for number in range(len(contents))]
    for path, content in zip(paths, contents, strict=True):
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return statfem.read_readings(paths, mesh, **{"length_unit": "mm"} | keys)


def noted(readings, words):
    return any(words in note for note in readings.notes)


def aramis(points, motion, strains=None, units="", decimals=6):
    """A stage, from undeformed points."""
    columns = {"id": np.arange(len(points))} | dict(zip("xy", np.add(points, motion).T, strict=True))
    columns |= dict(zip(["displacement_x", "displacement_y"], np.transpose(motion), strict=True))
    table = pd.DataFrame(columns).round(decimals).assign(**strains or {})
    return ARAMIS.format(units) + table.to_csv(sep=";", index=False)


@pytest.mark.parametrize("name", EXPORTS)
def test_exports_are_read_as_they_come(tmp_path, name):
    readings = read(tmp_path, EXPORTS[name][0], **EXPORTS[name][1])
    np.testing.assert_allclose(readings.channels.position, [[5, 6], [5, 6]])
    np.testing.assert_allclose(readings.values, [[0.1, 0.2]])
    assert name.partition(":")[0] in readings.notes[0]


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("VIC-3D", "X, Y, U, V, so the values are taken to be in mm"),
        ("VIC-2D", "taken to be in the model's unit (mm)"),
        ("VIC-2D: mapped", "1 of 2 points are marked invalid"),
        ("VIC-2D: mapped", "strains are derived"),
        ("Aramis", "displacements are subtracted"),
        ("MatchID", "y turned to point up"),
        ("DICe: calibrated, with a pixel size", "`pixel_size` is not used"),
        ("DaVis", "1 of 2 points are marked invalid by the export, which writes zeros"),
    ],
)
def test_assumptions_are_noted(tmp_path, name, words):
    assert noted(read(tmp_path, EXPORTS[name][0], **EXPORTS[name][1]), words)


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("name", ["Aramis", "DICe: calibrated", "DaVis", "DaVis: Tecplot", "COMSOL: text"])
def test_damaged_exports_are_read_or_refused(tmp_path, name):
    random, refused = np.random.default_rng(0), 0
    for _ in range(200):
        try:
            assert not np.isinf(read(tmp_path, damage(EXPORTS[name][0].encode(), random)).values).any()
        except statfem.InputError:
            refused += 1
    assert refused > 20


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (DAVIS.format("2D", '"velocity" "m/s"') + "5\t6\t1\t2\n", "in m/s, so they are no displacements"),
        (DAVIS.format("2D", '"displacement" "mm"') + "5\t6\t1\t2\t3\n", "header: 0"),
        ('VARIABLES = "x", "y"\nZONE I=2, F=BLOCK\n1 2\n3 4\n', "point format"),
        ("Index,X,Y,U,V,X,Y,U\n0,1,1,1,1,2,2,2\n", "give each block the same columns"),
        ("x,y,u,v,sigma\n1,1,1,1,0.1\n", "pixel_size"),
    ],
)
def test_doubtful_exports_are_refused(tmp_path, content, words):
    with pytest.raises(statfem.InputError, match=words):
        read(tmp_path, content)


@pytest.mark.parametrize("save", [lambda text: gzip.compress(text.encode()), lambda text: text.encode("utf-16")])
def test_a_long_export_is_known_when_packed_or_in_another_encoding(tmp_path, save):
    rows = "".join(f"{x / 100}\t6\t100\t200\r\n" for x in range(6000))
    readings = read(tmp_path, save(DAVIS.format("2D", '"displacement" "µm"') + rows))
    np.testing.assert_allclose(readings.values.reshape(-1, 2), np.tile([0.1, 0.2], (6000, 1)))


def test_a_workbook_keeps_the_quotes_of_an_export(tmp_path):
    stream = io.BytesIO()
    names = [f'  "{name}"' for name in ("X", "Y", "U", "V", "sigma", "x", "u")]
    pd.DataFrame([[5, 6, 0.1, 0.2, 0.01, 50, 1], [7, 7, 0, 0, -1, 70, 0]], columns=names).to_excel(stream, index=False)
    np.testing.assert_allclose(read(tmp_path, stream.getvalue()).values, [[0.1, 0.2]])


def test_what_the_table_left_out_is_noted(tmp_path):
    readings = read(tmp_path, "x,y,ux\n1,1,3\n2,2,INF\n")
    np.testing.assert_allclose(readings.values, [[3]])
    assert noted(readings, "INF")


def test_a_mapped_table_keeps_its_axes_and_loses_invalid_points(tmp_path):
    content = "x,y,u,v,exx,sigma\n5,6,0.1,0.2,0.5,0.01\n9,9,0,0,0,-1\n"
    readings = read(tmp_path, content, columns={"ux": "u", "uy": "v"})
    np.testing.assert_allclose([readings.channels.position[0], readings.values[0]], [[5, 6], [0.1, 0.2]])
    as_noise = read(tmp_path, content, columns={"ux": "u", "noise_std": "sigma"})
    np.testing.assert_allclose([as_noise.values[0], as_noise.noise_std], [[0.1], [0.01]])


def test_a_stress_called_sigma_marks_nothing(tmp_path):
    np.testing.assert_allclose(read(tmp_path, "x,y,ux,sigma\n1,1,3,-1\n2,2,4,-2.5\n").values, [[3, 4]])


def test_turning_y_turns_shear_and_a_mirror_is_noted(tmp_path):
    content = EXPORTS["MatchID: short names"][0]
    np.testing.assert_allclose(read(tmp_path, content, components=["exx", "exy"]).values, [[0.001, -0.002]])
    mirrored, turned = read(tmp_path, content, frame={"mirror": "y"}), read(tmp_path, content)
    assert noted(mirrored, "by the `frame` alone")
    np.testing.assert_array_equal(mirrored.channels.position, turned.channels.position)
    np.testing.assert_array_equal(mirrored.values, turned.values)


def test_columns_added_to_an_export_are_read(tmp_path):
    readings = read(tmp_path, "X,Y,U,V,sigma,reading,load_factor\n5,6,1,2,0.1,a,0.5\n5,6,2,4,0.1,b,1\n")
    np.testing.assert_allclose(readings.values, [[1, 2], [2, 4]])
    np.testing.assert_allclose(readings.load_factors, [0.5, 1])


def test_a_declared_length_unit_holds_for_our_own_names(tmp_path):
    readings = read(tmp_path, COMSOL + "% x,y,ux,uy\n0.5,0.6,0.01,0.02\n")
    np.testing.assert_allclose([readings.channels.position[0], readings.values[0]], [[5, 6], [0.1, 0.2]])


def test_lines_side_by_side_are_further_points(tmp_path):
    header = '"L0",,,,,"L1",,,,\n"Index [1]"' + ',"X [mm]","Y [mm]","U [mm]","sigma [pixel]"' * 2 + ",\n"
    rows = "0,20,5,1,0.1,20,15,4,0.1,\n1,40,5,2,0.1,40,5,2,0.1,\n2,60,5,3,0.1,60,15,0,-1,\n3,80,5,5,0.1,,,,,\n"
    readings = read(tmp_path, header + rows)
    np.testing.assert_allclose(readings.channels.position, [[20, 5], [40, 5], [60, 5], [80, 5], [20, 15]])
    np.testing.assert_allclose(readings.values, [[1, 2, 3, 5, 4]])
    assert noted(readings, "1 points that repeat others")


@pytest.mark.parametrize(
    "content",
    [
        "Index [1],X [mm],Y [mm],U [mm],X [mm],Y [mm],U [mm]\n0,20,5,1,20,5,3\n1,40,5,2,40,5,4\n",
        "Index [1],X [mm],Y [mm],U [mm],X [mm],Y [mm],U [mm]\n0,20,5,1,40,5,2\n1,20,5,3,40,5,4\n",
        COMSOL + "% X,Y,u (mm) @ t=1,u (mm) @ t=2\n2,0.5,1,3\n4,0.5,2,4\n",
    ],
)
def test_blocks_of_the_same_points_are_further_readings(tmp_path, content):
    readings = read(tmp_path, content)
    np.testing.assert_allclose(readings.channels.position, [[20, 5], [40, 5]])
    np.testing.assert_allclose(readings.values, [[1, 2], [3, 4]])
    assert noted(readings, "2 readings of the same points")


POINTS = np.random.default_rng(1).uniform(-40, 40, (300, 2))
GRADIENT = np.array([[5e-4, 3e-4], [1e-4, -1.5e-4]])
MOTION = POINTS @ GRADIENT.T
STRAINS = {"epsilon_x": 5e-4, "epsilon_y": -1.5e-4, "epsilon_xy": 2e-4}


def test_aramis_stages_line_up_despite_rounding(tmp_path):
    stages = [aramis(POINTS, load * MOTION, decimals=3) for load in (0, 50, 100)]
    stages[1] = "".join(line for line in stages[1].splitlines(keepends=True) if not line.startswith("7;"))
    readings = read(tmp_path, *stages)
    np.testing.assert_allclose(readings.channels.position[::2], POINTS, atol=5e-4)
    np.testing.assert_allclose(readings.values[2].reshape(-1, 2), 100 * MOTION, atol=5e-4)
    assert np.isnan(readings.values).sum() == 2
    assert noted(readings, "The stages then agree to 0.001")


def test_aramis_stages_of_other_points_are_refused(tmp_path):
    with pytest.raises(statfem.InputError, match="another position"):
        read(tmp_path, aramis(POINTS, MOTION), aramis(POINTS[::-1], MOTION))


def test_positions_that_no_stage_changes_are_undeformed(tmp_path):
    readings = read(tmp_path, *(aramis(POINTS.round(2) - motion, motion) for motion in (100 * MOTION, 200 * MOTION)))
    np.testing.assert_allclose(readings.channels.position[::2], POINTS.round(2))
    assert noted(readings, "taken as undeformed")
    assert not noted(readings, "subtracted")


def test_stages_of_any_table_show_that_its_positions_are_deformed(tmp_path):
    def stage(points, motion):
        table = pd.DataFrame(np.hstack([points, motion]), columns=["x", "y", "x-displacement", "y-displacement"])
        return table.round(3).to_csv(index=False)

    readings = read(tmp_path, *(stage(POINTS + load * MOTION, load * MOTION) for load in (50, 100)))
    np.testing.assert_allclose(readings.channels.position[::2], POINTS, atol=1e-3)
    np.testing.assert_allclose(readings.values[1].reshape(-1, 2), 100 * MOTION, atol=5e-4)
    assert noted(readings, "subtracted")
    others = read(tmp_path, stage(POINTS, 50 * MOTION), stage(POINTS + 1, 100 * MOTION))
    np.testing.assert_allclose(others.channels.position[::2], np.vstack([POINTS, POINTS + 1]), atol=5e-4)


def test_an_export_gives_undeformed_points_to_predict_at(tmp_path):
    (tmp_path / "points.csv").write_text(aramis(POINTS, 100 * MOTION))
    columns = read_columns(tmp_path / "points.csv", Layout(model_unit="mm", components=[]))
    assert list(columns.numbers) == ["x", "y"]
    np.testing.assert_allclose(columns.vectors(("x", "y")), POINTS, atol=1e-6)


def test_positions_that_cannot_be_moved_back_are_noted(tmp_path):
    readings = read(tmp_path, ARAMIS.format("") + "id;x;y;displacement_y\n0;5;6.2;0.2\n")
    np.testing.assert_allclose(readings.channels.position, [[5, 6]])
    assert noted(readings, "no displacement along x")


def test_aramis_strains_are_ratios_unless_it_says_otherwise(tmp_path):
    keys = {"components": ["exx", "eyy", "exy"]}
    per_cent = {name: 100 * value for name, value in STRAINS.items()}
    for readings in (
        read(tmp_path, aramis(POINTS, MOTION, STRAINS), **keys),
        read(tmp_path, aramis(POINTS, MOTION, per_cent, units=" strain:%"), **keys),
        read(tmp_path, aramis(POINTS, MOTION, {f"{name} [%]": value for name, value in per_cent.items()}), **keys),
        read(tmp_path, aramis(POINTS, MOTION, per_cent), units={"strain": "%"}, **keys),
    ):
        np.testing.assert_allclose(readings.values[0, :3], [5e-4, -1.5e-4, 2e-4])
        assert not noted(readings, "gradient")


@pytest.mark.parametrize("count", [4, 300])
@pytest.mark.parametrize(
    ("scale", "stated", "right"),
    [(100, "", "%"), (1000, "", "mm/m"), (1e6, "", "microstrain"), (1, " strain:%", "1"), (1000, " strain:%", "mm/m")],
)
def test_a_strain_unit_that_the_displacements_contradict(tmp_path, count, scale, stated, right):
    strains = {name: scale * value for name, value in STRAINS.items()}
    content = aramis(POINTS[:count], MOTION[:count], strains, stated)
    with pytest.raises(statfem.InputError, match=f"Set `units: {{strain: '{right}'}}`"):
        read(tmp_path, content, components=["exx"])
    assert noted(read(tmp_path, content), "gradient of the table's own displacements")


def test_the_strain_check_sees_through_noise_and_rigid_turns(tmp_path):
    random, angle = np.random.default_rng(2), np.radians(3)
    points = random.uniform(-40, 40, (3000, 2))
    turn = np.array([[np.cos(angle), -np.sin(angle)], [np.sin(angle), np.cos(angle)]])
    stretched = points + np.column_stack([2e-5 * points[:, 0] * points[:, 1], np.zeros(3000)])
    motion = stretched @ turn.T - points + random.normal(0, 5e-4, points.shape)
    strain = 2e-5 * points[:, 1] + random.normal(0, 1e-4, 3000)
    right = read(tmp_path, aramis(points, motion, {"epsilon_x": strain}), components=["exx"])
    assert not noted(right, "gradient")
    with pytest.raises(statfem.InputError, match="strain: '%'"):
        read(tmp_path, aramis(points, motion, {"epsilon_x": 100 * strain}), components=["exx"])


def test_noise_alone_contradicts_no_strain(tmp_path):
    random = np.random.default_rng(3)
    for count in random.integers(4, 60, 40):
        motion = MOTION[:count] + random.normal(0, 1, (count, 2))
        assert not noted(read(tmp_path, aramis(POINTS[:count], motion, STRAINS), components=["exx"]), "gradient")


def test_a_plain_table_on_a_line_is_checked_too(tmp_path):
    with pytest.raises(statfem.InputError, match="strain: 'microstrain'"):
        read(tmp_path, "x,y,ux,exx\n20,5,0.01,500\n40,5,0.02,500\n60,5,0.03,500\n")


@pytest.mark.parametrize(("shear", "words"), [(4e-4, "engineering shear"), (-2e-4, "opposite sign")])
def test_shear_of_another_convention_is_refused(tmp_path, shear, words):
    with pytest.raises(statfem.InputError, match=words):
        read(tmp_path, aramis(POINTS, MOTION, {"epsilon_xy": shear}), components=["exy"])


CORNERS = np.array([[0.0, 0, 0], [10, 0, 0], [0, 10, 0]])
VECTORS = np.arange(9.0).reshape(3, 3)


def read_vtu(folder, arrays, **keys):
    meshio.Mesh(CORNERS, {"triangle": [[0, 1, 2]]}, arrays).write(folder / "stage.vtu")
    return statfem.read_readings(folder / "stage.vtu", MESH, length_unit="mm", **keys)


@pytest.mark.parametrize("name", ["displ", "U", "displacement", "Nodal Displacement"])
def test_a_vtus_point_data_are_readings(tmp_path, name):
    readings = read_vtu(tmp_path, {name: VECTORS, "strain": -VECTORS, "x": np.ones(3)})
    np.testing.assert_allclose(readings.channels.position[::2], CORNERS[:, :2])
    np.testing.assert_allclose(readings.values, [[0, 1, 3, 4, 6, 7]])
    assert f"'{name}' is taken as the displacement" in readings.notes[0]


def test_a_vtus_array_is_chosen_with_columns(tmp_path):
    arrays = {"U": VECTORS, "displ": -VECTORS, "other": 2 * VECTORS}
    with pytest.raises(statfem.InputError, match=r"U, displ could each be .* `columns`"):
        read_vtu(tmp_path, arrays)
    with pytest.raises(statfem.InputError, match="other_x"):
        read_vtu(tmp_path, {"other": VECTORS})
    np.testing.assert_allclose(read_vtu(tmp_path, arrays, columns={"ux": "other_x"}).values, [[0, 2, 6, 8, 12, 14]])
    swapped = read_vtu(tmp_path, arrays, columns={"ux": "U_y", "uy": "U_x"})
    np.testing.assert_allclose(swapped.values, [[1, 0, 4, 3, 7, 6]])


def test_real_point_data():
    path = outside_file("data/composite_strip/example_2_0_9.vtu")
    grid = meshio.read(path)
    readings = statfem.read_readings(path, MESH, length_unit="mm", units={"position": "m", "displacement": "m"})
    np.testing.assert_allclose(readings.channels.position[::2], 1000 * grid.points[:, :2], rtol=1e-6)
    np.testing.assert_allclose(readings.values.reshape(-1, 2), 1000 * grid.point_data["displ"][:, :2], rtol=1e-6)


def test_real_exports():
    folder = outside_file("formats/readings")

    def outside(name, **keys):
        return statfem.read_readings(folder / name, MESH, length_unit="mm", **keys)

    np.testing.assert_allclose(outside("aramis.csv").values, [[0.011, -0.002, 0.012, -0.0021, 0.0141, -0.0019]])
    np.testing.assert_allclose(outside("matchid.csv", components=["exx"]).values, [[5e-4, 5.1e-4]])
    vic, valid = pd.read_csv(folder / "vic3d.csv").to_numpy(), outside("vic3d.csv")
    np.testing.assert_allclose(valid.values.reshape(-1, 2), vic[vic[:, 12] != -1, 3:5])
    dice = outside("dice.txt", pixel_size=0.1, frame={"offset": [-50, 100]})
    np.testing.assert_allclose([dice.channels.position[0], dice.values[0, :2]], [[-45.4, 63.4], [-8.6941e-3, 6.908e-2]])
    assert not noted(valid, "gradient")
    assert not noted(dice, "gradient")
    with pytest.raises(statfem.InputError, match="pixel_size"):
        outside("dice.txt")
