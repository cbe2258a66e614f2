"""The supports, springs, hinges and connections of a structure, as symbols."""

from typing import Any

import numpy as np
from matplotlib.path import Path

from statfem.arrays import AXES, Array
from statfem.fields.dofs import Dofs
from statfem.mechanics.connections.constraints import DISTRIBUTING, EQUATION, RIGID, SUPPORT, TIE
from statfem.mechanics.connections.springs import Spring
from statfem.mechanics.rows import Rows
from statfem.mechanics.structure import Structure
from statfem.mesh.members import BEAM, TRUSS
from statfem.report.figures.maps import Canvas
from statfem.report.figures.style import BLUE, GREEN, GREY, ORANGE, PURPLE, SKY

_MOST = 60  # of one kind of symbol
_MOST_IN_BED, _IN_ALL_BEDS = 4, 16
_AXIS_COLOURS = BLUE, GREEN, PURPLE
_ZIGZAG = np.array([[0, 0.25, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.85, 1], [0, 0, 1, -1, 1, -1, 1, -1, 0, 0]])
_TURN = np.linspace(0, 4.5 * np.pi, 60)
_SPIRAL = np.column_stack([np.cos(_TURN), np.sin(_TURN)]) * (0.25 + _TURN[:, None] / 19)
_LINKS = {RIGID: (SKY, "-"), DISTRIBUTING: (SKY, "--"), EQUATION: (PURPLE, ":")}


def some(count: int, most: int = _MOST) -> Array:
    return np.random.default_rng(0).permutation(count)[:most]


def draw_supports(canvas: Canvas, axes: Any, structure: Structure) -> None:
    dofs, constraints = structure.dofs, structure.constraints
    positions, size = dofs.positions(canvas.mesh), 8 if canvas.mesh.has_members else 5
    held = np.isin(dofs.table, constraints.held)
    if (clamped := held.all(axis=1) & (held.shape[1] > 1)).any():
        canvas.points(axes, positions[clamped], marker="s", markersize=6, color=BLUE, label="clamped")
    for motion, name in enumerate(dofs.motions):
        axis = AXES.index(name[1])
        marker, grown = (">^s"[axis], 0) if name[0] == "u" else ("o", 3 + 2.5 * (motion - dofs.dimension))
        if (joints := held[:, motion] & ~clamped).any():
            style = {"marker": marker, "markersize": size + grown, "markerfacecolor": "none", "markeredgewidth": 0.8}
            canvas.points(axes, positions[joints], label=f"{name} prescribed", color=_AXIS_COLOURS[axis], **style)
    if turned := [each.rows.dofs[:, 0] for each in constraints.relations if each.kind == SUPPORT]:
        style = {"marker": "h", "markersize": size, "markerfacecolor": "none", "markeredgewidth": 0.8, "color": BLUE}
        joints = np.unique(dofs.node_of(np.concatenate(turned)))
        canvas.points(axes, positions[joints], label="held in local axes", **style)


def draw_hinges(canvas: Canvas, axes: Any) -> None:
    """Where beams meet, a hinge lies a little within the member that has it."""
    mesh, hinges = canvas.mesh, []
    for block, span in mesh.member_spans():
        if block.form in (TRUSS, BEAM):
            ends, turning = mesh.points[block.nodes], np.isin(block.nodes, Dofs.of(mesh).turning)
            inwards = np.where(turning[..., None], ends[:, ::-1] - ends, 0)
            share = np.minimum(
                0.018 * mesh.diameter / np.linalg.norm(np.diff(ends, axis=1), axis=2, keepdims=True), 0.4
            )
            released = mesh.members_of(span).releases.any(axis=2) | (block.form == TRUSS)
            hinges.append(np.unique((ends + share * inwards)[released], axis=0))
    if hinges and len(points := np.vstack(hinges)):
        style = {"marker": "o", "markersize": 4.5 if len(points) < 100 else 2, "markerfacecolor": "white"}
        canvas.points(axes, points, color=GREY, label="hinge", **style)


def draw_connections(canvas: Canvas, axes: Any, structure: Structure) -> None:
    """Couplings and equations are lines from each row's first joint to its others."""
    dofs, positions = structure.dofs, structure.dofs.positions(canvas.mesh)
    for kind in (*_LINKS, TIE):
        rows = [each.rows for each in structure.constraints.relations if each.kind == kind]
        if not rows:
            continue
        pairs = np.unique(np.vstack([_pairs(structure, each) for each in rows]), axis=0)
        if kind == TIE:
            canvas.points(axes, positions[np.unique(pairs[:, 0])], marker="+", markersize=6, color=SKY, label="tie")
        else:
            paths, (colour, dashes) = canvas.project(positions[pairs[some(len(pairs))]]), _LINKS[kind]
            canvas.lines(axes, paths, colors=colour, linestyles=dashes, linewidths=0.8, label=kind)
    if len(dofs.points):
        canvas.points(axes, dofs.points, marker="o", markersize=4, color=SKY, label="point")


def _pairs(structure: Structure, rows: Rows) -> Array:
    joints = np.where(rows.dofs >= 0, structure.dofs.node_of(rows.dofs), -1)
    row, term = np.nonzero((joints >= 0) & (rows.weights != 0) & (joints != joints[:, :1]))
    return np.column_stack([joints[row, 0], joints[row, term]])


def draw_springs(canvas: Canvas, axes: Any, structure: Structure) -> Array:
    """Zigzags, and spirals for those that resist turning. Returns the points on the page that they reach."""
    mesh, unit = canvas.mesh, canvas.size
    center, zigzags, spirals = mesh.points.mean(axis=0), [], []
    for spring in (structure.springs[each] for each in some(len(structure.springs))):
        for start, end, direction in zip(*_spring_places(structure, spring), strict=True):
            along, (first, last) = direction[: mesh.dimension], canvas.project(np.array([start, end]))
            if not along.any():
                spirals.append((first + last) / 2 + 0.028 * unit * _SPIRAL)
            elif np.linalg.norm(last - first) > 0.01 * unit:
                zigzags.append(_zigzag(first, last, 0.012 * unit))
            else:
                # It leads down where it can, and else away from the structure.
                upright = mesh.dimension > 1 and abs(along[-1]) > 0.7 * np.linalg.norm(along)
                way = canvas.heading(along) * (-1 if (-along[-1] if upright else along @ (start - center)) < 0 else 1)
                last = first + 0.055 * unit * way
                ground = last + np.outer([-1, 1] if spring.grounded else [0], 0.013 * unit * way[::-1] * [1, -1])
                zigzags.append(np.vstack([_zigzag(first, last, 0.008 * unit), ground]))
    for paths, label, marker in (
        (zigzags, "spring", _ZIGZAG.T * [2, 0.35] - [1, 0]),
        (spirals, "rotational spring", _SPIRAL),
    ):
        if paths:
            canvas.lines(axes, paths, colors=ORANGE, linewidths=1, zorder=3)
            axes.plot(
                [], [], marker=Path(marker), markersize=12, linestyle="", color=ORANGE, mew=0.8, mfc="none", label=label
            )
    return np.vstack([np.zeros((0, 2)), *zigzags, *spirals])


def _spring_places(structure: Structure, spring: Spring) -> tuple[Array, Array, Array]:
    """Of a few of its rows: both ends, which coincide for one to the ground, and the direction (row, motion)."""
    dofs, width = structure.dofs, len(structure.dofs.motions)
    if spring.spread is not None and spring.direction is not None:
        positions, normals, _ = spring.spread.samples(structure.mesh, dofs)
        directions = np.broadcast_to(spring.direction(positions, normals), (len(positions), width))
        chosen = _far_apart(positions, int(np.clip(_IN_ALL_BEDS // len(structure.springs), 1, _MOST_IN_BED)))
        return positions[chosen], positions[chosen], directions[chosen]
    rows = spring.rows.only(some(spring.rows.size))
    ends = dofs.positions(structure.mesh)[dofs.node_of(rows.dofs[:, ::width])]
    return ends[:, 0], ends[:, -1], rows.weights[:, :width]


def _far_apart(points: Array, most: int) -> list[int]:
    chosen, distance = list[int](), np.full(len(points), np.inf)
    while len(chosen) < most and distance.max() > 0:
        chosen.append(int(distance.argmax()))
        distance = np.minimum(distance, np.linalg.norm(points - points[chosen[-1]], axis=1))
    return chosen


def _zigzag(start: Array, end: Array, width: float) -> Array:
    span = end - start
    return start + _ZIGZAG.T @ np.array([span, width * span[::-1] * [1, -1] / np.linalg.norm(span)])
