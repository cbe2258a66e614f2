"""The studies on the measured steel strip."""

from collections.abc import Iterator

import numpy as np

from statfem.api.functions import infer
from statfem.arrays import Array, rms
from statfem.case.case import Case
from statfem.case.datasets import load_dataset, qualifying
from statfem.case.members import members_of
from statfem.case.models.build import build_problem
from statfem.gaussian.field import Marginals
from statfem.posterior.posterior import Posterior
from statfem.prior.prior import Prior
from statfem.reproduction.validation.baseline import interpolate
from statfem.reproduction.validation.bench import Row, coverage
from statfem.sensors.readings import Readings

_MICRONS = 1000


def strip(case: Case, seeds: range) -> Iterator[Row]:
    prior, readings, interior = _measured(case)
    left = readings.channels.position[:, 0] < -10
    for seed in seeds:
        for name, count, pool, scored in (
            ("10 points", 10, interior, interior),
            ("20 points on the left", 20, interior & left, interior & ~left),
        ):
            chosen = draw_sensors(readings, pool, count, seed)
            held = scored & ~chosen.used
            yield {"seed": seed, "variant": name} | held_out(infer(prior, chosen, rigid_motion=True, seed=seed), held)
            plain = np.sum(
                interpolate(chosen, readings.channels.position[held]) * readings.channels.direction[held], axis=1
            )
            yield {
                "seed": seed,
                "variant": f"{name}, no mechanics",
                "error": _MICRONS * rms(plain - readings.mean[held]),
            }


def strip_outliers(case: Case, seeds: range) -> Iterator[Row]:
    """Points from the whole mesh, whose edges the camera measures badly."""
    prior, readings, interior = _measured(case)
    everywhere = np.ones(len(interior), dtype=bool)
    for seed in seeds:
        chosen = draw_sensors(readings, everywhere, 200, seed)
        for name, robust in (("200 points, robust", True), ("200 points", False)):
            posterior = infer(prior, chosen, rigid_motion=True, seed=seed, robust=robust)
            yield {"seed": seed, "variant": name} | held_out(posterior, interior & ~chosen.used)

    # How far off a point is, is judged by a fit that has seen only the interior.
    reference = infer(prior, draw_sensors(readings, interior, 200, 0), rigid_motion=True).response.mean
    sensor = readings.channels.sensor_number
    off = np.sqrt(np.bincount(sensor, (readings.mean - reference) ** 2)) * _MICRONS > 5
    flagged = np.bincount(sensor, infer(prior, readings.using(everywhere), rigid_motion=True).checks.flags != "") > 0
    yield {
        "seed": 0,
        "variant": "all points",
        "far_off": off.sum(),
        "found": flagged[off].mean(),
        "false_flags": flagged[np.unique(sensor[interior])].mean(),
    }


def _measured(case: Case) -> tuple[Prior, Readings, Array]:
    """With a mask of the interior channels."""
    (member,) = members_of(case).values()
    readings = load_dataset(case, member)
    return build_problem(case, case.model_named(None)).compute_prior(), readings, qualifying(readings, member.spec.use)


def draw_sensors(readings: Readings, pool: Array, count: int, seed: int) -> Readings:
    sensor = readings.channels.sensor_number
    return readings.using(
        np.isin(sensor, np.random.default_rng([seed, 13]).choice(np.unique(sensor[pool]), count, replace=False))
    )


def held_out(posterior: Posterior, held: Array) -> Row:
    predicted, measured = (
        Marginals(posterior.response.mean[held], posterior.fitted.mean_reading_std[held]),
        posterior.readings.mean[held],
    )
    return {"error": _MICRONS * rms(predicted.mean - measured), "coverage": coverage(predicted, measured)}
