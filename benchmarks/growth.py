"""Time and peak memory at one size and at ten times that, each in a new process."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np
from common import FIELD, SCALAR, Result, isolated, plate, timed
from updates import plate_readings

import statfem
from statfem.api.keys import validated
from statfem.case.case import Case
from statfem.case.models.build import build_problem
from statfem.case.models.problem import Problem
from statfem.case.schema.case import CaseFile
from statfem.prior.prior import Prior
from statfem.sensors.readings import Readings


def _pair(
    work: str, measure: Callable[[Any], float], small: Any, large: Any, target: str, memory: str = ""
) -> Iterator[Result]:
    (before, lean), (after, peak) = isolated(measure, small), isolated(measure, large)
    yield Result(f"{work}, time", after, before, "s", target)
    yield Result(f"{work}, memory", peak, lean, "GB", memory)


def _warm(material: str) -> None:
    plate(material, SCALAR, (4, 3)).compute_prior()


def _monte_carlo(count: int) -> float:
    _warm("st_venant_kirchhoff")
    problem = plate("st_venant_kirchhoff", SCALAR, prior={"method": "monte_carlo", "samples": count})
    return timed(problem.compute_prior)[0]


def samples() -> Iterator[Result]:
    yield from _pair("100,000 samples beside 10,000", _monte_carlo, 10_000, 100_000, "linear", "no growth")


def _field_prior(divisions: tuple[int, int]) -> float:
    _warm("linear_elastic")
    modulus = FIELD | {"field": FIELD["field"] | {"terms": 10}}
    problem = plate("linear_elastic", modulus, divisions, prior={"degree": 1, "samples": 64})
    return timed(problem.compute_prior)[0]


def dofs() -> Iterator[Result]:
    yield from _pair("25,000 DOFs beside 2,500", _field_prior, (40, 30), (126, 98), "at most 20 times")
    yield from _pair("500,000 DOFs beside 50,000", _field_prior, (182, 136), (576, 433), "at most 20 times")


def roof(divisions: int) -> dict[str, Any]:
    """The keys of a square shell under pressure, clamped on one side."""
    return {
        "mesh": {"shape": "rectangle", "size": [10, 10], "divisions": [divisions, divisions]},
        "analysis": "shell",
        "sections": [{"shell": {"thickness": 0.2}}],
        "parameters": {"E": FIELD | {"field": FIELD["field"] | {"length": 3, "terms": 20}}, "nu": 0.25},
        "supports": [{"at": "left"} | dict.fromkeys(("ux", "uy", "uz", "rx", "ry", "rz"), 0)],
        "loads": [{"pressure": 1e-5}],
    }


def _default_prior(keys: dict[str, Any], small: dict[str, Any]) -> float:
    def problem(own: dict[str, Any]) -> Problem:
        spec = validated(CaseFile, own | {"models": {"steel": {"material": "linear_elastic"}}})
        return build_problem(Case(spec, None), "steel")

    problem(small).compute_prior()
    return timed(lambda: problem(keys).compute_prior())[0]


def shells() -> Iterator[Result]:
    measure = partial(_default_prior, small=roof(6))
    yield from _pair(
        "100,000 DOFs of a shell beside 10,000", measure, roof(40), roof(129), "at most 20 times", "at most 12"
    )


def _fit(count: int) -> float:
    prior = plate("linear_elastic", SCALAR).compute_prior()
    data = plate_readings(prior, count)
    return timed(lambda: statfem.infer(prior, data, method="published"), 5)[0]


def readings() -> Iterator[Result]:
    yield from _pair("500 readings beside 50", _fit, 50, 500, "no growth")
    yield from _pair("5,000 readings beside 500", _fit, 500, 5000, "no growth")


def _dense_field(count: int) -> tuple[Prior, Readings]:
    """One reading of `count` channels, with a smooth error that the model lacks."""
    prior, random = plate("linear_elastic", SCALAR).compute_prior(), np.random.default_rng(0)
    points = random.uniform(0, 4, (count, 2))
    x, y = points[np.linalg.norm(points, axis=1) > 0.41][: count // 2].T
    truth = 1.05 * prior.displacement.mean + 0.02 * np.sin(1.5 * prior.mesh.points[:, ::-1])
    signal = statfem.make_readings(prior.mesh, {"x": x, "y": y, "ux": 0, "uy": 0}).operator.matrix @ truth.ravel()
    ux, uy = (signal + 0.01 * random.standard_normal(count)).reshape(-1, 2).T
    return prior, statfem.make_readings(prior.mesh, {"x": x, "y": y, "ux": ux, "uy": uy})


def _default_method(count: int) -> float:
    prior, data = _dense_field(count)
    return timed(lambda: statfem.infer(prior, data).displacement)[0]


def channels() -> Iterator[Result]:
    yield from _pair("100,000 channels beside 10,000", _default_method, 10_000, 100_000, "at most 15 times", "under 4")
    prior, data = _dense_field(1500)
    exact = statfem.infer(prior, data, basis=0).displacement
    for name, keys in (("A reduced basis", {"basis": 400}), ("Another seed", {"basis": 0, "seed": 1})):
        other, title = (
            statfem.infer(prior, data, **keys).displacement,
            f"{name} at 1,500 channels: largest difference of",
        )
        yield Result(
            f"{title} the means", (np.abs(other.mean - exact.mean) / exact.std).max(), unit="standard deviations"
        )
        yield Result(f"{title} the standard deviations", 100 * np.abs(other.std / exact.std - 1).max(), unit="%")
