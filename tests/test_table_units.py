"""Units that a table declares around its header, and tables that only look like an export."""

import io

import numpy as np
import openpyxl
import pytest

import statfem

MESH = statfem.generate_mesh("rectangle", size=[100, 20], divisions=[5, 2])
XY = ["x", "y", "ux"]
ARAMIS = "id,x,y,displacement_x,displacement_y\n1,10,5,1,2\n"
MAPPED = {"x": "x", "y": "y", "ux": "displacement_x", "uy": "displacement_y"}


def book(*rows, merged=(), **formats):
    workbook, stream = openpyxl.Workbook(), io.BytesIO()
    for row in rows:
        workbook.active.append(row)
    for cells in merged:
        workbook.active.merge_cells(cells)
    for cell, form in formats.items():
        workbook.active[cell].number_format = form
    workbook.save(stream)
    return stream.getvalue()


def read(folder, content, **keys):
    (folder / "data").write_bytes(content if isinstance(content, bytes) else content.encode())
    return statfem.read_readings(folder / "data", MESH, **{"length_unit": "mm"} | keys)


def log(folder, content, kind="strain", **keys):
    (folder / "sensors.csv").write_text(f"sensor,x,y,angle,kind\nG1,10,5,0,{kind}\nG2,20,5,0,{kind}\n")
    return read(folder, content, sensors=folder / "sensors.csv", **keys)


def noted(readings, words):
    return any(words in note for note in readings.notes)


# Each holds 0.012 mm at (10, 5) mm.
PLAIN = {
    "key and value": book(["Length unit", "mm"], [], XY, [10, 5, 0.012]),
    "key of something else": book(["Roughness unit", None, "µm"], [], XY, [10, 5, 0.012]),
    "padded key": "Units,mm,\nx,y,ux\n10,5,0.012\n",
    "system of units": "Units,mm,N\nx,y,ux\n10,5,0.012\n",
    "system in a remark": "# Units: mm, N, s\nx,y,ux\n10,5,0.012\n",
    "setting": "Thickness,1,mm\nx,y,ux\n10,5,0.012\n",
    "setting with a unit": "Position [m],3.5,\nx,y,ux\n10,5,0.012\n",
    "title": "Units: um\nx [mm],y [mm],ux\n10,5,12\n",
    "title for the values": "Units: um\nx,y,ux\n10,5,12\n",
    "title for all": "Units: cm\nx,y,ux\n1,0.5,0.0012\n",
    "title for a group": "Displacement unit,um,\nx,y,ux\n10,5,12\n",
    "sentence": "# positions in cm, displacements in um\nx,y,ux\n1,0.5,12\n",
    "remark below": "x,y,ux\n# displacements in um\n10,5,12\n",
    "one unit above": ",,um\nx [mm],y [mm],ux\n10,5,12\n",
    "above, beside a force": "mm,mm,um,\nx,y,ux,F [kN]\n10,5,12,3\n",
    "listed above": "# units: mm mm um\nx,y,ux\n10,5,12\n",
    "listed below": "x y ux\n# units: mm mm um\n10 5 12\n",
    "listed after a label": "x,y,ux\n#Units,mm,mm,um\n10,5,12\n",
    "listed with spaces": "x,y,ux\n# mm mm um\n10,5,12\n",
    "per cent as a mark": "% x y ux\n% mm mm um\n10 5 12\n",
    "number format": book(XY, [10, 5, 12], C2='0.0 "µm"'),
    "escaped format": book(XY, [10, 5, 12], C2=r"#,##0.0\ \µ\m_);[Red]\-0.0"),
    "merged headings": book(["Position [cm]", None, "Displacement [µm]"], XY, [1, 0.5, 12], merged=["A1:B1"]),
}


@pytest.mark.parametrize("name", PLAIN)
def test_declared_units_are_honoured_and_other_titles_are_not(tmp_path, name):
    readings = read(tmp_path, PLAIN[name])
    np.testing.assert_allclose(readings.values, [[0.012]])
    np.testing.assert_allclose(readings.channels.position, [[10, 5]])


def test_a_title_is_no_row_of_units_above_a_stated_header(tmp_path):
    np.testing.assert_allclose(read(tmp_path, PLAIN["key and value"], header=3).values, [[0.012]])


def test_a_loggers_title_counts_only_for_its_own_subject(tmp_path):
    rows = [], ["t", "G1", "G2"], [0, 0.1, 0.2]
    readings = log(tmp_path, book(["Span unit", "m"], *rows), "ux")
    np.testing.assert_allclose(readings.values, [[0.1, 0.2]])
    assert noted(readings, "mentions m,")
    np.testing.assert_allclose(log(tmp_path, book(["Displacement unit", "m"], *rows), "ux").values, [[100, 200]])


def test_a_literal_per_cent_sign_in_a_format_is_a_unit(tmp_path):
    readings = read(tmp_path, book(["x", "y", "exx"], [10, 5, 0.1], C2='0.00"%"'))
    np.testing.assert_allclose(readings.values, [[0.001]])
    assert noted(readings, "number format")


@pytest.mark.parametrize(
    "content",
    [
        "Units: mm, um\nx [mm],y [mm],ux\n10,5,12\n",
        book(["x", "y", "ux [mm]"], [10, 5, 12], C2='0 "µm"'),
        book(XY, [10, 5, 12], [20, 5, 12], C2='0 "µm"', C3='0 "mm"'),
    ],
    ids=["title", "header and format", "formats"],
)
def test_two_declared_units_are_refused_until_the_case_chooses(tmp_path, content):
    with pytest.raises(statfem.InputError, match=r"several units.*`units`"):
        read(tmp_path, content)
    np.testing.assert_allclose(read(tmp_path, content, units={"ux": "um"}).values, 0.012)


@pytest.mark.parametrize(
    ("title", "doubted"),
    [("Probe reads microns", True), ("Verschiebung [µm]", True), ("Tested in May, 2 mm thick, 50% load", False)],
)
def test_a_unit_that_is_only_mentioned_gets_a_note(tmp_path, title, doubted):
    readings = read(tmp_path, f"{title}\nx,y,ux\n10,5,12\n")
    np.testing.assert_allclose(readings.values, [[12]])
    assert noted(readings, "the text above the table mentions") == doubted


@pytest.mark.parametrize(
    "heading",
    [
        "t,G1,G2\ns,1e-6,1e-6",
        "t,G1,G2\nUnit,10^-6,0.000001",
        "t,G1,G2\nRange,5000,5000\nUnit,um/m,um/m",
        "t,G1,G2\nRange,5000,5000\nCal date,2024-01-01,2024-01-01\nLPF,10,10\nUnit,um/m,um/m",
        "Unit,um/m,um/m\nTime [s],G1,G2",
        "Unit,um/m,um/m\nType,quarter,quarter\nt,G1,G2",
    ],
)
def test_a_loggers_row_of_units(tmp_path, heading):
    np.testing.assert_allclose(log(tmp_path, f"{heading}\n0,100,200\n").values, [[1e-4, 2e-4]])


def test_a_first_row_of_missing_values_holds_no_units(tmp_path):
    readings = log(tmp_path, "t,G1,G2\n,ERR,ERR\n1,1e-4,2e-4\n", missing=["ERR"])
    np.testing.assert_allclose(readings.values[-1], [1e-4, 2e-4])
    assert noted(readings, "'ERR' in row 2")


def test_an_overridden_unit_gets_a_note(tmp_path):
    readings = read(tmp_path, "x,y,ux [um]\n10,5,12\n", units={"displacement": "mm"})
    np.testing.assert_allclose(readings.values, [[12]])
    assert noted(readings, "`units` overrides the file's own unit of ux [um]")
    assert not noted(read(tmp_path, "x,y,ux [um]\n10,5,12\n", units={"ux": "µm"}), "overrides")


def test_a_mapped_table_with_davis_names_keeps_its_clamped_point(tmp_path):
    content = "x,y,x displacement,y displacement\n0,5,0,0\n20,5,2,3\n"
    readings = read(tmp_path, content, columns={"ux": "x displacement", "uy": "y displacement"})
    np.testing.assert_allclose(readings.values, [[0, 0, 2, 3]])
    assert not noted(readings, "DaVis")


def test_davis_zeros_that_are_flagged_valid_are_kept(tmp_path):
    content = "x;y;x-displacement;y-displacement;isValid\n0;5;0;0;1\n10;5;0;0;0\n20;5;2;3;1\n"
    np.testing.assert_allclose(read(tmp_path, content).values, [[0, 0, 2, 3]])


def test_mapped_aramis_names_are_moved_back_only_below_its_comment(tmp_path):
    readings = read(tmp_path, ARAMIS, columns=MAPPED)
    np.testing.assert_allclose(readings.channels.position[0], [10, 5])
    assert noted(readings, "writes deformed ones")
    exported = read(tmp_path, "# Units: length:mm angle:deg\n" + ARAMIS, columns=MAPPED)
    np.testing.assert_allclose(exported.channels.position[0], [9, 3])


@pytest.mark.parametrize(
    ("content", "columns", "values"),
    [
        ("x_pic,y_pic,x,y,u,v\n1,1,10,5,2,3\n", {"ux": "u", "uy": "v"}, [2, 3]),
        ("x_pic,y_pic,x,y,ux,uy\n1,1,10,5,2,3\n", {}, [2, 3]),
        ("x_c,y_c,u_c,uy\n10,5,2,3\n", {"x": "x_c", "y": "y_c", "ux": "u_c"}, [2, 3]),
    ],
)
def test_ordinary_names_make_no_export_of_a_mapped_table(tmp_path, content, columns, values):
    readings = read(tmp_path, content, columns=columns)
    np.testing.assert_allclose(readings.values, [values])
    np.testing.assert_allclose(readings.channels.position[0], [10, 5])


def test_a_table_without_a_header_may_have_a_row_of_units(tmp_path):
    readings = read(tmp_path, "mm,mm,um\n10,5,12\n", header=0, columns={"x": 1, "y": 2, "ux": 3})
    np.testing.assert_allclose(readings.values, [[0.012]])


def test_a_column_of_units_is_not_passed_over(tmp_path):
    mesh, path = statfem.generate_mesh("rectangle", size=[100, 20]), tmp_path / "rows.csv"
    path.write_text("x,y,ux,unit\n10,5,12,um\n")
    with pytest.raises(statfem.InputError, match="gives µm"):
        statfem.read_readings(path, mesh, length_unit="mm")
    assert statfem.read_readings(path, mesh, length_unit="mm", units={"ux": "um"}).values == pytest.approx(0.012)
    assert statfem.read_readings(path, mesh, length_unit="µm").values == 12
