"""A recipe for a prior: which samples to solve, and how to sum them up."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from statfem.arrays import Array, chunks
from statfem.fields.dofs import Dofs
from statfem.fields.members.fibres import Fibres
from statfem.fields.stress import StressLayout
from statfem.mesh.mesh import Mesh
from statfem.prior.chaos import basis, chaos_moments
from statfem.prior.design import ChaosPlan, chaos_design, monte_carlo_germs
from statfem.prior.monte_carlo import DEFAULT_MODES, monte_carlo_moments
from statfem.prior.parameters import ParameterSpace
from statfem.prior.prior import Moments
from statfem.prior.sampling import Batch, ForwardModel, solve_batch

_DETAIL_LIMIT = 1e8  # numbers in the factor; beyond this the outputs that are details are left out


@dataclass(frozen=True, eq=False)
class Recipe:
    """Chaos if there is a `plan`, and Monte Carlo otherwise. `errors` says whether the prior gets error modes too."""

    mesh: Mesh
    variables: int
    samples: int
    seed: int
    plan: ChaosPlan | None = None
    modes: int = DEFAULT_MODES
    errors: bool = False
    states: int = 0  # of load, which are solved beside the nominal one

    @property
    def compressed(self) -> bool:
        return self.plan is None and self.variables <= 3

    @property
    def rank(self) -> int:
        """A bound on the number of modes. With Monte Carlo it does not depend on the number of samples."""
        if self.plan is not None:
            return self.samples
        return min(self.modes, 15**self.variables) if self.compressed else self.modes

    @cached_property
    def keeps_details(self) -> bool:
        return self._point_entries * self.rank <= _DETAIL_LIMIT

    @property
    def entries(self) -> int:
        """Roughly how many numbers one sample's fields hold."""
        cells = self.mesh.cell_count * (2 * self.mesh.dimension**2 + 1)
        fibres = Fibres.of(self.mesh).count * len(StressLayout.of(self.mesh).components)
        return (1 + self.states) * (
            Dofs.of(self.mesh).mesh_size
            + self.mesh.points.size
            + cells
            + 2 * fibres
            + (self._point_entries if self.keeps_details else 0)
        )

    @property
    def _point_entries(self) -> int:
        points = sum(len(block) * len(block.quadrature[1]) for block in self.mesh.solid.blocks)
        return points * len(StressLayout.of(self.mesh).components)

    @property
    def batch_size(self) -> int:
        """One that makes a job worth its start-up, and keeps its memory modest."""
        budget = 2e8 if self.compressed else 1e7
        return int(np.clip(budget / self.entries, 32, 5000 if self.compressed else 512)) // 8 * 8

    def batches(self, size: int | None = None) -> list[tuple[int, int]]:
        """Ranges of samples."""
        return [(part.start, part.stop) for part in chunks(self.samples, size or self.batch_size)]

    def solve(
        self,
        model: ForwardModel,
        space: ParameterSpace,
        first: int,
        stop: int,
        progress: Callable[[int], None] = lambda done: None,
    ) -> Batch:
        if self.plan is None:
            germs = monte_carlo_germs(space.size, first, stop, self.seed)
        else:
            germs = chaos_design(self.plan, space.uniform, self.seed)[0][first:stop]
        return solve_batch(model, space, germs, first, self.compressed and len(germs) > 8, self.keeps_details, progress)

    def gather(self, space: ParameterSpace, batches: Iterable[Batch]) -> Moments:
        residuals: list[Array] = []

        def watched() -> Iterator[Batch]:
            for batch in batches:
                residuals.append(batch.residuals.max())
                yield batch

        if self.plan is None:
            moments = monte_carlo_moments(watched(), self.modes)
        else:
            germs, weights = chaos_design(self.plan, space.uniform, self.seed)
            degree, probe = self.plan.degree, None
            if self.plan.design == "random" and degree > 1:
                probe = basis(monte_carlo_germs(space.size, 0, 10_000, self.seed), degree, space.uniform)
            moments = chaos_moments(basis(germs, degree, space.uniform), weights, list(watched()), probe)
        quality = {"samples": self.samples, "largest_residual": float(np.max(residuals))}
        return replace(moments, quality=moments.quality | quality, degree=self.plan.degree if self.plan else 0)
