"""Rough memory and time of each job, from the size of the problem. docs/performance.md has the measurements."""

from dataclasses import dataclass
from math import ceil, log2

import numpy as np

from statfem.fields.dofs import Dofs
from statfem.mechanics.solve.sizes import affords_richer, error_terms, prefers_multigrid
from statfem.mesh.members import BEAM, SHELL
from statfem.mesh.mesh import Mesh
from statfem.prior.recipe import Recipe

_BASE_MEGABYTES = 400  # Python, its libraries and the compiler
_BASE_SECONDS = 5


@dataclass(frozen=True)
class Cost:
    megabytes: float
    seconds: float

    @property
    def is_small(self) -> bool:
        """Whether the job is over before a queue would start it, and fit for a login node."""
        return self.megabytes < 1000 and self.seconds < 30

    def memory(self, attempt: int) -> int:
        """Megabytes to ask a scheduler for. They double with each attempt, since a lack of them kills most jobs."""
        return ceil(1.5 * self.megabytes) * 2 ** (attempt - 1)

    def minutes(self, attempt: int) -> int:
        return ceil(5 + 3 * self.seconds / 60) * 2 ** (attempt - 1)

    @property
    def threads(self) -> int:
        """For jobs whose work is dense algebra."""
        return 4 if self.seconds > 300 else 1


def _couplings(mesh: Mesh) -> float:
    """About how many entries the tangent has."""
    dofs, total = Dofs.of(mesh), 0.0
    for block, inner in zip(mesh.blocks, dofs.inner, strict=True):
        motions = len(dofs.motions) if block.form in (BEAM, SHELL) else mesh.dimension
        total += float(np.sum((block.nodes.shape[1] * motions + (inner >= 0).sum(axis=1)) ** 2)) / 2
    return total


def _size(mesh: Mesh) -> int:
    """The degrees of freedom, with the rotations and the cells' inner motions."""
    return Dofs.of(mesh).mesh_size


def _fill(mesh: Mesh) -> float:
    """About how many entries a factorisation has. It goes by the dimension of the cells, and not that of the space."""
    dofs, dimension = _size(mesh), max(block.cell.dimension for block in mesh.blocks)
    return _couplings(mesh) * (1 + {1: 0, 2: 0.2 * log2(dofs), 3: 0.2 * dofs ** (1 / 3)}[dimension])


def solve_cost(recipe: Recipe, samples: int, finite_strain: bool) -> Cost:
    mesh = recipe.mesh
    dofs, entries = _size(mesh), _couplings(mesh)
    multigrid = not mesh.has_members and prefers_multigrid(mesh.dimension, dofs)
    if multigrid:
        solver_bytes, setup, step, steps = 110 * entries, 5e-7 * entries, 2.5e-9 * entries, 40.0
    else:
        fill = _fill(mesh)
        solver_bytes, setup, step, steps = 60 * entries + 45 * fill, 3e-9 * fill * (fill / dofs), 3e-9 * fill, 15.0
    if recipe.variables == 1 and (recipe.plan is None or not finite_strain):
        steps = 3.0 if not multigrid or recipe.plan is None else steps
    kept, steps = min(recipe.rank, samples) if recipe.compressed else samples, steps * max(recipe.states, 1)
    sample_bytes = 8 * recipe.entries * (kept + 30) + 8 * 250 * dofs
    seconds = setup * (8 if finite_strain else 2) + samples * (
        steps * step * (2 if finite_strain else 1) + 1e-8 * recipe.entries
    )
    return Cost(_BASE_MEGABYTES + (solver_bytes + sample_bytes) / 1e6, _BASE_SECONDS + seconds)


def prior_megabytes(recipe: Recipe) -> float:
    return 8e-6 * recipe.entries * min(recipe.rank, recipe.samples)


def _error_modes(recipe: Recipe) -> int:
    mesh = recipe.mesh
    return 20 * error_terms(mesh.dimension, _size(mesh)) + 50 * (mesh.dimension - 1) if recipe.errors else 0


def gather_cost(recipe: Recipe) -> Cost:
    """The error modes cost about as much as that many samples, and the richer mesh has eight times the couplings."""
    rank, mesh = min(recipe.rank, recipe.samples), recipe.mesh
    megabytes, seconds = 5 * prior_megabytes(recipe), 4e-10 * recipe.entries * rank * recipe.samples
    if modes := _error_modes(recipe):
        modes *= max(recipe.states, 1)
        richer = 8 * _couplings(mesh) if affords_richer(mesh, not mesh.has_members) else 0
        megabytes += solve_cost(recipe, 8, False).megabytes + 16e-6 * modes * _size(mesh) + 4e-5 * richer
        seconds += solve_cost(recipe, _error_modes(recipe) // 4, False).seconds + 3e-7 * richer
    return Cost(_BASE_MEGABYTES + megabytes, _BASE_SECONDS + seconds)


def disk_megabytes(recipe: Recipe) -> float:
    """Of the prior and its samples."""
    errors = 11e-6 * _error_modes(recipe) * max(recipe.states, 1) * _size(recipe.mesh)
    return prior_megabytes(recipe) + errors + (0 if recipe.compressed else 8e-6 * recipe.entries * recipe.samples)


def fit_cost(recipe: Recipe, channels: int, used: int, values: int = 0) -> Cost:
    """`values` is the number of all values in all readings."""
    mesh, rank, dense = recipe.mesh, min(recipe.rank, recipe.samples), min(used, 1000)
    megabytes = 2 * prior_megabytes(recipe) + 8e-6 * (
        80 * dense**2 + 3 * channels * (rank + 500) + 10 * _couplings(mesh) + 100 * _size(mesh)
    )
    seconds = 6e-8 * (dense + rank) ** 2 * dense + 5e-9 * (_size(mesh) + channels) * (dense + rank + 100) ** 2
    if modes := _error_modes(recipe):  # each has its stresses by cell and by node
        numbers = modes * mesh.dimension**2 * (2 * mesh.cell_count + len(mesh.points))
        numbers *= 1 + 2 * recipe.states
        megabytes, seconds = megabytes + 24e-6 * numbers + 1.5e-4 * dense**2, seconds + 2 + 2e-7 * numbers
    megabytes, seconds = megabytes + 6e-5 * values, seconds + 2e-6 * values
    if recipe.errors and recipe.variables > 12:  # a field may be linearised anew
        seconds += solve_cost(recipe, 6 * recipe.variables, False).seconds + gather_cost(recipe).seconds
    return Cost(_BASE_MEGABYTES + megabytes, _BASE_SECONDS + seconds + 2e-3 * used)


def mesh_cost(mesh: Mesh, count: int = 1) -> Cost:
    """Of a job that draws or tabulates the fields of `count` files."""
    return Cost(_BASE_MEGABYTES + 2e-3 * mesh.points.size * count, _BASE_SECONDS + 2e-4 * mesh.points.size * count)


def expansion_cost(recipe: Recipe) -> Cost:
    """Of the Karhunen-Loève modes."""
    numbers = 6 * recipe.variables * recipe.mesh.cell_count
    return Cost(_BASE_MEGABYTES + 24e-6 * numbers, _BASE_SECONDS + 1e-9 * numbers * (6 * recipe.variables + 50))
