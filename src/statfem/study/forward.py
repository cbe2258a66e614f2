"""The forward model of a problem, and the full space of its parameters."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from statfem.gaussian.kernels import KERNELS
from statfem.mesh.geometry import cell_measures
from statfem.prior.parameters import ParameterSpace, log_std
from statfem.prior.prior import Moments, Prior
from statfem.prior.sampling import ForwardModel
from statfem.study.problem import Problem

if TYPE_CHECKING:
    from statfem.mechanics.model import Model


def forward_model(problem: Problem) -> "Model":
    """Of a built-in material."""
    from statfem.mechanics.model import Model  # loads the compiler, which only jobs that solve need

    assert problem.structure is not None
    return Model(problem.structure, problem.scalars.means())


@contextmanager
def solving(problem: Problem, output: Path) -> Iterator[ForwardModel]:
    """Any model but a table. Another solver works in a folder beside `output`."""
    if problem.structure is not None:
        yield forward_model(problem)
        return
    from statfem.study.external_models import running

    with running(problem, output.with_suffix(".runs")) as solver:
        yield solver


def parameter_space(problem: Problem) -> ParameterSpace:
    from statfem.prior.karhunen_loeve import expand

    mesh, fields = problem.case.mesh, {}
    for name, field in problem.fields.items():
        cells = problem.cells_of(name)
        fields[name] = np.zeros((field.terms, mesh.cell_count))
        if len(cells):
            modes = expand(
                mesh.cell_centers[cells], cell_measures(mesh)[cells], KERNELS[field.kernel], field.length, field.terms
            )
            fields[name][:, cells] = log_std(field.relative_std) * modes
    return replace(problem.scalars, fields=fields)


def assemble_prior(problem: Problem, space: ParameterSpace, moments: Moments) -> Prior:
    mesh, quality = problem.case.mesh, dict(moments.quality)
    held = []
    for name, modes in space.fields.items():
        if len(cells := problem.cells_of(name)):
            variance = np.average(np.sum(modes**2, axis=0)[cells], weights=cell_measures(mesh)[cells])
            held.append(float(variance) / log_std(problem.fields[name].relative_std) ** 2)
    if held:
        quality["field_variance_held"] = min(held)
    structure = problem.structure
    free = structure.free.reshape(mesh.points.shape) if structure else moments.fields["displacement"].std > 0
    return Prior(mesh, moments.fields, free, problem.finite_strain, space.logarithmic, quality)


def compute_prior(problem: Problem) -> Prior:
    """The whole prior in this process, as the workflow computes it in jobs."""
    space, model, recipe = parameter_space(problem), forward_model(problem), problem.recipe()
    batches = (
        recipe.solve(model, space, first, stop) for first, stop in recipe.batches(problem.case.spec.prior.batch_size)
    )
    return assemble_prior(problem, space, recipe.gather(space, batches))
