"""The warnings about a fit. Each says what to do about it, and how much it matters."""

from collections.abc import Iterator, Sequence

import numpy as np
from scipy.special import bdtr, chdtrc

from statfem.arrays import rms
from statfem.errors import listing
from statfem.inference.conditioned import Conditioned
from statfem.inference.experiment import FEWEST_OF_A_CAMERA
from statfem.inference.hyperparameters import Estimate
from statfem.mesh.members import SHELL
from statfem.model_error.sources import DECLARED, FIELD
from statfem.posterior.causes.diagnosis import NAMED, Cause
from statfem.posterior.checks.doubt import CAUTION, MINOR, SERIOUS, Doubt
from statfem.posterior.checks.scores import Checks
from statfem.posterior.wording import rounded

_MUCH_OF_THE_MISFIT, _NOTABLE = 0.25, 0.02
_FAR = 8.0  # the smallest slip of unit, between cm and mm, is a factor of 10
_SLIGHT = 0.01  # of the displacement, or of that over the diameter: as much as a sensor on a neutral axis may show
_IMPLAUSIBLE = 3.0  # a relative gain of stiffness
_SHORT = 0.05  # of the diameter
_CONFLICT = 3.0  # standard deviations of a declared prior
_DAMAGE = 0.75  # its probability
_BEYOND_LINEAR = 0.3  # of the signal
_LARGE_TURN = 0.1  # radians
_LARGE_STRAIN = 0.05  # root mean square
_EITHER = "A wrong load reads like a wrong modulus but has another stress, so the stress depends on which is wrong. "


def doubts_about(fitted: Conditioned, checks: Checks) -> Iterator[Doubt]:
    yield from _units(fitted)
    if fitted.prior.traits.linear is None and (fitted.readings.factors != 1).any():
        yield Doubt(
            "The load factors hold only if the other solver's solution is proportional to the load, and this prior's "
            "file does not say whether it is. Run its case again, with `linear: true` if so."
        )
    yield from _flags(fitted, checks)
    yield from _discrepancy(fitted)
    yield from _scale(fitted)
    yield from _large_strain(fitted)
    yield from _misfit(fitted, checks)
    for quantity, scores in checks.scores.items():
        if (factor := scores["correlation_factor"]) > 1:
            count, allowed = scores["channels"], fitted.real_noise is not None
            yield Doubt(
                f"Neighbouring {quantity} residuals are correlated ({scores['neighbour_correlation']:.2f}), so the "
                f"{count:,.0f} channels are worth about {count / factor:,.0f} independent ones. "
                + (
                    "The intervals allow for that. A coarser export would lose little."
                    if allowed
                    else "The intervals do not allow for that: use fewer sensors, or the default method."
                ),
                MINOR if allowed else CAUTION,
            )
    yield from _settings(fitted)


def doubts_from(fitted: Conditioned, causes: Sequence[Cause], parameters: dict[str, Estimate]) -> Iterator[Doubt]:
    """Those that the diagnosis raises."""
    yield from _conflicts(fitted, causes, parameters)
    has_field = fitted.prior.expansion is not None and fitted.prior.expansion.has_field
    for cause in (each for each in causes if each.probability > NAMED):
        if cause.source in ("stiffness", "material") and cause.size.size > _IMPLAUSIBLE:
            yield Doubt(
                "No plausible error of the model explains the readings. Check the sensors' signs, directions and "
                "places, and the loads.",
                SERIOUS,
                "all",
            )
        elif cause.source == "stiffness" and cause.part != FIELD and not has_field and cause.probability > _DAMAGE:
            yield Doubt(
                f"The readings suggest damage: {cause.size.description}. The intervals allow for that as a whole, "
                "but not for the stress at a crack. Inspect the place, and model what you find or give E a `field`.",
                SERIOUS,
                "stress",
            )
        elif cause.effect > _BEYOND_LINEAR and not fitted.prior.traits.linear and cause.source != "mesh":
            yield Doubt(
                f"The model is too far off for a correction of first order: {cause.size.description}. Put that into "
                "the case, or make it uncertain.",
                SERIOUS,
                "all",
            )


def _conflicts(fitted: Conditioned, causes: Sequence[Cause], parameters: dict[str, Estimate]) -> Iterator[Doubt]:
    """The readings may need a parameter far from its prior, or a source that undoes what the case declares."""
    prior, options = fitted.prior.original or fitted.prior, []
    distributions = prior.expansion.distributions if prior.expansion and fitted.method.joint else {}
    for name, distribution in distributions.items():
        germs = np.linspace(-40, 40, 8001)
        mean, value = np.abs(distribution.value(germs) - parameters[name].value).argmin(), parameters[name].value
        if abs(distance := germs[mean]) > _CONFLICT:
            options.append(
                f"`{name}` is about {rounded(value, digits=3)}, {abs(distance):.1f} standard deviations from its prior"
            )
    rare, strained = [each for each in causes if each.part in (DECLARED, FIELD)], bool(options)
    if options or sum(each.probability for each in rare) > NAMED:
        options += [f"{each.size.description} ({each.probability:.0%})" for each in rare if each.probability > 0.05]
        yield Doubt(
            f"The readings conflict with what the case declares: {'; or '.join(options)}. "
            + (_EITHER if strained else "The intervals allow for that. ")
            + "Check those values, and widen the prior that is too narrow.",
            *((SERIOUS, "stress") if strained else ()),
        )


def _units(fitted: Conditioned) -> Iterator[Doubt]:
    """Readings must be far above all that the model could show, or far below what it surely does. A rigid motion of
    the frame is taken out of both."""
    experiment, readings, mesh = fitted.experiment, fitted.readings, fitted.prior.mesh
    finer = fitted.expected + (experiment.mesh_differences[:, 0] if experiment.joint.mesh_error else 0)
    sides = [each - experiment.frame_part(each) for each in (readings.mean, fitted.expected, finer)]
    for quantity in experiment.quantities:
        rows = experiment.rows_of(quantity)
        if quantity == "displacement" and len(rows) <= len(experiment.frame_scales):
            continue
        measured, expected, refined = (rms(each[rows]) for each in sides)
        spread, noise = rms(fitted.prior_response.std[rows]), rms(np.nan_to_num(readings.noise_std[rows]))
        slight = (
            _SLIGHT * rms(fitted.prior.displacement.mean) / (mesh.diameter if quantity in ("strain", "rotation") else 1)
        )
        most = max(float(np.hypot(max(expected, refined), spread)), noise / 2, slight)
        if measured > _FAR * most > 0 or (_FAR * measured < expected and expected > 2 * max(spread, slight)):
            yield Doubt(
                f"The {quantity} readings are {measured / (np.hypot(expected, spread) or most):.3g} times what the "
                "model expects. That usually means a wrong unit: check `units`, the moduli and the loads, and whether "
                "the sensors were zeroed.",
                SERIOUS,
                "all",
            )


def _scale(fitted: Conditioned) -> Iterator[Doubt]:
    rho = fitted.fit.estimates["rho"]
    if fitted.method.joint and not rho.lower <= 1 <= rho.upper and abs(rho.value - 1) > _NOTABLE:
        yield Doubt(
            f"The displacement is scaled by ρ = {rho.value:.3g}, and the stress is not, so it may be off by as much. "
            "Make the load or the modulus uncertain instead.",
            SERIOUS,
            "stress",
        )


def _large_strain(fitted: Conditioned) -> Iterator[Doubt]:
    """A bar's law may well be linear in its stretch. In more dimensions, turning alone makes it nonlinear."""
    errors = fitted.experiment.joint.errors
    if errors is None or not fitted.prior.traits.linear or fitted.prior.mesh.dimension == 1:
        return
    points = errors.linearisation.points
    gradient = points.gradient(fitted.prior.readout.mean[: len(errors.linearisation.state)])
    size = np.sqrt(np.average(np.sum(gradient**2, axis=(1, 2)), weights=points.volumes))
    if fitted.prior.mesh.has_members:
        yield from _beyond_linear_members(fitted)
    elif size > _LARGE_STRAIN:
        yield Doubt(
            f"The strains or rotations are about {size:.0%}, and a linear model drops terms of that relative size. "
            "The intervals may be too narrow for that. Use a material for finite strain, such as `neo_hookean`."
        )


def _beyond_linear_members(fitted: Conditioned) -> Iterator[Doubt]:
    """A shell that deflects by its thickness starts to carry load as a membrane, if it has to stretch for that."""
    mesh, moved = fitted.prior.mesh, fitted.displacement.mean
    for block, span in mesh.member_spans():
        members, motion = mesh.members_of(span), moved[block.nodes]
        edges, change = (np.roll(each, -1, axis=1) - each for each in (mesh.points[block.nodes], motion))
        if (turn := (np.linalg.norm(change, axis=2) / np.linalg.norm(edges, axis=2)).max()) > _LARGE_TURN:
            yield Doubt(
                f"A {block.form} turns by {turn:.2g} rad, and the model is linear, so it may be too stiff or too soft. "
                "Check the loads and units."
            )
            return
        if (
            block.form == SHELL
            and (depth := (np.abs(np.vecdot(motion.mean(axis=1), members.axes[:, 2])) / members.thickness).max()) > 1
        ):
            yield Doubt(
                f"A shell moves by {depth:.2g} times its thickness across its plane. If that is bending between edges "
                "that are held, it carries load as a membrane too, which a linear model leaves out.",
                MINOR,
            )
            return


def _flags(fitted: Conditioned, checks: Checks) -> Iterator[Doubt]:
    """A few among very many change little."""
    channels, rows = fitted.readings.channels, np.flatnonzero(checks.flags != "")
    if len(rows):
        named = listing([f"{channels.sensor[row]} {channels.component[row]} ({checks.flags[row]})" for row in rows], 6)
        count = "One channel disagrees" if len(rows) == 1 else f"{len(rows):,} channels disagree"
        text, advice = f"{count} with the others: {named}.", "Check those sensors, and the structure there."
        if fitted.method.robust:
            yield Doubt(f"{text} This result leaves out what is flagged. {advice}")
        else:
            few = len(rows) < 0.01 * len(fitted.experiment.rows)
            text = f"{text} {advice} `inference: {{robust: true}}` leaves them out."
            yield Doubt(text) if few else Doubt(text, SERIOUS, "all")


def _discrepancy(fitted: Conditioned) -> Iterator[Doubt]:
    """The size of δ at the sensors, beside that of the prior's misfit and of the signal, for the worst quantity."""
    experiment, parts, shares = fitted.experiment, fitted.parts, []
    if not experiment.has_discrepancy:
        return
    for quantity in experiment.quantities:
        rows = experiment.rows_of(quantity)
        signal, size = (fitted.readings.mean - parts.frame)[rows], rms(parts.discrepancy[rows])
        misfit = (fitted.readings.mean - fitted.prior_response.mean)[rows]
        shares.append((size / (rms(signal) or np.inf), size / (rms(misfit) or np.inf)))
    of_signal, of_misfit = max(shares)
    if of_misfit > _MUCH_OF_THE_MISFIT and of_signal > _NOTABLE:
        yield Doubt(
            f"The model cannot explain the readings: a discrepancy of {of_signal:.0%} of their size is needed. The "
            "displacement allows for it, but the stress is not to be trusted. Check the supports and loads, make "
            "them uncertain, or give E a `field`.",
            SERIOUS,
            "stress",
        )
    length = fitted.fit.estimates.get("length_delta")
    short = length and length.status == "fitted" and length.value < _SHORT * fitted.prior.mesh.diameter
    if length and short and len(experiment.rows) >= FEWEST_OF_A_CAMERA:
        yield Doubt(
            f"Neighbouring residuals are correlated over a distance of about {length.value:.2g}. The fit does not "
            "count them as independent, but takes them for real displacement. If they are errors of the measurement, "
            "use sensors that lie further apart than that."
        )


def _misfit(fitted: Conditioned, checks: Checks) -> Iterator[Doubt]:
    """Sensor by sensor, and of all mean readings together."""
    withholds = "all" if fitted.method.joint else ""
    for quantity, scores in checks.scores.items():
        count, coverage = scores["channels"], scores["coverage"]
        if coverage < 0.85 and bdtr(round(coverage * count), int(count), 0.95) < 0.01:
            yield Doubt(
                f"Only {coverage:.0%} of the {quantity} readings lie in their 95% interval when their sensor is left "
                "out, so the intervals are too narrow. Check `noise_std`, and leave `inference` at its defaults.",
                *((SERIOUS, withholds) if coverage < 0.7 else ()),
            )
            return
    if fitted.method.joint:
        regression = fitted.at_typical.regression
        misfit, count = float(regression.misfits[0]), len(regression.residual)
        if misfit > 2 * count and chdtrc(count, misfit) < 1e-5:
            yield Doubt(
                f"The readings lie {np.sqrt(misfit / count):.1f} times as far from the model as its uncertainty and "
                "the noise allow, so the intervals are too narrow. Check `noise_std` and the priors, and allow for "
                "the model's error.",
                SERIOUS,
                "all",
            )


def _settings(fitted: Conditioned) -> Iterator[Doubt]:
    joint, method = fitted.experiment.joint, fitted.method
    if not fitted.fit.converged:
        yield Doubt(
            "The hyperparameters have not converged, so the intervals and the evidence are rough. "
            "Give `noise_std`, or fix some under `inference.fixed`."
        )
    vague = [name for name, each in fitted.fit.estimates.items() if each.status == "not identified"]
    if vague and not method.average:
        yield Doubt(
            f"The readings do not identify {listing(vague)}. Do not interpret those values; add sensors, or fix them."
        )
    if joint.errors and joint.errors.mesh_error is None and method.size_of("mesh") != 0:
        yield Doubt(
            "A richer mesh is too large or too stiff to solve, so the intervals leave out the mesh's error. Check its "
            "convergence yourself, and then set `model_error: {mesh: 0}`."
        )
    if not joint.errors and any(size != 0 for size in method.sizes.values()):
        yield Doubt(
            "This prior has no error sources, so `model_error` has no effect. They need a built-in model, and "
            "`prior.model_error`.",
            MINOR,
        )
