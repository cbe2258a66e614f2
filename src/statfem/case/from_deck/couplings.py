"""From a deck's rigid bodies, couplings and ties to those of a case."""

from itertools import zip_longest
from typing import Any

import numpy as np

from statfem.arrays import Array
from statfem.case.from_deck.outline import Outline
from statfem.case.from_deck.places import Places
from statfem.errors import InputError
from statfem.fields.dofs import MOTIONS
from statfem.formats.decks.job import Job, motions_of, option, rows
from statfem.formats.decks.keywords import refusal
from statfem.formats.meshes.abaqus_bodies import Body
from statfem.formats.meshes.abaqus_deck import Keyword, name_key, numbers
from statfem.mesh.draft import ALL_FREE_SIDES
from statfem.mesh.members import BEAM, SHELL
from statfem.mesh.patches import loose_ends

_KINDS = ("KINEMATIC", "DISTRIBUTING")
# A tie's tolerance by default, over the diagonal of a face. CalculiX's is half of that between midside nodes.
_ABAQUS_REACH, _CALCULIX_REACH = 0.05, 0.005


class Couplings:
    def __init__(self, outline: Outline, places: Places, job: Job, turned_nodes: set[int]) -> None:
        self._outline, self._places, self._job, self._turned = outline, places, job, turned_nodes
        self._spreading: dict[int, str] = {}
        self.tied_ends = ""  # a line that ties the ends of beams or shells to a solid

    def require_only_loads(self) -> None:
        """Once all else is connected and held. CalculiX's distributing coupling spreads loads, and holds nothing."""
        for node, where in self._spreading.items() if self._job.is_calculix else ():
            if self._places.uses[node] != 1:
                raise refusal(where, "In CalculiX its REF NODE only takes loads. Neither hold nor connect that node")

    def add_all(self) -> None:
        job = self._job
        for body, keyword in job.named("RIGIDBODY"):
            self._rigid_body(body, keyword)
        for body, keyword in job.named("KINEMATICCOUPLING"):
            for where, (target, first, last) in rows(keyword, 3):
                motions = set(motions_of(first, last, where) if first else range(6))
                self._rigid(keyword, self._reference(body, keyword), job.members(body, "node", target, where), motions)
        for body in job.bodies:
            parts = body.named("COUPLING", *_KINDS)
            for opening, kind in zip_longest(parts[::2], parts[1::2]):
                if opening.name != "COUPLING" or kind is None or kind.name not in _KINDS:
                    raise InputError(f"{opening.where}: A *COUPLING needs one *KINEMATIC or *DISTRIBUTING. Correct it.")
                self._coupling(body, opening, kind)
        for body, keyword in job.named("TIE"):
            for where, (follower, leader) in rows(keyword, 2):
                self._tie(body, keyword, where, follower, leader)

    def _reference(self, body: Body, keyword: Keyword) -> int:
        return self._job.node(body, keyword.required("REFNODE"), keyword.where)

    def _motions(self, motions: set[int], keyword: Keyword, nodes: list[int]) -> list[str] | None:
        """None for all."""
        own = [each for each in self._places.motions if each in motions]
        for triple in ({0, 1, 2}, {3, 4, 5}):
            if 0 < len(motions & triple) < 3 and self._turned.intersection(nodes):
                raise refusal(keyword.where, "Single motions of nodes with a *TRANSFORM cannot be coupled. Couple all")
        return None if len(own) == len(self._places.motions) else [MOTIONS[each] for each in own]

    def _rigid(self, keyword: Keyword, reference: int | str, nodes: Array, motions: set[int]) -> None:
        places, nodes = self._places, nodes[nodes != reference] if isinstance(reference, int) else nodes
        if not len(nodes):
            raise InputError(f"{keyword.where}: It holds no nodes. Fill its set.")
        self._outline.add(
            "couplings",
            keyword.where,
            point=places.listed([reference]) if isinstance(reference, int) else reference,
            rigid=places.nodes(nodes, "rigid"),
            motions=self._motions(motions, keyword, nodes.tolist()),
        )

    def _rigid_body(self, body: Body, keyword: Keyword) -> None:
        job, places, options = self._job, self._places, keyword.options
        parts = {
            key: job.members(body, "element" if key == "ELSET" else "node", options[key], keyword.where)
            for key in ("NSET", "ELSET", "TIENSET", "PINNSET")
            if key in options
        }
        if "ELSET" in parts:
            parts["ELSET"] = job.nodes_of(parts["ELSET"])
        if not len(nodes := np.concatenate([np.arange(0), *parts.values()])):
            raise InputError(f"{keyword.where}: It holds no nodes. Give it a set of them.")
        turning = [job.node(body, options["ROTNODE"], keyword.where)] if "ROTNODE" in options else []
        reference: int | str
        if "REFNODE" in options or turning:
            reference = self._reference(body, keyword)
            if turning and (not places.is_point(turning[0]) or turning[0] in (reference, *places.turning)):
                raise refusal(keyword.where, "The ROT NODE must serve nothing else. Add a node for it")
            places.turning |= dict.fromkeys(turning, reference)
            if not job.is_abaqus and not {"TIENSET", "PINNSET"} & set(options):
                places.unturning |= {reference, *filter(places.is_point, nodes.tolist())}
        else:
            reference = places.new_point("reference", job.draft.points[nodes].mean(axis=0))
        for key, own in parts.items():
            self._rigid(keyword, reference, np.setdiff1d(own, turning), set(range(3 if key == "PINNSET" else 6)))

    def _coupling(self, body: Body, keyword: Keyword, kind: Keyword) -> None:
        job, name, reference = self._job, keyword.required("SURFACE"), self._reference(body, keyword)
        surface, members = job.surface(body, name, keyword.where)
        motions = {each for where, (first, last) in rows(kind, 2) for each in motions_of(first, last, where)}
        if kind.name == "KINEMATIC":
            self._rigid(keyword, reference, self._nodes(surface, members, keyword), motions or set(range(6)))
            return
        if surface == "node surface":
            self._require_equal_areas(name)
            place = self._places.listed(members.tolist())
        elif surface == "edge surface":
            place = self._places.nodes(members, name, always_set=True)
        else:
            place = self._faces(surface, members, name, keyword)
        coupled = self._motions((motions or set(range(6))) | {0, 1, 2}, keyword, [reference])
        point, self._spreading[reference] = self._places.listed([reference]), keyword.where
        self._outline.add("couplings", keyword.where, point=point, distributing=place, motions=coupled)

    def _require_equal_areas(self, name: str) -> None:
        for _, keyword in self._job.named("SURFACE"):
            if name_key(keyword.required("NAME")) in (name_key(name), name_key(name.partition(".")[2])):
                areas = {numbers([area], where)[0] or 1.0 for where, (_, area) in rows(keyword, 2)}
                if len(areas) > 1:
                    raise refusal(keyword.where, "Nodes of unequal areas cannot share a load. Use a surface of faces")

    def _tie(self, body: Body, keyword: Keyword, where: str, follower: str, leader: str) -> None:
        job, (kind, members) = self._job, self._job.surface(body, leader, where)
        if kind not in ("surface", "shell surface"):
            raise refusal(where, f"The second surface, '{leader}', must be of faces or shells. Swap the two")
        to, tolerance = self._faces(kind, members, leader, keyword), option(keyword, "POSITIONTOLERANCE")
        if kind == "surface" and not tolerance:
            faces = self._face_nodes(members)
            sizes = [np.linalg.norm(np.ptp(job.draft.points[each], axis=0)) for each in faces]
            order = job.types_of(members[:, 0])[0].cell.order
            tolerance = float(f"{np.mean(sizes) * (_CALCULIX_REACH / order if job.is_calculix else _ABAQUS_REACH):.2g}")
        nodes = self._nodes(*job.surface(body, follower, where), keyword)
        bending = job.connectivity(np.flatnonzero(job.elements_where(lambda each: each.form in (BEAM, SHELL))))
        if kind == "surface" and len(loose_ends([each for _, each in bending], nodes)):
            self.tied_ends = where
        at = self._places.nodes(nodes, follower, always_set=True)
        self._outline.add("ties", where, at=at, to=to, tolerance=tolerance or None)

    def _faces(self, kind: str, members: Array, name: str, keyword: Keyword) -> Any:
        if kind == "shell surface":
            return self._places.cell_set(members[:, 0], name)
        self._check_faces(members, keyword)
        return self._places.faces(members, name)

    def _nodes(self, kind: str, members: Array, keyword: Keyword) -> Array:
        if kind == "surface":
            self._check_faces(members, keyword)
            return np.unique(np.concatenate(self._face_nodes(members)))
        return self._job.nodes_of(members[:, 0]) if kind == "shell surface" else members

    def _check_faces(self, faces: Array, keyword: Keyword) -> None:
        kinds = self._job.types_of(faces[:, 0])
        if not kinds or (faces[:, 1] == ALL_FREE_SIDES).any() or any(each.cell.dimension < 2 for each in kinds):
            raise refusal(keyword.where, "Its surface names no faces of solids. Add S1, S2 and so on to that")

    def _face_nodes(self, faces: Array) -> list[Array]:
        found = list[Array]()
        for side in np.unique(faces[:, 1]):
            for cells, nodes in self._job.connectivity(faces[faces[:, 1] == side, 0]):
                for _, _, local in self._job.types_of(cells)[0].cell.split_sides(np.array([side])):
                    found.extend(nodes[:, local[0]])
        return found
