"""Shells against patch tests, plate theory, and the standard problems of MacNeal and Harder (1985)."""

import numpy as np
import pytest
from structures import BAR, CLAMP, IY, NU, PIN, E, Solved, problem_of, surface

import statfem
from statfem.fields.recovery import Recovery

CELLS = ["quad", "triangle"]


def shell(mesh, thickness, modulus=E, nu=NU, **keys):
    sections = [{"shell": {"thickness": thickness}}, *keys.pop("sections", [])]
    return Solved(mesh, analysis="shell", sections=sections, parameters={"E": modulus, "nu": nu}, **keys)


@pytest.mark.parametrize("thickness", [1e-3, 0.05])
@pytest.mark.parametrize("cell", CELLS)
def test_a_distorted_patch_has_the_uniform_membrane_force_and_moment(cell, thickness):
    x, y = np.array([[0, 0], [24, 0], [24, 12], [0, 12], [4, 2], [18, 3], [16, 8], [8, 8]]).T / 100
    quads = np.array([[0, 1, 5, 4], [1, 2, 6, 5], [2, 3, 7, 6], [3, 0, 4, 7], [4, 5, 6, 7]])
    mesh = statfem.make_mesh(
        np.column_stack([x, y]), {cell: quads if cell == "quad" else quads[:, [0, 1, 2, 0, 2, 3]].reshape(-1, 3)}
    )
    exact = {"ux": x + y / 2, "uy": y + x / 2, "uz": (x * x + x * y + y * y) / 2, "rx": y + x / 2, "ry": -x - y / 2}
    supports = [
        {"at": {"node": node + 1}} | {key: 1e-3 * each[node] for key, each in exact.items()} for node in range(4)
    ]
    patch = shell(mesh, thickness, 1e6, 0.25, supports=supports)
    np.testing.assert_allclose(patch.fields["displacement"].T, 1e-3 * np.array(list(exact.values())[:3]), atol=1e-12)
    stress = np.array([4000 / 3, 4000 / 3, 400])
    np.testing.assert_allclose(
        patch.fields["shell_force"] / np.r_[stress * thickness, stress * thickness**3 / 12], 1, rtol=1e-6
    )


@pytest.mark.parametrize(("cell", "divisions"), [("quad", 16), ("triangle", 32)])
def test_scordelis_lo_roof(cell, divisions):
    mesh = surface(
        lambda s, t: (25 * s, 25 * np.sin(np.radians(40 * t)), 25 * np.cos(np.radians(40 * t))), divisions, cell
    )
    supports = [
        {"at": "left", "uy": 0, "uz": 0},
        {"at": "right", "ux": 0, "ry": 0, "rz": 0},
        {"at": "bottom", "uy": 0, "rx": 0, "rz": 0},
    ]
    roof = shell(mesh, 0.25, 4.32e8, 0, supports=supports, loads=[{"body_force": [0, 0, -360]}])
    assert roof.u({"set": "top", "x": 25})[2] == pytest.approx(-0.3024, rel=0.02)


@pytest.mark.parametrize("cell", CELLS)
def test_pinched_cylinder(cell):
    mesh = surface(lambda s, t: (300 * s, 300 * np.sin(np.pi / 2 * t), 300 * np.cos(np.pi / 2 * t)), 32, cell)
    supports = [{"at": "left", "uy": 0, "uz": 0, "rx": 0}, {"at": "right", "ux": 0, "ry": 0, "rz": 0}]
    supports += [{"at": "bottom", "uy": 0, "rx": 0, "rz": 0}, {"at": "top", "uz": 0, "rx": 0, "ry": 0}]
    at = {"set": "bottom", "x": 300}
    cylinder = shell(mesh, 3, 3e6, 0.3, supports=supports, loads=[{"at": at, "force": [0, 0, -0.25]}])
    assert cylinder.u(at)[2] == pytest.approx(-1.8248e-5, rel=0.02)
    assert [each.kind for each in cylinder.problem.singularities] == ["point load"]


@pytest.mark.parametrize(
    ("thickness", "force", "expected"), [(0.32, 1, [1.754e-3, 5.424e-3]), (0.0032, 1e-6, [1.294e-3, 5.256e-3])]
)
@pytest.mark.parametrize("cell", CELLS)
def test_twisted_beam(cell, thickness, force, expected):
    mesh = surface(
        lambda s, t: (12 * s, 1.1 * (t - 0.5) * np.cos(np.pi / 2 * s), 1.1 * (t - 0.5) * np.sin(np.pi / 2 * s)),
        [48, 8] if cell == "quad" else [96, 16],
        cell,
    )
    for axis, deflection in enumerate(expected, start=1):
        keys = {"supports": [{"at": "left"} | CLAMP], "loads": [{"at": "right", "force": force * np.eye(3)[axis]}]}
        assert shell(mesh, thickness, 29e6, 0.22, **keys).u("right")[axis] == pytest.approx(deflection, rel=0.02)


def plate(cell, slenderness, held, divisions=16):
    mesh, thickness = surface(lambda s, t: (1000 * s, 1000 * t, 0), divisions, cell), 1000 / slenderness
    solved = shell(
        mesh, thickness, supports=[{"at": ["left", "right", "bottom", "top"]} | held], loads=[{"pressure": 1e-6}]
    )
    return solved, 1e-6 * 1000**4 * 12 * (1 - NU**2) / (E * thickness**3)


@pytest.mark.parametrize("slenderness", [100, 10_000])
@pytest.mark.parametrize("cell", CELLS)
def test_a_thin_plate_does_not_lock(cell, slenderness):
    for held, factor in ((PIN, 0.004062), (CLAMP, 0.001265)):
        solved, scale = plate(cell, slenderness, held, 24)
        assert solved.u({"x": 500, "y": 500})[2] == pytest.approx(-factor * scale, rel=0.02)


def test_gauges_on_either_face_and_the_stress_there():
    solved, _ = plate("quad", 100, PIN)
    stress = 6 * 0.0479 * 1e-6 * 1000**2 / 10**2
    strains = solved.read(
        x=500, y=500, z=0, face=["top", "bottom", "middle"], dx=1, dy=0, dz=0, strain=0, sensor=list("abc")
    )
    np.testing.assert_allclose(strains * E / (1 - NU), [-stress, stress, 0], rtol=0.02, atol=1e-9)
    recovery = Recovery(solved.mesh, solved.structure.parts)
    at_sites = recovery.stress(None)(solved.fields["point_stress"], solved.fields["stress"])
    assert at_sites[:, 0].max() == pytest.approx(stress, rel=0.02)
    np.testing.assert_allclose(recovery.positions[at_sites[:, 0].argmax()], [500, 500, -5])


@pytest.mark.parametrize("cell", ["quad8", "quad9", "triangle6"])
def test_quadratic_shells_are_split_with_a_note(cell):
    solved, scale = plate(cell, 100, CLAMP, 12)
    assert solved.u({"x": 500, "y": 500})[2] == pytest.approx(-0.001265 * scale, rel=0.02)
    assert any("split into linear ones" in note for note in solved.mesh.notes)


def test_a_stiffener_and_its_plate_bend_as_one_section():
    mesh = surface(lambda s, t: (2000 * s, 100 * t - 50, 0), [20, 2])
    rib = {"at": {"y": 0}, "beam": BAR, "offset": -27}
    keys = {"supports": [{"at": "left"} | CLAMP], "loads": [{"at": {"x": 2000, "y": 0}, "force": [0, 0, -100]}]}
    panel, inertia = shell(mesh, 4, nu=0, sections=[rib], **keys), IY + 100 * 4**3 / 12 + 1000 * 400 / 1400 * 27**2
    assert panel.u("right")[2] == pytest.approx(-100 * 2000**3 / (3 * E * inertia), rel=0.01)
    assert not panel.problem.singularities


def test_an_orthotropic_shell_follows_its_axes():
    mesh, laminate = (
        surface(lambda s, t: (100 * s, 10 * t, 0), [10, 2]),
        {"E1": 140e3, "E2": 10e3, "nu12": 0, "G12": 5e3},
    )
    keys = {
        "supports": [{"at": "left"} | CLAMP],
        "loads": [{"at": "right", "moment": [0, 10, 0]}],
        "parameters": laminate,
    }
    for angle, modulus in ((0, 140e3), (90, 10e3)):
        regions, sections = [{"axes": {"angle": angle}}], [{"shell": {"thickness": 1}}]
        strip = Solved(mesh, analysis="shell", sections=sections, material="orthotropic", regions=regions, **keys)
        assert strip.u("right")[2] == pytest.approx(-10 * 100**2 / (2 * modulus * 10 / 12), rel=1e-6)


def test_an_angle_about_z_is_refused_in_a_wall():
    wall, sections = surface(lambda s, t: (s, 0, t), [1, 1]), [{"shell": {"thickness": 0.1}}]
    keys = {"material": "orthotropic", "parameters": {"E1": 10, "E2": 1, "nu12": 0.3, "G12": 1}}
    with pytest.raises(statfem.InputError, match="`angle` turns about z"):
        problem_of(wall, analysis="shell", sections=sections, regions=[{"axes": {"angle": 30}}], **keys)


def test_the_weight_follows_an_uncertain_thickness():
    problem = problem_of(
        surface(lambda s, t: (100 * s, 20 * t), [4, 1]),
        analysis="shell",
        parameters={"E": E, "nu": 0, "t": {"uniform": {"low": 1, "high": 3}}},
        sections=[{"shell": {"thickness": 5}}, {"at": {"x": [0, 50]}, "shell": {"thickness": "t"}}],
        supports=[{"at": "left"} | CLAMP],
        loads=[{"body_force": [0, 0, -1]}],
    )
    fields = problem.solver().solve(problem.scalars.means() | {"t": np.array([3.0])}, 1)
    assert fields["reaction"][0, 0, 2] == pytest.approx(1000 * (5 + 3))


@pytest.mark.parametrize(("shells", "is_hinged"), [([1, 2], True), ([0, 1], False)])
def test_a_hinge_between_a_shell_and_a_solid_is_noted(shells, is_hinged):
    block = statfem.generate_mesh("box", size=[1, 1, 1], divisions=1)
    top = [np.flatnonzero((block.points == [x, y, 1]).all(axis=1))[0] for x in (0, 1) for y in (0, 1)]
    rows, count = np.reshape([*top, 8, 9, 10, 11], (4, 2)), 2 * max(shells)
    points = np.vstack([block.points, [[x, y, 1] for x in (2, 3) for y in (0, 1)][:count]])
    quads = [[*rows[k, ::-1], *rows[k + 1]] for k in shells]
    mesh = statfem.make_mesh(points, {"hexahedron": block.blocks[0].nodes, "quad": quads})
    sections = [{"at": {"z": 1}, "shell": {"thickness": 0.1}}]
    loads, supports = [{"body_force": [0, 0, -1]}], [{"at": [{"x": 0}, {"x": max(shells) + 1}]} | PIN]
    problem = problem_of(mesh, analysis="solid", sections=sections, supports=supports, loads=loads)
    assert any("is a hinge" in note for note in problem.case.mesh.notes) == is_hinged


def test_a_beam_that_ends_on_one_node_of_a_shell_is_noted():
    points = [[0, 0, 0], [1, 0, 0], [1, 1, 0], [0, 1, 0], [1, 1, 1]]
    mesh = statfem.make_mesh(points, {"quad": [[0, 1, 2, 3]], "line": [[2, 4]]})
    sections = [{"shell": {"thickness": 0.1}}, {"at": {"x": 1, "y": 1}, "beam": BAR}]
    keys = {"supports": [{"at": {"x": 0}} | CLAMP], "loads": [{"body_force": [0, 0, -1]}]}
    problem = problem_of(mesh, analysis="shell", sections=sections, **keys)
    assert any("single nodes of shells" in note for note in problem.case.mesh.notes)


def test_a_shell_and_a_beam_continue_a_solid():
    block = statfem.generate_mesh("box", size=[100, 20, 10], divisions=[10, 2, 2], cell="hexahedron20")
    sheet = surface(lambda s, t: (100 + 100 * s, 20 * t), [10, 2])
    sheet_nodes = len(block.points) + sheet.blocks[0].nodes
    points = np.vstack(
        [block.points, np.pad(sheet.points, ((0, 0), (0, 1)), constant_values=5), [[200, 10, 5], [300, 10, 5]]]
    )
    cells = {"hexahedron20": block.blocks[0].nodes, "quad": sheet_nodes, "line": [[len(points) - 2, len(points) - 1]]}
    sets = {"knee": [len(points) - 2]}
    sets |= {
        "end": len(block.points) + np.flatnonzero(sheet.points[:, 0] == 200),
        "wall": np.flatnonzero(block.points[:, 0] == 100),
    }
    mesh = statfem.make_mesh(points, cells, sets)
    solved = Solved(
        mesh,
        analysis="solid",
        parameters={"E": E, "nu": 0},
        sections=[
            {"at": {"x": [100, 200]}, "shell": {"thickness": 10}},
            {"at": {"x": [200, 300]}, "beam": BAR | {"height": 10}},
        ],
        ties=[{"at": "wall", "to": {"x": [100, 110], "z": 5}}],
        couplings=[{"point": "knee", "rigid": "end"}],
        supports=[{"at": {"x": 0}} | PIN],
        loads=[{"at": {"x": 300}, "force": [0, 0, -10]}],
    )
    assert solved.u({"x": 300})[2] == pytest.approx(-10 * 300**3 / (3 * E * 20 * 10**3 / 12), rel=2e-3)
