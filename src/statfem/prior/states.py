"""A model that is solved for several states of load. Their fields are further outputs, so they share the modes."""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import replace
from itertools import count, takewhile
from typing import TypeVar

import numpy as np

from statfem.arrays import Array
from statfem.fields.outputs import PARAMETERS, Outputs
from statfem.prior.load_plan import LoadPlan
from statfem.prior.sampling import Differentiable

OF_THE_STRUCTURE = ("log_E", PARAMETERS.name)  # these outputs do not depend on the load
Entry = TypeVar("Entry")


def state_name(state: int, name: str) -> str:
    return name if name in OF_THE_STRUCTURE else f"state{state}_{name}"


def in_each_state(names: Collection[str], output: str) -> list[str]:
    """Those of the names that are this output's."""
    return list(takewhile(names.__contains__, (f"state{state}_{output}" for state in count())))


def without_states(named: Mapping[str, Entry]) -> dict[str, Entry]:
    return {name: each for name, each in named.items() if not name.startswith("state")}


def of_state(named: Mapping[str, Entry], state: int) -> dict[str, Entry]:
    return {name: named[state_name(state, name)] for name in without_states(named)}


def with_states(outputs: Outputs, count: int) -> Outputs:
    names = {state_name(state, name): each for state in range(count) for name, each in outputs.items()}
    return outputs | {name: replace(each, name=name) for name, each in names.items()}


class StatesModel:
    """`solvers` has one for each state. The plain outputs are those of the plan's nominal load."""

    takes_guess = False

    def __init__(self, plan: LoadPlan, solvers: Sequence[Differentiable]) -> None:
        self._plan, self._solvers = plan, solvers
        self.mesh, self.outputs = solvers[0].mesh, with_states(solvers[0].outputs, len(plan))

    def solve(self, values: Mapping[str, Array], count: int, guess: Array | None = None) -> dict[str, Array]:
        return self._joined([each.solve for each in self._solvers], values, count)

    def solve_nearby(self, values: Mapping[str, Array], count: int) -> dict[str, Array]:
        return self._joined([each.solve_nearby for each in self._solvers], values, count)

    def _joined(
        self, solves: Sequence[Callable[..., dict[str, Array]]], values: Mapping[str, Array], count: int
    ) -> dict[str, Array]:
        plain, fields, residual = dict[str, Array](), dict[str, Array](), np.zeros(count)
        for state, (solve, weight) in enumerate(zip(solves, self._plan.nominal, strict=True)):
            switches = self._plan.constants(np.eye(len(self._plan))[state])
            solved = solve({**values, **{name: np.full(count, each) for name, each in switches.items()}}, count)
            residual = np.maximum(residual, solved.pop("residual", np.nan))
            for name, field in solved.items():
                fields[state_name(state, name)] = field
                plain[name] = field if name in OF_THE_STRUCTURE else plain.get(name, 0) + weight * field
        return plain | fields | {"residual": residual}
