"""Rough memory and time of each job, from the size of the problem. Measured in docs/explanation/performance.md."""

from dataclasses import dataclass
from math import ceil

from statfem.case.models.effort import error_count, passes, state_groups
from statfem.fields.dofs import Dofs
from statfem.mechanics.solve.sizes import MANY, Effort, affords_richer, couplings
from statfem.mesh.mesh import Mesh
from statfem.prior.recipe import PART_LIMIT, Recipe

_BASE_MEGABYTES = 500  # Python, its libraries and the compiler
_BASE_SECONDS = 1
START_SECONDS = 6  # of a run: planning, Snakemake and loading the libraries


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
        """For jobs whose work is dense algebra. Those that need much memory then run alone on a small machine."""
        return 4 if self.seconds > 300 or self.megabytes > 3000 else 1


@dataclass(frozen=True, eq=False)
class Costs:
    """Of the jobs for one prior. `iterates` says whether its structure suits multigrid."""

    recipe: Recipe
    finite_strain: bool = False
    iterates: bool = True

    def solving(self, samples: int) -> Cost:
        recipe = self.recipe
        solves, effort = min(samples, recipe.solves), self._effort(passes(recipe) if samples > 1 else self._states)
        steps = 1.0 if recipe.linear or samples == 1 else 3.0 if recipe.variables == 1 else 12.0
        steps = 1 + 11 * (recipe.samples - recipe.variables) / recipe.samples if recipe.pairs else steps
        kept = min(recipe.rank, solves) if recipe.compressed else solves
        step = effort.solve / effort.cycles * (1 + effort.cycles / 10) + 1e-9 * self._entries * (1 + self.finite_strain)
        seconds = self._setup(effort) + solves * (self._states * steps * step + 2e-8 * recipe.entries)
        held = effort.memory + 8 * recipe.entries * (kept + min(solves, 32)) + 8 * 20 * min(solves, 32) * self._dofs
        return _job(held / 1e6, seconds)

    def errors(self, states: int) -> Cost:
        """The richer mesh has eight times the couplings."""
        mesh, effort, modes = self.recipe.mesh, self._effort(MANY), states * error_count(self.recipe)
        richer = 8 * self._entries if affords_richer(mesh, self.iterates) else 0
        seconds = self._setup(effort) + modes * (effort.solve + 3e-7 * self._dofs) + 1e-7 * richer * (2 + states)
        return _job((effort.memory + 12 * modes * self._dofs + 30 * richer) / 1e6, seconds)

    def weighing(self) -> Cost:
        numbers = min(self.recipe.entries * self._rank, PART_LIMIT / 4)
        return _job(40e-6 * numbers, self._reading + 4e-10 * numbers * self.recipe.samples)

    def combining(self) -> Cost:
        """Of one part."""
        numbers = self.recipe.entries * self._rank / self.recipe.parts
        return _job(
            12e-6 * numbers,
            (self._reading + 1e-10 * numbers * self.recipe.parts * self.recipe.solves) / self.recipe.parts,
        )

    def gathering(self) -> Cost:
        recipe, copying = self.recipe, 4e-3 * self.prior_megabytes
        if recipe.parts > 1:
            return _job(8e-6 * PART_LIMIT, 2 * copying)
        samples = 0 if recipe.linear or recipe.pairs else recipe.samples
        numbers = recipe.entries * self._rank
        return _job((40e-6 if samples else 16e-6) * numbers, copying + self._reading + 2e-10 * numbers * samples)

    def fitting(self, channels: int, used: int, values: int = 0) -> Cost:
        """`values` is the number of all values in all readings."""
        recipe, rank, dense = self.recipe, self._rank, min(used, 1000)
        megabytes = min(16e-6 * recipe.entries * rank, 1000) + 8e-6 * (
            80 * dense**2 + 3 * channels * (rank + 500) + 3 * self._entries + 100 * self._dofs
        )
        seconds = 6e-8 * (dense + rank) ** 2 * dense + 2e-9 * (self._dofs + channels) * (dense + rank + 100) ** 2
        if modes := error_count(recipe):  # each has its stresses by cell and by node
            places = recipe.mesh.dimension**2 * (2 * recipe.mesh.cell_count + len(recipe.mesh.points))
            numbers = modes * places * (1 + recipe.states)
            megabytes += min(24e-6 * numbers, 500 + 2e-4 * places * (1 + recipe.states)) + 1.5e-4 * dense**2
            seconds += 2 + 1e-7 * numbers
        if recipe.errors and recipe.pairs:  # a field may be linearised anew, or not
            again = self.errors(1)
            megabytes, seconds = (
                megabytes + (again.megabytes - _BASE_MEGABYTES) / 2,
                seconds + again.seconds + self.solving(recipe.samples).seconds,
            )
        return _job(megabytes + 6e-5 * values, seconds + 2e-6 * values + 2e-3 * used)

    def of_prior(self) -> list[Cost]:
        """All jobs but those of the samples."""
        recipe = self.recipe
        errors = [self.errors(each.stop - each.start) for each in state_groups(recipe)] if recipe.errors else []
        parts = [self.weighing(), *[self.combining()] * recipe.parts] if recipe.parts > 1 else []
        return [*errors, *parts, self.gathering()]

    @property
    def prior_megabytes(self) -> float:
        return 8e-6 * (self.recipe.entries * self._rank + 1.3 * error_count(self.recipe) * self._states * self._dofs)

    @property
    def disk_megabytes(self) -> float:
        """Of the prior, and of the files that it is made from."""
        recipe = self.recipe
        samples = 0 if recipe.compressed else 8e-6 * recipe.entries * recipe.solves
        return self.prior_megabytes * (2 if recipe.errors or recipe.parts > 1 else 1) + samples

    @property
    def _reading(self) -> float:
        return 0 if self.recipe.compressed else 2e-8 * self.recipe.entries * self.recipe.solves

    @property
    def _rank(self) -> int:
        return min(self.recipe.rank, self.recipe.samples)

    @property
    def _states(self) -> int:
        return max(self.recipe.states, 1)

    @property
    def _dofs(self) -> int:
        return Dofs.of(self.recipe.mesh).mesh_size

    @property
    def _entries(self) -> float:
        return couplings(self.recipe.mesh)

    def _effort(self, solves: int) -> Effort:
        return Effort.of(self.recipe.mesh, self.iterates, solves)

    def _setup(self, effort: Effort) -> float:
        return (effort.setup + 1e-7 * self._entries) * (3 * self._states if self.finite_strain else 1)


def _job(megabytes: float, seconds: float) -> Cost:
    return Cost(_BASE_MEGABYTES + megabytes, _BASE_SECONDS + seconds)


def mesh_cost(mesh: Mesh, count: int = 1) -> Cost:
    """Of a job that draws or tabulates the fields of `count` files."""
    return _job(2e-3 * mesh.points.size * count, 5e-5 * mesh.points.size * count)


def expansion_cost(recipe: Recipe) -> Cost:
    """Of the Karhunen-Loève modes."""
    numbers = 6 * recipe.variables * recipe.mesh.cell_count
    return _job(24e-6 * numbers, 1e-9 * numbers * (6 * recipe.variables + 50))
