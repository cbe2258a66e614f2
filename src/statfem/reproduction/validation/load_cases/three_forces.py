"""Three unknown forces on a waisted bar. The truth is CalculiX's, on a mesh that is three times finer."""

import subprocess
import tempfile
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from statfem.api.functions import infer, make_readings
from statfem.arrays import Array, rms
from statfem.case.case import Case
from statfem.case.meshing import generated
from statfem.mesh.geometry import nodal_measures
from statfem.mesh.mesh import Mesh
from statfem.mesh.select import faces_at, nodes_at
from statfem.reproduction.validation.bench import Row, drawn_parameters, first_problem

_FINER, _READINGS, _NOISE = 3, 1000, 2e-6
_NARROWED, _WAIST, _REACH = 0.4, 70.0, 25.0  # of the height; the waist's place and half its length
_GAUGES = np.array(
    [
        (x, y, z)
        for x, sides in ((25, (0, 1, 2)), (115, (3, 0, 1)), (150, (2, 3, 0)))
        for y, z in np.array([(20, 15), (10, 30), (0, 15), (10, 0)])[list(sides)]
    ],
    dtype=float,
)
_HOT_SPOT = [_WAIST, 20 - 10 * _NARROWED, 30.0]


def three_forces(case: Case, seeds: range) -> Iterator[Row]:
    spec, nominal = case.spec.mesh, case.spec.parameters["E"].mean
    prior = first_problem(replace(case, own_mesh=_waisted(generated(spec)))).compute_prior()
    fine = _waisted(generated(spec.model_copy(update={"divisions": [_FINER * each for each in spec.divisions or ()]})))
    names, solved = [str(each.case) for each in case.spec.loads], _solved_by_calculix(case, fine)
    places = dict(zip("xyz", _GAUGES.T, strict=True))
    gauges = (
        make_readings(fine, places | {"exx": np.zeros(len(_GAUGES))}).operator.matrix @ solved.reshape(len(names), -1).T
    )
    # An edge is free on two sides, so its stress is E times its strain.
    at_hot_spot = make_readings(fine, dict(zip("xyz", _HOT_SPOT, strict=True)) | {"exx": [0.0]}).operator.matrix
    hot_spot = nominal * (at_hot_spot @ solved.reshape(len(names), -1).T)[0]
    for seed in seeds:
        random = np.random.default_rng([seed, 33])
        exact, loads = (
            gauges * nominal / drawn_parameters(case, seed)["E"],
            random.normal(0, 0.5, (_READINGS, len(names))),
        )
        for variant, gain in (("exact gains", 0.0), ("gains off by 0.7%", 0.007)):
            strain = loads @ exact.T * random.normal(1, gain, len(exact)) + random.normal(
                0, _NOISE, (_READINGS, len(exact))
            )
            unknown = {name: {"normal": {"mean": 0, "std": 2}} for name in names}
            readings = make_readings(prior.mesh, places | {"dx": 1.0, "strain": strain}, load_cases=unknown)
            posterior = infer(prior, readings, histories={"edge": _HOT_SPOT})
            value, lower, upper = (posterior.loads[key].reshape(loads.shape) for key in ("value", "lower", "upper"))
            history, stress = posterior.stress_history, loads @ hot_spot
            least, most = (history[f"principal_{key}"][history["point"] == "edge"] for key in ("lower", "upper"))
            peak = posterior.peak("von_mises", at={"x": [_WAIST - _REACH, _WAIST + _REACH]})
            yield {
                "seed": seed,
                "variant": variant,
                "error": rms(value - loads) / rms(loads),
                "over_least_squares": rms(value - loads) / rms(np.linalg.lstsq(exact, strain.T)[0].T - loads),
                "coverage": np.mean((lower < loads) & (loads < upper)),
                "width": rms(upper - lower) / (2 * rms(loads)),
                "stress_coverage": np.mean((least < stress) & (stress < most)),
                "stress_width": rms(most - least) / (2 * rms(stress)),
                "peak_inside": float(peak.lower < _highest(loads, hot_spot) < peak.upper),
                "blamed": float(bool(posterior.warnings)),
            }


def _highest(loads: Array, hot_spot: Array) -> float:
    """Of the waist's four edges, which are mirror images."""
    return float(np.abs(loads * hot_spot).sum(axis=1).max())


def _waisted(mesh: Mesh) -> Mesh:
    x, y, z = mesh.points.T
    narrowing = _NARROWED * np.cos(np.pi / 2 * np.clip((x - _WAIST) / _REACH, -1, 1)) ** 2
    return replace(mesh, points=np.column_stack([x, 10 + (y - 10) * (1 - narrowing), z]))


def _solved_by_calculix(case: Case, mesh: Mesh) -> Array:
    """(load, node, axis), with a step for each."""
    shares = np.zeros(len(mesh.points))
    for block, _ in mesh.face_blocks(faces_at(mesh, "right")):
        np.add.at(shares, block.nodes, nodal_measures(mesh.points, block))
    lines = [
        "*NODE, NSET=ALL",
        *(f"{node}, {x:.9g}, {y:.9g}, {z:.9g}" for node, (x, y, z) in enumerate(mesh.points, 1)),
    ]
    lines.append("*ELEMENT, TYPE=C3D20, ELSET=ALL")
    for cell, nodes in enumerate((mesh.blocks[0].nodes + 1).astype(str), 1):
        lines += [f"{cell}, {', '.join(nodes[:15])},", ", ".join(nodes[15:])]
    lines += ["*MATERIAL, NAME=M", "*ELASTIC", f"{case.spec.parameters['E'].mean}, {case.spec.parameters['nu']}"]
    lines += [
        "*SOLID SECTION, ELSET=ALL, MATERIAL=M",
        "*BOUNDARY",
        *(f"{node + 1}, 1, 3" for node in nodes_at(mesh, "left")),
    ]
    for load in case.spec.loads:
        forces = np.outer(shares / shares.sum(), np.array(load.force, dtype=float))
        lines += [
            "*STEP",
            "*STATIC",
            "*CLOAD, OP=NEW",
            *(f"{node + 1}, {axis + 1}, {forces[node, axis]:.9g}" for node, axis in np.argwhere(forces)),
        ]
        lines += ["*NODE PRINT, NSET=ALL", "U", "*END STEP"]
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "job.inp").write_text("\n".join(lines) + "\n")
        subprocess.run(["ccx", "job"], cwd=folder, check=True, capture_output=True)
        rows = [line.split() for line in Path(folder, "job.dat").read_text().splitlines()]
    return np.array([row[1:] for row in rows if len(row) == 4 and row[0].isdigit()], dtype=float).reshape(
        -1, *mesh.points.shape
    )
