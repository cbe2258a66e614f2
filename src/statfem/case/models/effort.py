"""How much solving a built-in model's recipe asks for."""

from statfem.arrays import chunks
from statfem.fields.dofs import Dofs
from statfem.mechanics.solve.sizes import MANY, error_terms
from statfem.prior.recipe import PART_LIMIT, Recipe


def passes(recipe: Recipe) -> int:
    """About how many right-hand sides its samples give the linear solver."""
    return recipe.solves * max(recipe.states, 1) if recipe.linear or not recipe.variables else MANY


def error_count(recipe: Recipe) -> int:
    """About how many error modes each state has."""
    mesh = recipe.mesh
    terms = error_terms(mesh.dimension, Dofs.of(mesh).mesh_size)
    return 20 * terms + 50 * (mesh.dimension - 1) if recipe.errors else 0


def state_groups(recipe: Recipe) -> list[slice]:
    """Of about equal size, and each with no more error modes than one job should hold."""
    count, numbers = max(recipe.states, 1), error_count(recipe) * Dofs.of(recipe.mesh).mesh_size
    groups = -(-count // max(int(2 * PART_LIMIT // max(numbers, 1)), 1))
    return list(chunks(count, -(-count // groups)))
