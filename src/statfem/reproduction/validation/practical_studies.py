"""The studies of the checks, the placement of sensors and monitoring, on the damaged plate."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from statfem.api.functions import infer, make_readings
from statfem.arrays import Array, rms
from statfem.case.case import Case
from statfem.monitoring.series import follow
from statfem.placement.proposal import Request, propose
from statfem.reproduction.validation.bench import OWN_MESH, Bench, Row
from statfem.sensors.readings import Readings

_GAUGES, _STAGES, _DAMAGE_STAGE = 20, 100, 60
_TRUST = {"sigma_delta": 0.0}


def bad_gauge(case: Case, seeds: range) -> Iterator[Row]:
    """Gauges at random places and angles are read once, with a noise of 1% of their signal that the fit does not
    know. The bad one is any that reads at least 20 times the noise."""
    bench, mesh = Bench(case, "damaged"), case.mesh
    for seed in seeds:
        random = np.random.default_rng([seed, 14])
        x, y = mesh.cell_centers[random.choice(mesh.cell_count, _GAUGES, replace=False)].T
        blank = make_readings(mesh, {"x": x, "y": y, "angle": random.uniform(0, 180, _GAUGES), "strain": 0.0})
        signal = blank.operator.matrix @ bench.damaged_at_random(seed)[1]["displacement"].ravel()
        noise = 0.01 * rms(signal) * random.standard_normal(_GAUGES)
        bad = np.arange(_GAUGES) == random.choice(np.flatnonzero(np.abs(signal) > 0.2 * rms(signal)))
        for name, gain in (("clean", 1), ("wrong sign", -1), ("dead", 0)):
            values = np.where(bad, gain, 1) * signal + noise
            flags = infer(bench.prior, replace(blank, values=values[None]), seed=seed, **OWN_MESH).checks.flags
            found = {} if gain == 1 else {"found": int(flags[bad][0] != ""), "named": int(flags[bad][0] == name)}
            yield {"seed": seed, "variant": name, "false_flags": np.mean(flags[~bad | (gain == 1)] != "")} | found


def placement(case: Case, seeds: range) -> Iterator[Row]:
    """Ten displacement sensors, placed or at random nodes. They are placed for the prior alone and for the default
    method, and each layout is scored by that update itself, on the damaged plate's readings."""
    bench, mesh, noise = Bench(case, "damaged"), case.mesh, 1e-4
    method, request = bench.member.method(0), Request(10, noise_std=noise)
    placed = [propose(bench.prior, each, request).positions for each in (replace(method, fixed=_TRUST), method)]

    def read(points: Array, truth: Array, random: np.random.Generator) -> Readings:
        blank = make_readings(mesh, {"x": points[:, 0], "y": points[:, 1], "ux": 0.0, "uy": 0.0}, noise_std=noise)
        return replace(
            blank, values=blank.operator.matrix @ truth.ravel() + noise * random.standard_normal(blank.values.shape)
        )

    for seed in seeds:
        random, truth = np.random.default_rng([seed, 15]), bench.damaged_at_random(seed)[1]["displacement"]
        for name, layouts in (("placed", placed), ("random", [random.choice(mesh.points, 10, replace=False)] * 2)):
            alone = infer(bench.prior, read(layouts[0], truth, random), fixed=_TRUST).displacement
            default = infer(bench.prior, read(layouts[1], truth, random), seed=seed, **OWN_MESH).displacement
            scores = {"std": rms(alone.std), "default_std": rms(default.std), "rms_error": rms(default.mean - truth)}
            yield {"seed": seed, "variant": name} | scores


def monitoring(case: Case, seeds: range) -> Iterator[Row]:
    """The load factor varies between 0.5 and 1, and the noise is fitted to the first ten stages."""
    bench = Bench(case, "damaged")
    whole = bench.truth(damage=None)["displacement"]
    for seed in seeds:
        random, blank = np.random.default_rng([seed, 16]), bench.readings(whole, seed)
        loads = random.uniform(0.5, 1, _STAGES)
        noise = blank.noise_std * random.standard_normal((_STAGES, len(blank.used)))
        blank = replace(blank, noise_std=np.nan * blank.noise_std, labels=np.arange(_STAGES), load_factors=loads)

        def signal(displacement: Array, matrix: Array = blank.operator.matrix, loads: Array = loads) -> Array:
            return np.outer(loads, matrix @ displacement.ravel())

        sound = replace(blank, values=signal(whole) + noise)
        later = np.arange(1, _STAGES + 1)[:, None] >= _DAMAGE_STAGE
        damaged = np.where(later, signal(bench.damaged_at_random(seed)[1]["displacement"]) + noise, sound.values)
        baseline = infer(bench.prior, sound.first(10), seed=seed, **OWN_MESH)
        yield {"seed": seed, "variant": "undamaged", "alarm": int(follow(baseline.fitted, sound)["flag"].any())}
        raised = np.flatnonzero(follow(baseline.fitted, replace(sound, values=damaged))["flag"][_DAMAGE_STAGE - 1 :])
        yield {"seed": seed, "variant": "damaged", "delay": raised[0] if len(raised) else _STAGES - _DAMAGE_STAGE + 1}
