"""What the workflow needs to know about its cases: the jobs, and a fingerprint of what each depends on."""

from collections.abc import Iterable
from functools import cached_property
from pathlib import Path
from typing import Any

from statfem.errors import InputError
from statfem.mesh.read import mesh_files
from statfem.prior.recipe import Recipe
from statfem.study.bundle import bundle_root
from statfem.study.case import Case, load_case
from statfem.study.datasets import reading_files
from statfem.study.fingerprint import fingerprint
from statfem.study.members import Member, member_named, members_of
from statfem.study.problem import build_problem
from statfem.study.settings import structure_settings, truth_settings
from statfem.study.stages.synthesis import synthesis_settings


class Plan:
    def __init__(self, case: Case, batch_size: int | None = None) -> None:
        self.case = case
        self.problems = {model: build_problem(case, model) for model in case.spec.models}
        self.members = members_of(case)
        self.method = case.spec.prior.method
        self.batch_size = batch_size or case.spec.prior.batch_size
        methods = [self.method, *["monte_carlo"] * (case.spec.prior.check_samples > 0)]
        self.recipes: dict[tuple[str, str], Recipe] = {
            (model, method): problem.recipe(method) for model, problem in self.problems.items() for method in methods
        }

    @property
    def has_its_readings(self) -> bool:
        return all(path.exists() for member in self.members.values() for path in reading_files(self.case, member.spec))

    def member(self, name: str) -> Member:
        return self.members.get(name) or member_named(self.case, name)

    def batches(self, model: str, method: str) -> list[str]:
        return [f"{first}-{stop}" for first, stop in self.recipes[model, method].batches(self.batch_size)]

    @cached_property
    def _mesh(self) -> list[Path]:
        file = self.case.spec.mesh.file
        return mesh_files(self.case.file(file)) if file else []

    def _labelled(self, *parts: Any) -> str:
        """For files that record the units and the seed."""
        return fingerprint(self._mesh, self.case.spec.units.model_dump(), self.case.spec.seed, *parts)

    def structure_key(self, model: str) -> str:
        return fingerprint(self._mesh, structure_settings(self.case, model))

    def nominal_key(self, model: str) -> str:
        return self._labelled(self.structure_key(model))

    def samples_key(self, model: str, method: str) -> str:
        """It leaves out the number of Monte Carlo samples, so that asking for more keeps the earlier batches."""
        recipe = self.recipes[model, method]
        seeded = recipe.plan is None or recipe.plan.design != "gauss"
        return fingerprint(
            self.structure_key(model), repr(recipe.plan), seeded and recipe.seed, recipe.keeps_point_stress
        )

    def prior_key(self, model: str, method: str) -> str:
        recipe = self.recipes[model, method]
        return self._labelled(self.samples_key(model, method), recipe.samples, recipe.modes)

    def truth_key(self, dataset: str) -> str:
        return self._labelled(truth_settings(self.case, dataset))

    def synthesis_key(self, member: str) -> str:
        settings = synthesis_settings(self.case, self.members[member])
        file = (settings["layout"] or {}).get("file")
        return self._labelled(settings, file and self.case.file(file))

    def fit_key(self, member: str) -> str:
        spec = self.members[member].spec
        return self._labelled(
            self.members[member].settings, reading_files(self.case, spec), spec.sensors and self.case.file(spec.sensors)
        )

    def case_key(self) -> str:
        return self._labelled(
            self.case.spec.model_dump(mode="json", exclude={"prior": {"batch_size"}}),
            [self.fit_key(name) for name in self.members],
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
        plans[path.stem] = Plan(load_case(path.absolute()), batch_size)
    return plans
