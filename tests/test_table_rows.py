"""Which rows of a table are readings, and where their cells end."""

import io

import numpy as np
import openpyxl
import pyarrow as pa
import pyarrow.parquet
import pytest
from nptdms import ChannelObject, TdmsWriter

import statfem

MESH = statfem.generate_mesh("rectangle", size=[100, 20], divisions=2)


def read(folder, content, **keys):
    """In a text, ` / ` ends a line."""
    (folder / "data").write_bytes(content if isinstance(content, bytes) else content.replace(" / ", "\n").encode())
    return statfem.read_readings(folder / "data", MESH, length_unit="mm", **keys)


def log(folder, content, **keys):
    (folder / "sensors.csv").write_text("sensor,x,y,angle\nG1,10,5,0\nG2,20,5,0\n")
    return read(folder, content, sensors=folder / "sensors.csv", units={"strain": "microstrain"}, **keys)


def check(readings, values, note="", unit=1.0):
    np.testing.assert_allclose(readings.values[np.isfinite(readings.values)] / unit, values)
    assert note in " ".join(readings.notes)


def workbook(rows, hidden=None):
    book, file = openpyxl.Workbook(), io.BytesIO()
    for row in rows:
        book.active.append(row)
    if hidden:
        book.active.row_dimensions[hidden].hidden = True
    book.save(file)
    return file.getvalue()


@pytest.mark.parametrize(
    "content",
    [
        "x,y,ux,,, / 10,5,0.1,,Mean,0.2 / 20,5,0.2,,Std,0.1 / 30,5,0.3,,,",
        "x,y,ux,, / 10,5,0.1,Gauge factor,2.1 / 20,5,0.2,Tare,3 / 30,5,0.3,, / ,,,Max,0.3",
        "x,y,ux,, / 10,5,0.1,,Mean / 20,5,0.2,,0.2 / 30,5,0.3,,Gauge factor / ,,,,2.1",
        "x,y,ux,,Results / 10,5,0.1,,Mean / 20,5,0.2,,0.2 / 30,5,0.3,,0.1",
        ",,,x,y,ux / Mean,0.2,,10,5,0.1 / Std,0.1,,20,5,0.2 / ,,,30,5,0.3",
        "x,y,ux, / 10,5,.1, / 20,5,.2,mean of 3 / 30,5,.3,",
        ",x,y,ux / ,10,5,.1 / mean of 3,20,5,.2 / ,30,5,.3",
        "x,y,ux, / 10,5,.1, / 20,5,.2, / 30,5,.3, / 20,5,.2,Mean / 10,0,.1,Std",
        workbook([["x", "y", "ux"], [10, 5, 0.1, None, "Mean", 0.2], [20, 5, 0.2, None, "Max", 0.3], [30, 5, 0.3]]),
    ],
    ids=lambda content: None if isinstance(content, str) else "xlsx",
)
def test_notes_beside_the_table_leave_its_rows(tmp_path, content):
    check(read(tmp_path, content), [0.1, 0.2, 0.3])


@pytest.mark.parametrize(
    ("content", "values"),
    [
        ("sensor,x,y,ux / N,50,20,.1 / NE,100,20,.2 / S,50,0,.1", [0.1, 0.2, 0.1]),
        ("sensor,x,y,ux / S,50,0,.1 / E,100,10,.3 / N,50,20,.2 / Mean,,,.2", [0.1, 0.3, 0.2]),
        ("sensor,x,y,ux / A,10,5,.1 / B,20,5,.2 / Max,10,5,.2 / C,30,5,.3", [0.1, 0.2, 0.3]),
        ("sensor,x,y,ux / A,10,5,.1 / B,20,5,.3 / Mean AB,15,5,.2 / C,30,5,.7", [0.1, 0.3, 0.7]),
        ("point,x,y,ux / A,10,5,.1 / B,20,5,.9 / C,30,5,.3 / Mean,20,5,.2", [0.1, 0.9, 0.3]),
        ("reading,x,y,ux / min,10,5,1 / min,20,5,2 / mid,10,5,1.4 / mid,20,5,3", [1, 2, 1.4, 3]),
        ("reading,x,y,ux / full,10,5,1 / full,20,5,2 / peak,10,5,1 / peak,20,5,2", [1, 2, 1, 2]),
        ("reading,x,y,ux / low,10,5,1 / low,20,5,3 / mean,10,5,2 / mean,20,5,6", [1, 3, 2, 6]),
        ("reading,x,y,ux / a,10,5,1 / a,20,5,3 / b,10,5,2 / b,20,5,6 / mean,10,5,1.5 / mean,20,5,4.5", [1, 3, 2, 6]),
        ("reading,x,y,ux / mid,10,5,.07 / mid,20,5,.15 / max,10,5,.1 / max,20,5,.2", [0.07, 0.15, 0.1, 0.2]),
        ("reading,x,y,ux / average,10,5,.1 / average,20,5,.2", [0.1, 0.2]),
        ("reading,x,y,ux / preload,10,5,.1 / max,10,5,.5 / Mean,10,5,.3", [0.1, 0.5]),
        (
            "reading,load_factor,x,y,ux / preload,0.1,10,5,.01 / min,0.2,10,5,.02 / mean,0.6,10,5,.06 / max,1,10,5,.1",
            [0.01, 0.02, 0.06, 0.1],
        ),
    ],
)
def test_values_tell_summaries_from_sensors_and_states(tmp_path, content, values):
    check(read(tmp_path, content), values)


@pytest.mark.parametrize(
    "content",
    [
        "t,G1,G2,,, / 0,1,2,,Gauge factor,2.1 / 1,50,60,,Mean,25",
        "mode,t,G1,G2 / avg,0,1,2 / avg,1,50,60",
        "t,G1,G2 / Gain,1000,1000 / Offset,12,13 / Jan 5 10:00,1,2 / Jan 5 10:01,50,60 / Range,49,58",
        "t,G1,G2 / Gain,1000,1000 / Offset,12,13 / Step 1,1,2 / Step 2,50,60",
        "t,G1,G2 / Offset,12,13 / March 5,1,2 / March 6,50,60",
        "t,G1,G2 / 0,+ 1.0,+  2 / 1,+ 50,+ 60.0 / 2,+++++++,-------",
    ],
)
def test_a_loggers_readings_are_found(tmp_path, content):
    check(log(tmp_path, content), [1, 2, 50, 60], unit=1e-6)


def test_a_sign_may_stand_apart(tmp_path):
    check(log(tmp_path, "t;G1;G2 / 0;- 1,5;+ 2"), [-1.5, 2], unit=1e-6)


@pytest.mark.parametrize("label", ["zero", "Offset"])
def test_rows_count_a_row_of_zero(tmp_path, label):
    check(log(tmp_path, f"load,G1,G2 / {label},0,0 / 10,1,2 / 20,2,4 / 30,3,6", rows=[2, 3]), [1, 2, 2, 4], unit=1e-6)


@pytest.mark.parametrize(("rows", "line"), [("1,2 / ,", 3), (", / 1,2", 2)])
def test_an_empty_row_that_shifts_the_zero_gets_a_note(tmp_path, rows, line):
    readings = log(tmp_path, f"G1,G2 / {rows} / 3,4 / 50,60", zero=[1, 2])
    check(readings, [48, 57], f"do not count the file's row {line}", 1e-6)


@pytest.mark.parametrize("separator", [",", "\t", ";"])
@pytest.mark.parametrize(
    "content",
    [
        'sensor,x,y,ux,note / A,10,5,.1,dial / B,20,5,.2," / C,30,5,.3," / D,40,5,.4,lvdt',
        'sensor,x,y,ux,note / A,10,5,.1,"1/2 bolt / B,20,5,.2,ok / C,30,5,.3,3/4" bolt / D,40,5,.4,ok',
        'sensor,note,x,y,ux / A,dial,10,5,.1 / B,",20,5,.2 / C,",30,5,.3 / D,",40,5,.4',
        'note,x,y,ux / dial,10,5,.1 / ",20,5,.2 / ",30,5,.3 / lvdt,40,5,.4',
        'x,y,note,ux / 10,5,"two / lines",.1 / 20,5,,.2 / 30,5,"a / b",.3 / 40,5,,.4',
        '"x / [mm]","y / [mm]","ux / [mm]","my / note" / 10,5,.1,a / 20,5,.2,b / 30,5,.3,c / 40,5,.4,d',
    ],
)
def test_quotes_join_only_lines_that_are_no_rows(tmp_path, content, separator):
    check(read(tmp_path, content.replace(",", separator)), [0.1, 0.2, 0.3, 0.4])


@pytest.mark.parametrize("keys", [{}, {"separator": "space"}])
@pytest.mark.parametrize(
    "content",
    [
        "sensor\t\tx\ty\tux / A\t\t10\t5\t0.1 / Longname1\t20\t5\t0.2",
        "sensor\tx\ty\tux / A 1\t\t10\t5\t0.1 / Longname\t20\t5\t0.2",
        "x y ux / 10\t5 0.1 / 20\t5 0.2",
        "x y ux / 10\t5\t0.1 / 20\t5\t0.2",
        "# x y ux / 10\t5\t0.1 / 20\t5\t0.2",
    ],
)
def test_tabs_may_line_up_columns(tmp_path, content, keys):
    check(read(tmp_path, content, **keys), [0.1, 0.2])


@pytest.mark.parametrize("row", ["B 2\t20\t5", "B\t20\t5 100"])
def test_spaces_do_not_fill_a_short_row_of_tabs(tmp_path, row):
    with pytest.raises(statfem.InputError, match="Row 3 has 3 cells"):
        read(tmp_path, f"sensor\tx\ty\tux / A\t10\t5\t0.1 / {row}")


@pytest.mark.parametrize(("marker", "keys"), [(-9999.9, {}), (-77.7, {"missing": [-77.7]})])
def test_markers_in_single_precision(tmp_path, marker, keys):
    file = io.BytesIO()
    pyarrow.parquet.write_table(pa.table({"x": [10, 20], "y": [5, 5], "ux": np.float32([0.5, marker])}), file)
    check(read(tmp_path, file.getvalue(), **keys), [0.5], "mark an invalid value")


def test_a_hidden_row_gets_a_note(tmp_path):
    content = workbook([["x", "y", "ux"], [10, 5, 0.1], [20, 5, 0.2]], hidden=3)
    check(read(tmp_path, content), [0.1, 0.2], "hidden in the sheet: row 3")


def test_waveforms_must_start_together(tmp_path):
    def waveforms(*starts):
        file = io.BytesIO()
        clocks = [{"wf_increment": 1.0, "wf_start_time": np.datetime64(f"2001-01-01T{each}")} for each in starts]
        with TdmsWriter(file) as writer:
            writer.write_segment([ChannelObject("g", f"G{n}", np.array([n, 5.0]), c) for n, c in enumerate(clocks, 1)])
        return file.getvalue()

    check(log(tmp_path, waveforms("10:00:00", "10:00:00.01")), [1, 2, 5, 5], unit=1e-6)
    with pytest.raises(statfem.InputError, match="sampled at different times"):
        log(tmp_path, waveforms("10:00:00", "11:00:00"))


def test_joined_toa5_files_may_come_from_other_programs(tmp_path):
    def part(signature, row, unit="microstrain"):
        return f"TOA5,st,CR6,1,os,p,{signature},T / TIMESTAMP,G1,G2 / TS,{unit},{unit} / ,Smp,Smp / 2001-01-01,{row} / "

    check(log(tmp_path, part(1, "1,2") + part(2, "3,4")), [1, 2, 3, 4], "joined at row 6", 1e-6)
    with pytest.raises(statfem.InputError, match="Row 8"):
        log(tmp_path, part(1, "1,2") + part(2, "3,4", "mm/m"))
