"""Which stored results each figure and table of the paper draws on. Paths are relative to the results folder."""

from collections.abc import Sequence
from pathlib import Path

from statfem.files import netcdf
from statfem.files.record import Record

SENSORS = {11: "eleven", 33: "even"}  # the bar's layouts
REPEATS = (1, 10, 100)
MODELS = ("le", "sv")


def linear(sensors: int, repeats: int) -> str:
    return f"linear-sensors_{SENSORS[sensors]}-readings_{repeats}"


def posterior(case: str, dataset: str, model: str) -> str:
    return f"{case}/fits/{dataset}/{model}/posterior.nc"


LINEAR = [linear(sensors, repeats) for sensors in SENSORS for repeats in REPEATS]
BAR_PRIOR = "bar/priors/le.nc"
_LINEAR = [posterior("bar", name, "le") for name in LINEAR]
_CURVED = [posterior("bar", name, "le") for name in ("curved", "curved_as_printed")]
_NOISY = [posterior("bar", f"noisy-noise_std_{std}", "le") for std in ("0.2", "0.632456", "2")]
_CHAOS = [f"plate/priors/{model}.nc" for model in MODELS]
_MONTE_CARLO = [f"plate/priors/monte_carlo/{model}.nc" for model in MODELS]
_MISMATCH = [posterior("plate", "mismatch", model) for model in MODELS]
_NOISE_ONLY = [posterior("plate", "noise_only", model) for model in MODELS]

FIGURES: dict[int, list[str]] = {
    1: ["bar/nominal/le.nc"],
    2: [BAR_PRIOR, "bar/priors/monte_carlo/le.nc"],  # and the batches of the latter
    3: [],
    4: [BAR_PRIOR, *_LINEAR],
    5: [BAR_PRIOR, _LINEAR[-1]],
    6: [BAR_PRIOR, *_LINEAR],
    7: [BAR_PRIOR, "bar/truths/curved.nc", *_CURVED],
    8: _CURVED,
    9: [BAR_PRIOR, "bar/truths/noisy.nc", *_NOISY],
    10: _MISMATCH[:1],
    11: [*_CHAOS, *_MONTE_CARLO],
    12: [*_CHAOS, _MISMATCH[0]],
    13: [*_CHAOS, *_MISMATCH],
    14: _MISMATCH,
    15: [*_MONTE_CARLO, *_NOISE_ONLY],
    16: [*_MONTE_CARLO, *_NOISE_ONLY],
}
TABLES = [*_LINEAR, *_MISMATCH, *_NOISE_ONLY]
REPEATED = [*(("bar", name) for name in LINEAR), ("plate", "mismatch")]  # fitted again for many seeds

_KINDS = {"nominal": "solution", "truths": "solution", "priors": "prior", "fits": "posterior", "samples": "samples"}


def load(paths: Sequence[Path]) -> list[Record]:
    return [netcdf.read(path, next(_KINDS[part] for part in path.parts[::-1] if part in _KINDS)) for path in paths]
