"""Rough memory and time of each job, from the size of the problem. docs/performance.md has the measurements."""

from dataclasses import dataclass
from math import log2

from statfem.mechanics.sizes import prefers_multigrid
from statfem.mesh.mesh import Mesh
from statfem.prior.recipe import Recipe

_BASE_MEGABYTES = 400  # Python, its libraries and the compiler
_BASE_SECONDS = 5


@dataclass(frozen=True)
class Cost:
    megabytes: float
    seconds: float


def _couplings(mesh: Mesh) -> float:
    """About how many entries the tangent has."""
    return sum(block.nodes.size * block.nodes.shape[1] for block in mesh.blocks) * mesh.dimension**2 / 2


def solve_cost(recipe: Recipe, samples: int, finite_strain: bool) -> Cost:
    mesh = recipe.mesh
    dofs, entries = mesh.points.size, _couplings(mesh)
    if prefers_multigrid(mesh.dimension, dofs):
        solver_bytes, setup, step, steps = 110 * entries, 5e-7 * entries, 2.5e-9 * entries, 40.0
    else:
        fill = entries * (1 + {1: 0, 2: 0.2 * log2(dofs), 3: 0.2 * dofs ** (1 / 3)}[mesh.dimension])
        solver_bytes, setup, step, steps = 60 * entries + 45 * fill, 3e-9 * fill * (fill / dofs), 3e-9 * fill, 15.0
    if recipe.variables == 1 and (recipe.plan is None or not finite_strain):
        steps = 3.0 if not prefers_multigrid(mesh.dimension, dofs) or recipe.plan is None else steps
    kept = min(recipe.rank, samples) if recipe.compressed else samples
    sample_bytes = 8 * recipe.entries * (kept + 30) + 8 * 200 * dofs
    seconds = setup * (8 if finite_strain else 2) + samples * (
        steps * step * (2 if finite_strain else 1) + 1e-8 * recipe.entries
    )
    return Cost(_BASE_MEGABYTES + (solver_bytes + sample_bytes) / 1e6, _BASE_SECONDS + seconds)


def prior_megabytes(recipe: Recipe) -> float:
    return 8e-6 * recipe.entries * min(recipe.rank, recipe.samples)


def gather_cost(recipe: Recipe) -> Cost:
    rank = min(recipe.rank, recipe.samples)
    return Cost(
        _BASE_MEGABYTES + 5 * prior_megabytes(recipe), _BASE_SECONDS + 4e-10 * recipe.entries * rank * recipe.samples
    )


def fit_cost(recipe: Recipe, channels: int) -> Cost:
    mesh, rank, dense = recipe.mesh, min(recipe.rank, recipe.samples), min(channels, 1500)
    megabytes = 2 * prior_megabytes(recipe) + 8e-6 * (
        80 * dense**2 + 3 * channels * (rank + 500) + 10 * _couplings(mesh)
    )
    seconds = 3e-8 * (dense + rank) ** 2 * dense + 5e-9 * (mesh.points.size + channels) * (dense + rank + 100) ** 2
    return Cost(_BASE_MEGABYTES + megabytes, _BASE_SECONDS + seconds)
