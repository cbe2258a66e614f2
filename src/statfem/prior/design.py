"""Where to sample the germ."""

from dataclasses import dataclass
from itertools import product
from math import comb

import numpy as np
from scipy.special import ndtri

from statfem.arrays import Array
from statfem.errors import InputError

MAX_TERMS = 3000
MAX_CHAOS_SAMPLES = 20_000
_LARGEST_GRID = 150
_BLOCK = 256


@dataclass(frozen=True)
class ChaosPlan:
    """`design` is `gauss`, `sobol`, or the paper's `random`; or `tangent`, whose germs come from elsewhere."""

    degree: int
    samples: int
    design: str


def plan_chaos(
    variables: int, degree: int | None = None, samples: int | None = None, random: bool = False
) -> ChaosPlan:
    """Fill in what is not given, so that the cost stays within several hundred solves."""
    if variables == 0:
        return ChaosPlan(0, 1, "gauss")
    if degree is None:
        degree = {1: 6, 2: 4, 3: 3, 4: 3}.get(variables, 2 if variables <= 12 else 1)
        while samples is not None and degree > 1 and 2 * comb(variables + degree, degree) > samples:
            degree -= 1
    terms = comb(variables + degree, degree)
    if terms > MAX_TERMS:
        raise InputError(
            f"Chaos of degree {degree} in {variables} variables has {terms:,} terms; the limit is {MAX_TERMS:,}. "
            "Lower the degree or the field's `terms`, or use `method: monte_carlo`."
        )
    if samples is None and not random and (degree + 2) ** variables <= _LARGEST_GRID:
        return ChaosPlan(degree, (degree + 2) ** variables, "gauss")
    samples = 6 * terms if samples is None else samples
    if not terms < samples <= MAX_CHAOS_SAMPLES:
        raise InputError(
            f"Chaos of degree {degree} in {variables} variables has {terms} terms, so `samples` must lie between "
            f"{terms + 1} and {MAX_CHAOS_SAMPLES:,}, not {samples}. Leave it out to get a safe number."
        )
    return ChaosPlan(degree, samples, "random" if random else "sobol")


def chaos_design(plan: ChaosPlan, uniform: Array, seed: int) -> tuple[Array, Array]:
    """Germs (sample, variable), and regression weights that sum to one."""
    if plan.design == "gauss":
        germs, weights = _gauss_grid(plan.degree + 2, uniform)
    elif plan.design == "sobol":
        germs, weights = _widened_sobol(plan, uniform, seed)
    else:
        germs = np.random.default_rng([seed, 1]).standard_normal((plan.samples, len(uniform)))
        weights = np.ones(plan.samples)
    return germs, weights / weights.sum()


def monte_carlo_germs(variables: int, first: int, stop: int, seed: int) -> Array:
    """Independent germs. Sample i is the same whatever the batch that holds it, and whatever the total."""
    blocks = range(first // _BLOCK, (stop - 1) // _BLOCK + 1)
    germs = np.vstack(
        [np.random.default_rng([seed, 2, block]).standard_normal((_BLOCK, variables)) for block in blocks]
    )
    return germs[first % _BLOCK :][: stop - first]


def _gauss_grid(count: int, uniform: Array) -> tuple[Array, Array]:
    hermite = np.polynomial.hermite_e.hermegauss(count)
    nodes, node_weights = np.polynomial.legendre.leggauss(count)
    legendre = ndtri((nodes + 1) / 2), node_weights
    index = np.array(list(product(range(count), repeat=len(uniform))), dtype=int)
    germs = np.where(uniform, legendre[0][index], hermite[0][index])
    return germs, np.where(uniform, legendre[1][index], hermite[1][index]).prod(axis=1)


def _widened_sobol(plan: ChaosPlan, uniform: Array, seed: int) -> tuple[Array, Array]:
    """Importance sampling from a wider normal reaches the tails, where polynomials of high degree live."""
    from scipy.stats import qmc  # slow to import

    variables = len(uniform)
    # Opposite pairs keep the even part of the response out of the odd terms, but halve the equations for each.
    paired = plan.samples >= 3 * comb(variables + plan.degree, plan.degree)
    count = (plan.samples + 1) // 2 if paired else plan.samples
    points = qmc.Sobol(variables, rng=np.random.default_rng([seed, 1])).random_base2(int(np.ceil(np.log2(count))))
    normal = ndtri(points[:count].clip(1e-9, 1 - 1e-9))
    if paired:
        normal = np.stack([normal, -normal], axis=1).reshape(-1, variables)[: plan.samples]
    germs = normal * np.where(uniform, 1, np.sqrt(1 + (plan.degree - 1) / (2 * variables)))
    return germs, np.exp((normal**2 - germs**2).sum(axis=1) / 2)
