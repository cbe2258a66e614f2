"""What the workflow needs to know about its cases: their jobs, and what each costs."""

import re
from collections import defaultdict
from collections.abc import Iterable
from math import ceil
from pathlib import Path

from statfem.case.case import Case, read_case
from statfem.case.inspection import input_files
from statfem.case.members import Member, member_named, members_of
from statfem.case.models.build import build_problem
from statfem.errors import InputError
from statfem.files.figures import force_figures
from statfem.files.fingerprint import fingerprint
from statfem.prior.recipe import Recipe
from statfem.sensors.readings import MAX_CHANNELS
from statfem.workflow.bundle import bundle_root
from statfem.workflow.cost import Cost, Costs

MOST_JOBS = 25_000  # of one case


class Plan:
    def __init__(self, case: Case, batch_size: int | None = None) -> None:
        self.case = case
        fingerprint(case.mesh_files)  # before the mesh is read, so that an edit in between is noticed
        self.problems = {model: build_problem(case, model) for model in case.spec.models}
        self.members = members_of(case)
        self.method = case.spec.prior.method
        self.batch_size = batch_size
        self.recipes: dict[tuple[str, str], Recipe] = {
            (model, method): self.problems[model].recipe(method)
            for model in self.problems
            for method in ([self.method, "monte_carlo"] if model in self.checked else [self.method])
        }

    @property
    def solvable(self) -> list[str]:
        return [model for model, problem in self.problems.items() if problem.solvable]

    @property
    def checked(self) -> list[str]:
        """The models that get a Monte Carlo prior beside their own."""
        return self.solvable if self.case.spec.prior.check_samples else []

    @property
    def has_its_readings(self) -> bool:
        return all(path.exists() for each in self.members.values() for path in self.case.files(each.spec.readings))

    @property
    def inputs(self) -> list[Path]:
        return input_files(self.case, self.problems.values())

    def member(self, name: str) -> Member:
        return self.members.get(name) or member_named(self.case, name)

    def batches(self, model: str, method: str, folder: Path | None = None) -> list[tuple[int, int]]:
        """Ranges of samples. A range is split where that reuses a shorter Monte Carlo batch in `folder`."""
        stored: dict[int, list[int]] = defaultdict(list)
        for path in folder.glob("*.nc") if folder and method == "monte_carlo" else ():
            if match := re.fullmatch(r"(\d+)-(\d+)", path.stem):
                stored[int(match[1])].append(int(match[2]))
        ranges = []
        for first, stop in self.problems[model].batches(method, self.batch_size):
            while first < stop:
                ranges.append((first, max((end for end in stored[first] if first < end <= stop), default=stop)))
                first = ranges[-1][1]
        return ranges

    def errors(self, model: str) -> list[str]:
        """The files of its error modes."""
        return [f"samples/{model}/errors/{first}-{stop}.nc" for first, stop in self.problems[model].error_groups()]

    def parts(self, model: str, method: str) -> list[str]:
        """The files between the samples and a prior that is too large for one job."""
        count = self.recipes[model, method].parts
        names = ["weights", *range(count)] if count > 1 else []
        return [f"samples/{model}/parts/{method}/{name}.nc" for name in names]

    def costs(self, model: str, method: str | None = None) -> Costs:
        problem = self.problems[model]
        iterates = problem.structure is None or problem.structure.suits_multigrid
        return Costs(self.recipes[model, method or self.method], problem.traits.finite_strain, iterates)

    def solve_cost(self, model: str, method: str | None = None, samples: int = 1) -> Cost:
        """Another solver is assumed to need twice our memory, and a third of its time limit."""
        problem, cost = self.problems[model], self.costs(model, method).solving(samples)
        return Cost(2 * cost.megabytes, samples * problem.spec.seconds / 3) if problem.runs_code else cost

    def fit_cost(self, model: str, member: str) -> Cost:
        """The channels are guessed from the size of the first table, which is not read yet."""
        spec = self.members[member].spec
        files = [path for path in self.case.files(spec.sensors or spec.readings) if path.is_file()]
        channels = min(files[0].stat().st_size // 20 + 1, MAX_CHANNELS) if files else 300
        used = min(channels, 3 * spec.use.count) if spec.use.count else channels
        values = sum(path.stat().st_size for path in self.case.files(spec.readings) if path.is_file()) // 8
        return self.costs(model).fitting(channels, used, values)

    @property
    def with_history(self) -> list[str]:
        """The datasets whose loads and stress are drawn in time."""
        always = self.case.spec.histories or any(each.plan for each in self.problems.values())
        return [
            name
            for name, each in self.members.items()
            if always or each.spec.load_cases or each.spec.tolerance is not None
        ]

    @property
    def force_figures(self) -> list[str]:
        return force_figures([block.form for block in self.case.mesh.blocks])

    def check_size(self) -> None:
        """By counting, since listing millions of jobs would itself take minutes and gigabytes."""
        sizes = {each: self.problems[each[0]].batch_size(each[1], self.batch_size) for each in self.recipes}
        batches = sum(ceil(recipe.samples / sizes[each]) for each, recipe in self.recipes.items())
        fits = len(self.members) * len(self.problems)
        if (jobs := batches + 2 * fits + len(self.members)) > MOST_JOBS:
            with self.case.at("prior" if batches > jobs / 2 else "datasets"):
                raise InputError(
                    f"The case needs about {jobs:,} jobs, for {batches:,} batches of samples and {fits:,} fits. The "
                    f"limit is {MOST_JOBS:,}. Raise `batch_size`, lower `samples`, or shorten the sweeps."
                )


def plan_cases(paths: Iterable[str], batch_size: int | None = None) -> dict[str, Plan]:
    """A relative path is looked for in the working folder, and then beside the workflow."""
    if batch_size is not None and (not isinstance(batch_size, int) or batch_size < 1):
        raise InputError(f"The configuration's `batch_size` must be a whole number from 1, not {batch_size!r}.")
    plans: dict[str, Plan] = {}
    for name in paths:
        path = next((each for each in (Path(name), bundle_root() / name) if each.exists()), Path(name))
        if path.stem in plans:
            raise InputError(
                f"{path}: Another case is called '{path.stem}', and they would share a folder. Rename one."
            )
        plans[path.stem] = Plan(read_case(path.absolute()), batch_size)
        plans[path.stem].check_size()
    return plans
