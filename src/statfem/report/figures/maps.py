"""Fields on a mesh: curves in 1D, maps in 2D, and a view of the surface in 3D. Trusses and beams are thick lines."""

from functools import cache
from typing import Any

import numpy as np
from matplotlib.cm import ScalarMappable
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.colors import Normalize
from matplotlib.ticker import MaxNLocator
from matplotlib.tri import Triangulation

from statfem.arrays import Array
from statfem.mesh.cells import Cell
from statfem.mesh.members import BEAM, SHELL, TRUSS
from statfem.mesh.mesh import Mesh
from statfem.report.figures.style import BLUE, GREY, MEAN_COLOURS
from statfem.report.figures.view import TOWARD, View

_NO_VALUE = 0.88  # the grey of a cell that lacks the field
_PIECES = 8  # of a line, along which a nodal field changes its colour


class Canvas(View):
    """Draws on one mesh. Lines show through whatever lies before them.

    Attributes:
        line_cells, line_nodes: the trusses and beams, and their ends (line, end).
    """

    def __init__(self, mesh: Mesh, unit: str) -> None:
        super().__init__(mesh, unit)
        if mesh.dimension == 3:
            self._patches = [(block, mesh.boundary[where, 0]) for block, where in mesh.face_blocks(mesh.boundary)]
        else:
            self._patches = [(block, np.r_[span]) for block, span in mesh.solid.spans()]
        self._patches += [(block, np.r_[span]) for block, span in mesh.spans() if block.form == SHELL]
        self.line_cells = mesh.cells_of(TRUSS, BEAM)
        ends = (block.nodes for block in mesh.blocks if block.form in (TRUSS, BEAM))
        self.line_nodes = np.vstack([np.zeros((0, 2), dtype=int), *ends])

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
        elif self._patches:
            self._colour_patches(axes, values, by_cell, scale)
        if len(self.line_cells):
            self._colour_lines(axes, values, by_cell, scale)
        self.frame(axes)
        return scale

    def _colour_patches(self, axes: Any, values: Array, by_cell: bool, scale: ScalarMappable) -> None:
        triangles = np.vstack([block.nodes[:, _triangles(block.cell)].reshape(-1, 3) for block, _ in self._patches])
        owners = np.concatenate([np.repeat(cells, len(_triangles(block.cell))) for block, cells in self._patches])
        order, light = self._visible(triangles, owners)
        if by_cell:
            shades = _shades(scale, values[owners[order]]) * light[:, None]
            style: dict[str, Any] = {"antialiaseds": False, "linewidths": 0, "rasterized": True}
            axes.add_collection(PolyCollection(self._flat[triangles[order]], facecolors=shades, **style))
        else:
            grid = Triangulation(self._flat[:, 0], self._flat[:, 1], triangles[order])
            axes.tripcolor(grid, values, shading="gouraud", cmap=scale.cmap, norm=scale.norm, rasterized=True)

    def _colour_lines(self, axes: Any, values: Array, by_cell: bool, scale: ScalarMappable) -> None:
        """A dark edge keeps them apart from the page, and from a shell of the same colour."""
        segments, width = self._flat[self.line_nodes], 2.8 * self._line_width
        self.lines(axes, segments, colors="#444444", linewidths=width + 0.7)
        if by_cell:
            values = values[self.line_cells]
        else:
            cuts = np.linspace([1, 0], [0, 1], _PIECES + 1)
            weights = np.stack([cuts[:-1], cuts[1:]], axis=1)  # (piece, its end, the line's end)
            values = (values[self.line_nodes] @ weights.mean(axis=1).T).ravel()
            segments = (weights @ segments[:, None]).reshape(-1, 2, 2)
        self.lines(axes, segments, colors=_shades(scale, values), linewidths=width)

    @property
    def _line_width(self) -> float:
        """Thinner where there are many."""
        length = np.linalg.norm(np.diff(self._flat[self.line_nodes], axis=1), axis=2).sum()
        return float(np.clip(np.sqrt(4 * self.size / length), 0.3, 1.1))

    def lines(self, axes: Any, paths: Any, **style: Any) -> None:
        """Paths (path, point, 2) on the page."""
        axes.add_collection(LineCollection(paths, **{"capstyle": "round", "zorder": 2, **style}), autolim=False)

    def show(self, axes: Any, values: Array, title: str, unit: str, **options: Any) -> None:
        """A field with a scale of its own."""
        scale = self.field(axes, values, **options)
        axes.set_title(title)
        if self.mesh.dimension == 1:
            axes.set_ylabel(unit)
        else:
            self.colourbar(axes, scale, unit)

    def colourbar(self, axes: Any, scale: ScalarMappable, label: str) -> None:
        width = 0.05 * max(self._extent[1] / self._extent[0], 0.5)
        bar = axes.figure.colorbar(scale, cax=axes.inset_axes((1 + width, 0, width, 1)), label=label)
        bar.ax.yaxis.set_major_locator(MaxNLocator(5))
        bar.ax.yaxis.set_offset_position("left")

    def wireframe(self, axes: Any, colour: str = GREY) -> None:
        self.outline(axes, colour)
        self.frame(axes)

    def outline(self, axes: Any, colour: str = GREY) -> None:
        """The wireframe without its axes."""
        mesh = self.mesh
        if mesh.dimension == 1:
            axes.plot(np.sort(mesh.points[:, 0]), np.zeros(len(mesh.points)), "|-", color=colour, linewidth=1)
            axes.set(yticks=[], ylim=(-1, 1))
            axes.spines["left"].set_visible(False)
        elif self._patches:
            rings = [ring for block, _ in self._patches for ring in block.nodes[:, _ring(block.cell)]]
            order, light = self._visible(
                np.vstack([block.nodes[:, :3] for block, _ in self._patches]),
                np.concatenate([cells for _, cells in self._patches]),
            )
            width = float(np.clip(15 / np.sqrt(len(rings)), 0.05, 0.5))
            outlines = [self._flat[rings[each]] for each in order]
            axes.add_collection(
                PolyCollection(outlines, facecolors=np.outer(light, np.ones(3)), edgecolors=colour, linewidths=width)
            )
        if len(self.line_cells):
            self.lines(axes, self._flat[self.line_nodes], colors=GREY, linewidths=1.8 * self._line_width)

    def _visible(self, triangles: Array, cells: Array) -> tuple[Array, Array]:
        """The triangles that face the viewer, from back to front, and how brightly each is lit. A shell always does."""
        if self.mesh.dimension == 2:
            return np.arange(len(triangles)), np.ones(len(triangles))
        corners = self.mesh.points[triangles]
        normals = np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])
        normals[(cells >= self.mesh.solid.cell_count) & (normals @ TOWARD < 0)] *= -1
        front = np.flatnonzero(normals @ TOWARD > 0)
        order = front[np.argsort(corners[front].mean(axis=1) @ TOWARD)]
        facing = normals[order] @ np.array([0.0, -0.45, 0.89]) / np.linalg.norm(normals[order], axis=1)
        return order, 0.84 + 0.15 * facing


def _shades(scale: ScalarMappable, values: Array) -> Array:
    return np.where(np.isnan(values)[:, None], _NO_VALUE, scale.to_rgba(values)[:, :3])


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
