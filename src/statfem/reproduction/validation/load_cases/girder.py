"""A girder of two spans, by the force method: a truck crosses it, and it is watched for a year."""

from collections.abc import Iterator

import numpy as np

from statfem.api.functions import infer, make_readings
from statfem.arrays import Array, rms
from statfem.case.case import Case
from statfem.reproduction.validation.bench import Row, drawn_parameters, first_problem

_LENGTH, _SECOND_MOMENT, _FIBRE, _EXPANSION = 40.0, 0.02, 0.7, 1.2e-5
_X = np.linspace(0, _LENGTH, 4001)
_GAUGES = np.array([4.5, 8.0, 12.5, 17.0, 23.0, 27.5, 32.0, 35.5])
_NOISE, _GAIN, _DRIFT = 1e-6, 0.007, 1e-6
_AXLES = ((0, 0.3), (3.6, 0.35), (4.9, 0.35))
_HOURS, _BASELINE = 8760, 30 * 24


def truck(case: Case, seeds: range) -> Iterator[Row]:
    prior = first_problem(case).compute_prior()
    for seed in seeds:
        random, modulus = np.random.default_rng([seed, 31]), drawn_parameters(case, seed)["E"]
        weight, positions = random.uniform(150, 450), np.linspace(-1, 46, 120) + random.uniform(0, 0.4)
        moments = sum(weight * share * _under_force(positions - behind) for behind, share in _AXLES)
        strain = _strain(np.asarray(moments), np.full(len(_X), modulus)) * random.normal(1, _GAIN, len(_GAUGES))
        columns = _columns(strain + random.normal(0, _NOISE, strain.shape))
        for variant, position in (("position known", positions.tolist()), ("position unknown", "unknown")):
            posterior = infer(prior, make_readings(prior.mesh, columns, load_cases={"truck": {"position": position}}))
            found, loads = posterior.parameters["weight"], posterior.loads
            lower, upper = (loads[key][loads["load_case"] == "truck position"] for key in ("lower", "upper"))
            yield {
                "seed": seed,
                "variant": variant,
                "error": abs(found.value / weight + 1),
                "coverage": float(found.lower < -weight < found.upper),
                "width": (found.upper - found.lower) / (2 * weight),
                "position_coverage": np.mean((lower <= positions.clip(0, 44.9)) & (positions.clip(0, 44.9) <= upper))
                if position == "unknown"
                else np.nan,
                "blamed": float(bool(posterior.warnings)),
            }


def year(case: Case, seeds: range) -> Iterator[Row]:
    """The load and the temperature are measured, each with an error. The damage takes a tenth of the stiffness over 2 m
    around a gauge."""
    prior, hours = first_problem(case).compute_prior(), np.arange(_HOURS)
    for seed in seeds:
        random, modulus = np.random.default_rng([seed, 32]), np.full(len(_X), drawn_parameters(case, seed)["E"])
        heat = (
            10
            - 12 * np.cos(2 * np.pi * hours / _HOURS)
            + 5 * np.sin(2 * np.pi * hours / 24)
            + random.normal(0, 1, _HOURS)
        )
        traffic = (0.6 + 0.4 * np.sin(2 * np.pi * (hours - 8) / 24)) * random.uniform(0.5, 1.5, _HOURS)
        place, start = random.choice(_GAUGES), random.integers(2 * _BASELINE, _HOURS - _BASELINE)
        moment, gains = 10 * _X * (_LENGTH - _X), random.normal(1, _GAIN, len(_GAUGES))
        sound, damaged = (
            gains * _strain(moment[None], each) for each in (modulus, modulus * (1 - 0.1 * (np.abs(_X - place) < 1)))
        )
        rest = np.outer(heat, random.normal(_EXPANSION, _DRIFT, len(_GAUGES))) + random.normal(
            0, _NOISE, (_HOURS, len(_GAUGES))
        )
        cases = {
            "traffic": {"value": (traffic + random.normal(0, 0.01, _HOURS)).tolist(), "std": 0.01},
            "heat": {"value": (heat + random.normal(0, 0.1, _HOURS)).tolist(), "std": 0.1, "drift_std": _DRIFT},
        }
        for variant, later in (("sound", sound), ("damaged", damaged)):
            strain = traffic[:, None] * np.where(hours[:, None] < start, sound, later) + rest
            readings = make_readings(prior.mesh, _columns(strain), load_cases=cases)
            posterior = infer(prior, readings, series=True, baseline=_BASELINE)
            assert posterior.series is not None
            flagged, change = np.flatnonzero(posterior.series["flag"]), posterior.change or {}
            row: Row = {"seed": seed, "variant": variant, "alarm": float(bool(len(flagged)))}
            if variant == "damaged":
                row |= {
                    "delay": flagged[0] - start if len(flagged) else np.inf,
                    "place_error": abs(change.get("x", np.nan) - place),
                }
                row |= {"signal": rms(traffic) * float(np.abs(damaged - sound).max()) / _NOISE}
            yield row


def _under_force(places: Array) -> Array:
    """The moment along the girder without its middle support, under a unit force at each: (place, x)."""
    at = places[:, None]
    return np.where((at > 0) & (at < _LENGTH), np.minimum(_X * (_LENGTH - at), at * (_LENGTH - _X)) / _LENGTH, 0)


def _strain(moments: Array, modulus: Array) -> Array:
    """At the gauges on the bottom face, once the middle support has undone the deflection there."""
    unit = _under_force(np.array([_LENGTH / 2]))[0]
    moments = moments - np.outer(moments @ (unit / modulus) / (unit @ (unit / modulus)), unit)
    return (moments * _FIBRE / (modulus * _SECOND_MOMENT))[:, np.abs(_X - _GAUGES[:, None]).argmin(axis=1)]


def _columns(strain: Array) -> dict[str, Array | float]:
    return {"x": _GAUGES, "y": -_FIBRE, "angle": 0.0, "strain": strain}
