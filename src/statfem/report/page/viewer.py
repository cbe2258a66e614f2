"""The data of the interactive view. Arrays are compressed, and fields are rounded to 16 bits of their range."""

import zlib
from base64 import b64encode
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
from matplotlib import colormaps
from matplotlib.colors import to_hex
from scipy.spatial import KDTree

from statfem.arrays import Array
from statfem.files.surface import Map
from statfem.mesh.members import in_space
from statfem.report.figures.sight import USUAL, facing
from statfem.report.figures.style import BEYOND, MEAN_COLOURS, STD_COLOURS
from statfem.report.page.fits import Fit
from statfem.report.scene import Scene

BUDGET = 14_000_000  # characters, beyond which further fits are left out
_MOST_SENSORS, _MOST_CHANNELS = 2000, 6
_LEVELS, _MISSING = 65534, 65535
_LIFT = 0.012  # of the diameter: how far a marker stands off the surface


class Shown(NamedTuple):
    """`notice` is a warning, and `load` says what the maps are for."""

    title: str
    scene: Scene
    notice: str = ""
    load: str = ""
    fit: Fit | None = None


def viewer_data(wanted: Iterable[Shown], budget: int = BUDGET) -> dict[str, Any]:
    """The first is shown whatever its size. Arrays that views share are held once."""
    arrays, views, left_out = _Arrays(), list[dict[str, Any]](), list[str]()
    for each in wanted:
        if not left_out:
            before, view = len(arrays.texts), _view(each, arrays)
            if not views or sum(map(len, arrays.texts)) <= budget:
                views.append(view)
                continue
            arrays.texts = dict(list(arrays.texts.items())[:before])
        left_out.append(each.title)
    colours = {
        name: [to_hex(each) for each in colormaps[shades](np.linspace(0, 1, 17))]
        for name, shades in (("value", MEAN_COLOURS), ("std", STD_COLOURS))
    }
    return {"views": views, "arrays": list(arrays.texts), "left_out": left_out, "colours": colours, "beyond": BEYOND}


class _Arrays:
    def __init__(self) -> None:
        self.texts = dict[str, int]()

    def add(self, values: Array, kind: str) -> dict[str, Any]:
        """Each byte of the numbers lies with its like, which halves their compressed size."""
        numbers = np.ascontiguousarray(values, np.dtype(kind).newbyteorder("<")).reshape(-1, 1)
        text = b64encode(zlib.compress(numbers.view(np.uint8).T.tobytes(), 3)).decode()
        return {"array": self.texts.setdefault(text, len(self.texts)), "kind": kind}

    def rounded(self, values: Array) -> dict[str, Any]:
        finite = values[np.isfinite(values)]
        low, step = (float(finite.min()), float(np.ptp(finite)) / _LEVELS) if finite.size else (0.0, 0.0)
        levels = np.where(np.isfinite(values), np.rint((values - low) / (step or 1)), _MISSING)
        return self.add(levels, "uint16") | {"low": low, "step": step}


def _view(shown: Shown, arrays: _Arrays) -> dict[str, Any]:
    """Positions are from the middle of the mesh, so that far ones keep their digits."""
    scene, skin = shown.scene, shown.scene.surface.skin
    points = in_space(skin.points)
    middle = (points.min(axis=0) + points.max(axis=0)) / 2
    marker = _Markers(scene, middle)
    return {
        "title": shown.title,
        "notice": shown.notice.replace("`", ""),
        "load": shown.load,
        "dimension": scene.mesh.dimension,
        "unit": scene.units.length,
        "middle": middle.tolist(),
        "size": scene.mesh.diameter,
        "arrays": {
            "points": arrays.add((points - middle).T, "float32"),
            "motion": arrays.rounded(in_space(scene.surface.motion).T),
            "singular": arrays.add(scene.surface.singular, "uint8"),
            **{
                name: arrays.add(getattr(skin, name).T, "uint32")
                for name in ("triangles", "triangle_cells", "segments", "segment_cells", "outline")
            },
        },
        "fields": [_field(scene, name, arrays, marker) for name in scene.names or ["ux"]],
        **_sensors(shown.fit, marker),
    }


def _field(scene: Scene, name: str, arrays: _Arrays, marker: "_Markers") -> dict[str, Any]:
    """The ends of an interval are held as distances from the value, so that a narrow one keeps its digits."""
    own, marks, skin = scene.surface.maps[name], scene.marks(name), scene.surface.skin
    parts = own._replace(lower=own.lower - own.value, upper=own.upper - own.value)
    statistics = Map._fields[: 4 if scene.is_uncertain(name) else 1]
    solid = marks and scene.mesh.dimension == 3 and len(skin.triangles)
    return {
        "name": name,
        "title": scene.title(name),
        "unit": scene.unit(name),
        "by_cell": own.by_cell,
        "arrays": {each: arrays.rounded(getattr(parts, each)) for each in statistics},
        "scales": {each: scene.scale(name, each)._asdict() for each in statistics},
        "peaks": marker(np.array([each.position for each in marks]), [each.text for each in marks]),
        "toward": (facing(skin, marks[0].position) if solid else USUAL).tolist(),
    }


class _Markers:
    """Each moves with the nearest vertex. It is lifted off a solid or a sheet, which would hide half of it."""

    def __init__(self, scene: Scene, middle: Array) -> None:
        skin = scene.surface.skin
        self._tree, self._middle, self._lift = KDTree(skin.points), middle, np.zeros((len(skin.points), 3))
        solid = skin.triangle_cells < scene.mesh.solid.cell_count
        np.add.at(self._lift, skin.triangles[solid], skin.normals[solid, None])
        self._lift /= np.maximum(np.linalg.norm(self._lift, axis=1, keepdims=True), 1e-300)
        self._lift = _LIFT * scene.mesh.diameter * np.where(scene.mesh.dimension == 3, self._lift, [0, 0, 0.2])

    def __call__(self, positions: Array, texts: list[str]) -> list[dict[str, Any]]:
        if not texts:
            return []
        vertices = self._tree.query(positions)[1]
        places = in_space(positions) - self._middle + self._lift[vertices]
        rows = zip(places.tolist(), vertices.tolist(), texts, strict=True)
        return [{"at": at, "vertex": vertex, "text": text} for at, vertex, text in rows]


def _sensors(fit: Fit | None, marker: _Markers) -> dict[str, Any]:
    """Channels at one place share a marker."""
    if fit is None:
        return {"sensors": [], "sensor_places": 0}
    record = fit.record
    rows = np.flatnonzero(np.isin(record["channel_role"], ["used", "left out"]))
    places, which = np.unique(record["channel_position"][rows], axis=0, return_inverse=True)
    chosen, texts = np.arange(0, len(places), len(places) // _MOST_SENSORS + 1), []
    for place in chosen:
        own = rows[which == place]
        texts.append("\n".join(_channel(fit, row) for row in own[:_MOST_CHANNELS]) + " …" * (len(own) > _MOST_CHANNELS))
    return {"sensors": marker(places[chosen], texts), "sensor_places": len(places)}


def _channel(fit: Fit, row: int) -> str:
    sensor, component, flag = (fit.record[f"channel_{key}"][row] for key in ("sensor", "component", "flag"))
    values = f"{fit.reading_title} {fit.reading('reading_mean', row)}, expected {fit.reading('left_out_mean', row)}"
    return f"Sensor {sensor}, {component}: {values}" + (f" (flagged: {flag})" if flag else "")
