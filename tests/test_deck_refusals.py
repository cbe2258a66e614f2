"""What an imported deck cannot mean here is refused by line and keyword, and leaves nothing behind."""

from contextlib import suppress

import numpy as np
import pytest
from decks import SOLID, STEEL, grid, line_of, step
from helpers import damage

import statfem
from statfem.case.from_deck.importing import import_deck
from statfem.cli.main import main

MODEL = grid("C3D8", [10, 2, 1], [2, 1, 1])[1] + STEEL
BAR = MODEL + SOLID + "*BOUNDARY\nleft, 1, 3\n"
LOAD = "*CLOAD\nright, 2, 1"
RUN = step(LOAD)
PRINTED = step(LOAD, "*NODE FILE\nU")
BEAM = STEEL + "*BEAM SECTION, ELSET=ALL, MATERIAL=STEEL, SECTION=RECT\n2, 3\n*BOUNDARY\n1, 1, 6\n"
SKIN = "*ELEMENT, TYPE=S4, ELSET=SKIN\n3, 9, 11, 12, 10\n*SHELL SECTION, ELSET=SKIN, MATERIAL=STEEL\n0.1\n"
TIP = step("*CLOAD\nTIP, 2, 1", "*NODE FILE\nU")


@pytest.fixture
def path(tmp_path):
    return tmp_path / "job.inp"


@pytest.mark.parametrize(
    ("text", "line", "message"),
    [
        (MODEL + "*PLASTIC\n200, 0\n" + SOLID + RUN, "*PLASTIC", "Only elastic.*`command`"),
        (BAR + "*SURFACE INTERACTION, NAME=A\n*CONTACT PAIR\n" + RUN, "*CONTACT PAIR", "Contact is not"),
        (BAR + RUN + "*STEP\n*FREQUENCY\n3\n*END STEP\n", "*FREQUENCY", r"Only \*STATIC"),
        (BAR + "*Novel Keyword\n" + RUN, "*Novel Keyword", "not supported"),
        (BAR + step(LOAD, options=", PERTURBATION"), "*STEP, PERTURBATION", "PERTURBATION"),
        (BAR + RUN.replace("*STATIC", "*STATIC, RIKS"), "*STATIC, RIKS", "RIKS"),
        (BAR + step("*BOUNDARY, TYPE=VELOCITY\n3, 1, 1, 1"), "*BOUNDARY, TYPE=VELOCITY", "VELOCITY"),
        (BAR + step("*BOUNDARY\n3, 11, 11, 300"), "3, 11, 11, 300", "degree of freedom '11'"),
        (BAR + step("*BOUNDARY\n3, 4, 4, 0.1"), "3, 4, 4, 0.1", "has no `rx`"),
        (BAR + step("*CLOAD\n3, 5, 1"), "3, 5, 1", "Nothing carries `my`"),
        (BAR + "*NODE\n90, 5, 5, 5\n" + step("*CLOAD\n90, 1, 1"), "90, 1, 1", "Nothing carries `fx`"),
        (BAR + step("*CLOAD\n3, 1, 1, 7"), "3, 1, 1, 7", "first 3 fields"),
        (BAR + step("*CLOAD\n99, 1, 1"), "99, 1, 1", "no node 99"),
        (BAR + "*NSET, NSET=right\n9\n" + RUN, "right, 2, 1", "lists a member twice"),
        (BAR + step("*DLOAD\n2, P4NU, 1"), "2, P4NU, 1", "'P4NU'"),
        (BAR + step("*DLOAD\n1, P4, 1"), "1, P4, 1", "inside the part"),
        (BAR.replace("*DENSITY\n2e-3\n", "") + step("*DLOAD\nALL, GRAV, 1, 0, 1"), "ALL, GRAV, 1, 0, 1", "DENSITY"),
        (BAR + step("*DLOAD\nALL, GRAV, 1, 0, 1") + step("*DLOAD\n1, GRAV, 2, 0, 1"), "1, GRAV, 2, 0, 1", "earlier"),
        (BAR + step("*DLOAD\nALL,CENTRIF,1,,,,1\nALL,CENTRIF,1,,,,,1"), "ALL,CENTRIF,1,,,,,1", "only one axis"),
        (BAR + RUN + step(LOAD, "*CLOAD, OP=NEW"), "*CLOAD, OP=NEW", "first"),
        (BAR.replace("0.25\n*DENS", "0.25, 0\n1e5, 0.25, 500\n*DENS") + RUN, "*ELASTIC", "temperature"),
        (BAR.replace("0.25\n*DENS", "0.5\n*DENS") + RUN, "*ELASTIC", "Poisson"),
        (BAR.replace("*ELASTIC", "*HYPERELASTIC, NEO HOOKE") + RUN, "*HYPERELASTIC, NEO HOOKE", "without NLGEOM"),
        (BAR + "*MPC\nPLANE, 1, 2, 3, 4\n" + RUN, "*MPC", "'PLANE'"),
        (BAR + "*EQUATION\n3\n3, 1, 1, 6, 1, -1\n" + RUN, "3", "Expected a count"),
        (BAR.replace(SOLID, "") + RUN, "*ELEMENT, TYPE=C3D8, ELSET=ALL", "no section"),
        (BAR.replace("=C3D8", "=CAX8") + RUN, "*ELEMENT, TYPE=CAX8, ELSET=ALL", "axisymmetric"),
        (BAR + SKIN + step("*DSLOAD\nright_face, P, 1"), "right_face, P, 1", "Shells cover"),
        (MODEL + SOLID + RUN, "*STEP", "move freely"),
        (BAR + RUN.replace("*END STEP", ""), "*STEP", "never ends"),
        (BAR, "*BOUNDARY", r"No \*STEP"),
        (line_of("B31", 2) + BEAM + TIP.replace("*STEP", "*STEP, NLGEOM"), "*STEP, NLGEOM", "with beams"),
    ],
    ids=lambda value: value[-20:].replace("\n", " "),
)
def test_refusals(path, text, line, message):
    path.write_text(text)
    number = len(text.splitlines()) - text.splitlines()[::-1].index(line)
    with pytest.raises(statfem.InputError, match=rf"(?s)job\.inp: .*line {number}, \*[A-Z ]+: .*{message}"):
        import_deck(path)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (BAR.replace("=C3D8", "=C3D8R") + RUN, "C3D8R has one integration point"),
        (grid("C3D20R", [10, 2, 1], [2, 1, 1])[1] + BAR[BAR.index("*MATERIAL") :] + RUN, "lack neighbours"),
        (BAR.replace("0.25\n*DENS", "0.499\n*DENS") + PRINTED, "nearly incompressible"),
        (line_of("B32", 2) + BEAM + TIP, "CalculiX expands them"),
        (grid("CPS4", [10, 2], [4, 1])[1] + STEEL + SOLID + "9\n*BOUNDARY\nleft, 1, 2\n" + PRINTED, "one layer"),
    ],
    ids=lambda value: value[-20:].replace("\n", " "),
)
def test_a_formulation_that_matters_needs_consent(path, text, message):
    path.write_text(text)
    with pytest.raises(statfem.InputError, match=rf"line \d+, \*ELEMENT: .*{message}.*--approximate"):
        import_deck(path)
    imported = import_deck(path, approximate=True)
    assert any(note.startswith("Warning") and message in note for note in imported.differences)
    assert message in " ".join(line.lstrip("# ") for line in imported.files["case.yaml"].splitlines())


@pytest.mark.parametrize(
    "text",
    [
        line_of("B31", 16) + BEAM + TIP,
        BAR.replace("=C3D8", "=C3D8R").replace("0.25\n*D", "0\n*D") + RUN.replace("2, 1", "1, 1"),
    ],
    ids=["beam", "brick"],
)
def test_a_formulation_that_hardly_matters_gets_a_note(path, text):
    path.write_text(text)
    (note,) = import_deck(path).differences
    assert note.startswith("line ")


def test_nothing_is_left_behind_or_overwritten(path, tmp_path, capsys):
    arguments = ["init", str(tmp_path / "new"), "--from", str(path)]
    path.write_text(BAR + "*PLASTIC\n" + RUN)
    assert main(arguments) == 1
    assert not (tmp_path / "new").exists()
    path.write_text(BAR + RUN)
    (tmp_path / "new").mkdir()
    (tmp_path / "new/mesh.inp").write_text("mine")
    assert main(arguments) == 1
    assert "already holds mesh.inp" in capsys.readouterr().err
    assert [(each.name, each.read_text()) for each in (tmp_path / "new").iterdir()] == [("mesh.inp", "mine")]


def test_a_damaged_deck_gives_no_traceback(path):
    joined = "*NODE\n90, 12, 1, 0\n*RIGID BODY, NSET=right, REF NODE=90\n*TRANSFORM, NSET=left\n1,1,0, 0,1,0\n"
    joined += "*EQUATION\n2\n2, 1, 1, 5, 1, -1\n*ELEMENT, TYPE=SPRING1, ELSET=K\n9, 3\n*SPRING, ELSET=K\n2\n10\n"
    rest = (STEEL + SOLID + "*BOUNDARY\nleft, 1, 3\n" + joined + step(LOAD, "*DLOAD\nALL, GRAV, 1, 0, 0, 1")).encode()
    random = np.random.default_rng(0)
    for _ in range(60):
        path.write_bytes(MODEL.removesuffix(STEEL).encode() + damage(rest, random))
        with suppress(statfem.InputError):
            import_deck(path)


def test_the_edge_of_a_shell_that_is_tied_to_a_solid_needs_consent(path):
    sheet = "*NODE, NSET=EDGE\n21, 10, 0, 0.5\n22, 10, 2, 0.5\n*NODE\n23, 15, 2, 0.5\n24, 15, 0, 0.5\n"
    sheet += SKIN.replace("9, 11, 12, 10", "21, 22, 23, 24") + "*SURFACE, NAME=RIM, TYPE=NODE\nEDGE\n"
    path.write_text(BAR + sheet + "*TIE, NAME=T\nRIM, right_face\n" + RUN)
    with pytest.raises(statfem.InputError, match=r"\*TIE: .*hinge.*--approximate"):
        import_deck(path)
    assert any("tied to a solid" in note for note in import_deck(path, approximate=True).notes)


def test_beams_without_shear_strain_need_consent_if_they_are_short(path):
    run = BEAM + step("*CLOAD\nTIP, 2, 1")
    path.write_text(line_of("B33", 2) + run)
    assert any("no shear strain" in note and "hardly" in note for note in import_deck(path).differences)
    path.write_text(line_of("B33", 2, length=6) + run)
    with pytest.raises(statfem.InputError, match=r"B33 has no shear strain.*about 16%.*--approximate"):
        import_deck(path)  # shear adds 3 E I / (k G A L²) = 3/16, which is 3/19 of the whole
