"""The steps of a deck, and which of their conditions are in force at the end of the last."""

from collections.abc import Callable, Hashable, Iterable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from statfem.errors import InputError, choices
from statfem.formats.decks.job import Job, number_lines, option, rows
from statfem.formats.decks.keywords import refusal
from statfem.formats.meshes.abaqus_deck import Keyword, name_key, numbers

_OF_STEPS = ("STATIC", "CLOAD", "DLOAD", "DSLOAD", "TEMPERATURE")
_OF_THE_MODEL = (
    *("NODE", "ELEMENT", "MATERIAL", "ELASTIC", "HYPERELASTIC", "DENSITY", "EXPANSION", "TRANSFORM", "SPRING", "TIE"),
    *("SOLIDSECTION", "SHELLSECTION", "BEAMSECTION", "BEAMGENERALSECTION", "EQUATION", "RIGIDBODY", "COUPLING"),
    *("KINEMATICCOUPLING", "DISTRIBUTINGCOUPLING", "MPC", "INITIALCONDITIONS"),
)


class Given(NamedTuple):
    """A value with its line. `target` is the set or number that the line names, and `step` counts from 1."""

    value: float
    where: str
    target: str = ""
    step: int = 0


@dataclass
class _Step:
    header: Keyword
    keywords: list[Keyword] = field(default_factory=list)

    @property
    def period(self) -> float:
        static = [each for each in self.keywords if each.name == "STATIC"]
        if len(static) != 1:
            raise refusal(self.header.where, "Each step needs one *STATIC. Correct that")
        return number_lines(static[0], 5)[0][1] or 1.0


class Steps:
    """An elastic structure has no memory, so only the end of the last step counts. `count` leaves out later ones."""

    def __init__(self, job: Job, count: int | None = None) -> None:
        self._job, self._steps = job, _split(job)[: None if count is None else 1 + count]
        self._periods = [step.period for step in self._steps[1:]]
        self.where = self._steps[-1].header.where
        self.nonlinear: Keyword | None = None  # the *STEP that turns NLGEOM on
        for step in self._steps[1:]:
            if (setting := step.header.options.get("NLGEOM")) is None:
                continue
            if setting.upper() != "NO":
                self.nonlinear = self.nonlinear or step.header
            elif self.nonlinear:
                raise refusal(step.header.where, "NLGEOM cannot be turned off again. Remove the earlier steps")

    def __len__(self) -> int:
        return len(self._periods)

    def in_force(
        self, name: str, read: Callable[[Keyword], Iterable[tuple[Hashable, Given]]], adds: bool
    ) -> dict[Any, Given]:
        """A value replaces that of an earlier step, and OP=NEW removes all those. Within a step, values add up if
        `adds`, and else the last holds."""
        state: dict[Hashable, Given] = {}
        for number, step in enumerate(self._steps):
            keywords, factors = [each for each in step.keywords if each.name == name], dict[Hashable, float]()
            renewing = [each for each in keywords if each.options.get("OP", "").upper() == "NEW"]
            if renewing and renewing[0] is not keywords[0] and state:
                raise refusal(renewing[0].where, f"OP=NEW counts only on a step's first *{name}. Put it there")
            state = {} if renewing else state
            for keyword in keywords:
                factor = self._factor(keyword, number)
                for key, given in read(keyword):
                    earlier = state[key].value if adds and key in factors else 0.0
                    if factors.setdefault(key, factor) != factor and adds:
                        raise refusal(given.where, "This load has another amplitude in the same step. Give it one")
                    state[key] = given._replace(value=earlier + factor * given.value, step=number)
        return state

    def _factor(self, keyword: Keyword, step: int) -> float:
        """An amplitude in the step's time keeps its last value, and one in the total time goes on."""
        if "AMPLITUDE" not in keyword.options:
            if "TIMEDELAY" in keyword.options:
                raise InputError(f"{keyword.where}: TIME DELAY needs an AMPLITUDE. Add one.")
            return 1.0
        known = {name_key(each.required("NAME")): each for _, each in self._job.named("AMPLITUDE")}
        if name_key(name := keyword.required("AMPLITUDE")) not in known:
            raise InputError(f"{keyword.where}: There is no amplitude '{name}'. {choices(name, known)}")
        if not step:
            raise refusal(keyword.where, "An AMPLITUDE outside a step is not supported. Move it into one")
        amplitude = known[name_key(name)]
        values = [value for where, cells in rows(amplitude) for value in numbers(cells, where)]
        if not values or len(values) % 2 or (np.diff(values[::2]) <= 0).any():
            raise InputError(f"{amplitude.where}: Expected pairs of a time and a value, in rising time. Correct them.")
        is_total = name_key(amplitude.options.get("TIME", "")) == "TOTALTIME"
        time = sum(self._periods) if is_total else self._periods[step - 1]
        points = np.arange(len(values) // 2)
        passed, share = divmod(np.interp(time - option(keyword, "TIMEDELAY"), values[::2], points), 1)
        if name_key(amplitude.options.get("DEFINITION", "")) == "SMOOTHSTEP":
            share = share**3 * (10 - 15 * share + 6 * share**2)
        return float(np.interp(passed + share, points, values[1::2]))


def _split(job: Job) -> list[_Step]:
    """What stands before the steps comes first."""
    for body in job.bodies[:-1]:
        for keyword in body.named("BOUNDARY", "STEP", "INITIALCONDITIONS", *_OF_STEPS):
            raise InputError(f"{keyword.where}: This cannot stand in a part or instance. Move it behind the assembly.")
    steps, is_open = [_Step(job.keywords[0])], False
    for keyword in job.top.keywords:
        if keyword.name in ("STEP", "ENDSTEP"):
            if is_open == (is_open := keyword.name == "STEP"):
                raise InputError(f"{keyword.where}: Each *STEP needs one *END STEP. Correct that.")
            steps += [_Step(keyword)] if is_open else []
        elif keyword.name in _OF_THE_MODEL and len(steps) > 1:
            raise refusal(keyword.where, "The model cannot change once the steps have begun. Move this before them")
        elif not is_open and (keyword.name in _OF_STEPS or (keyword.name == "BOUNDARY" and len(steps) > 1)):
            raise InputError(f"{keyword.where}: This belongs between *STEP and *END STEP. Move it there.")
        else:
            steps[-1].keywords.append(keyword)
    if is_open:
        raise InputError(f"{steps[-1].header.where}: This step never ends. The file may be cut off: export it again.")
    if len(steps) == 1:
        raise InputError(
            f"{job.keywords[-1].where}: No *STEP follows, so there is nothing to solve. Add one, or name the file as "
            "the `mesh` of a case."
        )
    return steps
