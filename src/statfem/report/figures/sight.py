"""From where a solid or a shell is best seen, and what is hidden from there."""

import numpy as np

from statfem.arrays import Array, chunks
from statfem.mesh.skin import Skin

_AROUND = 12  # vertices near a place, which should be in sight too
_OBLIQUE = 0.35  # the least cosine at which a face counts as seen


def looking(azimuth: float, elevation: float) -> Array:
    """The direction towards a viewer, in degrees from −y towards x, and up towards z."""
    around, up = np.radians([azimuth, elevation])
    return np.array([np.sin(around) * np.cos(up), -np.cos(around) * np.cos(up), np.sin(up)])


USUAL = looking(32, 24)
# An azimuth within each quarter, an elevation, and how natural that view is. The last ones look into holes and slots.
_WAYS = [(32, 24, 1), (62, 24, 1), (32, 55, 0.8), (32, -24, 0.8), (62, -24, 0.8), (32, -55, 0.7)]
_WAYS += [(8, 8, 0.6), (8, 80, 0.6), (8, -80, 0.5)]
_OTHERS = [looking(azimuth + quarter, up) for azimuth, up, _ in _WAYS for quarter in range(0, 360, 90)]
_NATURAL = np.repeat([weight for _, _, weight in _WAYS], 4)


def page_axes(toward: Array) -> Array:
    """Right and up, with z as upright as it can be: (axis, 2)."""
    right = np.cross([0, 0, 1], toward)
    right /= np.linalg.norm(right)
    return np.column_stack([right, np.cross(toward, right)])


def hidden(skin: Skin, points: Array, toward: Array) -> Array:
    """Which points have a triangle before them. One that lies just below the surface has none."""
    result, axes = np.zeros(len(points), dtype=bool), page_axes(toward)
    size = np.linalg.norm(np.ptp(skin.points, axis=0))
    corners, depths, flat = (skin.points @ axes)[skin.triangles], (skin.points @ toward)[skin.triangles], points @ axes
    low, high = corners.min(axis=1).T.copy(), corners.max(axis=1).T.copy()
    for part in chunks(len(points), max(2_000_000 // max(len(corners), 1), 1)):
        x, y = flat[part].T[..., None]
        point, triangle = np.nonzero((low[0] <= x) & (x <= high[0]) & (low[1] <= y) & (y <= high[1]))
        arms = corners[triangle] - flat[part][point, None]
        after, before = np.roll(arms, -1, axis=1), np.roll(arms, 1, axis=1)
        areas = after[..., 0] * before[..., 1] - after[..., 1] * before[..., 0]
        total = areas.sum(axis=1, keepdims=True)
        weights = areas / np.where(np.abs(total) > 1e-14 * size**2, total, np.nan)
        nearer = np.vecdot(weights, depths[triangle]) > points[part][point] @ toward + 1e-3 * size
        result[part][point[(weights > -1e-9).all(axis=1) & nearer]] = True
    return result


def clearness(skin: Skin, place: Array, toward: Array) -> float:
    """How well the vertex nearest to a place is seen, from 0 to 1. Lines show through everything."""
    vertex = skin.nearest(place)
    normals = skin.normals[(skin.triangles == vertex).any(axis=1)]
    if not len(normals):
        return 1.0
    near = np.argsort(np.square(skin.points - skin.points[vertex]).sum(axis=1), kind="stable")[:_AROUND]
    covered = hidden(skin, skin.points[np.r_[vertex, near]], toward)
    facing = np.abs(normals @ toward) / np.linalg.norm(normals, axis=1)
    return 0.0 if covered[0] else float(facing.mean() * (1 - covered.mean() / 2))


def is_seen(skin: Skin, place: Array, toward: Array) -> bool:
    return clearness(skin, place, toward) > _OBLIQUE


def facing(skin: Skin, place: Array) -> Array:
    """The usual view if it shows the place, and else the one that best shows both the place and the whole."""
    if is_seen(skin, place, USUAL):
        return USUAL
    areas = np.array([np.abs(skin.normals @ each).sum() for each in _OTHERS])
    clear = np.minimum([clearness(skin, place, each) for each in _OTHERS], 2 * _OBLIQUE)
    return _OTHERS[int(np.argmax((clear + 1e-6) * np.sqrt(areas) * _NATURAL))]
