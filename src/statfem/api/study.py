"""A case file, run in this process."""

import tempfile
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

from statfem.api.keys import request_of
from statfem.arguments import FilePath, as_path, checked
from statfem.arrays import Array
from statfem.case.case import Case, read_case
from statfem.case.datasets import load_dataset
from statfem.case.fitting import fit_dataset
from statfem.case.inspection import checked_readings, inspect_case
from statfem.case.members import Member, member_named, members_of
from statfem.case.models.problem import Problem
from statfem.case.placing import existing_sensors, place_sensors
from statfem.case.synthesis import write_synthetic
from statfem.case.truth import true_values
from statfem.errors import InputError, listing
from statfem.fields.readout import Readout
from statfem.mesh.mesh import Mesh
from statfem.placement.proposal import Proposal
from statfem.posterior.posterior import Posterior
from statfem.prior.prior import Prior
from statfem.sensors.readings import Readings


@checked
def load_case(path: FilePath) -> "Study":
    """Read a case and check its models. Each dataset is read and checked when it is first used."""
    return Study(read_case(as_path(path).absolute()))


class Study:
    """It gives what the workflow would, and writes no results. A name may be left out where the case has only one.
    Each prior is computed once."""

    def __init__(self, case: Case) -> None:
        inspection = inspect_case(case, datasets=False)
        self._case, self._problems, self.notes = case, inspection.problems, [*case.mesh.warnings, *inspection.notes]
        self._priors: dict[str, Prior] = {}

    def __repr__(self) -> str:
        return f"<case '{self._case.name}': models {self.models}, datasets {self.datasets}>"

    @property
    def mesh(self) -> Mesh:
        return self._case.mesh

    @property
    def models(self) -> list[str]:
        return list(self._problems)

    @property
    def datasets(self) -> list[str]:
        """A sweep gives one for each of its values."""
        return list(members_of(self._case))

    @checked
    def solve(self, model: str | None = None) -> dict[str, Array]:
        """At the parameters' means."""
        return self._problem(model).nominal()

    @checked
    def prior(self, model: str | None = None) -> Prior:
        problem = self._problem(model)
        if problem.model not in self._priors:
            self._priors[problem.model] = problem.compute_prior()
        return self._priors[problem.model]

    @checked
    def readings(self, dataset: str | None = None) -> Readings:
        case, member = self._case, self._member(dataset)
        readings = checked_readings(case, member, self._problems)
        if member.spec.synthetic is None:
            return readings
        problem = self._problems[case.true_model(member.dataset)]
        with problem.solving_here() as solver:
            readout = Readout(case.mesh).joined(solver.solve(true_values(problem, member.spec.synthetic), 1), 1)[0]
        with tempfile.TemporaryDirectory() as folder:  # as in the workflow, they take the path of a user's table
            table = Path(folder, f"{member.name}.csv")
            write_synthetic(case, member, readout, problem.traits.finite_strain, table)
            return load_dataset(case, member, [table])

    @checked
    def infer(self, dataset: str | None = None, model: str | None = None) -> Posterior:
        problem, readings = self._problem(model), self.readings(dataset)
        return fit_dataset(problem, self._member(dataset), self.prior(model), readings)

    @checked
    def place_sensors(
        self,
        count: int,
        model: str | None = None,
        *,
        kind: str = "displacement",
        components: Sequence[str] | None = None,
        within: Any = None,
        target: str = "displacement",
        region: Any = None,
        existing: FilePath | None = None,
        noise_std: float | None = None,
    ) -> Proposal:
        """As `statfem place`. `existing` names a dataset, or a table of sensors."""
        options = {"kind": kind, "components": components, "target": target, "noise_std": noise_std}
        request = request_of(count, within, region, **options)
        present = None if existing is None else existing_sensors(self._case, str(existing))
        return place_sensors(self._case, self.prior(model), request, present)

    def _problem(self, name: str | None) -> Problem:
        with self._case.at():
            return self._problems[self._case.model_named(_named(name, self._problems, "model"))]

    def _member(self, name: str | None) -> Member:
        with self._case.at():
            return member_named(self._case, _named(name, self.datasets, "dataset"))


def _named(name: str | None, known: Iterable[str], what: str) -> str:
    names = list(known)
    if name is None and len(names) != 1:
        raise InputError(f"Name a {what}: {listing(names, 40)}." if names else f"The case has no {what}. Add one.")
    return names[0] if name is None else name
