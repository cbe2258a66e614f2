"""The loads that a deck spreads over faces and cells in the end: *DLOAD and *DSLOAD."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from statfem.arrays import Array
from statfem.errors import InputError
from statfem.formats.decks.job import SURFACE_KINDS, Job, rows
from statfem.formats.decks.keywords import refusal
from statfem.formats.decks.steps import Given, Steps
from statfem.formats.meshes.abaqus_deck import Keyword, name_key, numbers
from statfem.formats.meshes.abaqus_elements import ElementType
from statfem.mesh.draft import ALL_FREE_SIDES
from statfem.mesh.members import BEAM, SHELL, unit

ON_SHELL = -2  # as a side: a shell's face, on which a positive pressure acts against the normal
_NUMBERS = {"GRAV": 3, "TRVEC": 3, "CENTRIF": 6}  # after the magnitude


@dataclass(frozen=True, eq=False)
class Distributed:
    """`kind` is GRAV, CENTRIF, B (per volume), L (per length) or TRVEC. `on` holds cells, or (cell, side) for TRVEC.
    `vector` is a unit direction, and for CENTRIF a point and then a direction."""

    kind: str
    on: Array
    vector: tuple[float, ...]
    given: Given


class DistributedLoads:
    """`pressures` are by (cell, side)."""

    def __init__(self, job: Job, steps: Steps) -> None:
        self._job, self._steps = job, steps
        self._targets: dict[tuple[str, str], Array] = {}
        self.pressures: dict[tuple[int, int], Given] = {}
        self.others: list[Distributed] = []
        if not job.is_abaqus and len(steps) > 1 and job.named("DLOAD") and (both := job.named("DSLOAD")):
            raise refusal(both[0][1].where, "The solvers carry *DLOAD and *DSLOAD differently between steps. Use one")
        loads = []
        for name in ("DLOAD", "DSLOAD"):
            for key, given in steps.in_force(name, self._read, adds=True).items():
                if isinstance(key[0], int):
                    self.pressures[key] = given
                else:
                    loads.append(Distributed(key[0], self._targets[key[:2]], key[2], given))
        _check_overlaps(loads)
        if not job.is_abaqus:
            _check_spins([each for each in loads if each.kind == "CENTRIF"])
        for load in (each for each in loads if each.given.value):
            if load.kind == "P":
                self._add_pressure(load)
            else:
                self.others.append(load)

    def _add_pressure(self, load: Distributed) -> None:
        for cell, side, sign in load.on.tolist():
            earlier = self.pressures[cell, side].value if (cell, side) in self.pressures else 0
            self.pressures[cell, side] = load.given._replace(value=earlier + sign * load.given.value)

    def _read(self, keyword: Keyword) -> Iterator[tuple[tuple, Given]]:
        """A pressure on elements is known by its face, and any other load by its kind, target and direction."""
        for where, (target, label, *fields) in rows(keyword, 9):
            label = name_key(label)
            self._check_label(keyword, label, where)
            magnitude, *rest = numbers(fields, where)
            if any(rest[_NUMBERS.get(label, 0) :]):
                raise refusal(where, f"The last fields of this {label} load are not supported. Remove them")
            given, vector = Given(magnitude, where, target), rest[: _NUMBERS.get(label, 0)]
            if keyword.name == "DLOAD" and label == "P" and self._is_surface(target):
                for cell, side, sign in self._faces(target, where).tolist():
                    yield (cell, side), given._replace(value=sign * magnitude)
                continue
            on = self._faces(target, where) if keyword.name == "DSLOAD" else self._cells(target, where)
            if keyword.name == "DLOAD" and re.fullmatch(r"P\d?", label):
                side = self._side(on, label, where)
                given = given._replace(value=-magnitude) if side == ON_SHELL else given  # this one is along the normal
                yield from (((cell, side), given) for cell in on.tolist())
                continue
            if re.fullmatch("[BP][XYZ]", label):
                label, vector = "B" if label[0] == "B" else "L", np.eye(3)["XYZ".index(label[1])].tolist()
            if label == "L" and any(kind.form != BEAM for kind in self._job.types_of(on)):
                raise InputError(f"{where}: Only beams take a load per length. Correct the set.")
            if vector and not any(vector[-3:]):
                raise InputError(f"{where}: This load has no direction. Give one.")
            vector[-3:] = unit(np.array(vector[-3:])).round(14).tolist() if vector else []
            self._targets[label, name_key(target)] = on
            yield (label, name_key(target), tuple(vector)), given

    def _check_label(self, keyword: Keyword, label: str, where: str) -> None:
        known = "P|TRVEC" if keyword.name == "DSLOAD" else "P[1-6]?|GRAV|CENTRIF|[BP][XYZ]"
        if not re.fullmatch(known, label):
            raise refusal(where, f"The load type '{label:.20}' is not supported. Use a uniform load, or *CLOAD")
        options = {name: value.upper() for name, value in keyword.options.items()}
        is_dead = options.get("FOLLOWER") == "NO" and options.get("CONSTANTRESULTANT") == "YES"
        if label == "TRVEC" and self._steps.nonlinear and not is_dead:
            raise refusal(where, "With NLGEOM, a traction needs FOLLOWER=NO and CONSTANT RESULTANT=YES. Add those")

    def _is_surface(self, target: str) -> bool:
        """CalculiX takes one in place of a set of elements."""
        sets, top = self._job.sets, self._job.top
        return not sets.defines(top, "element", target) and any(sets.defines(top, k, target) for k in SURFACE_KINDS)

    def _cells(self, target: str, where: str) -> Array:
        job = self._job
        elements = job.loaded(job.top, "element", target, where) if target else np.flatnonzero(job.is_cell)
        return elements[job.is_cell[elements]]

    def _faces(self, target: str, where: str) -> Array:
        """(cell, side, the sign of a pressure)"""
        kind, faces = self._job.surface(self._job.top, target, where)
        if kind == "shell surface":
            return np.column_stack([faces[:, 0], np.full(len(faces), ON_SHELL), faces[:, 1]])
        if kind != "surface" or any(each.cell.dimension < 2 for each in self._job.types_of(faces[:, 0])):
            raise refusal(where, f"'{target}' holds no faces of solids or shells. Use *CLOAD there")
        if (faces[:, 1] == ALL_FREE_SIDES).any():
            raise refusal(where, f"The surface '{target}' does not name its faces. Add S1, S2 and so on to it")
        return np.column_stack([faces, np.ones(len(faces), dtype=int)])

    def _side(self, cells: Array, label: str, where: str) -> int:
        side = int(label[1]) - 1 if label[1:] else ON_SHELL
        for kind in self._job.types_of(cells):
            if not _has_side(kind, side):
                raise refusal(where, f"The load type {label} is not supported on a {kind.name}. Use another")
        return side


def _has_side(kind: ElementType, side: int) -> bool:
    if kind.form == SHELL:
        return side == ON_SHELL
    return kind.cell.dimension > 1 and 0 <= side < len(kind.cell.shape.sides)


def _check_spins(spins: list[Distributed]) -> None:
    for first, second in combinations(spins, 2):
        if first.vector != second.vector and np.isin(first.on, second.on).any():
            raise refusal(second.given.where, "CalculiX spins an element about only one axis. Keep one of these loads")


def _check_overlaps(loads: list[Distributed]) -> None:
    """Whether a later step's load then replaces the earlier one depends on the solver."""
    if len({each.given.step for each in loads}) == 1:
        return
    for first, second in combinations(loads, 2):
        if first.kind != second.kind or first.given.step == second.given.step:
            continue
        if first.kind in ("B", "L") and first.vector != second.vector:
            continue
        if len(np.unique(np.concatenate([first.on, second.on]), axis=0)) < len(first.on) + len(second.on):
            where = max(first.given, second.given, key=lambda given: given.step).where
            raise refusal(where, "This load meets one of an earlier step, which it may or may not replace. Use OP=NEW")
