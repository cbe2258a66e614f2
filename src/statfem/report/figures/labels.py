"""Labels that keep clear of each other."""

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
from matplotlib.figure import Figure
from matplotlib.text import Text
from matplotlib.transforms import Bbox

from statfem.arrays import Array
from statfem.report.figures.style import BLACK, any_script, literal

_TURNS = np.radians([0, 45, -45, 90, -90, 135, -135, 180])
_BOX = {"facecolor": "white", "edgecolor": "none", "alpha": 0.88, "pad": 0.6}


class Label(NamedTuple):
    """It stands `gap` points from its place, towards `side` if there is room. Without a gap it stands on it."""

    axes: Any
    text: str
    at: Array
    side: Array = np.ones(2)
    colour: str = BLACK
    gap: float = 4


@any_script()
def place_labels(figure: Figure, labels: Iterable[Label]) -> None:
    """The last step of a figure, since it settles the layout. Earlier labels come first, and one that finds no room
    is left out. None covers a text or a marker."""
    figure.draw_without_rendering()
    figure.set_layout_engine("none")
    taken = [box for axes in figure.axes for box in _obstacles(axes)]
    for label in labels:
        text = label.axes.annotate(
            literal(label.text),
            label.at,
            (0, 0),
            textcoords="offset points",
            ha="center",
            va="center",
            fontsize=7.5,
            color=label.colour,
            bbox=_BOX,
            zorder=7,
        )
        box, room = text.get_window_extent().padded(1.5), _room(label.axes)
        for shift in _shifts(label, box.size / 2, figure.dpi / 72):
            moved = box.translated(*shift)
            if room.contains(*moved.min) and room.contains(*moved.max) and not moved.count_overlaps(taken):
                text.set_position(shift * 72 / figure.dpi)
                taken.append(moved)
                break
        else:
            text.remove()


def _room(axes: Any) -> Bbox:
    """A panel without axes has the whole width of its place in the figure."""
    if axes.axison:
        return axes.bbox.padded(3)
    whole = axes.get_position(original=True).transformed(axes.figure.transFigure)
    return Bbox([[whole.x0, axes.bbox.y0], [whole.x1, axes.bbox.y1]])


def _shifts(label: Label, half: Array, point: float) -> Array:
    """Of the label's centre, in pixels: the best first."""
    if not label.gap:
        return np.zeros((1, 2))
    angles = np.arctan2(label.side[1], label.side[0]) + _TURNS
    ways = np.column_stack([np.cos(angles), np.sin(angles)])
    beside = ways / np.abs(ways).max(axis=1, keepdims=True) * half
    return np.vstack([beside + ways * gap * point for gap in (label.gap, label.gap + 5)])


def _obstacles(axes: Any) -> list[Bbox]:
    boxes = [Text.get_window_extent(each) for each in axes.texts if each.get_text()]
    for line in axes.lines:
        if 0 < len(line.get_xydata()) <= 300 and line.get_marker() != "None":
            half = line.get_markersize() / 2 * axes.figure.dpi / 72
            boxes += [Bbox([at - half, at + half]) for at in axes.transData.transform(line.get_xydata())]
    return boxes
