"""Wide priors on the tie, whose intervals are set beside the exact ones."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np

from statfem.api.functions import infer, make_readings
from statfem.arrays import Array
from statfem.case.case import Case
from statfem.reproduction.validation.bench import Bench, Row, drawn_parameters, first_problem
from statfem.reproduction.validation.nonlinear.quadrature import Quadrature, Values

Intervals = dict[str, tuple[float, float]]

_GAUGES: dict[str, Any] = {"x": np.linspace(15, 85, 6), "y": 12.0, "angle": np.array([0, 0, 90, 0, 90, 0])}
_NOISE = 5e-6


@dataclass(frozen=True, eq=False)
class Tie:
    """With the exact intervals of its parameters and of its peaks."""

    seed: int
    variant: str
    case: Case
    columns: dict[str, Any]
    parameters: Intervals
    peaks: Intervals


def wide_priors(case: Case, seeds: range) -> Iterator[Row]:
    prior_of = cache(lambda case: first_problem(case).compute_prior())
    for tie in ties(case, seeds):
        readings = make_readings(case.mesh, tie.columns)
        posterior = infer(prior_of(tie.case), readings, seed=tie.seed, fixed={"sigma_delta": 0})
        yield {
            "seed": tie.seed,
            "variant": tie.variant,
            "parameter_gap": max(_gap(posterior.parameters[name], exact) for name, exact in tie.parameters.items()),
            "peak_gap": max(_gap(posterior.peak(name), exact) for name, exact in tie.peaks.items()),
        }


def ties(case: Case, seeds: range) -> Iterator[Tie]:
    """Each variant changes some of the case's priors. Its true modulus is in a range, or else drawn like the rest."""
    bench, known = Bench(case, ""), {"nu": 0.3, "load": 100}
    declared = case.spec.model_dump(mode="json", exclude_none=True)["parameters"]
    variants: dict[str, tuple[dict[str, Any], tuple[float, float] | None]] = {
        "far in the tail": (known, (130_000, 130_000)),
        "near a bound": (known | {"E": {"uniform": {"low": 170_000, "high": 220_000}}}, (218_000, 220_000)),
        "only a ratio": ({"nu": 0.3}, None),
        "three parameters": ({}, None),
    }
    for variant, (changes, modulus) in variants.items():
        assumed = bench.changed(parameters=declared | changes).case
        for seed in seeds:
            random = np.random.default_rng([seed, 27])
            true = drawn_parameters(assumed, seed) | ({"E": random.uniform(*modulus)} if modulus else {})
            strains = true["load"] / true["E"] * np.where(_GAUGES["angle"], -true["nu"], 1)
            strains = random.normal(strains, _NOISE)
            yield Tie(
                seed, variant, assumed, _GAUGES | {"strain": strains, "noise_std": _NOISE}, *_exact(assumed, strains)
            )


def _exact(case: Case, strains: Array) -> tuple[Intervals, Intervals]:
    space, along = first_problem(case).scalars, _GAUGES["angle"] == 0

    def log_likelihood(values: Values) -> Array:
        strain = values["load"] / values["E"]
        groups = ((strains[along], strain), (strains[~along], -values["nu"] * strain))
        axial, lateral = (len(read) * (read.mean() - expected) ** 2 for read, expected in groups)
        return -(axial + lateral) / (2 * _NOISE**2)

    exact, (length, width) = Quadrature.of(space, log_likelihood), case.mesh.points.max(axis=0)
    values = exact.values
    peaks = {"displacement": np.abs(values["load"]) / values["E"] * np.hypot(length, values["nu"] * width)}
    if "load" in space.random:
        peaks["von_mises"] = np.abs(values["load"])
    parameters = {name: exact.interval(values[name]) for name in space.random}
    return parameters, {name: exact.interval(peak) for name, peak in peaks.items()}


def _gap(found: Any, exact: tuple[float, float]) -> float:
    """How far the worse end lies from the exact one, as a share of the exact interval's width."""
    lower, upper = exact
    return max(abs(found.lower - lower), abs(found.upper - upper)) / (upper - lower)
