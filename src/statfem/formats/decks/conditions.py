"""What a deck prescribes at its nodes in the end: motions, forces and temperatures."""

from collections.abc import Iterator

import numpy as np

from statfem.arrays import Array
from statfem.formats.decks.job import Job, motion_of, motions_of, rows
from statfem.formats.decks.keywords import refusal
from statfem.formats.decks.steps import Given, Steps
from statfem.formats.meshes.abaqus_deck import Keyword, numbers

Nodal = dict[tuple[int, int], Given]  # by node and motion, in the node's own axes

_NAMED_SUPPORTS = {
    "ENCASTRE": (0, 1, 2, 3, 4, 5),
    "PINNED": (0, 1, 2),
    "XSYMM": (0, 4, 5),
    "YSYMM": (1, 3, 5),
    "ZSYMM": (2, 3, 4),
    "XASYMM": (1, 2, 3),
    "YASYMM": (0, 2, 4),
    "ZASYMM": (0, 1, 5),
}


def held_motions(job: Job, steps: Steps) -> Nodal:
    """The value is NaN where FIXED keeps a node as the step before has left it."""

    def read(keyword: Keyword) -> Iterator[tuple[tuple[int, int], Given]]:
        for where, (target, first, last, value) in rows(keyword, 4):
            named = _NAMED_SUPPORTS.get(first.upper()) if not last + value else None
            motions, given = named or motions_of(first, last, where), Given(numbers([value], where)[0], where, target)
            given = given._replace(value=np.nan) if "FIXED" in keyword.options else given
            for node in job.members(job.top, "node", target, where).tolist():
                yield from (((node, motion), given) for motion in motions)

    held = steps.in_force("BOUNDARY", read, adds=False)
    held |= {key: each._replace(value=0.0) for key, each in held.items() if np.isnan(each.value) and each.step <= 1}
    for given in (each for each in held.values() if job.is_abaqus and each.value and not each.step):
        raise refusal(given.where, "Outside a step, Abaqus prescribes only zero. Move this into a step")
    return held


def nodal_forces(job: Job, steps: Steps) -> Nodal:
    def read(keyword: Keyword) -> Iterator[tuple[tuple[int, int], Given]]:
        for where, (target, freedom, value) in rows(keyword, 3):
            motion, given = motion_of(freedom, where), Given(numbers([value], where)[0], where, target)
            yield from (((node, motion), given) for node in job.loaded(job.top, "node", target, where).tolist())

    return {key: given for key, given in steps.in_force("CLOAD", read, adds=True).items() if given.value}


def temperature_rise(job: Job, steps: Steps) -> tuple[Array, str]:
    """By node, over the initial temperature, which is free of stress. And a line that gives it."""

    def read(keyword: Keyword) -> Iterator[tuple[int, Given]]:
        for where, (target, value) in rows(keyword, 2):
            given = Given(numbers([value], where)[0], where)
            yield from ((node, given) for node in job.members(job.top, "node", target, where).tolist())

    initial = dict(pair for keyword in job.top.named("INITIALCONDITIONS") for pair in read(keyword))
    rise, where = np.zeros(len(job.draft.points)), steps.where
    for node, given in steps.in_force("TEMPERATURE", read, adds=False).items():
        rise[node], where = given.value - (initial[node].value if node in initial else 0), given.where
    return rise, where
