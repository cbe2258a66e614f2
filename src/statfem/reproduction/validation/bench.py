"""What the studies share: variants of a case, its truths and readings, and scores."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy.special import ndtri

from statfem.arrays import Array
from statfem.case.case import Case
from statfem.case.datasets import choose_sensors
from statfem.case.document import validate
from statfem.case.members import Member, member_named
from statfem.case.models.build import build_problem
from statfem.case.models.built_in import BuiltInProblem
from statfem.case.models.problem import Problem
from statfem.case.schema.case import CaseFile
from statfem.case.schema.data import Damage
from statfem.case.synthesis import blank_readings, drawn
from statfem.case.truth import true_values
from statfem.gaussian.field import Gaussian, Marginals
from statfem.mechanics.solve.solver import StructureSolver
from statfem.prior.prior import Prior
from statfem.sensors.readings import Readings

Row = dict[str, Any]
OWN_MESH: dict[str, Any] = {"model_error": {"mesh": 0}}  # as for any synthetic readings from the model's own mesh


@dataclass(frozen=True, eq=False)
class Bench:
    """The first model of a case, with one synthetic dataset."""

    case: Case
    dataset: str

    def changed(self, **keys: Any) -> "Bench":
        content = self.case.spec.model_dump(mode="json", exclude_none=True) | keys
        return replace(self, case=Case(validate(CaseFile, content), self.case.path, own_mesh=self.case.mesh))

    def with_one_modulus(self) -> "Bench":
        """The same without the random field, as in the paper."""
        parameters = self.case.spec.model_dump(mode="json", exclude_none=True)["parameters"]
        del parameters["E"]["field"]
        return self.changed(parameters=parameters)

    @cached_property
    def problem(self) -> Problem:
        return first_problem(self.case)

    @cached_property
    def prior(self) -> Prior:
        return self.problem.compute_prior()

    @cached_property
    def model(self) -> StructureSolver:
        assert isinstance(self.problem, BuiltInProblem)
        return self.problem.solver()

    @cached_property
    def member(self) -> Member:
        return member_named(self.case, self.dataset)

    @cached_property
    def _blank(self) -> Readings:
        return blank_readings(self.case, self.member)

    def truth(self, **changes: Any) -> dict[str, Array]:
        """The solution behind the dataset, with some of its `synthetic` keys changed."""
        synthetic = self.member.spec.synthetic
        assert synthetic is not None
        fields = self.model.solve(true_values(self.problem, synthetic.model_copy(update=changes)), 1)
        return {name: field[0] for name, field in fields.items()}

    def damage_at_random(self, seed: int) -> Damage:
        """The dataset's damage, moved to at least its own width from the plate's edges and hole."""
        synthetic, length, radius = self.member.spec.synthetic, self.case.spec.mesh.length, self.case.spec.mesh.radius
        assert synthetic is not None and synthetic.damage is not None and length and radius
        damage = synthetic.damage
        centers = np.random.default_rng([seed, 10]).uniform(damage.width, length - damage.width, (20, 2))
        center = centers[np.linalg.norm(centers, axis=1) > radius + damage.width][0]
        return damage.model_copy(update={"center": center.tolist()})

    def damaged_at_random(self, seed: int) -> tuple[Array, dict[str, Array]]:
        """The centre of such a damage, and the solution."""
        damage = self.damage_at_random(seed)
        return np.array(damage.center), self.truth(damage=damage)

    def readings(self, displacement: Array, seed: int) -> Readings:
        """With a new draw of the noise and of the sensors in use."""
        readings = drawn(self.case, self.member, self._blank, displacement, False, seed)
        return readings.using(choose_sensors(readings, self.member.spec.use, seed))


def first_problem(case: Case) -> Problem:
    return build_problem(case, case.model_named(None))


def drawn_parameters(case: Case, seed: int) -> dict[str, float]:
    """From their priors, without any field."""
    space, random = first_problem(case).scalars, np.random.default_rng([seed, 20])
    values = {name: float(each.value(random.standard_normal(1))[0]) for name, each in sorted(space.random.items())}
    return dict(space.constants) | values


def relative_error(estimate: Array, truth: Array) -> float:
    return float(np.linalg.norm(estimate - truth) / np.linalg.norm(truth))


def coverage(field: Gaussian | Marginals, truth: Array, level: float = 0.95) -> float:
    """The share of true values inside the central interval."""
    return float(np.mean(np.abs(truth - field.mean) <= ndtri((1 + level) / 2) * field.std))
