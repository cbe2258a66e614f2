"""From a deck's equations, and what amounts to such, to those of a case."""

from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from statfem.case.from_deck.outline import MOST_ENTRIES, Outline, axes_entry
from statfem.case.from_deck.places import Places
from statfem.case.models.joints import axes_of
from statfem.case.schema.axes import AxesSpec
from statfem.errors import InputError, blame
from statfem.fields.dofs import MOTIONS
from statfem.formats.decks.frames import Frame
from statfem.formats.decks.job import Job, motion_of, require_unturned, rows
from statfem.formats.decks.keywords import refusal
from statfem.formats.meshes.abaqus_deck import numbers
from statfem.mechanics.axes import Axes
from statfem.mesh.members import across, unit


class Term(NamedTuple):
    node: int
    motion: int
    times: float


def in_global_axes(job: Job, places: Places, frames: dict[int, Frame], term: Term, where: str) -> list[Term]:
    """A motion as the deck names it, in those of the model. It is empty if the model has none such."""
    first, axis = term.motion - term.motion % 3, term.motion % 3
    direction = np.eye(3)[axis]
    if term.node in frames:
        with blame(where):
            direction = _axes(frames[term.node], places.dimension).at(job.draft.points[[term.node]])[0, axis]
    parts = (
        (places.freedom(term.node, first + k, where), each) for k, each in enumerate(direction) if abs(each) > 1e-14
    )
    return [Term(*freedom, float(term.times * share)) for freedom, share in parts if freedom]


@lru_cache
def _axes(frame: Frame, dimension: int) -> Axes:
    return axes_of(AxesSpec.model_validate(axes_entry(frame)), dimension)


def add_equations(outline: Outline, places: Places, job: Job, frames: dict[int, Frame]) -> None:
    equations = []
    for where, given in (*_equations(job), *_mean_motions(job, places), *_mean_rotations(job, places, frames)):
        parts = [in_global_axes(job, places, frames, term, where) for term in given]
        if not any(parts) and all(term.motion not in places.motions for term in given):
            continue  # out of the plane
        if not all(parts):
            raise refusal(where, "A node of this equation has no such degree of freedom. Remove that term")
        if terms := [term for part in parts for term in part if term.times]:
            equations.append((where, terms))
    if sum(len(terms) for _, terms in equations) > MOST_ENTRIES:
        table = [
            {"equation": number, "node": places.label(node), "motion": MOTIONS[motion], "times": times}
            for number, (_, terms) in enumerate(equations, 1)
            for node, motion, times in terms
        ]
        outline.add("equations", equations[0][0], table=outline.table("equations", list(table[0]), table))
        return
    for where, terms in equations:
        spelt = [{"at": places.listed([node]), "motion": MOTIONS[k], "times": times} for node, k, times in terms]
        outline.add("equations", where, terms=spelt)


def _equations(job: Job) -> Iterator[tuple[str, list[Term]]]:
    """Abaqus takes sets too: the others match the first node for node, or hold a single one."""
    for body, keyword in job.named("EQUATION"):
        require_unturned(body, keyword)
        lines = rows(keyword)
        for where, (count, *surplus) in lines:
            size, cells = 3 * int(count) if count.isdecimal() and len(count) < 9 else 0, list[str]()
            while len(cells) < size and (line := next(lines, None)):
                cells += line[1]
            if any(surplus) or not size or len(cells) != size:
                raise InputError(f"{where}: Expected a count, and as many nodes, freedoms and factors. Correct them.")
            sets = [job.members(body, "node", name, where) for name in cells[::3]]
            if any(len(each) not in (1, len(sets[0])) for each in sets):
                raise InputError(f"{where}: Each set must hold one node, or as many as the first. Correct them.")
            if sum(len(each) > 1 for each in sets) > 1 and any((np.diff(each) < 0).any() for each in sets):
                raise refusal(where, "The order in which these sets pair their nodes is unclear. Write out each pair")
            motions, factors = [motion_of(each, where) for each in cells[1::3]], numbers(cells[2::3], where)
            for nodes in np.column_stack(np.broadcast_arrays(*sets)).tolist():
                yield where, list(map(Term, nodes, motions, factors))


def _mean_motions(job: Job, places: Places) -> Iterator[tuple[str, list[Term]]]:
    """The node of a DCOUP3D element moves by the weighted mean of others, and passes no moment."""
    for body, keyword in job.named("DISTRIBUTINGCOUPLING"):
        elements = job.members(body, "element", keyword.required("ELSET"), keyword.where)
        if job.is_abaqus:
            raise refusal(keyword.where, "Only CalculiX's form of this is supported. Use *COUPLING")
        if len(elements) != 1 or job.types_of(elements)[0].name != "DCOUP3D":
            raise InputError(f"{keyword.where}: Its set must hold one DCOUP3D element. Correct it.")
        weights = [
            (node, numbers([weight], where)[0])
            for where, (target, weight) in rows(keyword, 2)
            for node in job.loaded(body, "node", target, where).tolist()
        ]
        reference, total = int(job.nodes_of(elements)[0]), sum(weight for _, weight in weights)
        if total <= 0:
            raise InputError(f"{keyword.where}: The weights must be positive. Correct them.")
        for motion in range(places.dimension):
            others = (Term(node, motion, -weight / total) for node, weight in weights)
            yield keyword.where, [Term(reference, motion, 1.0), *others]


def _mean_rotations(job: Job, places: Places, frames: dict[int, Frame]) -> Iterator[tuple[str, list[Term]]]:
    """CalculiX's MEANROT lists each node thrice, and then one whose coordinates are the axis n. That one's first motion
    is the mean of (n × a) · (u − ū) / |a|², where a is a node's arm across the axis from their centre."""
    for body, keyword in job.named("MPC"):
        kind, *names = [cell for _, cells in rows(keyword) for cell in cells if cell] or [""]
        if kind.upper() != "MEANROT":
            raise refusal(keyword.where, f"The kind '{kind:.20}' is not supported. Use *EQUATION or *COUPLING")
        *listed, pilot = [job.node(body, name, keyword.where) for name in names] or [0]
        nodes, axis = listed[::3], job.draft.points[pilot]
        if not nodes or listed != np.repeat(nodes, 3).tolist() or not axis.any() or not places.is_point(pilot):
            raise InputError(f"{keyword.where}: Expected each node thrice, and a free one for the axis. Correct it.")
        arms = across(job.draft.points[nodes] - job.draft.points[nodes].mean(axis=0), unit(axis))
        squares = np.vecdot(arms, arms)
        if squares.min() <= max(1e-6 * squares.max(), 1e-10) or frames.keys() & {*nodes, pilot}:
            raise refusal(keyword.where, "A node lies on the axis, or has a *TRANSFORM. Leave it out")
        shares = np.cross(unit(axis), arms) / (len(nodes) * squares[:, None])
        shares -= shares.mean(axis=0)
        others = (Term(nodes[row], k, -float(shares[row, k])) for row, k in np.ndindex(len(nodes), places.dimension))
        yield keyword.where, [Term(pilot, 0, 1.0), *others]
