"""The cells that may hold a point, and the place in a cell that is nearest to it."""

from collections.abc import Iterator

import numpy as np
from scipy.spatial import KDTree

from statfem.arrays import Array, chunks
from statfem.mesh.cells import Cell
from statfem.mesh.geometry import cofactors, determinants


def candidates(coordinates: Array, cell: Cell, points: Array, margin: float) -> Iterator[tuple[Array, Array]]:
    """Pairs (point, cell) whose bounding box holds the point, from one k-d tree for each size of cell."""
    low, high = coordinates.min(axis=1), coordinates.max(axis=1)
    # A curved cell bulges past its nodes, by no more than a few times their offset from the straight cell.
    straight = cell.linear.values(cell.nodes) @ coordinates[:, : cell.corner_count]
    bulge = 2 * np.abs(coordinates - straight).max(axis=1)
    half = (high - low) / 2 * (1 + 1e-8) + bulge + margin + 1e-12 * np.abs(high).max()
    center, reach = (low + high) / 2, half.max(axis=1)
    sizes = np.floor(np.log2(np.maximum(reach, 1e-300)))
    for size in np.unique(sizes):
        cells = np.flatnonzero(sizes == size)
        tree = KDTree(center[cells])
        for part in chunks(len(points), 4096):
            pairs = KDTree(points[part]).sparse_distance_matrix(
                tree, reach[cells].max(), p=np.inf, output_type="ndarray"
            )
            point, near = part.start + pairs["i"], cells[pairs["j"]]
            keep = (np.abs(points[point] - center[near]) <= half[near]).all(axis=1)
            if keep.any():
                yield point[keep], near[keep]


def invert(cell: Cell, coordinates: Array, targets: Array) -> tuple[Array, Array]:
    """Gauss-Newton for the reference position nearest to each target, and the distance that is left."""
    targets, coordinates = targets - coordinates[:, 0], coordinates - coordinates[:, :1]
    reference = np.tile(cell.center, (len(targets), 1))
    active = np.arange(len(targets) if cell.dimension else 0)
    for _ in range(40):
        if not len(active):
            break
        here, nodes = reference[active], coordinates[active]
        gap = targets[active] - np.einsum("hn,hna->ha", cell.values(here), nodes)
        jacobian = nodes.transpose(0, 2, 1) @ cell.gradients(here)
        if jacobian.shape[1] != jacobian.shape[2]:
            gap, jacobian = np.einsum("har,ha->hr", jacobian, gap), jacobian.transpose(0, 2, 1) @ jacobian
        with np.errstate(all="ignore"):
            step = np.einsum("har,ha->hr", cofactors(jacobian), gap) / determinants(jacobian)[:, None]
        step = np.nan_to_num(step, nan=0.0, posinf=0.0, neginf=0.0)
        # Short steps inside a box keep the iteration off the false roots of a curved cell's extension.
        step /= np.maximum(1, 2 * np.abs(step).max(axis=1, keepdims=True))
        reference[active] = np.clip(here + step, cell.shape.corners.min(axis=0) - 0.1, 1.1)
        active = active[np.abs(reference[active] - here).max(axis=1) > 1e-12]
    gap = targets - np.einsum("hn,hna->ha", cell.values(reference), coordinates)
    return reference, np.linalg.norm(gap, axis=1)


def closest(cell: Cell, coordinates: Array, targets: Array) -> tuple[Array, Array]:
    """As `invert`, but confined to the cell: what falls outside moves to the nearest of its sides."""
    reference, gap = invert(cell, coordinates, targets)
    outside = np.flatnonzero(cell.excess(reference) > 0)
    gap[outside] = np.inf
    for kind in cell.face_kinds if len(outside) else ():
        for side in kind.nodes:
            on_side, distance = closest(kind.cell, coordinates[outside][:, side], targets[outside])
            better = distance < gap[outside]
            reference[outside[better]] = kind.cell.values(on_side[better]) @ cell.nodes[side]
            gap[outside[better]] = distance[better]
    return reference, gap
