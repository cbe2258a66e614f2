"""Loggers' files, workbooks and archives, and the rows, cells and units that are easily misread."""

import bz2
import gzip
import io
import lzma
import re
import zipfile

import numpy as np
import openpyxl
import pytest
from helpers import outside_file
from nptdms import ChannelObject, TdmsWriter

import statfem
from statfem.formats.tables.options import TableOptions
from statfem.formats.tables.read import read_table
from statfem.formats.tables.table import Table

MESH = statfem.generate_mesh("rectangle", size=[200, 80], divisions=2)
MICRO = {"units": {"strain": "microstrain"}}
BOTH = [[501, 498], [499, 502]]
LOG = "time,A [µε],B [µε]\n0,501,498\n1,499,502\n"
nan = np.nan


def read(folder, content, name="data.txt", **keys):
    (folder / name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return statfem.read_readings(folder / name, MESH, length_unit="mm", **keys)


def log(folder, content, sensors=("A", "B"), kind="strain", **keys):
    rows = "".join(f'"{name}",{kind},{10 + number},10,0\n' for number, name in enumerate(sensors))
    (folder / "sensors.csv").write_text("sensor,kind,x,y,angle\n" + rows, encoding="utf-8")
    return read(folder, content, sensors=folder / "sensors.csv", **keys)


def check(readings, values, note=None, unit=1e-6):
    np.testing.assert_allclose(readings.values / unit, values)
    assert note is None or re.search(note, " ".join(readings.notes)), readings.notes


def toa5(names, unit, *rows):
    quoted = ",".join(f'"{name}"' for name in names)
    head = f'"TOA5","Rig","CR6"\n"TIMESTAMP","RECORD",{quoted}\n"TS","RN","{unit}","{unit}"\n"","","Smp","Smp"\n'
    return head + "".join(f'"2001-01-01 00:0{n}:00",{n},{row}\n' for n, row in enumerate(rows))


def lvm(*segments):
    return "LabVIEW Measurement\t\nSeparator\tTab\nDecimal_Separator\t.\n***End_of_Header***\t\n" + "".join(segments)


def segment(names, units, *rows):
    head = f"\t\nNotes\tX values hold only for A\nChannels\t2\nSamples\t1\t1\nY_Unit_Label\t{units}\n"
    return f"{head}***End_of_Header***\t\nX_Value\t{names}\tComment\n" + "".join(f"{row}\n" for row in rows)


CATMAN = (
    "HBM_CATMAN_DATAFILE_40\n\n01.01.2001\n08:00\nCHANNELS: 3\nSEPARATOR: 9\nMAXLINES: 2\n\n"
    "Time  1 - default sample rate\tA CH=4\tB CH=5\ns\tµm/m\tµm/m\n1.1.01-08:00\t1.1.01-08:00\t1.1.01-08:00\n"
    "\t\t\ndt =20 ms\tdt =20 ms\tdt =20 ms\n0  Tara\t2,5 µm/m Tara\t0  Tara\n\n0\t501,000\t498\t\n0,02\t499\t502\t\n"
)
ODISI = (
    f"Test Name:\tdemo\nUnits:\tmicrostrain\nX-Axis Units:\tm\n{'-' * 40}\nGage/Segment Name\t\t\tS[0]\tS[1]\n"
    "Tare\t\tstrain\t14.0\t-22.0\nx-axis\t\t\t0.0800\t0.0826\n"
    "2001-01-01 08:00:00.0\tmeasurement\tstrain\t501.0\t498.0\n2001-01-01 08:00:01.0\tmeasurement\tstrain\t499\t502\n"
)


def zipped(**members):
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w") as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return stream.getvalue()


def workbook(*rows, formats=None):
    book, stream = openpyxl.Workbook(), io.BytesIO()
    for row in rows:
        book.active.append(row)
    for place, form in (formats or {}).items():
        book.active[place].number_format = form
    book.save(stream)
    return stream.getvalue()


def tdms(steps=(0.1, 0.1)):
    stream = io.BytesIO()
    with TdmsWriter(stream) as writer:
        writer.write_segment([ChannelObject("settings", "gain", np.array([2.0]))])
        for name, values, step in zip("AB", np.array(BOTH, dtype=float).T, steps, strict=True):
            properties = {"unit_string": "µε", "wf_increment": step}
            writer.write_segment([ChannelObject("test", name, values.copy(), properties)])
    return stream.getvalue()


SAME = {
    "tabs with spaces": ("Elapsed time\tA\tB\tStamp\n0\t501\t498\t1.1.01 08:00\n1\t499\t502\t1.1.01 08:01\n", MICRO),
    "tabs with dates": ("Stamp\tA\tB\tAir temp\n2001-01-01 08:00\t501\t498\t2\n2001-01-01 08:01\t499\t502\t2\n", MICRO),
    "NumPy's header over tabs": ("# time A B\n0\t501\t498\n1\t499\t502\n", MICRO),
    "Excel's separator": ("sep=:\n" + LOG.replace(",", ":"), {}),
    "non-breaking spaces": (LOG.replace(" ", "\u00a0").replace("501", "\u202f501"), {}),
    "units in a remark": ("time,A,B\n# s,µε,µε\n0,501,498\n1,499,502\n", {}),
    "units below details": ("time,A,B\nGain,2,2\nUnit,µε,µε\n0,501,498\n1,499,502\n", {}),
    "unit in the title": ("Units: µε\ntime,A,B\n0,501,498\n1,499,502\n", {}),
    "units above": ("s,µε,µε\ntime,A,B\n0,501,498\n1,499,502\n", {}),
    "units between spaces": ("time A B\n[s] [µε] [µε]\n0 501 498\n1 499 502\n", {}),
    "full headers": (LOG, {"sensors": ["A [µε]", "B [µε]"]}),
    "TOA5 arrays": (toa5(["S(1)", "S(2)"], "microstrain", "501,498", "499,502"), {"sensors": ["S(1)", "S(2)"]}),
    "TOA5 without units": (toa5(["S(1)", "S(2)"], "", "501,498", "499,502"), {"sensors": ["S(1)", "S(2)"]} | MICRO),
    "catman": (CATMAN.encode("cp1252"), {}),
    "ODiSI": (ODISI, {"sensors": ["S[0]", "S[1]"]}),
    "ODiSI without names": (re.sub("Gage/.*\n", "", ODISI), {"sensors": ["0.0800", "0.0826"]}),
    "LVM default names": (
        lvm(segment("Untitled\tUntitled 1", "µε\tµε", "0\t501\t498", "1\t499\t502")),
        {"sensors": ["Untitled", "Untitled 1"]},
    ),
    "LVM times": (lvm(segment("A\tX_Value\tB", "µε\t\tµε", "0\t501\t0\t498", "1\t499\t1\t502")), {}),
    "LVM commas": (lvm(segment("A\tB", "µε\tµε", "\t501\t498", "\t499\t502")).replace("\t", ","), {}),
    "LVM new channel": (
        lvm(segment("A\tB", "µε\tµε", "0\t501\t498"), segment("C\tB\tA", "V\tµε\tµε", "1\t7\t502\t499")),
        {},
    ),
    "LVM new unit": (lvm(segment("A\tB", "µε\tµε", "0\t501\t498"), segment("A\tB", "%\tµε", "1\t.0499\t502")), {}),
    "LVM special block": (
        lvm(
            segment(
                "A\tB", "µε\tµε", "0\t501\t498", "***Start_Special***", "5\t5\t5", "***End_Special***", "1\t499\t502"
            )
        ),
        {},
    ),
    "zip": (zipped(**{"log.csv": LOG, "__MACOSX/._log.csv": "x"}), {}),
    "zip of several": (zipped(one="A,B\n1,2\n", two=LOG), {"sheet": "two"}),
    "gzip": (gzip.compress(LOG.encode()), {}),
    "bzip2": (bz2.compress(LOG.encode()), {}),
    "xz": (lzma.compress(LOG.encode()), {}),
    "zipped workbook": (zipped(book=workbook(["A", "B"], *BOTH)), MICRO),
    "TDMS": (tdms(), {}),
    "no header": ("Test 4\n0;501;498\n1;499;502\n", {"columns": {"A": 2, "B": 3}} | MICRO),
    "no header, sensors by number": ("2,501,498\n3,499,502\n", {"sensors": ["2", "3"], "header": 0} | MICRO),
    "numbers under a header": (LOG, {"sensors": ["P", "Q"], "columns": {"P": 2, "Q": 3}}),
    "stated header": ("Channel,A,B\nRate,10,10\n" + LOG, {"header": 3}),
    "stated separator": (
        "0,5 501,0 498,0\n1,5 499,0 502,0\n",
        {"separator": "space", "columns": {"A": 2, "B": 3}} | MICRO,
    ),
}


@pytest.mark.parametrize("name", SAME)
def test_forms_of_one_record(tmp_path, name):
    check(log(tmp_path, SAME[name][0], **SAME[name][1]), BOTH)


@pytest.mark.parametrize(
    ("content", "note"),
    [
        (LOG + "Mean,500,500\nStd. dev.,1.4,2.8\n", "summaries: rows 4 to 5"),
        (LOG + "count,2,2\nmean,500,500\nmin,499,498\n25%,499.5,499\nmax,501,502\n", "summaries: rows 4 to 8"),
        ("# A[µε] B[µε]\n501 498\n# A[µε] B[µε]\n499 502\n", "repeated header: row 3"),
        (LOG.replace("0,501", ",-,-\n0,501"), "details.*: row 2"),
        (LOG + "Statistics\nAvg strain,500,500\n", "summaries: rows 4 to 5"),
        (LOG.replace("0,501", "Min,499,498\nMax:,501,502\n0,501"), "summaries: rows 2 to 3"),
        ("A [µε],B [µε],\n501,498,\n499,502,\n500,500,Average\n", "summaries: row 4"),
        (LOG.replace("0,501", "Tare,14,-22\nGauge factor,2.1,2.1\n0,501"), "details.*: rows 2 to 3"),
        (LOG.replace("0,501", "type,foil,foil\n0,501"), "details.*: row 2"),
        (
            LOG.replace("1,499", "# 1,9,9\nLoad raised by hand,,\n1,499") + "END\n",
            "remarks: row 3 .*remarks: rows 4, 6",
        ),
        (LOG.replace("1,499", "time,A [µε],B [µε]\n1,499"), "repeated header: row 3"),
        ("step,A [µε],B [µε]\nfirst,501,498\nlast,499,502\nMax,501,502\n", "summaries: row 4"),
        ("step,A [µε],B [µε]\nhalf,501,498\nmax,499,502\n", "in spite of their labels: row 3"),
    ],
)
def test_rows_that_are_no_readings_get_a_note(tmp_path, content, note):
    check(log(tmp_path, content), BOTH, note)


def test_an_overridden_unit_gets_a_note(tmp_path):
    check(log(tmp_path, LOG.replace("µε", "V"), **MICRO), BOTH, r"overrides the file's own unit of A \(V\), B")


def test_a_row_of_tare_can_be_the_zero(tmp_path):
    check(log(tmp_path, LOG.replace("0,501", "Tare,1,2\n0,501"), zero=1), [[500, 496], [498, 500]])
    check(log(tmp_path, LOG + "zero,1,2\n", zero=-1), [[500, 496], [498, 500]])


def test_marks_of_remarks(tmp_path):
    mapped = read(tmp_path, "Gauge,x,y,uy\nA,50,80,1\n#2,100,80,2\n", columns={"sensor": "Gauge"})
    assert mapped.channels.sensor.tolist() == ["A", "#2"]
    assert read(tmp_path, "sensor,x,y,uy\nA,50,80,1\n# B,100,80,9\n// D,160,80,9\n").values.tolist() == [[1]]
    check(log(tmp_path, "A,B\n0,0\n#VALUE!,0\n501,498\n499,502\n", zero=[1, 2], **MICRO), BOTH, "#VALUE!")
    check(log(tmp_path, "#1,#2\n501,498\n499,502\n", ["#1", "#2"], **MICRO), BOTH)


def test_sensors_may_be_called_like_summaries(tmp_path):
    check(log(tmp_path, "Total,Max\n501,498\n499,502\n", ["Total", "Max"], **MICRO), BOTH)


@pytest.mark.parametrize("marker", ["-7999", "-1000000", "-9999.0", "INF", "-Inf", "9.9e37", "#DIV/0!", "1.#QNAN"])
def test_markers_become_missing(tmp_path, marker):
    check(log(tmp_path, LOG.replace("499", marker)), [[501, 498], [nan, 502]], f"'{marker}' in row 3 mark an invalid")


def test_markers_that_may_be_measured(tmp_path):
    check(log(tmp_path, "A [µε]\n-7950\n-7999\n", "A"), [[-7950], [-7999]], "are kept")
    ramp = "A [µε]\n0\n-4000\n-7999\n"
    with pytest.raises(statfem.InputError, match=r"Column 'A \[µε\]': -7999 could be measured.*`missing: \[\]`"):
        log(tmp_path, ramp, "A")
    check(log(tmp_path, ramp, "A", missing=[]), [[0], [-4000], [-7999]])
    check(log(tmp_path, ramp + "ERR\n", "A", missing=[-7999, "err"]), [[0], [-4000], [nan], [nan]], "2 in 'A")
    check(log(tmp_path, toa5("AB", "ue", "-4000,1", '-7999,"INF"')), [[-4000, 1], [nan, nan]], "1 in 'A', 1 in 'B'")
    loaded = log(tmp_path, "A,load_factor [N]\n1,-10\n2,-1000000\n", "A", reference_load=-10)
    np.testing.assert_allclose(loaded.load_factors, [1, 1e5])


@pytest.mark.parametrize(
    ("content", "sensors", "values"),
    [
        ("Test 4\ntime,lvdt_in,lvdt_m\n0,1,2\n", ["lvdt_in", "lvdt_m"], [1, 2]),
        ("TIME,LVDT_IN,LVDT_M\n0,1,2\n", ["lvdt_in", "lvdt_m"], [1, 2]),
        ("time,lvdt_in,lvdt_m\ns,mm,mm\n0,1,2\n", ["lvdt_in", "lvdt_m"], [1, 2]),
        ("time,D (left),D (right)\ns,um,um\n0,1000,2000\n", ["D (left)", "D (right)"], [1, 2]),
        ("Test 4\nD (left),D(1)\n1,2\n", ["D (left)", "D(1)"], [1, 2]),
        ("L1 [µm],L2 (cm),L3 / µm\n1000,0.2,3000\n", ["L1 [µm]", "L2 (cm)", "L3 / µm"], [1, 2, 3]),
        ("D (left) [µm],E_cm\n1000,0.2\n", ["D (left)", "E"], [1, 2]),
    ],
)
def test_units_and_names_stay_apart(tmp_path, content, sensors, values):
    check(log(tmp_path, content, sensors, "uy"), [values], unit=1)


@pytest.mark.parametrize(
    ("content", "keys", "message"),
    [
        ("D (in),D (out)\n1,2\n", {"sensors": ["D (in)", "D (out)"], "kind": "uy"}, "part of its name.*`units`"),
        ("A [mV/V],B\n1,2\n", {"sensors": ["A [mV/V]", "B"]}, "'mV/V' is not a known unit"),
        ("time,A,B\nt,mystrain,mystrain\n0,1,2\n", {}, "'mystrain' is not a known unit"),
        ("Channel,A,B\nRate,10,10\n" + LOG, {}, "Rows 1 and 3 could both be the header. Set `header`"),
        ("0,5 501,0\n1,5 499,0\n", {"columns": {"A": 1, "B": 2}}, "Set `separator`"),
        ("time\tA\tB\n0,5\t1.250\t2.500\n", {}, "Set `decimal`"),
        (LOG, {"columns": {"C": 2}}, "`columns` names 'C'"),
        (LOG, {"columns": {"A": 3}}, "both the column"),
        ("A,B\n1,2\n3,4\nMean\n2,3\n", {}, "Row 5 could be a reading, or the 'Mean'"),
        ("# t A B\n0 1 2\n# t B A\n1 2 1\n", {}, "Row 3 gives the columns other names"),
        (LOG, {"header": 9}, "Line 9 holds no names"),
        (LOG.replace("501", "5%"), {}, "is in per cent, but its column is in µε"),
        (lvm(segment("A\tX_Value\tB", "µε\t\tµε", "0\t1\t0\t2", "1\t1\t5\t2")), {}, "sampled at different times"),
        (tdms((0.1, 1.0)), {}, "sampled at different times"),
        (lvm(segment("A\tB", "µε\tµε", "0\t1\t2"), segment("A\tB", "V\tµε", "1\t1\t2")), {}, "'A' is in µε, but in V"),
        (zipped(one=LOG, two=LOG), {}, "which member.*Set `sheet`"),
        (gzip.compress(LOG.encode())[:-9], {}, "cannot be unpacked"),
    ],
    ids=lambda value: value[:25] if isinstance(value, str) else "",
)
def test_doubts_are_refused(tmp_path, content, keys, message):
    with pytest.raises(statfem.InputError, match=message):
        log(tmp_path, content, **keys)


@pytest.mark.parametrize(
    ("name", "content", "called"),
    [
        ("a.dat", b"MATLAB 5.0 MAT-file, Platform", "MATLAB"),
        ("a.dat", b"\x89HDF\r\n\x1a\n\0\0\0", "HDF5"),
        ("a.bin", b"\x94\x13\x10\x02\0\0\0\0", "catman"),
        ("a.dat", b'"TOB1","Rig"\r\n\0\0\0', "TOB1"),
        ("a.dxd", b"\1\2\0\0\0\0", "Dewesoft"),
        ("a.mf4", b"MDF     4.10    \0\0\0", "MDF"),
        ("a.npy", b"\x93NUMPY\1\0", "NumPy"),
        ("a.npz", zipped(**{"a.npy": "x"}), "NumPy"),
        ("a.ods", zipped(**{"mimetype": "x", "content.xml": "x"}), "ods"),
        ("a.xls", b"\xd0\xcf\x11\xe0\0\0", "Excel"),
        ("a.tif", b"II*\0\x08\0\0\0", "TIFF"),
        ("a.vc7", b"\0\0\0\0\1\0", "DaVis"),
        ("a.gz", gzip.compress(b"\x89PNG\r\n"), "PNG"),
        ("a.xyz", bytes(range(256)), "binary file of a format that is not known"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_other_formats_are_refused_by_name(tmp_path, name, content, called):
    with pytest.raises(statfem.InputError, match=f"This is .*{called}"):
        read(tmp_path, content, name)


@pytest.mark.parametrize(
    ("header", "value", "form", "keys"),
    [
        ("strain [%]", 0.00106, "0.000%", {}),
        ("strain", 0.00106, "0.000%", {}),
        ("strain", 0.00106, "0.000%", {"units": {"strain": "%"}}),
        ("strain [%]", 0.106, '0.000"%"', {}),
        ("strain [%]", "0.106 %", "General", {}),
    ],
)
def test_per_cent_cells_are_read_as_shown(tmp_path, header, value, form, keys):
    content = workbook(["x", "y", "angle", header], [50, 70, 0, value], formats={"D2": form})
    check(read(tmp_path, content, **keys), [[1060]])


def test_quoted_names_in_a_workbook(tmp_path):
    content = workbook([' "X"', ' "Y"', ' "U"', ' "V"', ' "sigma"'], [5, 6, 0.125, 1.25, 0.01])
    check(read(tmp_path, content, decimal=","), [[0.125, 1.25]], unit=1)


def test_an_empty_cell_far_down_costs_nothing(tmp_path):
    """The sheet claims seventeen billion cells, which no memory would hold."""
    check(read(tmp_path, workbook(["x", "y", "uy"], [1, 2, 3], formats={"XFD1048576": "0.0"})), [[3]], unit=1)


def test_formulas_need_their_results(tmp_path):
    with pytest.raises(statfem.InputError, match="Row 2 has a formula"):
        read(tmp_path, workbook(["x", "y", "uy"], [1, 2, "=A2"]))


@pytest.mark.parametrize(
    ("content", "keys"),
    [
        ("Point no\tx\ty\tux\tq\tplace\n1\t20\t10\t0.01\t0.9\ttop flange\n2\t40\t10\t0.02\t0.8\tlow flange\n", {}),
        ("20 10 0.01\n\n40 10 0.02\n", {"columns": {"x": 1, "y": 2, "ux": 3}}),
        ("P,top,20,10,0.01\nQ,low,40,10,0.02\n", {"columns": {"x": 3, "y": 4, "ux": 5}}),
        ("a;b;c\nmm;mm;µm\n20;10;10\n40;10;20\n", {"columns": {"x": 1, "y": 2, "ux": 3}}),
    ],
)
def test_plain_tables(tmp_path, content, keys):
    readings = read(tmp_path, content, **keys)
    check(readings, [[0.01, 0.02]], unit=1)
    np.testing.assert_allclose(readings.channels.position, [[20, 10], [40, 10]])


def test_columns_go_by_index(tmp_path):
    (tmp_path / "a.txt").write_text('#DaVis "mm"\nx\tx\n1\t2\n')
    twins = read_table(tmp_path / "a.txt", lambda names: names.count("x"))
    assert {index: values.tolist() for index, values in twins.numbers([0, 1]).items()} == {0: [1], 1: [2]}
    bare = read_table(tmp_path / "a.txt", len, TableOptions(header=0))
    assert (bare.headers, bare.preamble) == (["1", "2"], '#DaVis "mm"\nx\tx')
    made = Table.of_arrays({"ux [µm]": np.array([1.5])})
    assert (made.units, made.numbers([made.require("ux")])[0].tolist()) == (["µm"], [1.5])


@pytest.mark.parametrize(
    ("name", "count", "first"),
    [("09_08_25", 14739, [-0.00211, 0.05363, 0.2657]), ("12_05_10", 10398, [-0.00404, -0.00079, -0.08636])],
)
def test_the_bridge(tmp_path, name, count, first):
    content = outside_file(f"data/openlab_bridge/MD_2025_05_06_{name}.txt").read_bytes()
    keys = {"columns": {"load_factor": "F gesamt"}, "reference_load": 1}
    readings = log(tmp_path, content, ["LWA_1", "LWA_4", "NMA_5"], "uy", **keys)
    assert readings.values.shape == (count, 3)
    np.testing.assert_allclose([*readings.values[0, :2], readings.load_factors[0]], first)
    assert np.nanmin(readings.values) > -1000
