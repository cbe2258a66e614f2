"""CalculiX's `.dat` file, as the program writes it for one brick under tension: ux = sxx / 1000 at its end."""

import shutil
import subprocess

import numpy as np
import pytest

import statfem
from statfem.external.tables import read_solution
from statfem.units import Units

pytestmark = pytest.mark.skipif(not shutil.which("ccx"), reason="needs CalculiX: apt-get install calculix-ccx")

CORNERS = [(x, y, z) for z in (0, 1) for x, y in ((0, 0), (1, 0), (1, 1), (0, 1))]
MESH = (
    "*NODE, NSET=NALL\n"
    + "".join(f"{node},{x},{y},{z}\n" for node, (x, y, z) in enumerate(CORNERS, 1))
    + "*ELEMENT, TYPE=C3D8, ELSET=EALL\n1,1,2,3,4,5,6,7,8\n*NSET, NSET=LEFT\n1,4,5,8\n*NSET, NSET=RIGHT\n2,3,6,7\n"
    + "*NSET, NSET=BOTH\nLEFT,RIGHT\n*SURFACE, NAME=END\n1,S4\n"
)
WALL = (
    "*NODE, NSET=WALL\n"
    + "".join(f"{node},{x + 1.01},{3 * y - 1},{3 * z - 1}\n" for node, (x, y, z) in enumerate(CORNERS, 11))
    + "*ELEMENT, TYPE=C3D8, ELSET=WALL\n2,11,12,13,14,15,16,17,18\n*SURFACE, NAME=FACE\n2,S6\n"
    + "*SURFACE INTERACTION, NAME=TOUCH\n*SURFACE BEHAVIOR, PRESSURE-OVERCLOSURE=LINEAR\n1e5,1.\n"
    + "*CONTACT PAIR, INTERACTION=TOUCH, TYPE=SURFACE TO SURFACE\nEND,FACE\n*BOUNDARY\nWALL,1,3\n"
    + "*SOLID SECTION, ELSET=WALL, MATERIAL=M\n"
)
U, S = "*NODE PRINT, NSET=NALL\nU\n", "*EL PRINT, ELSET=EALL\nS\n"
HALVES = "*NODE PRINT, NSET=LEFT\nU\n*NODE PRINT, NSET=RIGHT\nU\n"
SECTION = "*SECTION PRINT, SURFACE=END, NAME=CUT\nSOF\n"


def step(procedure, stress=None, prints="", option=""):
    load = "" if stress is None else f"*CLOAD\nRIGHT,1,{stress / 4}\n"
    return f"*STEP{option}\n{procedure}\n{load}{prints}*END STEP\n"


def static(stress, prints=""):
    return step("*STATIC", stress, prints)


def reset(stress, prints=""):
    return step("*STATIC, TIME RESET", stress, prints)


def frequency(modes, prints=""):
    return step(f"*FREQUENCY, STORAGE=YES\n{modes}", prints=prints)


def buckle(modes, prints="", stress=-4):
    return step(f"*BUCKLE\n{modes}", stress, prints)


def solve(folder, *steps, model="", material="", section=""):
    (folder / "mesh.inp").write_text(MESH)
    (folder / "job.inp").write_text(
        f"{MESH}*MATERIAL, NAME=M\n*ELASTIC\n1000.,0.\n*DENSITY\n1e-3\n{material}{model}"
        f"*SOLID SECTION, ELSET=EALL, MATERIAL=M{section}\n*BOUNDARY\nLEFT,1,1\n1,2,3\n4,3,3\n5,2,2\n{''.join(steps)}"
    )
    subprocess.run(["ccx", "job"], cwd=folder, capture_output=True, check=True)
    return read_solution(statfem.read_mesh(folder / "mesh.inp"), Units(), folder / "job.dat")


def assert_stretched(fields, stress):
    np.testing.assert_allclose(fields["displacement"], np.multiply(CORNERS, [stress / 1000, 0, 0]), atol=1e-7)
    np.testing.assert_allclose(fields["stress"], [[stress, *[0] * 8]], atol=1e-4)


FIRST = static(100, U + S)
ENDING_AT_100 = {
    "a mode": [FIRST, frequency(1)],
    "modes": [FIRST, frequency(3)],
    "a prestressed mode": [FIRST, step("*FREQUENCY\n1", option=", PERTURBATION")],
    "modes with other requests": [FIRST, frequency(2, HALVES)],
    "a buckling mode": [FIRST, buckle(1)],
    "buckling modes": [FIRST, buckle(2)],
    "buckling under the same load": [FIRST, buckle(1, stress=100)],
    "prestressed buckling": [FIRST, step("*BUCKLE\n1", -4, option=", PERTURBATION")],
    "buckling without U": [FIRST, buckle(1, "*NODE PRINT, NSET=NALL, FREQUENCY=0\nU\n")],
    "buckling with a sparse request": [FIRST, buckle(2, "*NODE PRINT, NSET=NALL, FREQUENCY=2\nU\n")],
    "buckling with a section": [static(100, U + S + SECTION), buckle(1)],
    "buckling twice, and modes": [FIRST, buckle(1), buckle(2, stress=-8), frequency(2)],
    "Green's functions": [FIRST, step("*GREEN", 200)],
    "a harmonic response": [FIRST, frequency(2), step("*STEADY STATE DYNAMICS\n1.,2.,2", 200)],
    "after a mode": [static(50, U + S), frequency(1), static(100)],
    "after modes": [static(50, U + S), frequency(2), static(100)],
    "after a mode of another set": [static(50, U), frequency(1), static(100, U.replace("NALL", "BOTH") + S)],
    "after modes without U": [static(50, U), frequency(2, "*NODE PRINT, NSET=LEFT, TOTALS=ONLY\nRF\n"), FIRST],
    "after modes without S": [frequency(3, U), static(100, S + U)],
    "after buckling": [static(50, U + S), buckle(1), static(100)],
    "after modes that print nothing": [frequency(1), FIRST],
    "after buckling that prints nothing": [buckle(1), FIRST],
    "a second step": [static(50, U + S), static(100)],
    "a reset time": [static(50, U + S), reset(100)],
    "a reset time, with a set that stays": [static(50, HALVES + S), reset(70), reset(100)],
    "a reset time, with another set": [static(50, U + S), reset(100, HALVES)],
    "requests made twice": [static(50, S + U + S + U), reset(100), buckle(1)],
    "sets that overlap": [static(100, U + S + HALVES)],
    "further blocks": [
        static(100, U + "RF\n" + S + "E,ME,ENER,EVOL,ELSE,COORD\n*NODE PRINT, NSET=LEFT, TOTALS=ONLY\nRF\n" + SECTION)
    ],
}


@pytest.mark.parametrize("steps", ENDING_AT_100.values(), ids=ENDING_AT_100)
def test_the_last_static_state_is_read(tmp_path, steps):
    assert_stretched(solve(tmp_path, *steps), 100)


def test_a_table_of_stresses_replaces_all_those_of_the_file(tmp_path):
    assert "point_stress" in solve(tmp_path, FIRST)
    (tmp_path / "own.csv").write_text("cell,sxx,syy,szz,sxy,syz,sxz\n1,7,0,0,0,0,0\n")
    mesh = statfem.read_mesh(tmp_path / "mesh.inp")
    fields = read_solution(mesh, Units(), tmp_path / "job.dat", tmp_path / "own.csv")
    assert list(fields) == ["displacement", "stress"] and fields["stress"][0, 0] == 7


def test_plastic_strain_is_passed_over(tmp_path):
    hardening = "*PLASTIC\n1000.,0.\n2000.,1.\n"
    assert_stretched(solve(tmp_path, static(100, U + S + "PEEQ\n"), material=hardening), 100)
    fields = solve(tmp_path, static(100, U + "*EL PRINT, ELSET=EALL\nPEEQ\n"), material=hardening)
    assert list(fields) == ["displacement"] and fields["displacement"].max() == pytest.approx(0.1)


def test_contact_results_are_passed_over(tmp_path):
    contact = "*CONTACT PRINT\nCSTR,CDIS,CELS,CNUM\n*CONTACT PRINT, SLAVE=END, MASTER=FACE\nCF,CFN,CFS\n"
    fields = solve(tmp_path, step("*STATIC\n0.1,1.", 100, U + S + contact), model=WALL)
    assert_stretched(fields, 1000 * (100 + 1e5 * 0.01) / (1000 + 1e5))  # the bar and the wall share the load


def test_an_earlier_stress_does_not_join_a_later_displacement(tmp_path):
    fields = solve(tmp_path, static(50, U + S), reset(100, "*EL PRINT, ELSET=EALL\nE\n"))
    assert list(fields) == ["displacement"] and fields["displacement"].max() == pytest.approx(0.1)


@pytest.mark.parametrize("name", ["G", "L", "1", "FIBRE"])
def test_an_orientation_of_any_name_needs_global_output(tmp_path, name):
    turned = {"model": f"*ORIENTATION, NAME={name}\n0,1,0,-1,0,0\n", "section": f", ORIENTATION={name}"}
    with pytest.raises(statfem.InputError, match=r"job.dat: .* local frame. Add GLOBAL=YES"):
        solve(tmp_path, FIRST, **turned)
    assert_stretched(solve(tmp_path, static(100, U + "*EL PRINT, ELSET=EALL, GLOBAL=YES\nS\n"), **turned), 100)


def test_transformed_nodes_need_global_output(tmp_path):
    turned = "*TRANSFORM, NSET=RIGHT\n1,0,0,0,0,1\n"
    with pytest.raises(statfem.InputError, match="local frame"):
        solve(tmp_path, FIRST, model=turned)
    assert_stretched(solve(tmp_path, static(100, "*NODE PRINT, NSET=NALL, GLOBAL=YES\nU\n" + S), model=turned), 100)


@pytest.mark.parametrize(
    ("steps", "message"),
    [
        ([frequency(1, U + S)], "only results of frequency"),
        ([buckle(1, U + S)], "only results of frequency"),
        ([static(100), frequency(2, U)], "only results of frequency"),
        ([static(100), buckle(2, U)], "only results of frequency"),
        ([static(100), frequency(1)], "no displacements"),
        ([FIRST, static(200, "*NODE PRINT, NSET=LEFT\nRF\n")], "no displacements at the last time"),
        ([FIRST, reset(200, "*NODE PRINT, NSET=LEFT\nRF\n")], "no displacements at the last time"),
    ],
)
def test_a_file_without_the_final_displacements_is_refused(tmp_path, steps, message):
    with pytest.raises(statfem.InputError, match=message):
        solve(tmp_path, *steps)
