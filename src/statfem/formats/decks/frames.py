"""The local axes of a deck: *ORIENTATION for materials and springs, and *TRANSFORM for nodes."""

import numpy as np
from scipy.spatial.transform import Rotation

from statfem.arrays import Array
from statfem.errors import InputError, choices
from statfem.formats.decks.job import Job, number_lines, require_unturned
from statfem.formats.decks.keywords import refusal
from statfem.formats.meshes.abaqus_bodies import Body, placed
from statfem.formats.meshes.abaqus_deck import Keyword, name_key
from statfem.mesh.members import across, is_parallel, unit

# As a case's `axes`, in pairs: x and y, or origin and axis. The global frame is empty.
Frame = tuple[tuple[str, tuple[float, ...]], ...]


def _frame(**vectors: Array) -> Frame:
    return tuple((key, tuple(vector.tolist())) for key, vector in vectors.items())


def _rectangular(first: Array, second: Array, where: str) -> Array:
    """The axes, as rows."""
    if not first.any() or is_parallel(second, unit(first)):
        raise InputError(f"{where}: These points give no axes. Correct them.")
    second = unit(across(second, unit(first)))
    return np.array([unit(first), second, np.cross(unit(first), second)])


def _turned(axes: Array) -> Frame:
    return () if np.allclose(axes, np.eye(3), atol=1e-12) else _frame(x=axes[0].round(14), y=axes[1].round(14))


def _cylindrical(first: Array, second: Array, where: str) -> Frame:
    if np.array_equal(first, second):
        raise InputError(f"{where}: These points give no axis. Correct them.")
    return _frame(origin=first, axis=second - first)


def orientation_of(job: Job, body: Body, user: Keyword, on_shells: bool = False) -> Frame:
    """That which a section or a spring names."""
    if "ORIENTATION" not in user.options:
        require_unturned(body, user)
        return ()
    known = {
        name_key(each.required("NAME")): (owner, each)
        for owner in (job.top, body)
        for each in owner.named("ORIENTATION")
    }
    if name_key(name := user.required("ORIENTATION")) not in known:
        raise InputError(f"{user.where}: There is no orientation '{name}'. {choices(name, known)}")
    owner, keyword = known[name_key(name)]
    coordinates, (about, angle) = number_lines(keyword, 9, 2)
    first, second, origin = placed(np.reshape(coordinates, (3, 3)), owner.placement)
    if about not in (1, 2, 3) and (about or angle):
        raise InputError(f"{keyword.where}: Expected 1, 2 or 3 for the axis of the further rotation. Correct it.")
    if any(coordinates[6:]) and not job.is_abaqus:
        raise refusal(keyword.where, "Abaqus takes a third point as the origin, but CalculiX skips it. Leave it out")
    if on_shells and job.is_abaqus and about != 3:
        raise refusal(keyword.where, "On a shell, the third axis must stand for the normal. Add the line `3, 0`")
    if keyword.options.get("SYSTEM", "R").upper().startswith("C"):
        if angle:
            raise refusal(keyword.where, "Cylindrical axes take no further rotation. Remove it")
        return _cylindrical(first, second, keyword.where)
    axes = _rectangular(first - origin, second - origin, keyword.where)
    return _turned(Rotation.from_rotvec(np.radians(angle) * axes[int(about) - 1]).apply(axes))


def transforms_of(job: Job) -> dict[int, Frame]:
    """By node, where it is not the global frame."""
    frames: dict[int, Frame] = {}
    for body, keyword in job.named("TRANSFORM"):
        require_unturned(body, keyword)
        first, second = np.reshape(number_lines(keyword, 6), (2, 3))
        if keyword.options.get("TYPE", "R").upper() == "C":
            frame = _cylindrical(*placed(np.array([first, second]), body.placement), keyword.where)  # type: ignore[call-arg]
        else:
            frame = _turned(_rectangular(first, second, keyword.where))
        for node in job.members(body, "node", keyword.required("NSET"), keyword.where).tolist():
            if frames.setdefault(node, frame) != frame:
                label = job.draft.node_labels[node]
                raise InputError(f"{keyword.where}: Node {label} has other axes already. Give each node one transform.")
    return {node: frame for node, frame in frames.items() if frame}
