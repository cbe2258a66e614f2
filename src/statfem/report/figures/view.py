"""How a mesh lies on the page: its projection, the size of its panels, and their axes."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.transforms import ScaledTranslation

from statfem.arrays import AXES, Array, coordinate
from statfem.mesh.members import BEAM, TRUSS
from statfem.mesh.mesh import Mesh
from statfem.report.figures.sight import USUAL, page_axes
from statfem.report.figures.style import BLACK, GREY, Picture, labelled, panels

_NARROWEST = 0.55  # a grillage's width on the page, over its length
_THINNEST = 0.2  # the side of a panel around lines, over the other side


class View:
    """Orthographic in 3D, from the direction `toward`. A narrow grillage is drawn wider, so that its girders
    stand apart."""

    def __init__(self, mesh: Mesh, unit: str, toward: Array = USUAL) -> None:
        self.mesh, self.unit, self.toward = mesh, unit, toward
        self._axes = page_axes(toward) if mesh.dimension == 3 else np.eye(2)[: mesh.dimension]
        extent = np.ptp(mesh.points, axis=0)
        self.spans = extent > 1e-6 * mesh.diameter  # by axis
        self._stretch = np.ones(mesh.dimension)
        if self.spans.tolist() == [True, True, False] and len(mesh.cells_of(TRUSS, BEAM)) == mesh.cell_count:
            self._stretch[:2] = np.maximum(_NARROWEST * extent.max() / extent[:2], 1)
        self._flat = self.project(mesh.points)
        self._extent = np.ptp(self._flat, axis=0)
        if mesh.has_members:
            self._extent = np.maximum(self._extent, _THINNEST * self._extent.max())

    @property
    def size(self) -> float:
        """The diagonal of the mesh on the page."""
        return float(np.linalg.norm(self._extent))

    @property
    def is_wide(self) -> bool:
        return bool(self._extent[1] < 0.6 * self._extent[0])

    @property
    def is_long(self) -> bool:
        return bool(self._extent[1] < 0.25 * self._extent[0])

    def project(self, vectors: Array) -> Array:
        """Points or directions on the page."""
        return (vectors * self._stretch) @ self._axes

    def heading(self, vectors: Array) -> Array:
        """Directions on the page, with a length of one."""
        flat = self.project(vectors)
        return flat / np.maximum(np.linalg.norm(flat, axis=-1, keepdims=True), 1e-300)

    def panels(self, rows: int, columns: int, width: float = 4.0) -> tuple[Figure, Any]:
        aspect = 0.6 if self.mesh.dimension == 1 else float(np.clip(self._extent[1] / self._extent[0], 0.15, 1.4))
        width *= 1.25 if aspect < 0.5 else 1
        if self.mesh.has_members:
            return panels(rows, columns, width, min(0.8 * aspect, 0.65) * width + 1.5)
        return panels(rows, columns, width, 0.62 * width * aspect + 0.9)

    def maps(self, rows: int, columns: int, footer: float = 0, enlarged: float = 1) -> tuple[Figure, Any]:
        """Panels for `show`. Their margins are fixed, since no automatic layout settles around a colour bar. The
        `footer` is for a legend, in inches."""
        if self.mesh.dimension == 1:
            return self.panels(rows, columns)
        extent = self._extent
        aspect = float(np.clip(extent[1] / extent[0] + (0.08 if self.mesh.dimension == 3 else 0), 0.15, 1.6))
        width = 2.4 if aspect > 0.5 else 3.6
        width = max(width, 3.2) if (self.mesh.has_members or self.mesh.dimension == 3) and aspect < 1 else width
        width *= enlarged
        height, left, right, bottom, top = width * aspect, 0.75, 1.15, 0.55, 0.35  # inches
        size = np.array([columns * (left + width + right), rows * (bottom + height + top) + footer])
        figure = Picture(figsize=(size[0], size[1]))
        margins = {
            "left": left / size[0],
            "right": 1 - right / size[0],
            "bottom": (bottom + footer) / size[1],
            "top": 1 - top / size[1],
        }
        spaces = {"wspace": (left + right) / width, "hspace": (bottom + top) / height}
        return figure, figure.subplots(rows, columns, squeeze=False, gridspec_kw=margins | spaces)

    def points(self, axes: Any, points: Array, **style: Any) -> None:
        """In 3D, points show through the part."""
        axes.plot(*self.project(points).T, **{"linestyle": "none", "zorder": 5, "clip_on": False, **style})

    def frame(self, axes: Any, also: Array | None = None, room: float = 0.0) -> None:
        """Label the axes, and fit them to the mesh and to any further points on the page. `room` is for symbols and
        labels around it, as a share of its size."""
        mesh = self.mesh
        shown = self._flat if also is None else np.vstack([self._flat, also])
        if mesh.has_members:
            middle = (self._flat.min(axis=0) + self._flat.max(axis=0)) / 2
            shown = np.vstack([shown, middle + np.outer([-0.5, 0.5], self._extent)])
        if mesh.dimension == 3 and axes.axison:
            self._compass(axes)
        margin = (0.02 + room) * np.ptp(shown, axis=0).max()
        for name, low, high in zip(AXES[: min(mesh.dimension, 2)], shown.min(axis=0), shown.max(axis=0), strict=False):
            axes.set(**{f"{name}label": labelled(name, self.unit), f"{name}lim": (low - margin, high + margin)})
        if np.abs(shown).max() > 100 * np.ptp(shown, axis=0).max():  # far from the origin
            axes.ticklabel_format(style="plain")
            axes.locator_params(nbins=3)
        if mesh.dimension > 1:
            axes.set_aspect("equal")
        if mesh.dimension == 2 and not self.spans.all():
            axes.set(**{f"{AXES[self.spans.argmin()]}ticks": [mesh.points[0, self.spans.argmin()]]})

    def _compass(self, axes: Any) -> None:
        """In place of axes: their directions to the left of the panel, and the mesh's extent below it."""
        on_corner: dict[str, Any] = {"xycoords": "axes fraction", "textcoords": "offset points", "fontsize": 7}
        origin = np.array([-27, 4])  # points
        start = ScaledTranslation(origin[0] / 72, origin[1] / 72, axes.figure.dpi_scale_trans)
        for name, way in zip(AXES, self._axes, strict=True):
            if (length := np.linalg.norm(way)) > 0.25:
                line = {"arrowstyle": "<|-,head_length=0.4,head_width=0.15", "color": BLACK, "lw": 0.6}
                axes.annotate(
                    name,
                    (0, 0),
                    way * (15 + 5 / length),
                    **on_corner | {"xycoords": axes.transAxes + start},
                    ha="center",
                    va="center",
                    arrowprops=line | {"shrinkA": 3.5, "shrinkB": 0, "patchA": None},
                    annotation_clip=False,
                )
        low, high = self.mesh.points.min(axis=0), self.mesh.points.max(axis=0)
        extents = [
            f"{AXES[axis]}: {coordinate(low[axis])} to {coordinate(high[axis])}"
            + " (widened)" * bool(self._stretch[axis] > 1)
            for axis in np.flatnonzero(self.spans)
        ]
        axes.annotate(f"{', '.join(extents)} {self.unit}", (0, 0), (0, -6), **on_corner, va="top", color=GREY)
        axes.set_axis_off()
