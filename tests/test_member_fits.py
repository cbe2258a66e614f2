"""Priors, errors, fits and placement for structures that are more than a plain solid."""

from functools import cache

import numpy as np
import pytest
from structures import BAR, CLAMP, NU, PIN, PLANE_CLAMP, E, Solved, frame, problem_of, surface
from test_connections import BLOCK, SHEET, ring, two_sheets

import statfem
from statfem.fields.readout import Readout
from statfem.fields.stress import StressLayout

STEEL = {"E": {"lognormal": {"mean": E, "std": 0.05 * E}}, "nu": NU}
PORTAL = (
    {"A": [0, 0], "B": [0, 600], "C": [900, 600], "D": [900, 0]},
    {"posts": [["A", "B"], ["D", "C"]], "girder": ["B", "C"]},
)
SWAY = [{"at": "B", "force": [800, 0]}, {"at": "girder", "line_load": [0, -2]}]
PULL = [{"at": {"x": 100}, "force": [100, 10]}]
KINDS = {
    "frame": lambda: frame(
        *PORTAL, divisions=6, supports=[{"at": "A"} | PLANE_CLAMP, {"at": "D", "ux": 0, "ky": 2e4}], loads=SWAY
    ),
    "truss": lambda: frame(
        {"A": [0, 0, 0], "B": [600, 0, 0], "C": [0, 600, 0], "D": [100, 200, 800]},
        {"legs": [[end, "D"] for end in "ABC"]},
        [{"truss": {"area": 50}}],
        supports=[{"at": list("ABC")} | PIN],
        loads=[{"at": "D", "force": [300, 0, -1e3]}],
    ),
    "panel": lambda: {
        "mesh": surface(lambda s, t: (600 * s, 200 * t - 100, 0), [6, 4]),
        "analysis": "shell",
        "sections": [{"shell": {"thickness": 5}}, {"at": {"y": 0}, "beam": BAR, "offset": -27.5}],
        "supports": [{"at": "left"} | CLAMP],
        "loads": [{"pressure": 0.01}],
    },
    "coupled": lambda: {
        "mesh": BLOCK | {"cell": "hexahedron"},
        "analysis": "solid",
        "points": {"P": [150, 5, 10]},
        "couplings": [{"point": "P", "rigid": "right"}],
        "supports": [{"at": "left", "kx": 4e6, "ky": 1e6, "kz": 1e6}],
        "loads": [{"at": "P", "force": [0, 10, 100]}, {"temperature": 5, "expansion": 1e-5}],
    },
    "tied": lambda: {
        "mesh": two_sheets(),
        "analysis": "plane_stress",
        "ties": [{"at": "b", "to": "a"}],
        "supports": [{"at": "left", "ux": 0, "uy": 0}],
        "loads": PULL,
    },
    "rubber": lambda: {
        "mesh": SHEET | {"cell": "quad"},
        "analysis": "plane_strain",
        "parameters": STEEL | {"nu": 0.499},
        "supports": [{"at": "left", "ux": 0, "uy": 0}],
        "loads": PULL,
    },
    "pinned": lambda: {
        "mesh": ring("quad"),
        "analysis": "plane_stress",
        "supports": [{"at": "rim", "ux": 0, "ky": 1e5, "axes": {"origin": [0, 0]}}],
        "loads": [{"at": "hole", "bearing": [300, {"normal": {"mean": 0, "std": 50}}]}],
    },
}


@cache
def built(kind):
    problem = problem_of(**{"parameters": STEEL} | KINDS[kind]())
    return problem, problem.compute_prior()


@pytest.mark.parametrize("kind", KINDS)
def test_each_error_mode_is_in_equilibrium_with_its_reactions(kind):
    problem, prior = built(kind)
    errors, structure = prior.errors, problem.structure
    assert errors.mesh_error is not None
    size, reactions = prior.mesh.dimension, errors.resultants["reaction"]
    applied = np.concatenate(
        [np.full(each.count, each.kind != "support" or each.part == "restraint") for each in errors.sources]
    )
    total = reactions[..., :size].sum(axis=1) + errors.motions[:, :size] * applied[:, None]
    assert np.abs(total).max() < 1e-5 * np.abs(reactions[..., :size]).max()

    # The stress of an error within the structure loads no node that is free, and joined to nothing else.
    inner = np.flatnonzero(
        np.repeat(
            [each.kind in ("stiffness", "temperature") for each in errors.sources],
            [each.count for each in errors.sources],
        )
    )
    stress = StressLayout.of(prior.mesh).tensors(errors.fields(np.eye(len(errors))[inner])["point_stress"])
    forces = errors.linearisation.points.divergence(stress, structure.section)[: len(prior.mesh.points)]
    alone = structure.dofs.by_node(abs(structure.ground.rows).sum(axis=0) == 0)
    scale = np.abs(
        errors.linearisation.points.divergence(
            errors.linearisation.pushed(errors.eigenstress(np.eye(len(errors))[inner])), structure.section
        )
    ).max()
    assert np.abs(forces[alone]).max() < (1e-3 if kind == "panel" else 1e-5) * scale


@pytest.mark.parametrize("kind", KINDS)
def test_placed_gauges_find_another_modulus_and_the_files_keep_all(kind, tmp_path):
    problem, prior = built(kind)
    prior.save(tmp_path / "prior.nc")
    stored = statfem.read_prior(tmp_path / "prior.nc")
    table = statfem.place_sensors(stored, 3, kind="gauge", target="stress").table
    columns = {name: each for name, each in table.items() if name in ("x", "y", "z", "dx", "dy", "dz")}
    truth = {
        name: each[0]
        for name, each in problem.solver().solve(problem.scalars.means() | {"E": np.array([0.95 * E])}, 1).items()
    }
    strains = statfem.make_readings(prior.mesh, columns | {"strain": np.zeros(3)}).operator.read(
        Readout(prior.mesh).joined(truth), False
    )
    readings = statfem.make_readings(stored.mesh, columns | {"strain": strains}, noise_std=1e-3 * np.abs(strains).max())
    posterior = statfem.infer(stored, readings, model_error={"mesh": 0})
    assert posterior.parameters["E"].lower < 0.95 * E < posterior.parameters["E"].upper
    trusting = statfem.infer(stored, readings, fixed={"sigma_delta": 0})
    assert trusting.parameters["E"].value == pytest.approx(0.95 * E, rel=2e-3)
    reactions = posterior.reactions
    assert np.all(np.abs(reactions["value"] - truth["reaction"].ravel()) <= 2 * reactions["std"] + 1e-6)

    posterior.save(tmp_path / "posterior.nc")
    again, points = statfem.read_posterior(tmp_path / "posterior.nc"), readings.channels.position
    assert again.peak("von_mises").value == pytest.approx(posterior.peak("von_mises").value)
    for name, column in (posterior.reactions | posterior.section_forces).items():
        np.testing.assert_array_equal((again.reactions | again.section_forces)[name], column)
    predicted = again.predict(points, stress=True)
    moved = statfem.make_readings(
        prior.mesh, {axis: columns[axis] for axis in "xyz" if axis in columns} | {"ux": np.zeros(3)}
    )
    expected = moved.operator.read(Readout(prior.mesh).joined(truth), False)
    assert np.all(np.abs(predicted["ux"] - expected) <= 2 * predicted["ux_std"] + 1e-9)


@pytest.mark.parametrize("keys", [{}, {"method": "published"}])
def test_a_small_frames_posterior_has_its_peak_displacement_and_is_saved(keys, tmp_path):
    prior, truth = built("frame")[1], Solved(**KINDS["frame"]())
    places = {"x": [0, 450, 900.0], "y": [600, 600, 300.0]}
    readings = statfem.make_readings(prior.mesh, places | {"ux": truth.read(**places, ux=0)}, noise_std=1e-3)
    statfem.infer(prior, readings, **keys).save(tmp_path / "posterior.nc")
    peak = statfem.read_posterior(tmp_path / "posterior.nc").peak("displacement")
    girder = {"x": np.linspace(0, 900, 101), "y": 600}
    assert peak.lower < np.hypot(truth.read(**girder, ux=0), truth.read(**girder, uy=0)).max() < peak.upper


def test_a_prediction_on_a_face_is_that_at_its_true_position():
    prior, truth = built("frame")[1], Solved(**KINDS["frame"]())
    posterior = statfem.infer(prior, portal_readings(truth, prior.mesh, np.random.default_rng(0)))
    on_axis, half = [[450, 600]] * 2, BAR["height"] / 2
    expected = posterior.predict([[450, 600 + half], [450, 600 - half]], stress=True)["sxx"]
    assert expected[0] != pytest.approx(expected[1])
    np.testing.assert_allclose(posterior.predict(on_axis, True, face=["top", "Bottom"])["sxx"], expected)
    np.testing.assert_allclose(posterior.predict(on_axis, True, face="top")["sxx"], expected[0])
    for face, words in (("up", r"At \(450, 600\): 'up' is no `face`"), (["top"], "each of the 2"), ([1, 2], "text")):
        with pytest.raises(statfem.InputError, match=words):
            posterior.predict(on_axis, face=face)


def test_only_the_users_sets_are_listed():
    assert built("frame")[1].mesh.set_names == ["A", "B", "C", "D", "girder", "posts"]


def portal_readings(truth, mesh, random):
    gauges = {"x": [0, 0, 900, 900, 100, 450, 800.0], "y": [50, 550, 50, 550, 600, 600, 600.0], "face": "top"}
    gauges |= {"angle": [90, 90, 90, 90, 0, 0, 0.0]}
    strains = truth.read(**gauges, strain=0) + 3e-7 * random.standard_normal(7)
    tilts = {"x": [0, 900.0], "y": [100, 100.0]}
    columns = {
        name: np.r_[np.broadcast_to(each, 7), tilts.get(name, ["", ""] if name == "face" else [np.nan] * 2)]
        for name, each in gauges.items()
    }
    columns |= {"strain": np.r_[strains, np.nan, np.nan], "rz": np.r_[np.full(7, np.nan), truth.read(**tilts, rz=0)]}
    return statfem.make_readings(mesh, columns, noise_std={"strain": 3e-7, "rotation": 5e-6})


@pytest.mark.parametrize(
    ("supports", "at", "words"),
    [
        ([{"at": "A", "ux": 0, "uy": 0, "krz": 4e8}, {"at": "D", "ux": 0, "ky": 2e4}], "A", "support `A` turned by"),
        ([{"at": "A"} | PLANE_CLAMP, {"at": "D", "ux": 0, "ky": 2e4, "krz": 5e7}], "D", "support `D` resists turning"),
    ],
)
def test_a_frames_wrong_foot_is_named_and_its_moments_hold(supports, at, words):
    prior, truth = built("frame")[1], Solved(**frame(*PORTAL, divisions=6, supports=supports, loads=SWAY))
    posterior = statfem.infer(prior, portal_readings(truth, prior.mesh, np.random.default_rng(0)))
    assert posterior.model_errors[0]["at"] == at
    assert words in posterior.model_errors[0]["description"]
    table, moments = posterior.section_forces, truth.fields["beam_force"][:, 4]
    lower, upper = (table[key][table["component"] == "My"] for key in ("lower", "upper"))
    assert np.mean((lower <= moments) & (moments <= upper)) > 0.9
    assert np.mean(upper - lower) / 2 < 0.08 * np.abs(moments).max()
    peak = posterior.peak("von_mises")
    assert (
        peak.lower
        < (np.abs(moments) * 25 / (20 * 50**3 / 12) + np.abs(truth.fields["beam_force"][:, 0]) / 1000).max()
        < peak.upper
    )
    assert posterior.von_mises.mean.max() == pytest.approx(peak.value, rel=0.02)


def test_a_coarse_shells_error_is_that_of_a_finer_one():
    def plate(divisions):
        keys = {"supports": [{"at": ["left", "right", "bottom", "top"]} | CLAMP], "loads": [{"pressure": 0.01}]}
        return {
            "mesh": surface(lambda s, t: (600 * s, 600 * t, 0), divisions),
            "analysis": "shell",
            "sections": [{"shell": {"thickness": 5}}],
        } | keys

    prior = problem_of(**plate(6)).compute_prior()
    finer, middle = Solved(**plate(12)), np.linalg.norm(prior.mesh.points - [300, 300, 0], axis=1).argmin()
    moved = prior.displacement.mean[middle] + prior.errors.mesh_error.differences["displacement"][0, middle]
    assert moved[2] == pytest.approx(finer.u({"x": 300, "y": 300})[2], rel=1e-6)


@pytest.mark.parametrize("kind", ["coupled", "tied", "panel"])
def test_connections_hold_on_the_richer_mesh(kind):
    prior = built(kind)[1]
    change = (
        np.abs(prior.errors.mesh_error.differences["displacement"][0]).max() / np.abs(prior.displacement.mean).max()
    )
    assert 1e-4 < change < 0.5


def test_a_sensor_on_a_girder_is_not_moved_to_the_wide_strip_that_crosses_it():
    strip = {"shape": "rectangle", "height": 10, "width": 800}
    mesh = Solved(
        **frame(
            {"A": [0, 0, 0], "B": [500, 0, 0], "C": [1000, 0, 0], "D": [500, 400, 0]},
            {"girder": ["A", "B", "C"], "strip": ["B", "D"]},
            [{"at": "girder", "beam": BAR}, {"at": "strip", "beam": strip}],
            supports=[{"at": "A"} | CLAMP],
            loads=[{"at": "C", "force": [0, 0, -1]}],
        )
    ).mesh
    readings = statfem.make_readings(mesh, {"x": [300, 500], "y": [0, 200], "z": 0, "face": "bottom", "uz": [0, 0]})
    np.testing.assert_allclose(readings.channels.position, [[300, 0, -25], [500, 200, -5]])
    beside = statfem.make_readings(mesh, {"x": [600], "y": 200, "z": 0, "face": "top", "uz": [0]})
    np.testing.assert_allclose(beside.channels.position, [[600, 200, 5]])
    with pytest.raises(statfem.InputError, match="several members meet"):
        statfem.make_readings(mesh, {"x": [500], "y": 0, "z": 0, "face": "top", "uz": [0]})
