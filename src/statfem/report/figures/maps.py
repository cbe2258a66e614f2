"""Fields on a mesh: curves in 1D, maps in 2D, and an orthographic view of the surface in 3D."""

from functools import cache
from typing import Any

import numpy as np
from matplotlib.cm import ScalarMappable
from matplotlib.collections import PolyCollection
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from matplotlib.tri import Triangulation

from statfem.arrays import AXES, Array
from statfem.mesh.cells import Cell
from statfem.mesh.mesh import Mesh
from statfem.report.figures.style import BLACK, BLUE, GREY, MEAN_COLOURS, labelled, panels

_AZIMUTH, _ELEVATION = np.radians([32, 24])
_RIGHT = np.array([np.cos(_AZIMUTH), np.sin(_AZIMUTH), 0])
_TOWARD = np.array([np.sin(_AZIMUTH) * np.cos(_ELEVATION), -np.cos(_AZIMUTH) * np.cos(_ELEVATION), np.sin(_ELEVATION)])
_VIEWS = {1: np.array([[1.0, 0.0]]), 2: np.eye(2), 3: np.column_stack([_RIGHT, np.cross(_TOWARD, _RIGHT)])}


class Canvas:
    """Draws on one mesh."""

    def __init__(self, mesh: Mesh, unit: str) -> None:
        self.mesh, self.unit = mesh, unit
        self._flat = self.project(mesh.points)
        if mesh.dimension == 3:
            self._patches = [(block, mesh.boundary[where, 0]) for block, where in mesh.face_blocks(mesh.boundary)]
        else:
            self._patches = [(block, np.arange(span.start, span.stop)) for block, span in mesh.spans()]

    def project(self, vectors: Array) -> Array:
        """Points or directions on the page."""
        return vectors @ _VIEWS[self.mesh.dimension]

    def panels(self, rows: int, columns: int, width: float = 4.0) -> tuple[Figure, Any]:
        extent = np.ptp(self._flat, axis=0)
        aspect = 0.6 if self.mesh.dimension == 1 else float(np.clip(extent[1] / extent[0], 0.15, 1.4))
        width *= 1.25 if aspect < 0.5 else 1
        return panels(rows, columns, width, 0.62 * width * aspect + 0.9)

    def maps(self, rows: int, columns: int) -> tuple[Figure, Any]:
        """Panels for `show`. Their margins are fixed, since no automatic layout settles around a colour bar."""
        if self.mesh.dimension == 1:
            return self.panels(rows, columns)
        extent = np.ptp(self._flat, axis=0)
        aspect = float(np.clip(extent[1] / extent[0] + (0.08 if self.mesh.dimension == 3 else 0), 0.15, 1.6))
        width = 2.4 if aspect > 0.5 else 3.6
        height, left, right, bottom, top = width * aspect, 0.75, 1.15, 0.55, 0.35  # inches
        size = np.array([columns * (left + width + right), rows * (bottom + height + top)])
        figure = Figure(figsize=(size[0], size[1]))
        margins = {
            "left": left / size[0],
            "right": 1 - right / size[0],
            "bottom": bottom / size[1],
            "top": 1 - top / size[1],
        }
        spaces = {"wspace": (left + right) / width, "hspace": (bottom + top) / height}
        return figure, figure.subplots(rows, columns, squeeze=False, gridspec_kw=margins | spaces)

    def field(
        self,
        axes: Any,
        values: Array,
        by_cell: bool = False,
        colours: str = MEAN_COLOURS,
        limits: tuple[float, float] | None = None,
    ) -> ScalarMappable:
        mesh = self.mesh
        scale = ScalarMappable(Normalize(*(limits or value_range(values))), colours)
        if mesh.dimension == 1:
            x = (mesh.cell_centers if by_cell else mesh.points)[:, 0]
            axes.plot(np.sort(x), values[np.argsort(x)], color=BLUE)
            axes.update_datalim([(x[0], scale.norm.vmin), (x[0], scale.norm.vmax)])
            axes.autoscale_view()
        else:
            triangles = np.vstack([block.nodes[:, _triangles(block.cell)].reshape(-1, 3) for block, _ in self._patches])
            owners = np.concatenate([np.repeat(cells, len(_triangles(block.cell))) for block, cells in self._patches])
            order, light = self._visible(triangles)
            grid = Triangulation(self._flat[:, 0], self._flat[:, 1], triangles[order])
            style = {"cmap": scale.cmap, "norm": scale.norm, "rasterized": True}
            if by_cell:
                shades = scale.to_rgba(values[owners[order]])[:, :3] * light[:, None]
                axes.add_collection(
                    PolyCollection(
                        self._flat[triangles[order]],
                        facecolors=shades,
                        antialiaseds=False,
                        linewidths=0,
                        rasterized=True,
                    )
                )
            else:
                axes.tripcolor(grid, values, shading="gouraud", **style)
        self.frame(axes)
        return scale

    def show(self, axes: Any, values: Array, title: str, unit: str, **options: Any) -> None:
        """A field with a scale of its own."""
        scale = self.field(axes, values, **options)
        axes.set_title(title)
        if self.mesh.dimension == 1:
            axes.set_ylabel(unit)
        else:
            self.colourbar(axes, scale, unit)

    def colourbar(self, axes: Any, scale: ScalarMappable, label: str) -> None:
        extent = np.ptp(self._flat, axis=0)
        width = 0.05 * max(extent[1] / extent[0], 0.5)
        bar = axes.figure.colorbar(scale, cax=axes.inset_axes((1 + width, 0, width, 1)), label=label)
        bar.ax.yaxis.set_major_locator(MaxNLocator(5))
        bar.ax.yaxis.set_offset_position("left")

    def wireframe(self, axes: Any, colour: str = GREY) -> None:
        mesh = self.mesh
        if mesh.dimension == 1:
            axes.plot(np.sort(mesh.points[:, 0]), np.zeros(len(mesh.points)), "|-", color=colour, linewidth=1)
            axes.set(yticks=[], ylim=(-1, 1))
            axes.spines["left"].set_visible(False)
        else:
            rings = [ring for block, _ in self._patches for ring in block.nodes[:, _ring(block.cell)]]
            order, light = self._visible(np.vstack([block.nodes[:, :3] for block, _ in self._patches]))
            width = float(np.clip(15 / np.sqrt(len(rings)), 0.05, 0.5))
            outlines = [self._flat[rings[each]] for each in order]
            axes.add_collection(
                PolyCollection(outlines, facecolors=np.outer(light, np.ones(3)), edgecolors=colour, linewidths=width)
            )
        self.frame(axes)

    def points(self, axes: Any, points: Array, **style: Any) -> None:
        """In 3D, points show through the part."""
        axes.plot(*self.project(points).T, **{"linestyle": "none", "zorder": 5, "clip_on": False, **style})

    def frame(self, axes: Any, also: Array | None = None) -> None:
        """Label the axes, and fit them to the mesh and to any further points."""
        mesh = self.mesh
        shown = self._flat if also is None else np.vstack([self._flat, self.project(also)])
        if mesh.dimension == 3:
            shown = np.vstack([shown, self._ruler_ends().reshape(-1, 2)])
            shown = np.vstack(
                [shown, self._ruler_ends()[1].mean(axis=0) + np.array([0.24 * np.ptp(shown[:, 0]), 0])]
            )  # the label of y
            if axes.axison:
                self._rulers(axes)
        margin = 0.02 * np.ptp(shown, axis=0).max()
        for name, low, high in zip(AXES[: min(mesh.dimension, 2)], shown.min(axis=0), shown.max(axis=0), strict=False):
            axes.set(**{f"{name}label": labelled(name, self.unit), f"{name}lim": (low - margin, high + margin)})
        if mesh.dimension > 1:
            axes.set_aspect("equal")

    def _ruler_ends(self) -> Array:
        """Three edges of the bounding box on the page, moved a little away from it: (axis, end, 2)."""
        low, high = self.mesh.points.min(axis=0), self.mesh.points.max(axis=0)
        corners = np.array([[[0, 0, 0], [1, 0, 0]], [[1, 0, 0], [1, 1, 0]], [[0, 0, 0], [0, 0, 1]]])
        away = 0.05 * self.mesh.diameter * np.array([[-0.2, -1.0], [0.7, -0.9], [-1.0, 0.0]])
        return self.project(low + corners * (high - low)) + away[:, None]

    def _rulers(self, axes: Any) -> None:
        ends = self._ruler_ends()
        spans = zip(AXES, self.mesh.points.min(axis=0), self.mesh.points.max(axis=0), ends, strict=True)
        anchors: list[dict[str, Any]] = [
            {"ha": "right", "va": "top"},
            {"ha": "left", "va": "top"},
            {"ha": "right", "va": "center", "rotation": 90},
        ]
        for (name, low, high, (start, end)), anchor in zip(spans, anchors, strict=True):
            axes.annotate(
                "",
                end,
                start,
                arrowprops={"arrowstyle": "->", "color": BLACK, "linewidth": 0.6, "shrinkA": 0, "shrinkB": 0},
            )
            text = f"{name}: {low:.4g} to {high:.4g} {self.unit}"
            axes.annotate(
                text,
                (start + end) / 2,
                (-3 if anchor["ha"] == "right" else 0, -4),
                textcoords="offset points",
                fontsize=7,
                **anchor,
            )
        axes.set_axis_off()

    def _visible(self, triangles: Array) -> tuple[Array, Array]:
        """The triangles that face the viewer, from back to front, and how brightly each is lit."""
        if self.mesh.dimension == 2:
            return np.arange(len(triangles)), np.ones(len(triangles))
        corners = self.mesh.points[triangles]
        normals = np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])
        front = np.flatnonzero(normals @ _TOWARD > 0)
        order = front[np.argsort(corners[front].mean(axis=1) @ _TOWARD)]
        facing = normals[order] @ np.array([0.0, -0.45, 0.89]) / np.linalg.norm(normals[order], axis=1)
        return order, 0.84 + 0.15 * facing


def value_range(*fields: Array) -> tuple[float, float]:
    """Limits for a colour scale, widened where a field is uniform up to round-off."""
    finite = np.concatenate([field[np.isfinite(field)] for field in fields])
    low, high = (float(finite.min()), float(finite.max())) if finite.size else (0.0, 0.0)
    margin = (0.01 * abs(high) or 1.0) if high - low <= 1e-7 * abs(high) else 0.0
    return low - margin, high + margin


def _ring(cell: Cell) -> Array:
    return cell.edges[:, [0, 2] if cell.order == 2 else [0]].ravel()


@cache
def _triangles(cell: Cell) -> Array:
    return Triangulation(cell.nodes[:, 0], cell.nodes[:, 1]).triangles
