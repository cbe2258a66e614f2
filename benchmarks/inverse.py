"""From the model to a damaged plate's stiffness and stress with their intervals, beside hIPPYlib.

Both sides get the same mesh and readings, and a Matérn prior of the same variance and range. Neither time holds
imports, or the compiling of kernels and forms.
"""

import tempfile
import time
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import yaml
from common import ROOT, Result, isolated
from peers import load_of, program
from scipy.spatial import KDTree

from statfem.arrays import Array
from statfem.case.case import read_case
from statfem.case.fitting import fit_dataset
from statfem.fields.stress import StressLayout
from statfem.gaussian.field import Z95
from statfem.prior.parameters import log_std
from statfem.reproduction.validation.bench import Bench, relative_error

PLATE = yaml.safe_load((ROOT / "config/cases/damaged_plate.yaml").read_text())
_NO_ERRORS = {"sigma_delta": 0, "sigma_d": 0}
_RANGE = 2.0  # lengths of a Matérn kernel, at which its correlation has fallen to about a tenth


def thick_plate(divisions: list[int]) -> dict[str, Any]:
    """The same material and damage in a solid, with 20 sensors of three axes on its face."""
    x, y = np.meshgrid(np.linspace(0.7, 3.9, 5), np.linspace(0.6, 3.8, 4))
    damaged = PLATE["datasets"]["damaged"]
    synthetic = damaged["synthetic"] | {"damage": damaged["synthetic"]["damage"] | {"center": [2, 1.5, 0.5]}}
    return {key: value for key, value in PLATE.items() if key != "thickness"} | {
        "mesh": {"shape": "box", "size": [4, 4, 1], "divisions": divisions},
        "analysis": "solid",
        "supports": [*PLATE["supports"], {"at": "back", "uz": 0}],
        "loads": [{"at": "right", "traction": [1, 0, 0]}],
        "sensors": {"spread": {"points": np.column_stack([x.ravel(), y.ravel(), np.ones(x.size)]).tolist()}},
        "datasets": {"damaged": {"synthetic": synthetic, "noise_std": damaged["noise_std"]}},
    }


def ours(path: Path, warm_up: Path | None, seed: int) -> tuple[float, Array, Array]:
    """Seconds, and the means and half-widths (quantity, cell) of log E and of each stress."""
    if warm_up:
        ours(warm_up, None, seed)
    given = Bench(read_case(path), "damaged")
    readings = given.readings(
        given.damaged_at_random(seed)[1]["displacement"] if seed else given.truth()["displacement"], seed
    )
    start = time.process_time()
    bench = Bench(read_case(path), "damaged")
    posterior = fit_dataset(bench.problem, bench.member, bench.prior, readings)
    logarithm, stress = posterior.field("log_E"), posterior.stress
    means, stds = (np.vstack([getattr(logarithm, key), getattr(stress, key).T]) for key in ("mean", "std"))
    return time.process_time() - start, means, Z95 * stds


def compared(case: dict[str, Any], small: dict[str, Any], seeds: range, target: str) -> Iterator[Result]:
    """Seed 0 has the case's own damage, and each other one moves it."""
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        path, warm_up = Path(folder, "case.yaml"), Path(folder, "small.yaml")
        path.write_text(yaml.safe_dump(case))
        warm_up.write_text(yaml.safe_dump(small))
        _theirs(Bench(read_case(warm_up), "damaged"), 0)
        bench = Bench(read_case(path), "damaged")
        for seed in seeds:
            (seconds, *mine), peak = isolated(ours, path, warm_up, seed)
            answer, truth, kept = _theirs(bench, seed)
            mine = _scores(*(each[kept] for each in mine), truth)
            theirs = _scores(answer["mean"], Z95 * answer["std"], truth)
            rows.append(
                [
                    [seconds, seconds, peak, *mine],
                    [answer["seconds"], answer["seconds_to_fit"], answer["gigabytes"], *theirs],
                ]
            )
    works = [
        ("Time", "s of CPU", target),
        ("Beside the peer's fit and Hessian alone", "s of CPU", ""),
        ("Memory", "GB", ""),
    ]
    works += [
        (f"{score} of {quantity}", "%", "no larger" if score == "Error" else "")
        for quantity in ("E", "the stress")
        for score in ("Error", "Coverage", "Half-width")
    ]
    for (work, unit, aim), mine, theirs in zip(works, *np.mean(rows, axis=0), strict=True):
        yield Result(work, mine, theirs, unit, aim)


def _theirs(bench: Bench, seed: int) -> tuple[dict[str, Array], Array, list[int]]:
    """With the truth as (quantity, cell), and which of our quantities those are."""
    mesh, spec, modulus = bench.case.mesh, bench.case.spec, PLATE["parameters"]["E"]
    truth = bench.damaged_at_random(seed)[1] if seed else bench.truth()
    readings = bench.readings(truth["displacement"], seed)
    reads, uniform = readings.operator.matrix[readings.used], modulus["lognormal"]
    variance = log_std(modulus["field"]["relative_std"]) ** 2 + log_std(uniform["std"] / uniform["mean"]) ** 2
    answer = program(
        "hippylib_inverse",
        points=mesh.points,
        divisions=spec.mesh.divisions[::-1] if mesh.dimension == 2 else spec.mesh.divisions,
        load=load_of(bench.problem.structure).ravel(),
        **{key: getattr(reads, key) for key in ("data", "indices", "indptr")},
        values=readings.mean[readings.used],
        noise=readings.noise_std[0] / np.sqrt(len(readings.values)),
        log_mean=np.log(uniform["mean"]) - variance / 2,
        log_variance=variance,
        range=_RANGE * modulus["field"]["length"],
    )
    order = KDTree(answer["centers"]).query(mesh.cell_centers)[1]
    answer |= {key: answer[key][:, order] for key in ("mean", "std")}
    indices = [tuple(sorted(each)) for each in StressLayout.of(mesh).indices]
    kept = [0, *(1 + indices.index(tuple(each)) for each in answer["pairs"].tolist())]
    return answer, np.vstack([truth["log_E"], truth["stress"].T])[kept], kept


def _scores(mean: Array, margin: Array, truth: Array) -> Array:
    """In per cent: the error, coverage and half-width of E, and then of the stress."""
    inside = np.abs(mean - truth) <= margin
    of_modulus = relative_error(np.exp(mean[0]), np.exp(truth[0])), inside[0].mean(), np.sqrt(np.mean(margin[0] ** 2))
    of_stress = (
        relative_error(mean[1:], truth[1:]),
        inside[1:].mean(),
        np.linalg.norm(margin[1:]) / np.linalg.norm(truth[1:]),
    )
    return 100 * np.r_[of_modulus, of_stress]


def inverse_2d() -> Iterator[Result]:
    yield from compared(PLATE, PLATE, range(6), "2 times")
    trusted = {"prior": PLATE.get("prior", {}) | {"model_error": False}}
    trusted["datasets"] = {"damaged": PLATE["datasets"]["damaged"] | {"inference": {"fixed": _NO_ERRORS}}}
    result = next(compared(PLATE | trusted, PLATE | trusted, range(3), ""))
    yield replace(result, work="Time with full trust in the model, as the peer has")


def inverse_3d() -> Iterator[Result]:
    yield from compared(thick_plate([52, 52, 11]), thick_plate([8, 8, 3]), range(1), "3 times, under 6 GB")
