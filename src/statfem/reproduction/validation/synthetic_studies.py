"""The studies with a known truth. Each yields a row for every seed and variant."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from statfem.api.functions import infer
from statfem.arrays import rms
from statfem.case.case import Case
from statfem.gaussian.field import Marginals
from statfem.inference.errors import Scales, joint_for
from statfem.inference.hyperparameters import RANGES
from statfem.posterior.compare import model_probabilities
from statfem.reproduction.validation.baseline import interpolate
from statfem.reproduction.validation.bench import OWN_MESH, Bench, Row, coverage, relative_error
from statfem.sensors.synthetic import draw_readings

LEVELS = (0.5, 0.8, 0.95)
_EVERY = 7  # of the nodes or cells, one in so many is scored


def curved_bar(case: Case, seeds: range) -> Iterator[Row]:
    bench = Bench(case, "curved")
    solution, synthetic = bench.truth()["displacement"], bench.member.spec.synthetic
    assert synthetic is not None
    methods: dict[str, dict[str, Any]] = {
        "as printed": {"method": "published"},
        "with the nugget": {"method": "published", "nugget": case.spec.inference.nugget},
        "persistent": OWN_MESH,
    }
    for seed in seeds:
        for name, keys in methods.items():
            field = infer(bench.prior, bench.readings(solution, seed), seed=seed, **keys).displacement
            truth = synthetic.rho * solution
            yield {"seed": seed, "variant": name, "error": rms(field.mean - truth), "coverage": coverage(field, truth)}


def damaged_plate(case: Case, seeds: range) -> Iterator[Row]:
    bench = Bench(case, "damaged")
    plain, mesh, model = bench.with_one_modulus(), case.mesh, bench.model
    for seed in seeds:
        center, truth = bench.damaged_at_random(seed)
        u, stress, readings = truth["displacement"], truth["stress"][:, :3], bench.readings(truth["displacement"], seed)
        yield {"seed": seed, "variant": "no mechanics", "error": relative_error(interpolate(readings, mesh.points), u)}

        published = infer(plain.prior, readings, method="published").displacement
        pushed, load = model.push_forward(published.mean)
        yield {
            "seed": seed,
            "variant": "published",
            "error": relative_error(published.mean, u),
            "coverage": coverage(published, u),
            "stress_error": relative_error(pushed.in_cells[:, :3], stress),
            "residual": model.imbalance(pushed.at_points, load)[1],
        }

        posterior = infer(bench.prior, readings, seed=seed, **OWN_MESH)
        in_plane = Marginals(posterior.stress.mean[:, :3], posterior.stress.std[:, :3])
        at_points, load = map(posterior.mean_of, ("point_stress", "load"))
        yield {
            "seed": seed,
            "variant": "persistent",
            "error": relative_error(posterior.displacement.mean, u),
            "coverage": coverage(posterior.displacement, u),
            "stress_error": relative_error(in_plane.mean, stress),
            "stress_coverage": coverage(in_plane, stress),
            "residual": model.imbalance(at_points, load)[1],
            "distance": float(np.linalg.norm(mesh.cell_centers[posterior.modulus.mean.argmin()] - center)),
        }


def calibration(case: Case, seeds: range) -> Iterator[Row]:
    """Modes, error sources, mismatch and all their hyperparameters are drawn from their priors. The truth is linear in
    the modes, so the fit is not linearised anew. The tails are heavy, so the intervals are the draws' quantiles."""
    bench = Bench(case, "damaged")
    prior, method = replace(bench.prior, mechanics=None), bench.member.method(0)
    joint = joint_for(prior, method)
    scales = Scales.of(joint, method)
    for seed in seeds:
        random = np.random.default_rng([seed, 11])
        values = {name: float(each.value(random.standard_normal(1))[0]) for name, each in scales.priors.items()}
        values |= {name: random.random() for name in scales.places}
        modes = random.standard_normal(joint.size) * np.r_[np.ones(joint.declared), scales.std(values)]
        readings = bench.readings(joint.at("displacement", modes), seed)
        sigma, length = (
            scale * RANGES[name].median * np.exp(RANGES[name].log_std * random.standard_normal())
            for name, scale in (("sigma_d", rms(readings.mean[readings.used])), ("length_d", case.mesh.diameter))
        )
        signal = readings.operator.matrix @ joint.at("displacement", modes).ravel()
        drawn = draw_readings(
            readings.channels, signal, len(readings.values), readings.noise_std, random, sigma, length
        )
        posterior = infer(prior, replace(readings, values=drawn), seed=seed, **OWN_MESH)
        for name, output in (("displacement", "displacement"), ("stress", "stress"), ("modulus", "log_E")):
            draws = posterior.fitted.field(output)[::_EVERY].at(posterior.ensemble.draws)
            ranks = np.mean(draws < joint.at(output, modes)[::_EVERY], axis=0)[np.ptp(draws, axis=0) > 0]
            covered = {f"coverage_{level:.0%}"[:-1]: np.mean(np.abs(ranks - 0.5) <= level / 2) for level in LEVELS}
            yield {"seed": seed, "variant": name} | covered


def wrong_model(case: Case, seeds: range) -> Iterator[Row]:
    """Truths that neither prior can express. Each differs from the model by about a tenth of the displacement."""
    bench = Bench(case, "damaged")
    points, uniform = case.mesh.points, bench.truth(damage=None)["displacement"]
    skewed = bench.changed(loads=[{"at": "right", "traction": [1, 0.1]}]).truth(damage=None)["displacement"]
    # The upper half of the left support gives way, and is held again where it comes to rest.
    left = points[points[:, 0] < 1e-9]
    slip = 0.1 * uniform.max() * np.maximum(2 * left[:, 1] / left[:, 1].max() - 1, 0) ** 2
    supports = [
        {"at": {"x": 0, "y": y}, "ux": value} for y, value in zip(left[:, 1].tolist(), slip.tolist(), strict=True)
    ]
    yielding = bench.changed(supports=[*supports, {"at": "bottom", "uy": 0}]).truth(damage=None)["displacement"]
    heavy = bench.changed(loads=[{"at": "right", "traction": [20, 0]}])
    rubbery = heavy.changed(models={"sv": {"material": "st_venant_kirchhoff"}}).truth(damage=None)["displacement"]
    for name, truth, assumed in (
        ("skewed load", skewed, bench),
        ("yielding support", yielding, bench),
        ("wrong material", rubbery, heavy),
    ):
        for prior_name, prior in (("field", assumed.prior), ("one modulus", assumed.with_one_modulus().prior)):
            for seed in seeds:
                field = infer(prior, bench.readings(truth, seed), seed=seed, **OWN_MESH).displacement
                scores = {"error": relative_error(field.mean, truth), "coverage": coverage(field, truth)}
                yield {"seed": seed, "variant": f"{name}, {prior_name}"} | scores


def materials(case: Case, seeds: range) -> Iterator[Row]:
    """Each material is true in turn, with a modulus from the prior. The noise is 1% of the largest displacement."""
    plain = Bench(case, "damaged").with_one_modulus()
    for strain, traction in (("large", 50.0), ("small", 0.05)):
        loaded = plain.changed(loads=[{"at": "right", "traction": [traction, 0]}])
        rivals = ("linear_elastic", "st_venant_kirchhoff", "neo_hookean")  # which share their parameters
        benches = {name: loaded.changed(models={name: {"material": name}}) for name in rivals}
        noise = 0.01 * loaded.truth(damage=None)["displacement"].max()
        for seed in seeds:
            random = np.random.default_rng([seed, 12])
            for true, bench in benches.items():
                modulus = float(plain.problem.scalars.random["E"].value(random.standard_normal(1))[0])
                truth = bench.truth(damage=None, parameters={"E": modulus})["displacement"]
                readings = plain.readings(truth, seed)
                values = draw_readings(readings.channels, readings.operator.matrix @ truth.ravel(), 1, noise, random)
                readings = replace(readings, values=values, noise_std=np.full(values.size, noise))
                odds = model_probabilities(
                    {
                        name: infer(each.prior, readings, seed=seed, **OWN_MESH).log_evidence
                        for name, each in benches.items()
                    }
                )
                scores = {
                    "correct": int(odds[true] == max(odds.values())),
                    "probability": odds[true],
                    "largest": max(odds.values()),
                }
                yield {"seed": seed, "variant": f"{strain} strain, {true}"} | scores


def units(case: Case, seeds: range) -> Iterator[Row]:
    """The damaged plate in mm and MPa, and again in m and Pa."""
    bench = Bench(case, "damaged")
    content = case.spec.model_dump(mode="json", exclude_none=True)
    modulus, dataset = content["parameters"]["E"], content["datasets"]["damaged"]
    for section, keys, factor in (
        (content["mesh"], ("length", "radius"), 1e-3),
        (content, ("thickness",), 1e-3),
        (modulus["lognormal"], ("mean", "std"), 1e6),
        (modulus["field"], ("length",), 1e-3),
        (content["loads"][0], ("traction",), 1e6),
        (dataset["synthetic"], ("noise_std",), 1e-3),
        (dataset["synthetic"]["damage"], ("center", "width"), 1e-3),
    ):
        section.update({key: np.multiply(section[key], factor).tolist() for key in keys})
    restated = Bench(replace(bench.changed(**content).case, own_mesh=None), "damaged")
    for seed in seeds:
        for method in ("persistent", "published"):
            first, second = (
                infer(each.prior, each.readings(each.truth()["displacement"], seed), method=method, seed=seed)
                for each in (bench, restated)
            )
            differences = [
                relative_error(getattr(getattr(second, name), moment) / factor, getattr(getattr(first, name), moment))
                for name, factor in (("displacement", 1e-3), ("stress", 1e6), ("modulus", 1e6))
                for moment in ("mean", "std")
            ]
            yield {"seed": seed, "variant": method, "difference": max(differences)}
