"""A chaos expansion in few variables, used as the nonlinear function of them that it is.

The hyperparameters are averaged with its tangent at the likeliest variables. Sequential Monte Carlo then samples the
variables together with the points of that average, under the exact expansion. No solve is needed.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import logsumexp, ndtri

from statfem.arrays import Array
from statfem.errors import InputError
from statfem.gaussian.field import Gaussian
from statfem.inference.average import effective_size, normalised, systematic
from statfem.inference.fit import SINGULAR, Fit
from statfem.inference.likelihood import Likelihood, Values
from statfem.prior.chaos import basis
from statfem.prior.expansion import Expansion
from statfem.prior.prior import Prior

_MOST_SAMPLED, _MOST_VARIABLES = 40, 12  # terms of an expansion that is sampled; variables of one that is linearised
_REACH, _BOUND = 3.5, np.sqrt(3)  # of a normal and of a uniform variable, in standard deviations
_AT_BOUND = 0.3  # the spread that the tangent leaves a uniform variable which the readings push to its bound
_SLOW_FALL = 0.25  # from one degree to the next; it is about 0.1 for a modulus that is known to 20%
_PARTICLES, _MOVES = 4000, 6


@dataclass(frozen=True, eq=False)
class Particles:
    """Equally likely germs, each with its `polynomials` and the `point` of the fit that it belongs to. `likelihood`
    lacks the polynomials, and `design` is how the channels read them."""

    germs: Array
    polynomials: Array
    point: Array
    likelihood: Likelihood
    design: Array


def is_nonlinear(prior: Prior) -> bool:
    """Whether it is an expansion in few variables whose modes are notably far from standard normal.

    Another solver's model may yield or close a gap. Polynomials follow such a kink too poorly for precise readings,
    which shows in coefficients that fall slowly. Its modes then stay independent, which gives wider intervals.
    """
    expansion = prior.expansion
    if prior.original or expansion is None or not expansion.degree or not 0 < expansion.variables <= _MOST_VARIABLES:
        return False
    squares = np.sum(prior.displacement.matrix[: expansion.terms] ** 2, axis=1)
    if "load" not in prior.fields and expansion.degree > 2:  # only a built-in model gives its load
        lower, upper = (replace(expansion, degree=expansion.degree - each).terms for each in (2, 1))
        if squares[upper:].sum() > _SLOW_FALL**2 * squares[lower:upper].sum() > 1e-12 * squares.sum():
            return False
    return bool(expansion.uniform.any() or squares[expansion.variables :].sum() > 1e-12 * squares.sum())


def is_sampled(expansion: Expansion) -> bool:
    return expansion.terms <= _MOST_SAMPLED


def tangent(likelihood: Likelihood, expansion: Expansion) -> Gaussian:
    """The modes a, with the higher polynomials as linear functions of the first. Those are the variables, scaled to a
    variance of one. Gauss-Newton finds the likeliest, at the hyperparameters' prior medians."""
    count, terms = expansion.variables, expansion.terms
    rest, design = _split(likelihood, expansion)
    triangle = _misfit(rest, design, likelihood.hyperparameters.medians)[0]
    reach = np.where(expansion.uniform, _BOUND * (1 - 1e-3), _REACH)

    def residuals(firsts: Array) -> Array:
        return np.hstack([triangle[:, 0] - _polynomials(firsts, expansion) @ triangle[:, 1:].T, firsts])

    def slopes(function: Callable[[Array], Array], at: Array) -> Array:
        values = function(at + 1e-4 * np.vstack([np.eye(count), -np.eye(count)]))
        return (values[:count] - values[count:]) / 2e-4

    best = np.zeros(count)
    for _ in range(40):
        jacobian, residual = slopes(residuals, best).T, residuals(best[None])[0]
        free = (np.abs(best) < reach) | (best * (residual @ jacobian) > 0)
        step = np.zeros(count)
        step[free] = -np.linalg.lstsq(jacobian[:, free], residual)[0]
        trials = (best + np.r_[0, 0.5 ** np.arange(12)][:, None] * step).clip(-reach, reach)
        best, earlier = trials[np.sum(residuals(trials) ** 2, axis=1).argmin()], best
        if np.abs(best - earlier).max() < 1e-4:
            break
    pressed = expansion.uniform & (np.abs(best) >= reach)
    center, spread = np.where(pressed, best - np.sign(best) * _AT_BOUND, 0), np.where(pressed, _AT_BOUND, 1)
    slope, size = slopes(lambda each: _polynomials(each, expansion), best), len(likelihood.observation.rotation)
    mean = _polynomials(best[None], expansion)[0] + (center - best) @ slope
    factor = np.vstack([np.pad(spread[:, None] * slope, ((0, 0), (0, size - terms))), np.eye(size)[terms:]])
    return Gaussian(np.pad(mean, (0, size - terms)), factor)


def sample(likelihood: Likelihood, linear: Likelihood, fit: Fit, expansion: Expansion) -> tuple[Fit, Particles]:
    """`fit` is that of the `linear` likelihood. The one that comes back has the exact weights and evidence."""
    rest, design = _split(likelihood, expansion)
    triangles, constants = map(np.array, zip(*(_misfit(rest, design, each) for each in fit.points), strict=True))
    linear_densities = np.array([linear.condition(each)[0].log_density(1) for each in fit.points])
    random = np.random.default_rng([likelihood.method.seed, 9])

    def density(germs: Array, point: Array) -> Array:
        polynomials = basis(germs, expansion.degree, expansion.uniform)
        polynomials[:, 0] = -1
        misfit = np.einsum("pij,pj->pi", triangles[point], polynomials)
        return (constants - linear_densities)[point] - np.einsum("pi,pi->p", misfit, misfit) / 2

    germs, point = random.standard_normal((_PARTICLES, expansion.variables)), systematic(fit.weights, _PARTICLES)
    densities, power, gain = density(germs, point), 0.0, 0.0
    while power < 1:
        step = next(
            each for each in (1 - power) * 0.8 ** np.arange(400)
            if effective_size(normalised(each * densities)) >= _PARTICLES / 2
        )  # fmt: skip
        power = 1.0 if step == 1 - power else power + step
        gain += logsumexp(step * densities) - np.log(_PARTICLES)
        kept = systematic(normalised(step * densities), _PARTICLES)
        germs, point, densities = germs[kept], point[kept], densities[kept]
        for move in range(_MOVES if power < 1 else 3 * _MOVES):
            # Differences between particles, at many lengths, follow a ridge of any direction and thickness.
            pairs, lengths = random.integers(_PARTICLES, size=(2, _PARTICLES)), 0.02 ** random.random((_PARTICLES, 1))
            moved = germs + lengths * (germs[pairs[0]] - germs[pairs[1]])
            other = random.choice(len(fit.points), _PARTICLES, p=fit.weights) if move % 3 == 2 else point
            proposed = density(moved, other)
            odds = power * (proposed - densities) + np.sum(germs**2 - moved**2, axis=1) / 2
            taken = np.log(random.random(_PARTICLES)) < odds
            germs[taken], point[taken], densities[taken] = moved[taken], other[taken], proposed[taken]

    known = linear.log_density(fit.points[0]) if fit.log_evidence is None else fit.log_evidence
    weights = np.bincount(point, minlength=len(fit.points)) / _PARTICLES
    order = np.argsort(point + random.random(_PARTICLES))
    polynomials = basis(germs[order], expansion.degree, expansion.uniform)[:, 1:]
    return replace(fit, weights=weights, log_evidence=known + gain), Particles(
        germs[order], polynomials, point[order], rest, design
    )


def _polynomials(firsts: Array, expansion: Expansion) -> Array:
    germs = np.where(expansion.uniform, ndtri(((firsts / _BOUND + 1) / 2).clip(1e-12, 1 - 1e-12)), firsts)
    return basis(germs, expansion.degree, expansion.uniform)[:, 1:]


def _split(likelihood: Likelihood, expansion: Expansion) -> tuple[Likelihood, Array]:
    """The likelihood with the modes of the regression's residual alone, and how the channels read the polynomials."""
    size = len(likelihood.observation.rotation)
    rest = likelihood.within(Gaussian(np.zeros(size), np.eye(size)[expansion.terms :]))
    return rest, likelihood.observation.declared_modes[:, : expansion.terms]


def _misfit(rest: Likelihood, design: Array, values: Values) -> tuple[Array, float]:
    """T and k, such that the log density of the mean reading is k − |T₀ − T₁ ψ|² / 2 for the polynomials ψ. T₀ is the
    first column of T, and T₁ the others."""
    try:
        regression = rest.condition(values, np.column_stack([np.zeros(len(design)), values["rho"] * design]))[0]
    except np.linalg.LinAlgError:
        raise InputError(SINGULAR) from None
    columns = np.vstack([regression.residual, regression.latent])
    columns[:, 1:] = columns[:, :1] - columns[:, 1:]
    return np.asarray(np.linalg.qr(columns, mode="r")), regression.log_normaliser
