"""Imported decks solve to their closed forms, and their cases are short."""

import gzip

import numpy as np
import pytest
import xarray as xr
from decks import SOLID, STEEL, grid, line_of, solved, step
from helpers import command

from statfem.case.case import read_case
from statfem.case.models.build import build_problem
from statfem.cli.main import main

E, NU, DENSITY = 200000, 0.25, 2e-3
POINTS, BOX = grid("C3D8", [10, 2, 1], [2, 1, 1])
BAR = BOX + STEEL + SOLID + "*BOUNDARY\nleft, 1\nbottom, 2\nback, 3\n"
PULL = "*CLOAD\nright, 1, 100"  # on each of four nodes
AMPLITUDES = "*AMPLITUDE, NAME=OWN\n0,0, 1,2, 4,5\n*AMPLITUDE, NAME=WHOLE, TIME=TOTAL TIME\n0,0, 1,2, 4,5\n"
SMOOTH = "*AMPLITUDE, NAME=S, DEFINITION=SMOOTH STEP\n0,0, 4,1\n"
REFERENCE = "*NODE, NSET=RP\n90, 12, 1, 0.5\n"


@pytest.fixture
def solve(tmp_path):
    def solve(text, approximate=False):
        (tmp_path / "job.inp").write_text(text)
        return solved(tmp_path / "job.inp", tmp_path / "case", approximate)

    return solve


def assert_uniform(displacement, strains, points=POINTS):
    expected = np.array(list(points.values())) * strains
    np.testing.assert_allclose([displacement[node] for node in points], expected, atol=1e-9 * np.abs(expected).max())


@pytest.mark.parametrize(
    ("text", "stress"),
    [
        (step(PULL), 200),
        (step(PULL, "right, 1, 50", PULL), 500),
        (step(PULL) + step("*CLOAD\nright, 1, 30"), 60),
        (step(PULL) + step("*DSLOAD\nright_face, P, -7"), 207),
        (step(PULL) + step("*CLOAD, OP=NEW", "*DLOAD\n2, P4, -7\n2, P4, -1"), 8),
        (step("*DLOAD\n2, P4, -7") + step("*DLOAD\nright_face, P, -1"), 1),
        (step("*DSLOAD\nright_face, TRVEC, 9, 2, 0, 0"), 9),
        (step("*BOUNDARY\nright, 1, 1, 0.01"), 200),
        (step(PULL, "*BOUNDARY\nright, 1") + step("*BOUNDARY, OP=NEW\nleft, XSYMM\nbottom, YSYMM\nback, ZSYMM"), 200),
        (step(PULL) + step("*CLOAD, OP=NEW", "*BOUNDARY, FIXED\nright, 1"), 200),
        (AMPLITUDES + step("1, 2", "*CLOAD, AMPLITUDE=OWN\nright, 1, 1") + step(), 6),
        (AMPLITUDES + step("1, 2", "*CLOAD, AMPLITUDE=WHOLE\nright, 1, 1") + step(), 8),
        (SMOOTH + step("*CLOAD, AMPLITUDE=S\nright, 1, 256"), 53),
        (AMPLITUDES + step("*CLOAD, AMPLITUDE=OWN, TIME DELAY=0.75\nright, 1, 1"), 1),
        (
            "*TRANSFORM, NSET=right\n0,1,0, -1,0,0\n"
            + step("*CLOAD\nright, 2, -100", "*BOUNDARY, OP=NEW\nleft, 1\n1, 2, 3\n2, 2\n3, 3"),
            200,
        ),
        ("*NSET, NSET=rest\n10, 11, 12\n*EQUATION\n2\nrest, 1, 1, 9, 1, -1\n" + step("*CLOAD\n9, 1, 400"), 200),
        (REFERENCE + "*COUPLING, REF NODE=RP, SURFACE=right_face\n*DISTRIBUTING\n" + step("*CLOAD\nRP, 1, 400"), 200),
        (REFERENCE + "*COUPLING, REF NODE=RP, SURFACE=right_face\n*KINEMATIC\n1\n" + step("*CLOAD\n90, 1, 400"), 200),
        (REFERENCE + "*KINEMATIC COUPLING, REF NODE=90\nright, 1, 1\n" + step("*CLOAD\n90, 1, 400"), 200),
        ("*ELEMENT, TYPE=SPRING1, ELSET=K\n5,9\n6,10\n7,11\n8,12\n*SPRING, ELSET=K\n1\n1e4\n" + step(PULL), 100),
    ],
    ids=lambda value: str(value).replace("\n", " ")[-50:],
)
def test_a_bar_in_tension(solve, text, stress):
    assert_uniform(solve(BAR + text)[0], np.array([1, -NU, -NU]) * stress / E)


@pytest.mark.parametrize("options", ["", ", NLGEOM"])
def test_supports_may_move_a_solid_without_stress(solve, options):
    displacement = solve(BAR + step("*BOUNDARY\nleft, 1, 1, 0.1", options=options))[0]
    np.testing.assert_allclose(list(displacement.values()), [[0.1, 0, 0]] * len(POINTS), atol=1e-10)


def test_heat_counts_from_the_initial_temperature(solve):
    text = "*INITIAL CONDITIONS, TYPE=TEMPERATURE\nALL, 20\n" + step("*TEMPERATURE\nALL, 120")
    assert_uniform(solve(BAR + text)[0], 1e-3)


@pytest.mark.parametrize(
    ("load", "stretch"),
    [
        ("GRAV, 3, 5, 0, 0", DENSITY * 3 * 10**2 / 2),
        ("BX, 3", 3 * 10**2 / 2),
        ("CENTRIF, 3, 0,0,0, 0,0,1", DENSITY * 1e3),
    ],
)
def test_loads_within_the_volume(solve, load, stretch):
    displacement, _ = solve(BAR.replace("0.25\n*DENS", "0\n*DENS") + "ALL, 2, 3\n" + step(f"*DLOAD\nALL, {load}"))
    assert displacement[9][0] == pytest.approx(stretch / E)


def test_two_materials_with_their_own_axes(solve):
    wood = "*MATERIAL, NAME=Wood 1\n*ELASTIC, TYPE=ENGINEERING CONSTANTS\n100,400,50,0,0,0,30,30\n30\n"
    wood += "*ORIENTATION, NAME=O\n1,0,0, 0,1,0\n3, 90\n*ELSET, ELSET=END\n2\n"
    wood += "*SOLID SECTION, ELSET=END, MATERIAL=Wood 1, ORIENTATION=O\n"
    displacement, imported = solve(BAR.replace("0.25\n*DENS", "0\n*DENS") + wood + step(PULL))
    assert displacement[9][0] == pytest.approx(200 * (5 / E + 5 / 400))
    assert "{at: END, material: orthotropic, E1: E1_Wood_1," in imported.files["case.yaml"]


def test_a_rigid_body_of_calculix_turns_by_its_further_node(solve):
    body = (
        REFERENCE + "91, 0, 0, 0\n*RIGID BODY, NSET=right, REF NODE=90, ROT NODE=91\n*BOUNDARY\nleft, 1, 3\n90, 1, 3\n"
    )
    displacement, _ = solve(BOX + STEEL + SOLID + body + step("*BOUNDARY\n91, 1, 2\n91, 3, 3, 0.01"))
    np.testing.assert_allclose(displacement[9], [0.01, -0.02, 0], atol=1e-14)


@pytest.mark.parametrize(
    ("section", "about_y", "about_z"),
    [
        ("BEAM SECTION, MATERIAL=STEEL, SECTION=RECT\n2, 3\n0, 0, 1", 3 * 2**3 / 12, 2 * 3**3 / 12),
        ("BEAM SECTION, MATERIAL=STEEL, SECTION=RECT\n2, 3\n0, 1, 0", 2 * 3**3 / 12, 3 * 2**3 / 12),
        ("BEAM SECTION, MATERIAL=STEEL, SECTION=CIRC\n2", 4 * np.pi, 4 * np.pi),
        ("BEAM SECTION, MATERIAL=STEEL, SECTION=PIPE\n2, 1", 3.75 * np.pi, 3.75 * np.pi),
        (
            "BEAM SECTION, MATERIAL=STEEL, SECTION=BOX\n4, 6, .5, 1, .5, 1",
            (6 * 64 - 4 * 27) / 12,
            (4 * 216 - 3 * 64) / 12,
        ),
        ("BEAM SECTION, MATERIAL=STEEL, SECTION=I\n3, 6, 4, 4, 1, 1, 1", (2 * 64 + 4) / 12, (4 * 216 - 3 * 64) / 12),
        ("BEAM GENERAL SECTION, SECTION=GENERAL\n6, 5, 0, 7, 4\n\n200000, 80000", 7, 5),
    ],
    ids=lambda value: str(value).partition("SECTION=")[2][:4],
)
def test_a_beam_bends_about_the_axes_of_its_section(solve, section, about_y, about_z):
    section = "*" + section.replace(",", ", ELSET=ALL,", 1) + "\n*BOUNDARY\n1, ENCASTRE\n"
    displacement, imported = solve(line_of("B31", 1) + STEEL + section + step("*CLOAD\nTIP, 5, -2\nTIP, 6, 3"))
    np.testing.assert_allclose(displacement[2], np.array([0, 3 / about_z, 2 / about_y]) * 100**2 / (2 * E), atol=1e-12)
    assert "Timoshenko" in imported.differences[0]


@pytest.mark.parametrize("kind", ["B21", "B32"])
def test_a_bent_frame_keeps_its_first_axis(solve, kind):
    cells = "1, 1, 2\n2, 2, 3" if kind == "B21" else "1, 1, 4, 2\n2, 2, 5, 3"
    text = f"*NODE\n1,0,0\n2,0,60\n3,40,60\n4,0,30\n5,20,60\n*ELEMENT, TYPE={kind}, ELSET=ALL\n{cells}\n{STEEL}"
    text += "*BEAM SECTION, ELSET=ALL, MATERIAL=STEEL, SECTION=RECT\n2, 3\n*BOUNDARY\n1, 1, 6\n"
    displacement, _ = solve(text + step("*CLOAD\n3, 6, 9"))
    np.testing.assert_allclose(displacement[3], np.array([-(60**2) / 2, 60 * 40 + 40**2 / 2, 0]) * 2 / E, atol=1e-12)


def test_a_truss_beside_an_axial_spring(solve):
    text = "*NODE\n1,0,0\n2,3,4\n3,3,0\n*ELEMENT, TYPE=T2D2, ELSET=ALL\n1,1,2\n*ELEMENT, TYPE=SPRINGA, ELSET=K\n2,3,2\n"
    text += f"{STEEL}{SOLID}0.5\n*SPRING, ELSET=K\n\n100\n*BOUNDARY\n1, PINNED\n3, PINNED\n"
    displacement, _ = solve(text + step("*CLOAD\n2, 1, 3"))
    np.testing.assert_allclose(displacement[2], [(25 / (0.5 * E) + 0.8 * 0.04) / 0.6, -0.04, 0])


@pytest.mark.parametrize(
    ("offset", "load", "sign"),
    [
        ("0", "*DLOAD\nALL, P, 1", 1),
        ("0", "*DSLOAD\nUPPER, P, 1", -1),
        ("0", "*DSLOAD\nLOWER, P, 1", 1),
        ("SPOS", "*CLOAD\nright, 1, 1", -1),
    ],
)
def test_which_way_a_shell_bends(solve, offset, load, sign):
    """A pull at the upper face stretches that more."""
    text = (
        grid("S4R", [10, 2], [4, 1])[1]
        + STEEL
        + f"*SHELL SECTION, ELSET=ALL, MATERIAL=STEEL, OFFSET={offset}\n0.1, 5\n"
    )
    text += "*SURFACE, NAME=UPPER\nALL, SPOS\n*SURFACE, NAME=LOWER\nALL, SNEG\n*BOUNDARY\nleft, 1, 6\n"
    assert np.sign(solve(text + step(load))[0][10][2]) == sign


ASSEMBLY = """*Heading
** Two blocks in a row, the second of them turned about their axis
*Preprint, echo=NO, model=NO
*Part, name=Block
*Include, input=block.inp.gz
*Solid Section, elset=ALL, material=STEEL
,
*End Part
*Assembly, name=Assembly
*Instance, name=Block-1, part=Block
*End Instance
*Instance, name=Block-2, part=Block
10., 0., 0.
10., 1., 0.5, 11., 1., 0.5, 180.
*End Instance
*Node
1, 25., 1., 0.5
*Nset, nset="Load point"
1,
*Tie, name=Glue, adjust=yes
Block-2.left_face, Block-1.right_face
*Coupling, constraint name=Grip, ref node="Load point", surface=Block-2.right_face
*Distributing, weighting method=UNIFORM
*End Assembly
{steel}*Boundary
Block-1.left, XSYMM
Block-1.bottom, 2, 2
Block-1.back, 3, 3
*Step, name=Pull, nlgeom=NO
A description
*Static
1., 1., 1e-05, 1.
*Cload
"Load point", 1, 400.
*Restart, write, frequency=0
*Output, field, variable=PRESELECT
*End Step
"""


def test_an_assembly_of_abaqus(solve, tmp_path):
    (tmp_path / "block.inp.gz").write_bytes(gzip.compress(BOX.lower().encode()))
    displacement, imported = solve(ASSEMBLY.format(steel=STEEL))
    points = POINTS | {100 + node: np.array([10 + x, 2 - y, 1 - z]) for node, (x, y, z) in POINTS.items()}
    assert_uniform(displacement, np.array([1, -NU, -NU]) * 200 / E, points)
    assert "points: {Load_point: [25, 1, 0.5]}" in imported.files["case.yaml"]
    assert "raised by 100" in " ".join(imported.notes)


def test_springs_of_the_assembly_between_nodes_of_instances(solve, tmp_path):
    (tmp_path / "block.inp.gz").write_text(BOX)
    pairs = "".join(f"{k}, Block-1.{8 + k}, Block-2.{5 - k}\n" for k in range(1, 5))
    springs = "".join(
        f"*Element, type=Spring2, elset=K{axis}\n{pairs.replace(', Block-1', f'{axis}, Block-1')}"
        f"*Spring, elset=K{axis}\n{axis}, {axis}\n50.\n"
        for axis in (1, 2, 3)
    )
    tie = "*Tie, name=Glue, adjust=yes\nBlock-2.left_face, Block-1.right_face\n"
    displacement, _ = solve(ASSEMBLY.format(steel=STEEL).replace(tie, springs))
    assert displacement[109][0] == pytest.approx(200 / E * 20 + 400 / (4 * 50))


def test_the_bulk_goes_into_tables(solve):
    points, text = grid("C3D8", [10, 2, 1], [4, 2, 2])
    held = "".join(f"{node}, 1, 1, {x * y + z}\n" for node, (x, y, z) in points.items())
    forces = "".join(f"{node}, 2, {node}\n" for node in points)
    displacement, imported = solve(
        f"{text}{STEEL}{SOLID}*BOUNDARY\nleft, 2, 3\n" + step("*BOUNDARY", held, "*CLOAD", forces)
    )
    assert list(imported.files) == ["case.yaml", "mesh.inp", "motions.csv", "forces.csv"]
    assert len(imported.files["case.yaml"].splitlines()) < 35
    np.testing.assert_allclose([each[0] for each in displacement.values()], [x * y + z for x, y, z in points.values()])


def test_a_bed_of_springs_on_nodes_of_their_own(solve):
    points, text = grid("C3D8", [10, 2, 1], [4, 2, 1])
    under = [node for node, point in points.items() if point[2] == 0]
    text += "*NODE, NSET=GROUND\n" + "".join(f"{100 + k}, {points[k][0]}, {points[k][1]}, -1\n" for k in under)
    text += "*ELEMENT, TYPE=SPRINGA, ELSET=BED\n" + "".join(f"{100 + k}, {k}, {100 + k}\n" for k in under)
    text += f"*SPRING, ELSET=BED\n\n4\n{STEEL}{SOLID}*BOUNDARY\nGROUND, 1, 3\nleft, 1, 2\n"
    displacement, imported = solve(text + step("*CLOAD\nback, 3, 2"))
    np.testing.assert_allclose([each[2] for each in displacement.values()], 0.5)
    assert set(imported.files) == {"case.yaml", "mesh.inp", "springs.csv", "motions.csv", "forces.csv", "points.csv"}


def test_the_hint_makes_a_valid_case(tmp_path, capsys):
    (tmp_path / "job.inp").write_text(BAR + step(PULL) + step())
    assert main(["init", str(tmp_path / "new"), "--from", str(tmp_path / "job.inp")]) == 0
    assert "note: The case is the state at the end of the last of the 2 steps." in capsys.readouterr().out
    text = (tmp_path / "new/case.yaml").read_text()
    assert "# - The case is the state" in text
    hint = text.partition("such as ")[2].partition("\n")[0]
    (tmp_path / "new/case.yaml").write_text(text.replace("  E: 200000", f"  {hint}").replace("# units", "units"))
    case = read_case(tmp_path / "new/case.yaml")
    assert list(build_problem(case, "deck").scalars.random) == ["E"]


@pytest.mark.slow
def test_the_commands_keep_the_decks_node_numbers(tmp_path):
    (tmp_path / "job.inp").write_text(BAR.replace("*NODE, NSET=ALL\n", "*NODE, NSET=ALL\n77, 5, 5, 5\n") + step(PULL))
    command("init", tmp_path / "new", "--from", tmp_path / "job.inp")
    command("solve", tmp_path / "new/case.yaml", "--out", tmp_path / "out")
    result = xr.load_dataset(next((tmp_path / "out").rglob("deck.nc")))
    assert_uniform(dict(zip(result.node_id.values, result.displacement.values, strict=True)), [1e-3, -25e-5, -25e-5])
