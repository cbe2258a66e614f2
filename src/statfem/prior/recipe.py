"""A recipe for a prior: which samples to solve, and how to sum them up."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from math import ceil, comb
from typing import cast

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
from statfem.prior.prior import SAMPLING, SENSITIVITIES, SUPERPOSITION, Moments
from statfem.prior.quality import worst_of
from statfem.prior.sampling import Batch, Differentiable, ForwardModel, solve_batch
from statfem.prior.spanning import Terms, spanning, superposed_batch
from statfem.prior.tangent import Tangent, pair_count
from statfem.prior.weights import combined

TANGENT = "tangent"
PART_LIMIT = 1.25e8  # numbers in the samples that are weighed, and in the modes that one job sums
_DETAIL_LIMIT = 1e8  # numbers in the factor; beyond this the outputs that are details are left out


@dataclass(frozen=True, eq=False)
class Recipe:
    """Chaos if there is a `plan`, and Monte Carlo otherwise. `errors` says whether the prior gets error modes too.

    The samples of a `linear` model are superposed. The plan's design may be `TANGENT`, with so many `pairs`.
    """

    mesh: Mesh
    variables: int
    samples: int
    seed: int
    plan: ChaosPlan | None = None
    modes: int = DEFAULT_MODES
    errors: bool = False
    states: int = 0  # of load, which are solved beside the nominal one
    linear: Terms | None = None
    spanned_by: int = 0  # so many of the superposed samples
    pairs: int = 0

    def superposed(self, space: ParameterSpace, linear: Terms) -> "Recipe":
        """With the first degree, where that is exact."""
        assert self.plan is not None
        germs = chaos_design(self.plan, space.uniform, self.seed)[0]
        terms, scale = linear(space.values(germs), len(germs))
        rank, firsts = len(spanning(terms)[0]), basis(germs, 1, space.uniform)
        is_exact = len(spanning(np.column_stack([firsts, terms, terms * scale[:, None]]))[0]) == firsts.shape[1]
        plan = replace(self.plan, degree=1) if is_exact and self.variables else self.plan
        return replace(self, plan=plan, linear=linear, spanned_by=rank)

    def by_sensitivities(self, space: ParameterSpace) -> "Recipe":
        """`space` has the scalars."""
        pairs = pair_count(self.mesh.points.size)
        samples = 1 + self.variables + space.size + 2 * pairs
        return replace(self, samples=samples, plan=ChaosPlan(1, samples, TANGENT), pairs=pairs)

    @property
    def solved_by(self) -> str:
        return SUPERPOSITION if self.linear else SENSITIVITIES if self.pairs else SAMPLING

    @property
    def solves(self) -> int:
        return self.spanned_by or self.samples

    @property
    def compressed(self) -> bool:
        return self.plan is None and self.variables <= 3

    @property
    def rank(self) -> int:
        """A bound on the number of modes. With Monte Carlo it does not depend on the number of samples."""
        if self.plan is not None:
            terms = comb(self.variables + self.plan.degree, self.variables)
            return min(self.samples, terms + 2 * self.spanned_by) if self.linear else self.samples
        return min(self.modes, 15**self.variables) if self.compressed else self.modes

    @cached_property
    def keeps_details(self) -> bool:
        return self._point_entries * self.rank * (1 + self.states) <= _DETAIL_LIMIT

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
            + (self._point_entries if self.keeps_details else 2 * self.mesh.points.size)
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

    @property
    def parts(self) -> int:
        """Of the mesh, for which the samples are summed apart."""
        return ceil(self.entries * min(self.rank, self.samples) / PART_LIMIT) or 1

    def batches(self, size: int | None = None) -> list[tuple[int, int]]:
        """Ranges of samples."""
        size = self.samples if self.linear else size
        return [(part.start, part.stop) for part in chunks(self.samples, size or self.batch_size)]

    def solve(
        self,
        model: ForwardModel,
        space: ParameterSpace,
        first: int,
        stop: int,
        progress: Callable[[int], None] = lambda done: None,
    ) -> Batch:
        if self.pairs:
            return self._tangent(space).solve(
                cast(Differentiable, model), space, slice(first, stop), self.keeps_details
            )
        if self.plan is None:
            germs = monte_carlo_germs(space.size, first, stop, self.seed)
        else:
            germs = chaos_design(self.plan, space.uniform, self.seed)[0][first:stop]
        if self.linear:
            return superposed_batch(model, space, germs, self.linear, self.keeps_details)
        return solve_batch(model, space, germs, first, self.compressed and len(germs) > 8, self.keeps_details, progress)

    def gather(self, space: ParameterSpace, batches: Iterable[Batch]) -> Moments:
        """Monte Carlo and the tangent need each batch only once, so they hold only one at a time."""
        if self.plan is None or self.pairs or (self._thinning == 1 and not self.linear):
            return self._moments(space, batches, weighs=False)
        moments = self.weigh(space, batches := list(batches))
        assert moments.weights is not None
        return replace(moments, fields=combined(moments.weights, batches)[0])

    def weigh(self, space: ParameterSpace, batches: Iterable[Batch]) -> Moments:
        """The samples' weights and their quality, from an even choice of the places. The fields are only those."""
        return self._moments(space, (each.thinned(self._thinning) for each in batches), weighs=True)

    @property
    def _thinning(self) -> int:
        """Superposed samples have few independent ones, which few places tell apart."""
        held = self.entries * (self.samples if self.plan else min(self.rank, self.samples))
        return ceil(held / PART_LIMIT * (100 if self.linear else 4 if held > PART_LIMIT else 1)) or 1

    def _tangent(self, space: ParameterSpace) -> Tangent:
        return Tangent.of_prior(space, self.pairs, self.seed)

    def _moments(self, space: ParameterSpace, batches: Iterable[Batch], weighs: bool) -> Moments:
        residuals: list[Array] = []

        def watched() -> Iterator[Batch]:
            for batch in batches:
                residuals.append(np.fmax.reduce(batch.residuals))
                yield batch

        if self.plan is None:
            moments = monte_carlo_moments(watched(), self.modes, weighs)
        elif self.pairs:
            tangent = self._tangent(space)
            fields, outputs = combined(tangent.weights, watched())
            judged = worst_of(fields, "displacement", lambda name: tangent.quality(fields[name]))
            judged |= worst_of(fields, "stress", lambda name: {"stress_error": tangent.missed(fields[name])})
            moments = Moments(fields, outputs, judged, weights=tangent.weights)
        else:
            germs, weights = chaos_design(self.plan, space.uniform, self.seed)
            degree, probe = self.plan.degree, None
            if self.plan.design == "random" and degree > 1:
                probe = basis(monte_carlo_germs(space.size, 0, 10_000, self.seed), degree, space.uniform)
            moments = chaos_moments(basis(germs, degree, space.uniform), weights, list(watched()), probe)
        quality = {"samples": self.samples, "solves": self.solves, "largest_residual": float(np.fmax.reduce(residuals))}
        return replace(moments, quality=moments.quality | quality, degree=self.plan.degree if self.plan else 0)
