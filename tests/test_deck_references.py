"""Imported decks against CalculiX: its own test decks, and ours where those leave a meaning open."""

import os
import re
from collections import Counter
from pathlib import Path

import numpy as np
import pytest
from decks import SOLID, STEEL, by_calculix, difference, filed, grid, line_of, needs_ccx, printed, solved, step, text_of
from helpers import outside_file

import statfem

pytestmark = [pytest.mark.slow, needs_ccx]

SUITE = Path("/usr/share/doc/calculix-ccx-test/examples/test")
EXACT, NEAR = 1e-4, 1e-2


def reference_of(deck):
    """The shipped displacements, unless they may be in a node's own axes."""
    text = text_of(deck)
    requests = re.findall(r"(?im)^\*NODE ?(?:PRINT|FILE).*", text)
    if re.search(r"(?im)^\*TRANSFORM", text) and not all("GLOBAL=YES" in each.upper() for each in requests):
        return {}
    stem = deck.name.partition(".inp")[0]
    kinds = (("dat", printed), ("frd", filed))
    return next(
        filter(None, (read(text_of(each)) for kind, read in kinds for each in SUITE.glob(f"{stem}.{kind}.ref*"))), {}
    )


def test_each_of_calculixs_decks_is_matched_or_refused(tmp_path):
    decks = sorted(SUITE.glob("*.inp*"))
    if not decks:
        assert not os.environ.get("STATFEM_NEEDS_DECKS"), f"{SUITE} is empty; `.ci/install` should have filled it"
        pytest.skip("Debian's calculix-ccx-test is not installed, or its folder under /usr/share/doc is left out")
    counts, wrong = Counter(), {}
    for deck in decks:
        try:
            ours, imported = solved(deck, tmp_path / deck.name)
        except statfem.InputError as error:
            assert re.match(rf"{re.escape(str(deck))}: line \d+, \*[A-Z]", str(error))
            counts["refused"] += 1
            continue
        source, theirs = "shipped", reference_of(deck)
        if not theirs.keys() & ours.keys():
            source, theirs = "ccx", by_calculix(text_of(deck), tmp_path / deck.name / "ccx")
        if (gap := difference(ours, theirs)) > (NEAR if imported.differences else EXACT):
            wrong[deck.name] = gap
        counts[source, EXACT if gap <= EXACT else NEAR] += 1
    print(len(decks), "decks:", dict(counts))
    assert not wrong
    assert counts["shipped", EXACT] >= 45


def test_the_lug_on_springs(tmp_path):
    deck = outside_file("faults/verdicts/lug/flex.inp")
    ours, imported = solved(deck, tmp_path / "case")
    assert difference(ours, by_calculix(text_of(deck), tmp_path / "ccx")) < EXACT
    assert len(imported.files["case.yaml"].splitlines()) < 30


def block(kind="C3D8", material=STEEL, section=SOLID):
    return grid(kind, [10, 2, 2], [4, 2, 2])[1] + material + section + "*BOUNDARY\nleft, 1, 3\n"


def rubber(form):
    material = f"*MATERIAL, NAME=STEEL\n*HYPERELASTIC, {form}\n"
    return block("C3D20R", material) + step("*BOUNDARY\nright, 1, 1, 3", options=", NLGEOM")


SHEAR = "*CLOAD\nright, 2, 1"
WOOD = "*MATERIAL, NAME=STEEL\n*ELASTIC, TYPE=ENGINEERING CONSTANTS\n1e5,2e4,3e4,.2,.25,.3,5e3,6e3\n7e3\n"
TURNED = "*ORIENTATION, NAME=O\n1,1,0, 0,1,1\n2, 25\n"
POINT = "*NODE\n900, 12, 3, 1\n"
AMPLITUDE = "*AMPLITUDE, NAME=A\n0,0, 1,2, 4,3\n*AMPLITUDE, NAME=T, TIME=TOTAL TIME\n0,0, 1,2, 4,3\n"
COUPLING = POINT + "*COUPLING, REF NODE=900, SURFACE=right_face, CONSTRAINT NAME=C\n"
OWN_DECKS = {
    "steps": block()
    + AMPLITUDE
    + step("*CLOAD, AMPLITUDE=A\nright, 2, 1", "*DLOAD, AMPLITUDE=T\nALL, GRAV, 50, 0, 1, 1\ntop_face, P, 1")
    + step("2, 2", "*CLOAD\nright, 3, 1\nright, 3, 2", "*DLOAD\ntop_face, P, 3"),
    "transform": block()
    + "*TRANSFORM, NSET=right, TYPE=C\n0,-1,-1, 1,-1,-2\n"
    + step(SHEAR, "*BOUNDARY\nright, 1, 1, 0.001"),
    "orientation": block(material=WOOD + TURNED, section=SOLID.replace("\n", ", ORIENTATION=O\n")) + step(SHEAR),
    "kinematic": block() + COUPLING + "*KINEMATIC\n1, 3\n" + step("*CLOAD\n900, 4, 1\n900, 2, 1"),
    "distributing": block() + COUPLING + "*DISTRIBUTING\n1, 6\n" + step("*CLOAD\n900, 6, 1\n900, 3, 1"),
    "spring": block()
    + POINT
    + TURNED.replace("2, 25\n", "")
    + "*ELEMENT, TYPE=SPRING2, ELSET=K\n900, 45, 900\n*SPRING, ELSET=K, ORIENTATION=O\n2, 2\n3000.\n"
    + step(SHEAR, "*BOUNDARY\n900, 1, 3"),
    "mooney": rubber("MOONEY-RIVLIN\n1, 0.3, 0.3"),
    "yeoh": rubber("YEOH\n1, -0.1, 0.05, 0.3, 0.02, 0.01"),
}


@pytest.mark.parametrize("name", OWN_DECKS)
def test_meanings_that_calculixs_decks_leave_open(tmp_path, name):
    (tmp_path / "job.inp").write_text(OWN_DECKS[name])
    ours, _ = solved(tmp_path / "job.inp", tmp_path / "case")
    assert difference(ours, by_calculix(OWN_DECKS[name], tmp_path / "ccx")) < EXACT


def cantilever(kind, count):
    if kind.startswith("B"):
        section = "*BEAM SECTION, ELSET=ALL, MATERIAL=STEEL, SECTION=RECT\n2, 3\n0, 0, 1\n*BOUNDARY\n1, 1, 6\n"
        return line_of(kind, count) + STEEL + section + step("*CLOAD\nTIP, 2, 1\nTIP, 3, 1", "*NODE FILE\nU")
    if kind.startswith("S"):
        section, load = "*SHELL SECTION, ELSET=ALL, MATERIAL=STEEL\n1\n*BOUNDARY\nleft, 1, 6\n", "ALL, P, 1"
    else:
        section, load = SOLID + f"{800 / count**2}\n*BOUNDARY\nleft, 1, 2\n", "ALL, GRAV, 1, 0, 1, 0"
    return grid(kind, [100, 20], [count, count // 4])[1] + STEEL + section + step(f"*DLOAD\n{load}", "*NODE FILE\nU")


@pytest.mark.parametrize("kind", ["B31", "B32", "B32R", "S4", "S8R", "CPS4"])
def test_expanded_elements_are_refused_until_they_are_near(tmp_path, kind):
    for count in (4, 32):
        (tmp_path / "job.inp").write_text(text := cantilever(kind, count))
        ours, imported = solved(tmp_path / "job.inp", tmp_path / f"case{count}", approximate=count == 4)
        is_far = difference(ours, by_calculix(text, tmp_path / f"ccx{count}")) > NEAR
        assert is_far == np.any([each.startswith("Warning") for each in imported.differences]) == (count == 4)
