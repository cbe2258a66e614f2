"""Springs, couplings, ties, equations, local frames and the further loads, against closed forms."""

import numpy as np
import pytest
from structures import NU, PIN, E, Solved, problem_of

import statfem
from statfem.errors import InputError, SolveError
from statfem.mesh.select import nodes_at

BLOCK = {"shape": "box", "size": [100, 10, 20], "divisions": [10, 1, 2], "cell": "hexahedron20"}
SHEET = {"shape": "rectangle", "size": [100, 20], "divisions": [10, 2], "cell": "quad8"}
INERTIA, FIXED = 10 * 20**3 / 12, [{"at": "left"} | PIN]
NO_CONTRACTION = {"parameters": {"E": E, "nu": 0}}


def block(**keys):
    return Solved(BLOCK, analysis="solid", **NO_CONTRACTION | {"supports": FIXED} | keys)


def sheet(mesh=SHEET, **keys):
    return Solved(
        mesh, analysis="plane_stress", **NO_CONTRACTION | {"supports": [{"at": "left", "ux": 0, "uy": 0}]} | keys
    )


def ring(cell="quad9", turn=2 * np.pi, outer=30):
    """Its inner radius is 10."""
    grid = statfem.generate_mesh("rectangle", size=[1, 1], divisions=[8, round(5 * turn)], cell=cell)
    radius, angle = 10 * (outer / 10) ** grid.points[:, 0], turn * grid.points[:, 1]
    points = np.column_stack([radius * np.cos(angle), radius * np.sin(angle)])
    first, number = np.unique(points.round(9) + 0.0, axis=0, return_index=True, return_inverse=True)[1:]
    sets = {
        ours: number[nodes_at(grid, name)]
        for ours, name in {"hole": "left", "rim": "right", "start": "bottom", "end": "top"}.items()
    }
    return statfem.make_mesh(points[first], {cell: number[grid.blocks[0].nodes]}, sets)


def test_a_bed_of_springs_adds_its_flexibility_and_keeps_the_stress_uniform():
    bar = block(
        supports=[{"at": "left", "kx": 4e5, "ky": 1e5, "kz": 1e5}], loads=[{"at": "right", "force": [1000, 0, 0]}]
    )
    assert bar.u("right")[0] == pytest.approx(1000 / 4e5 + 1000 * 100 / (E * 200))
    np.testing.assert_allclose(bar.fields["point_stress"][:, 0], 5)
    np.testing.assert_allclose(bar.reaction("left"), [-1000, 0, 0, 0, 0, 0], atol=1e-5)


def test_a_moment_and_a_remote_force_give_the_stress_of_plane_sections():
    bent = block(loads=[{"at": "right", "moment": [0, 1e4, 0]}])
    assert bent.read(x=50, y=5, z=20, exx=0) == pytest.approx(1e4 * 10 / (E * INERTIA))
    remote = block(loads=[{"at": "right", "force": [100, 0, 0], "through": [500, 5, 110]}])
    assert remote.read(x=50, y=5, z=20, exx=0) == pytest.approx((1e4 * 10 / INERTIA + 0.5) / E)
    assert remote.reaction("left")[4] == pytest.approx(-100 * (110 - 10))


@pytest.mark.parametrize("kind", ["rigid", "distributing"])
def test_a_coupling_carries_a_load_from_its_point(kind):
    keys = {"points": {"P": [150, 5, 10]}, "couplings": [{"point": "P", kind: "right"}]}
    bent, curvature = block(loads=[{"at": "P", "moment": [0, 1e4, 0]}], **keys), 1e4 / (E * INERTIA)
    np.testing.assert_allclose(
        bent.fields["point_motion"][0],
        [0, 0, -curvature * (5000 + 100 * 50), 0, 100 * curvature, 0],
        rtol=3e-3,
        atol=1e-9,
    )
    turned = block(supports=[*FIXED, {"at": "P", "ry": 1e-3}], **keys)
    assert turned.reaction("P")[4] == pytest.approx(1e-3 * E * INERTIA / 100)


def test_only_a_rigid_coupling_stops_the_contraction():
    for kind, contraction in (("rigid", 0), ("distributing", -NU * 5 * 20 / E)):
        keys = {
            "points": {"P": [100, 5, 10]},
            "couplings": [{"point": "P", kind: "right"}],
            "parameters": {"E": E, "nu": NU},
        }
        bar = block(loads=[{"at": "P", "force": [1000, 0, 0]}], **keys)
        assert (bar.u({"x": 100, "z": 20}) - bar.u({"x": 100, "z": 0}))[2] == pytest.approx(
            contraction, rel=1e-3, abs=1e-12
        )
        assert (("clamped edge", "right") in [(each.kind, each.at) for each in bar.problem.singularities]) == (
            kind == "rigid"
        )


def two_sheets(gap=0.0):
    parts = [statfem.generate_mesh("rectangle", size=[50, 20], divisions=each) for each in ([5, 2], [7, 6])]
    count = len(parts[0].points)
    sets = {
        "a": nodes_at(parts[0], "right"),
        "b": count + nodes_at(parts[1], "left"),
        "left": nodes_at(parts[0], "left"),
    }
    cells = np.vstack([parts[0].blocks[0].nodes, count + parts[1].blocks[0].nodes])
    return statfem.make_mesh(
        np.vstack([parts[0].points, parts[1].points + np.array([50 + gap, 0])]), {"quad": cells}, sets
    )


def test_a_tie_passes_a_uniform_stress():
    joined = sheet(two_sheets(), ties=[{"at": "b", "to": "a"}], loads=[{"at": {"x": 100}, "traction": [3, 0]}])
    np.testing.assert_allclose(joined.fields["point_stress"][:, 0], 3)
    assert not joined.mesh.warnings
    with pytest.raises(InputError, match="7 of the 7 nodes to be tied lie over 1 from the other side"):
        sheet(two_sheets(5), ties=[{"at": "b", "to": "a"}], loads=[{"at": {"x": 105}, "traction": [3, 0]}])


def test_springs_between_nodes_and_an_equation():
    keys = {"points": {"P": [150, 10], "Q": [200, 10]}, "couplings": [{"point": "P", "rigid": "right"}]}
    keys |= {"springs": [{"between": ["P", "Q"], "k": 2000}]}
    pulled = sheet(loads=[{"at": "Q", "force": [100, 0]}], **keys)
    assert pulled.fields["point_motion"][1, 0] == pytest.approx(100 / 2000 + 100 * 100 / (E * 20))
    with pytest.raises(InputError, match="`uy` of the point 'Q', which nothing resists"):
        sheet(loads=[{"at": "Q", "force": [100, 1]}], **keys)
    terms = [{"at": "Q", "motion": "ux"}, {"at": "P", "motion": "ux", "times": -3}]
    lever = sheet(equations=[{"terms": terms, "equals": 0.1}], **keys)
    p, q = lever.fields["point_motion"][:, 0]
    assert q - 3 * p == pytest.approx(0.1)
    assert E * 20 / 100 * p + 2 * 2000 * (q - p) == pytest.approx(0, abs=1e-6)  # by virtual work


def test_a_sector_on_turned_supports_is_lames_cylinder():
    around = {"uy": 0, "axes": {"origin": [0, 0]}}
    sector = sheet(
        ring(turn=1.0),
        supports=[{"at": ["start", "end"]} | around],
        loads=[{"at": "hole", "pressure": 8}],
        parameters={"E": E, "nu": NU},
    )
    moved = np.linalg.norm(sector.fields["displacement"][nodes_at(sector.mesh, "hole")], axis=1)
    np.testing.assert_allclose(moved, 8 * 10 / E * (10 / 8 + NU), rtol=1e-3)


def test_a_spinning_disc():
    spin = {"centrifugal": {"speed": 1000, "density": 8e-9, "origin": [0, 0]}}
    disc = sheet(
        ring(turn=np.pi / 2),
        supports=[{"at": "start", "uy": 0}, {"at": "end", "ux": 0}],
        loads=[spin],
        parameters={"E": E, "nu": NU},
    )
    assert disc.u({"x": 10, "y": 0})[0] == pytest.approx(
        10 * 8e-3 * ((3 + NU) * 900 + (1 - NU) * 100) / (4 * E), rel=1e-3
    )


def test_a_pin_presses_as_a_cosine_on_half_the_hole():
    lug = sheet(ring(), supports=[{"at": "rim", "ux": 0, "uy": 0}], loads=[{"at": "hole", "bearing": [300, 400]}])
    hole = nodes_at(lug.mesh, "hole")
    normals, forces = lug.mesh.points[hole] / 10, lug.fields["load"][hole]
    np.testing.assert_allclose(forces.sum(axis=0), [300, 400])
    assert np.abs(forces[normals @ [0.6, 0.8] < -0.2]).max() < 1e-9
    assert np.vecdot(forces, normals).sum() == pytest.approx(4 * 500 / np.pi, rel=1e-3)
    with pytest.raises(InputError, match="not the wall of one round hole"):
        sheet(loads=[{"at": "right", "bearing": [1, 0]}])


@pytest.mark.parametrize("material", ["linear_elastic", "st_venant_kirchhoff"])
def test_heat_stresses_only_what_is_held(material):
    keys = {"loads": [{"temperature": 50, "expansion": 1e-5}], "material": material, "parameters": {"E": E, "nu": NU}}
    rollers = [{"at": "left", "ux": 0}, {"at": "bottom", "uy": 0}]
    free = sheet(supports=rollers, **keys)
    np.testing.assert_allclose(free.u({"x": 100, "y": 20}), [0.05, 0.01], rtol=1e-3)
    assert np.abs(free.fields["stress"]).max() < 1e-6
    np.testing.assert_allclose(
        sheet(supports=[*rollers, {"at": "right", "ux": 0}], **keys).fields["stress"][:, 0], -5e-4 * E, rtol=2e-3
    )


def write(folder, name, header, rows):
    (folder / name).write_text("\n".join([header, *(",".join(map(str, row)) for row in rows)]) + "\n")
    return name


def test_tables_stand_for_many_entries(tmp_path):
    mesh = statfem.generate_mesh(**SHEET)
    ids, (x, y) = mesh.node_ids, mesh.points.T
    held = write(
        tmp_path,
        "held.csv",
        "node,ux,uy",
        [(each, 0, 0 if at == 10 else "") for each, at in zip(ids[x == 0], y[x == 0], strict=True)],
    )
    heat = write(tmp_path, "heat.csv", "node,temperature", zip(ids, y - 10, strict=True))
    bent = sheet(folder=tmp_path, supports=[{"table": held}], loads=[{"table": heat, "expansion": 1e-5}])
    assert bent.u({"x": 100, "y": 10})[1] == pytest.approx(-1e-5 * 100**2 / 2)
    assert np.abs(bent.fields["point_stress"]).max() < 1e-6

    forces = write(
        tmp_path, "forces.csv", "node,fx", zip(ids[x == 100][np.argsort(y[x == 100])], [1, 4, 2, 4, 1], strict=True)
    )
    pulled = sheet(folder=tmp_path, loads=[{"table": forces, "factor": 5}])
    np.testing.assert_allclose(pulled.fields["point_stress"][:, 0], 3)


@pytest.mark.parametrize(
    ("header", "rows", "message"),
    [
        ("node,fx", [(1, 2), (9999, 1)], r"t.csv: Row 3: `node` is '9999'"),
        ("node,fx,fq", [(1, 2, 3)], "The column 'fq' is not known"),
        ("node,fx [kN]", [(1, 2)], "states a unit"),
        ("node,fx,fz", [(1, 2, 0), (2, 0, 1)], "Row 3: A 2D model has no `fz`"),
        ("node,mz", [(1, 2)], "Only beams, shells and points can turn"),
    ],
)
def test_a_bad_table_is_named(tmp_path, header, rows, message):
    with pytest.raises(InputError, match=message):
        sheet(folder=tmp_path, loads=[{"table": write(tmp_path, "t.csv", header, rows)}])


def test_places_may_be_lists_and_cut_sets():
    mesh = statfem.generate_mesh(**SHEET)
    assert len(nodes_at(mesh, ["left", "right"])) == 10
    assert mesh.points[nodes_at(mesh, {"set": "top", "x": [80, 100]})].tolist() == sorted(
        [[x, 20] for x in range(80, 101, 5)]
    )
    loaded = sheet(loads=[{"at": [{"set": "top", "x": [0, 20]}, {"set": "top", "x": [80, 100]}], "traction": [0, -1]}])
    np.testing.assert_allclose(loaded.reaction("left"), [0, 40, 40 * 50], atol=1e-6)


def test_connections_that_contradict_each_other_are_refused():
    keys = {"points": {"P": [100, 10]}, "couplings": [{"point": "P", "rigid": "right"}]}
    supports = [{"at": "P", "ux": 1, "uy": 0, "rz": 0}, {"at": "right", "ux": 0}]
    with pytest.raises(InputError, match="rigid coupling at `right` contradicts"):
        problem_of(SHEET, analysis="plane_stress", supports=supports, **keys)


def test_a_coupling_that_turns_far_at_finite_strain_is_refused():
    keys = {
        "points": {"P": [100, 10]},
        "couplings": [{"point": "P", "rigid": "right"}],
        "material": "st_venant_kirchhoff",
    }
    with pytest.raises(SolveError, match="couplings hold only up to"):
        sheet(loads=[{"at": "P", "moment": 2e5}], **keys)
