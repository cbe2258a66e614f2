"""Fields on a mesh: curves in 1D, maps in 2D, and a view of the surface in 3D. Trusses and beams are thick lines."""

from functools import cache, cached_property
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.cm import ScalarMappable
from matplotlib.collections import LineCollection, PolyCollection, TriMesh
from matplotlib.colors import Normalize
from matplotlib.ticker import MaxNLocator
from matplotlib.tri import Triangulation

from statfem.arrays import Array
from statfem.mesh.cells import Cell
from statfem.mesh.members import BEAM, TRUSS
from statfem.mesh.mesh import Mesh
from statfem.mesh.skin import Skin, faces_of, line_nodes
from statfem.report.figures.sight import USUAL, hidden, page_axes
from statfem.report.figures.style import BEYOND, BLUE, GREY, MEAN_COLOURS
from statfem.report.figures.view import View

_NO_VALUE = 0.88  # the grey of a cell that lacks the field
_PIECES = 3  # of a segment, along which a field changes its colour
_MOST_EDGES = 6000
_ENOUGH = 3000  # triangles. Colours are blended within each, so fewer are divided.


class Canvas(View):
    """Draws on one mesh. Lines show through whatever lies before them.

    Attributes:
        line_cells, line_nodes: the trusses and beams, and their ends (line, end).
    """

    def __init__(self, mesh: Mesh, unit: str, toward: Array = USUAL, skin: Skin | None = None) -> None:
        super().__init__(mesh, unit, toward)
        self.line_cells, self.line_nodes, self._skin = mesh.cells_of(TRUSS, BEAM), line_nodes(mesh), skin

    @cached_property
    def skin(self) -> Skin:
        return self._skin or Skin.of(self.mesh)

    def field(
        self,
        axes: Any,
        values: Array,
        by_cell: bool = False,
        colours: str = MEAN_COLOURS,
        limits: tuple[float, float] | None = None,
        capped: bool = False,
    ) -> ScalarMappable:
        """The values are by cell, or by vertex of the skin. If `capped`, those above the limits are grey."""
        shades = colormaps[colours].with_extremes(over=BEYOND) if capped else colours
        scale, skin = ScalarMappable(Normalize(*(limits or value_range(values))), shades), self.skin
        if self.mesh.dimension == 1:
            x = (self.mesh.cell_centers if by_cell else skin.points)[:, 0]
            axes.plot(np.sort(x), values[np.argsort(x)], color=BLUE)
            axes.update_datalim([(x[0], scale.norm.vmin), (x[0], scale.norm.vmax)])
            axes.autoscale_view()
        if len(skin.triangles):
            self._colour_triangles(axes, values, by_cell, scale)
            self.lines(axes, self._edges, colors="#9a9a9a", linewidths=0.4, zorder=1.5)
        if len(self.line_cells):
            self._colour_lines(axes, values, by_cell, scale)
        self.frame(axes)
        return scale

    @cached_property
    def _edges(self) -> Array:
        """The pieces of the outline that can be seen in 3D, on the page. They tell dark faces apart."""
        skin, count = self.skin, len(self.skin.outline)
        if self.mesh.dimension < 3 or not 0 < count <= _MOST_EDGES:
            return np.zeros((0, 2, 2))
        pieces = (_cuts(int(np.clip(1000 // count, 1, 12))) @ skin.points[skin.outline][:, None]).reshape(-1, 2, 3)
        return self.project(pieces[~hidden(skin, pieces.mean(axis=1), self.toward)])

    def _colour_triangles(self, axes: Any, values: Array, by_cell: bool, scale: ScalarMappable) -> None:
        skin = self.skin
        order, light = self._visible(skin.points[skin.triangles], skin.triangle_cells)
        corners = self.project(skin.points)[skin.triangles[order]]
        if by_cell:
            shades = _shades(scale, values[skin.triangle_cells[order]]) * light[:, None]
            style: dict[str, Any] = {"antialiaseds": False, "linewidths": 0, "rasterized": True}
            axes.add_collection(PolyCollection(list(corners), facecolors=shades, **style))
            return
        weights, pieces = _divided(int(np.clip(np.sqrt(_ENOUGH / max(len(order), 1)), 1, 12)))
        shades = _shades(scale, (values[skin.triangles[order]] @ weights.T).ravel())
        triangles = (len(weights) * np.arange(len(order))[:, None, None] + pieces).reshape(-1, 3)
        x, y = (weights @ corners).reshape(-1, 2).T
        lit = shades * np.repeat(light, len(weights))[:, None]
        axes.add_collection(TriMesh(Triangulation(x, y, triangles), facecolors=lit, rasterized=True), autolim=False)

    def _colour_lines(self, axes: Any, values: Array, by_cell: bool, scale: ScalarMappable) -> None:
        """A dark edge keeps them apart from the page, and from a shell of the same colour."""
        skin, width = self.skin, 2.8 * self._line_width
        segments = self.project(skin.points)[skin.segments]
        self.lines(axes, self._flat[self.line_nodes], colors="#444444", linewidths=width + 0.7)
        if by_cell:
            values = values[skin.segment_cells]
        else:
            weights = _cuts(_PIECES)
            values = (values[skin.segments] @ weights.mean(axis=1).T).ravel()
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

    def show(self, axes: Any, values: Array, title: str, unit: str, *, top: str = "", **options: Any) -> None:
        """A field with a scale of its own, whose end may have the label `top`."""
        scale = self.field(axes, values, **options)
        axes.set_title(title)
        if self.mesh.dimension == 1:
            axes.set_ylabel(unit)
            return
        bar = self.colourbar(axes, scale, unit, "max" if options.get("capped") else "neither")
        if top:
            low, high = options["limits"]
            ticks = [each for each in MaxNLocator(5).tick_values(low, high) if low <= each < 0.86 * high]
            bar.set_ticks([*ticks, high], labels=[*(f"{each:,.6g}" for each in ticks), top])

    def colourbar(self, axes: Any, scale: ScalarMappable, label: str, extend: str = "neither") -> Any:
        width = 0.05 * max(self._extent[1] / self._extent[0], 0.5) / max(axes.bbox.width / axes.figure.dpi / 3.6, 1)
        bar = axes.figure.colorbar(scale, cax=axes.inset_axes((1 + width, 0, width, 1)), label=label, extend=extend)
        bar.ax.yaxis.set_major_locator(MaxNLocator(5))
        bar.ax.yaxis.set_major_formatter("{x:,.6g}")
        return bar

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
        elif faces := faces_of(mesh):
            rings = [ring for block, _ in faces for ring in block.nodes[:, _ring(block.cell)]]
            order, light = self._visible(
                mesh.points[np.vstack([block.nodes[:, :3] for block, _ in faces])],
                np.concatenate([cells for _, cells in faces]),
            )
            width = float(np.clip(15 / np.sqrt(len(rings)), 0.05, 0.5))
            outlines = [self._flat[rings[each]] for each in order]
            axes.add_collection(
                PolyCollection(outlines, facecolors=np.outer(light, np.ones(3)), edgecolors=colour, linewidths=width)
            )
        if len(self.line_cells):
            self.lines(axes, self._flat[self.line_nodes], colors=GREY, linewidths=1.8 * self._line_width)

    def _visible(self, corners: Array, cells: Array) -> tuple[Array, Array]:
        """The triangles that face the viewer, from back to front, and how brightly each is lit. A shell always does."""
        if self.mesh.dimension == 2:
            return np.arange(len(corners)), np.ones(len(corners))
        normals, toward = np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0]), self.toward
        normals[(cells >= self.mesh.solid.cell_count) & (normals @ toward < 0)] *= -1
        front = np.flatnonzero(normals @ toward > 0)
        order = front[np.argsort(corners[front].mean(axis=1) @ toward)]
        lamp = 0.7 * toward + page_axes(toward) @ [-0.4, 0.6]
        return order, 0.82 + 0.18 * np.minimum(normals[order] @ lamp / np.linalg.norm(normals[order], axis=1), 1)


def _cuts(count: int) -> Array:
    """The weights of a segment's pieces: (piece, its end, the segment's end)."""
    cuts = np.linspace([1, 0], [0, 1], count + 1)
    return np.stack([cuts[:-1], cuts[1:]], axis=1)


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
def _divided(count: int) -> tuple[Array, Array]:
    """A triangle in count² pieces: the weights (point, corner) of their points, and the pieces (piece, 3)."""
    steps = np.array([(first, second) for first in range(count + 1) for second in range(count + 1 - first)])
    return np.column_stack([steps, count - steps.sum(axis=1)]) / count, Triangulation(*steps.T).triangles
