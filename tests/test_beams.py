"""Trusses and beams against closed forms."""

import numpy as np
import pytest
from scipy import sparse
from scipy.sparse.csgraph import laplacian
from scipy.sparse.linalg import spsolve
from structures import AREA, BAR, CLAMP, IY, IZ, NU, PIN, PLANE_CLAMP, SHEARED, E, G, Solved, frame, problem_of

from statfem.errors import InputError
from statfem.mesh.members import Profile

L = 1000.0
SPAN = {"A": [0, 0], "B": [L, 0]}, {"beam": ["A", "B"]}
SPACE = {"A": [0, 0, 0], "B": [L, 0, 0]}, {"beam": ["A", "B"]}
SIMPLE = [{"at": "A", "ux": 0, "uy": 0}, {"at": "B", "uy": 0}]
TORSION = 0.2494 * 50 * 20**3


def cantilever(**keys):
    return Solved(**frame(*SPAN, supports=[{"at": "A"} | PLANE_CLAMP], loads=[{"at": "B", "force": [0, -100]}], **keys))


@pytest.mark.parametrize("length", [5000, 30_000])
def test_a_slender_cantilever_of_many_cells_is_solved_to_rounding(length):
    keys = frame({"A": [0, 0], "B": [length, 0]}, SPAN[1], divisions=100)
    beam = Solved(**keys, supports=[{"at": "A"} | PLANE_CLAMP], loads=[{"at": "B", "force": [0, 1]}])
    assert beam.u("B")[1] == pytest.approx(length**3 / (3 * E * IY) + length / SHEARED, rel=1e-7)


def test_a_cantilever_bends_and_shears():
    beam = cantilever(divisions=1)
    assert beam.u("B")[1] == pytest.approx(-100 * (L**3 / (3 * E * IY) + L / SHEARED))
    np.testing.assert_allclose(beam.reaction("A"), [0, 100, 100 * L], atol=1e-6)
    np.testing.assert_allclose(beam.forces(250, 0), [0, 0, -100, 0, -75e3, 0], atol=1e-6)


def test_sensors_read_a_beam_between_its_nodes():
    beam, x = cantilever(divisions=1), 300.0
    bending = 100 * (L - x) * 25 / (E * IY)
    gauges = {"x": [x] * 3, "y": [0, 0, 10], "angle": 0, "strain": 0, "sensor": ["a", "b", "c"]}
    np.testing.assert_allclose(beam.read(**gauges, face=["top", "bottom", ""]), bending * np.array([1, -1, 0.4]))
    assert beam.read(x=x, y=0, uy=0) == pytest.approx(-100 * (x**2 * (3 * L - x) / (6 * E * IY) + x / SHEARED))
    assert beam.read(x=x, y=25, rz=0) == pytest.approx(-100 * x * (2 * L - x) / (2 * E * IY))
    assert beam.read(x=x, y=25, eyy=0) == pytest.approx(-NU * bending)
    with pytest.raises(InputError, match=r"inside a beam\. Give its `face`"):
        beam.read(x=x, y=0, angle=0, strain=0)


def test_an_even_load_is_exact_in_one_cell():
    beam = Solved(**frame(*SPAN, divisions=1, supports=SIMPLE, loads=[{"line_load": [0, -2]}]))
    assert beam.read(x=L / 2, y=0, uy=0) == pytest.approx(-2 * (5 * L**4 / (384 * E * IY) + L**2 / (8 * SHEARED)))
    assert beam.forces(L / 2, 0)[4] == pytest.approx(2 * L**2 / 8)


@pytest.mark.parametrize("divisions", [1, 3])
def test_a_cranked_frame_bends_and_twists(divisions):
    points = {"A": [0, 0, 0], "B": [L, 0, 0], "C": [L, 600, 0]}
    keys = {"supports": [{"at": "A"} | CLAMP], "loads": [{"at": "C", "force": [0, 0, -50]}]}
    crank = Solved(**frame(points, {"arm": ["A", "B", "C"]}, divisions=divisions, **keys))
    flexibility = (L**3 + 600**3) / (3 * E * IY) + (L + 600) / SHEARED + 600**2 * L / (G * TORSION)
    assert crank.u("C")[2] == pytest.approx(-50 * flexibility, rel=1e-3)
    np.testing.assert_allclose(crank.reaction("A"), [0, 0, 50, 50 * 600, -50 * L, 0], atol=1e-5)
    np.testing.assert_allclose(crank.forces(0, 0, 0), [0, 0, -50, -50 * 600, -50 * L, 0], atol=1e-5)


def test_up_turns_the_section():
    keys = {"supports": [{"at": "A"} | CLAMP], "loads": [{"at": "B", "force": [0, 0, -50]}]}
    flat = Solved(**frame(*SPACE, [{"beam": BAR, "up": [0, 1, 0]}], **keys))
    assert flat.u("B")[2] == pytest.approx(-50 * (L**3 / (3 * E * IZ) + L / SHEARED))


def test_a_shaft_under_torque_shears_its_surface():
    tube, polar = {"shape": "tube", "diameter": 40, "wall": 5}, np.pi * (20**4 - 15**4) / 2
    shaft = Solved(
        **frame(*SPACE, [{"beam": tube}], supports=[{"at": "A"} | CLAMP], loads=[{"at": "B", "moment": [1e5, 0, 0]}])
    )
    assert shaft.read(x=L, y=0, z=20, rx=0) == pytest.approx(1e5 * L / (G * polar))
    diagonal = shaft.read(x=400, y=0, z=0, face="top", dx=1, dy=1, dz=0, strain=0)
    assert diagonal == pytest.approx(-1e5 * 20 / (2 * G * polar))


def test_a_portal_frame_sways_as_slope_deflection_says():
    points = {"A": [0, 0], "B": [0, 3000], "C": [4000, 3000], "D": [4000, 0]}
    section = {"shape": "general", "area": 1e9, "Iy": 1e7, "height": 200}
    keys = {"supports": [{"at": ["A", "D"]} | PLANE_CLAMP], "loads": [{"at": "B", "force": [1000, 0]}]}
    portal, ratio = Solved(**frame(points, {"frame": list("ABCD")}, [{"beam": section}], **keys)), 3 / 4
    assert portal.u("B")[0] == pytest.approx(
        1000 * 3000**3 / (12 * E * 1e7) * (3 * ratio + 2) / (6 * ratio + 1), rel=1e-5
    )
    assert portal.forces(0, 0)[4] == pytest.approx(-1000 * 3000 / 2 * (3 * ratio + 1) / (6 * ratio + 1), rel=1e-5)


def test_a_hinge_passes_no_moment():
    points, members = {"A": [0, 0], "B": [L, 0], "C": [2 * L, 0]}, {"arm": ["A", "B"], "link": ["B", "C"]}
    keys = {
        "supports": [{"at": "A"} | PLANE_CLAMP, {"at": "C", "uy": 0}],
        "loads": [{"at": "link", "line_load": [0, -2]}],
    }
    for at in ("link", None):  # the second leaves the node itself free to turn
        sections = [{"beam": BAR}, {"at": at, "beam": BAR, "releases": [{"at": "B"}]}]
        gerber = Solved(**frame(points, members, sections, **keys))
        assert gerber.u("B")[1] == pytest.approx(-L * (L**3 / (3 * E * IY) + L / SHEARED))
        assert gerber.reaction("C")[1] == pytest.approx(L)


def test_an_offset_turns_a_pull_into_bending():
    keys = {"supports": [{"at": "A"} | PLANE_CLAMP], "loads": [{"at": "B", "force": [1000, 0]}]}
    beam = Solved(**frame(*SPAN, [{"beam": BAR, "offset": 30}], **keys))
    np.testing.assert_allclose(beam.u("B"), [1000 * L * (1 / AREA + 900 / IY) / E, 1000 * 30 * L**2 / (2 * E * IY)])


def test_a_hinge_between_rounded_coordinates_passes_torque():
    points = {"A": [0, 0, 0], "B": [877.6, 479.4, 0], "C": [2018.4, 1102.7, 0]}
    keys = frame(points, {"beam": list("ABC")}, [{"beam": BAR, "releases": [{"at": "B"}]}])
    supports, torque = [{"at": "A"} | CLAMP, {"at": "C"} | PIN], [2018.4, 1102.7, 0]
    beam = Solved(**keys, supports=supports, loads=[{"at": "C", "moment": torque}])
    np.testing.assert_allclose(-beam.reaction("A")[3:], torque, atol=0.2)


def test_the_hinges_of_an_offset_beam_lie_at_its_nodes():
    sections = [{"beam": BAR, "offset": 100, "releases": [{"at": "B"}]}]
    beam = Solved(**frame(*SPAN, sections), supports=SIMPLE, loads=[{"at": "B", "force": [1000, 0]}])
    np.testing.assert_allclose(beam.reaction("A"), [-1000, 0, 0], atol=1e-6)
    np.testing.assert_allclose(beam.forces(L, 100), [1000, 0, 0, 0, 1e5, 0], atol=1e-6)


def test_a_channel_twists_unless_it_is_loaded_through_its_shear_centre():
    size = {"height": 100, "width": 50, "web": 4, "flange": 4}
    shape, keys = Profile("channel", size).shape, {"supports": [{"at": "A"} | CLAMP]}
    # Thin-walled theory, from the web's middle
    assert shape.plates[0].y - shape.shear_center[0] == pytest.approx(3 * 48**2 / (6 * 48 + 96))
    for arm, twist in ((0, -shape.shear_center[0]), (shape.shear_center[0], 0)):
        loads = [{"at": "B", "force": [0, 0, 10], "through": [L, arm, 0]}]
        beam = Solved(**frame(*SPACE, [{"beam": {"shape": "channel"} | size}], loads=loads, **keys))
        assert beam.read(x=L, y=0, z=50, rx=0) == pytest.approx(10 * twist * L / (G * shape.stiffness.J), abs=1e-10)


def prandtl(inside, hole, step):
    """The torsion constant by finite volumes, on masks of a grid. A hole is a membrane that cannot bend."""
    stiffness = np.where(inside, 1.0, 1e8).ravel()
    index, own = np.arange(inside.size).reshape(inside.shape), np.flatnonzero(inside | hole)
    first, second = np.r_[index[1:].ravel(), index[:, 1:].ravel()], np.r_[index[:-1].ravel(), index[:, :-1].ravel()]
    graph = sparse.coo_array((2 / (1 / stiffness[first] + 1 / stiffness[second]), (first, second)), (inside.size,) * 2)
    matrix = sparse.csc_array(laplacian(graph + graph.T))[own][:, own]
    return 2 * step**4 * spsolve(matrix, np.full(len(own), 2.0)).sum()


@pytest.mark.parametrize("shape", ["I", "T", "channel", "box"])
def test_sections_have_the_properties_of_their_outline(shape):
    step = 0.5
    y, z = np.meshgrid(np.arange(-31, 31, step) + step / 2, np.arange(-51, 51, step) + step / 2)
    within, flange = (np.abs(y) < 30) & (np.abs(z) < 50), (z if shape == "T" else np.abs(z)) > 44
    inside = within & (flange | {"channel": y < -26, "box": np.abs(y) > 26}.get(shape, np.abs(y) < 2))
    own = Profile(shape, {"height": 100, "width": 60, "web": 4, "flange": 6}).shape.stiffness
    area = inside.sum() * step**2
    np.testing.assert_allclose(
        [own.area, own.Iy, own.Iz], area * np.array([1, z[inside].var(), y[inside].var()]), rtol=1e-3
    )
    np.testing.assert_allclose(own.J, prandtl(inside, within & ~inside & (shape == "box"), step), rtol=0.04)


def test_trusses_in_the_plane_and_in_space():
    points = {"A": [-600, 800], "B": [0, 800], "C": [600, 800], "D": [0, 0]}
    keys = {
        "supports": [{"at": list("ABC"), "ux": 0, "uy": 0}],
        "loads": [{"at": "D", "force": [0, -1e4]}],
        "parameters": {"E": E},
    }
    fan = Solved(**frame(points, {"bars": [[end, "D"] for end in "ABC"]}, [{"truss": {"area": 50}}], **keys))
    middle = 1e4 / (1 + 2 * 0.8**3)
    np.testing.assert_allclose(fan.u("D"), [0, -middle * 800 / (E * 50)], atol=1e-12)
    np.testing.assert_allclose([fan.forces(0, 400)[0], fan.forces(300, 400)[0]], [middle, 0.64 * middle])

    feet = {
        name: [600 * np.cos(angle), 600 * np.sin(angle), 0]
        for name, angle in zip("ABC", np.radians([0, 120, 240]), strict=True)
    }
    keys |= {"supports": [{"at": list("ABC")} | PIN], "loads": [{"at": "D", "force": [0, 0, -1e4]}]}
    tripod = Solved(
        **frame(feet | {"D": [0, 0, 800]}, {"legs": [[end, "D"] for end in "ABC"]}, [{"truss": {"area": 50}}], **keys)
    )
    assert tripod.u("D")[2] == pytest.approx(-1e4 * 1000 / (3 * 0.64 * E * 50))


def test_beams_on_springs():
    supports = [{"at": "A", "ux": 0, "ky": 500, "krz": 2e7}]
    beam = Solved(**frame(*SPAN, supports=supports, loads=[{"at": "B", "force": [0, -100]}]))
    assert beam.u("B")[1] == pytest.approx(-100 * (1 / 500 + L**2 / 2e7 + L**3 / (3 * E * IY) + L / SHEARED))
    np.testing.assert_allclose(beam.reaction("A"), [0, 100, 100 * L], atol=1e-6)


def test_a_long_beam_on_a_bed_is_winklers():
    points, section = (
        {"A": [-6000, 0], "M": [0, 0], "B": [6000, 0]},
        {"shape": "general", "area": 1e9, "Iy": IY, "height": 50},
    )
    keys = {
        "supports": [{"at": "rail", "ky": 12000 * 2}, {"at": "M", "ux": 0}],
        "loads": [{"at": "M", "force": [0, -1000]}],
    }
    rail, wave = (
        Solved(**frame(points, {"rail": list("AMB")}, [{"beam": section}], 16, **keys)),
        (2 / (4 * E * IY)) ** 0.25,
    )
    assert rail.u("M")[1] == pytest.approx(-1000 * wave / (2 * 2), rel=1e-3)
    assert rail.forces(0, 0)[4] == pytest.approx(1000 / (4 * wave), rel=2e-2)


def test_heat_and_spin():
    heat = {"temperature": 40, "expansion": 1e-5}
    held = Solved(**frame(*SPAN, supports=[{"at": ["A", "B"]} | PLANE_CLAMP], loads=[heat]))
    assert held.forces(0, 0)[0] == pytest.approx(-4e-4 * E * AREA)
    free = Solved(**frame(*SPAN, supports=SIMPLE, loads=[heat]))
    assert free.u("B")[0] == pytest.approx(4e-4 * L)
    spin = {"centrifugal": {"speed": 100, "density": 8e-9, "origin": [0, 0]}}
    assert Solved(**frame(*SPAN, supports=SIMPLE, loads=[spin])).u("B")[0] == pytest.approx(8e-5 * L**3 / (3 * E))


def test_an_uncertain_section_is_solved_as_that_section():
    keys = {"supports": [{"at": "A"} | PLANE_CLAMP], "loads": [{"at": "B", "force": [300, -100]}]}
    height = {"lognormal": {"mean": 50, "std": 5}}
    problem = problem_of(
        **frame(*SPAN, [{"beam": BAR | {"height": "h"}}], parameters={"E": E, "nu": NU, "h": height}, **keys)
    )
    fields = problem.solver().solve({"E": np.full(2, E), "nu": np.full(2, NU), "h": np.array([50.0, 40.0])}, 2)
    thinner = Solved(**frame(*SPAN, [{"beam": BAR | {"height": 40}}], **keys))
    for name in ("displacement", "beam_force", "point_stress", "member_strain"):
        np.testing.assert_allclose(
            fields[name][1], thinner.fields[name], rtol=1e-7, atol=1e-7 * np.abs(fields[name]).max()
        )


@pytest.mark.parametrize(
    ("load", "reaction"),
    [({"body_force": [0, -1]}, [0, 1]), ({"centrifugal": {"speed": 2, "density": 1, "origin": [0, 0]}}, [-2 * L, 0])],
)
def test_weight_and_spin_follow_an_uncertain_section(load, reaction):
    sections = [{"beam": BAR}, {"at": {"x": [0, L]}, "beam": BAR | {"height": "h"}}]
    parameters = {"E": E, "nu": NU, "h": {"lognormal": {"mean": 50, "std": 5}}}
    keys = frame(*SPAN, sections, parameters=parameters, supports=[{"at": "A"} | PLANE_CLAMP], loads=[load])
    heights = np.array([50.0, 40.0])
    fields = problem_of(**keys).solver().solve({"E": np.full(2, E), "nu": np.full(2, NU), "h": heights}, 2)
    np.testing.assert_allclose(fields["reaction"][:, 0, :2], np.outer(20 * heights * L, reaction), atol=1e-3)


def test_a_support_may_settle_without_stress():
    beam = Solved(**frame(*SPAN, divisions=8), supports=[SIMPLE[0], {"at": "B", "uy": -10}])
    assert beam.u({"x": L / 4})[1] == pytest.approx(-2.5)
    np.testing.assert_allclose(beam.reaction("B"), 0, atol=1e-6)


SQUARE = {"A": [0, 0], "B": [0, L], "C": [L, L], "D": [L, 0]}, {"ring": list("ABCD")}


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        (frame(*SQUARE, [{"truss": {"area": 1}}]), "can move freely"),
        (frame(*SQUARE, [{"beam": BAR, "releases": [{"at": ["B", "C"]}]}]), "can move freely.*release fewer"),
        (frame(*SQUARE, [{"beam": {"shape": "I", "height": 10, "width": 10, "web": 1, "flange": 6}}]), "has no shape"),
        (frame(*SQUARE, [{"beam": {"shape": "tube", "diameter": 10}}]), "needs `wall`"),
        (frame(SQUARE[0], {"ring": list("ABCE")}), "no point 'E'"),
        (frame(SQUARE[0] | {"X": [5, 5]}, SQUARE[1]), "point 'X' is joined to nothing"),
        (frame(*SQUARE, material="neo_hookean"), "beams and shells are linear"),
        (
            frame(SQUARE[0], {"one": list("AB"), "two": list("BCD")}, [{"at": "one", "beam": BAR}]),
            "'two' has no section",
        ),
    ],
)
def test_what_cannot_be_solved_is_refused(keys, message):
    with pytest.raises(InputError, match=message):
        problem_of(**keys, supports=[{"at": ["A", "D"], "ux": 0, "uy": 0}], loads=[{"at": "B", "force": [1, 0]}])


def test_a_moment_on_a_hinge_is_refused():
    keys = frame(*SPAN, [{"beam": BAR, "releases": [{"at": "B"}]}], supports=SIMPLE, loads=[{"at": "B", "moment": 5}])
    with pytest.raises(InputError, match=r"`rz` of the node at \(1000, 0\), which nothing resists"):
        problem_of(**keys)


def test_a_total_does_not_skip_a_foot_that_no_beam_joins_to_the_others():
    keys = frame(SQUARE[0] | {"E": [-L, 0]}, {"ring": list("EABCD")}, supports=[{"at": {"y": 0}, "kx": 1, "ky": 1}])
    with pytest.raises(InputError, match=r"single nodes, such as that at \(1000, 0\)"):
        problem_of(**keys)


def test_a_range_takes_whole_beams():
    def loaded(at):
        keys = frame(*SQUARE, divisions=4, supports=[{"at": "A"} | PLANE_CLAMP])
        return Solved(**keys, loads=[{"at": at, "line_load": [0, -1]}]).reaction("A")[1]

    assert loaded({"x": [-1, 501], "y": [900, 1100]}) == pytest.approx(500)
    with pytest.raises(InputError, match=r"ends between the nodes at \(500, 1000\) and \(750, 1000\)"):
        loaded({"x": [0, 700], "y": L})


def test_a_beam_between_two_ball_joints_is_refused():
    sections = [{"beam": BAR, "releases": [{"at": ["A", "B"], "moments": ["T", "My", "Mz"]}]}]
    with pytest.raises(InputError, match="can spin about its axis"):
        problem_of(**frame(*SPACE, sections, divisions=1, supports=[{"at": ["A", "B"]} | PIN]))


def test_a_section_does_not_end_between_the_points_of_a_frame():
    sections = [{"beam": BAR}, {"at": {"x": [0, 1500]}, "beam": BAR | {"height": 100}}]
    with pytest.raises(InputError, match=r"ends between the nodes at \(1000, 0, 0\) and \(2000, 0, 0\)"):
        problem_of(**frame(SPAN[0] | {"C": [2 * L, 0]}, {"beam": list("ABC")}, sections))
