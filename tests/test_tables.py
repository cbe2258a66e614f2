"""Tables of readings, as people and programs save them."""

import io

import numpy as np
import pandas as pd
import pytest
from helpers import damage, outside_file

import statfem

MESH = statfem.generate_mesh("rectangle", size=[2000, 40], divisions=2)
CLEAN = "sensor,reading,x,y,ux,uy\nA,1,1500.5,2,0.25,-0.125\nGröße,1,3,4.5,1.5,\n"
CLEAN += "A,2,1500.5,2,0.5,-0.001\nGröße,2,3,4.5,1.75,2\n"
VALUES = [[0.25, -0.125, 1.5, np.nan], [0.5, -0.001, 1.75, 2]]
GERMAN = CLEAN.replace(",", ";").replace(".", ",")
FRAME = pd.read_csv(io.StringIO(CLEAN))


def saved(writer):
    stream = io.BytesIO()
    writer(stream)
    return stream.getvalue()


def read(folder, content, mesh=MESH, **keys):
    (folder / "data.csv").write_bytes(content if isinstance(content, bytes) else content.encode())
    return statfem.read_readings(folder / "data.csv", mesh, **{"length_unit": "mm"} | keys)


def in_other_units():
    table = FRAME.assign(x=FRAME.x / 1000, y=FRAME.y / 10, ux=FRAME.ux * 1000, uy=FRAME.uy * 1000)
    return table.rename(columns={"x": "x (m)", "y": "y_cm", "ux": "ux [µm]", "uy": "uy / um"}).to_csv(index=False)


VARIANTS = {
    "clean": CLEAN,
    "tabs": CLEAN.replace(",", "\t"),
    "pipes": CLEAN.replace(",", "|"),
    "spaces": CLEAN.replace("1.5,\n", "1.5,NaN\n").replace(",", "   "),
    "decimal commas": GERMAN,
    "thousands": GERMAN.replace("1500", "1.500"),
    "quoted commas": "\n".join('"' + line.replace(";", '","') + '"' for line in GERMAN.splitlines()),
    "bom": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.replace("\n", "\r\n").encode("utf-16"),
    "utf-16 without bom": CLEAN.encode("utf-16-le"),
    "windows-1252": GERMAN.encode("cp1252"),
    "old mac": CLEAN.replace("\n", "\r"),
    "titles": "Test 3, x direction\n# operator: none\n\n" + CLEAN.replace("A,2", "\n,,,,,\n# reloaded\nA,2") + "\n\n",
    "commented header": "# " + CLEAN,
    "padded and capitals": CLEAN.replace("sensor,reading,x,y,ux,uy", ' Sensor , "READING", X ,Y,"Ux", UY'),
    "trailing separators": CLEAN.replace("\n", ",\n"),
    "unit row": CLEAN.replace("uy\n", "uy\n,,mm,mm,[mm],(mm)\n"),
    "line break in a name": CLEAN.replace("ux,", '"ux\n[mm]",'),
    "other units": in_other_units(),
    "marked missing": CLEAN.replace("1.5,\n", "1.5,#N/A\n").replace("-0.125", "−0.125"),
    "marked invalid": CLEAN.replace("1.5,\n", "1.5,inf\n"),
    "summary": CLEAN + "Mean,3,5,5,1,1\n",
    "xlsx": saved(lambda stream: FRAME.to_excel(stream, index=False, startrow=2, startcol=1)),
    "parquet": saved(FRAME.to_parquet),
}


@pytest.mark.parametrize("name", VARIANTS)
def test_each_form_gives_the_clean_result(tmp_path, name):
    readings = read(tmp_path, VARIANTS[name])
    np.testing.assert_allclose(readings.values, VALUES)
    np.testing.assert_allclose(readings.channels.position[::2], [[1500.5, 2], [3, 4.5]])
    assert readings.channels.sensor.tolist() == ["A", "A", "Größe", "Größe"]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (CLEAN.replace("1.75", "broken"), "Row 5, column 'ux': 'broken'"),
        (CLEAN[:-8], "Row 5 has 4 cells.*cut off"),
        (CLEAN.replace("0.25", "0,25"), "Row 2 has 7 cells.*decimal comma"),
        (GERMAN.replace("1,75", "1.75"), "Row 5, column 'ux': '1.75'"),
        ("x;y;ux\n1,500;2;1,250\n", "'1,500' could hold a decimal mark or a thousands separator"),
        ("x,y,ux [mm]\nmm,mm,µm\n1,2,3\n", "State one unit"),
        ("", "empty"),
        ("x,y,ux\n", "no rows"),
        ("a,b,c\n1,2,3\n", "no column 'x'. The columns are: a, b, c"),
        ("x,y,uxx\n1,2,3\n", "No column holds a measurement.*uxx"),
        ("x,ux\n1,3\n", "no column 'y'"),
        ("x,y,ux,ux\n1,2,3,4\n", "2 columns are called 'ux'"),
        ("x,y,ux\n1,,3\n", "Row 2: a coordinate"),
        ("x,y,ux [furlong]\n1,2,3\n", "'furlong' is not a known unit of length"),
        ("x,y,exx [mm]\n1,2,3\n", "'mm' is not a known unit of strain"),
        ("x,y,ux [µm],uy\n1,2,3,4\n", "'uy' states no unit"),
        ("x,y,ux [px]\n1,2,3\n", "pixel_size"),
        ("x,y,ux\n1,2,3\n1,2,4\n", "Row 3: .* already has this value in row 2"),
        (CLEAN.replace("A,2,1500.5", "A,2,1400"), "Row 4: sensor 'A' is at another position in row 2"),
        ("x,y,strain\n1,2,3\n", "needs a direction"),
        ("x,y,ux,noise_std\n1,2,3,0\n", "must be positive"),
        (VARIANTS["xlsx"][:900], "workbook cannot be read"),
        (VARIANTS["parquet"][:900], "Parquet file cannot be read"),
    ],
    ids=lambda value: str(value)[:25],
)
def test_refusals_name_the_file_and_the_cause(tmp_path, content, message):
    with pytest.raises(statfem.InputError, match=f"data.csv: .*{message}"):
        read(tmp_path, content)


def test_a_frame_turns_positions_and_directions(tmp_path):
    """The file's (x, y) is the model's (y − 5, x − 10): a mirror image, turned by a right angle."""
    frame = {"mirror": "y", "rotate": 90, "offset": [10, 5]}
    readings = read(tmp_path, "x,y,ux,uy,exx [%],gxy [%]\n1,2,3,4,500,6\n", frame=frame)
    np.testing.assert_allclose(readings.channels.position[0], [12, 6])
    assert dict(zip(readings.channels.component, readings.values[0], strict=True)) == {
        "uy": 3,
        "ux": 4,
        "eyy": 5,
        "exy": 0.03,
    }
    slanted = read(tmp_path, "x,y,ux\n10,0,1\n", frame={"rotate": 30})
    np.testing.assert_allclose(slanted.operator.matrix @ MESH.points.ravel(), [10])


def test_mapped_columns_with_noise_by_sensor(tmp_path):
    content = "px,py,d,s\n100,20,3,0.5\n200,20,4,\n"
    columns = {"x": "px", "y": "py", "ux": "d", "noise_std": "s"}
    readings = read(
        tmp_path, content, columns=columns, units={"position": "px", "ux": "µm"}, pixel_size=0.1, noise_std=0.01
    )
    np.testing.assert_allclose(readings.channels.position, [[10, 2], [20, 2]])
    np.testing.assert_allclose([readings.values[0], readings.noise_std], [[0.003, 0.004], [0.0005, 0.01]])


def test_several_files_are_further_readings(tmp_path):
    for name, rows in (("a", "1,2,3\n4,5,6\n"), ("b", "4,5,7\n")):
        (tmp_path / f"{name}.csv").write_text(f"x,y,ux\n{rows}")
    readings = statfem.read_readings([tmp_path / "a.csv", tmp_path / "b.csv"], MESH)
    np.testing.assert_allclose(readings.values, [[3, 6], [np.nan, 7]])
    assert readings.labels.tolist() == ["a", "b"]


LOGGERS = {
    "plain": "time,G 1 [µε],other,G2 (microstrain)\n0,10,1,-5\n1,110,1,\n2,120,1,45\n3,0,0,0\n",
    "TOA5": '"TOA5","x"\n"TIMESTAMP","G 1","G2"\n"TS","ue","ue"\n"","Avg","Avg"\n'
    '"0",10,-5\n"1",110,"NAN"\n"2",120,45\n"3",0,0\n',
    "LabVIEW": "LabVIEW Measurement\t\nDecimal_Separator\t,\n***End_of_Header***\nChannels\t2\n"
    "Y_Unit_Label\tStrain\t%\n"
    "***End_of_Header***\nX_Value\tG "
    "1\tG2\tComment\n0\t1E-5\t-0,0005\n1\t0,00011\tNaN\n\nChannels\t2\n***End_of_Header***\n"
    "X_Value\tG 1\tG2\tComment\n2\t0,00012\t0,0045\tlast\n3\t0\t0\n",
}


@pytest.mark.parametrize("name", LOGGERS)
def test_loggers_are_zeroed_and_cut_to_rows(tmp_path, name):
    (tmp_path / "sensors.csv").write_text("sensor,x,y,angle,noise_std [microstrain]\nG 1,5,5,90,2\nG2,9,9,0,3\n")
    readings = read(tmp_path, LOGGERS[name], sensors=tmp_path / "sensors.csv", zero=1, rows=[1, -2])
    np.testing.assert_allclose(readings.values * 1e6, [[100, np.nan], [110, 50]])
    np.testing.assert_allclose(readings.channels.direction, [[0, 1], [1, 0]], atol=1e-15)
    np.testing.assert_allclose(readings.noise_std, [2e-6, 3e-6])
    assert readings.labels.tolist() == ["1", "2"]


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize(
    "name", ["clean", "decimal commas", "spaces", "utf-16", "other units", "xlsx", "parquet", *LOGGERS]
)
def test_damaged_tables_are_read_or_refused(tmp_path, name):
    (tmp_path / "sensors.csv").write_text("sensor,x,y,angle\nG 1,5,5,90\nG2,9,9,0\n")
    content = (VARIANTS | LOGGERS)[name]
    content, keys = (
        content if isinstance(content, bytes) else content.encode(),
        {"sensors": tmp_path / "sensors.csv"} if name in LOGGERS else {},
    )
    random, refused = np.random.default_rng(0), 0
    for _ in range(200):
        try:
            assert not np.isinf(read(tmp_path, damage(content, random), **keys).values).any()
        except statfem.InputError:
            refused += 1
    assert refused > 20


def test_exports_of_other_programs(tmp_path):
    wide, folder = statfem.generate_mesh("rectangle", size=[200, 200], divisions=1), outside_file("formats/readings")

    def outside(name, **keys):
        return statfem.read_readings(folder / name, wide, length_unit="mm", **keys)

    sensors = tmp_path / "sensors.csv"
    sensors.write_text("sensor,x,y,angle\nSG1,1,1,0\nSG2,2,2,0\n")
    np.testing.assert_allclose(
        outside("campbell_toa5.dat", sensors=sensors, zero=1).values * 1e6, [[503.6, np.nan], [502.3, -150.5]]
    )
    sensors.write_text("sensor,kind,x,y\nExcitation (Trigger),ux,1,1\nResponse,uy,2,2\n")
    with pytest.raises(statfem.InputError, match="'Newtons' is not a known unit"):
        outside("labview.lvm", sensors=sensors)
    np.testing.assert_allclose(
        outside("labview.lvm", sensors=sensors, units={"displacement": "mm"}).values[[0, -1]],
        [[0.914018, 1.204792], [0.680572, 1.212775]],
    )
    with pytest.raises(statfem.InputError, match="needs a `sensors` table"):
        outside("labview.lvm")
