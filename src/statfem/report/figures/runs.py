"""Trusses and beams that continue each other, and the names of the points on them."""

from collections import defaultdict

import numpy as np

from statfem.arrays import Array
from statfem.mesh.members import BEAM
from statfem.mesh.mesh import Mesh
from statfem.mesh.select import nodes_of_set

_ALIGNED = np.cos(np.radians(20))


def point_names(mesh: Mesh) -> dict[int, str]:
    """By node: the sets that hold just one."""
    sets = {name: nodes_of_set(mesh, name) for name in reversed(mesh.set_names)}
    return {int(nodes[0]): name for name, nodes in sets.items() if len(nodes) == 1}


def runs_of(mesh: Mesh, cells: Array, nodes: Array) -> list[Array]:
    """Positions among the line `cells`, whose ends are `nodes`, in order along each run. A beam is continued by one
    that starts where it ends and has nearly the same axes, so that signs mean the same along a run."""
    axes, is_beam = mesh.members_of(cells).axes, np.isin(cells, mesh.cells_of(BEAM))
    starting = defaultdict(list)
    for line in np.flatnonzero(is_beam).tolist():
        starting[nodes[line, 0]].append(line)
    following = {}
    for line in np.flatnonzero(is_beam).tolist():
        others = starting[nodes[line, 1]]
        if aligned := [each for each in others if np.vecdot(axes[line], axes[each]).min() > _ALIGNED]:
            following[line] = max(aligned, key=lambda each: axes[line, 0] @ axes[each, 0])
            others.remove(following[line])
    followers, done, runs = set(following.values()), set[int](), []
    for first in sorted(range(len(cells)), key=lambda each: each in followers):  # rings come last
        run, at = [], first
        while at not in done:
            done.add(at)
            run.append(at)
            at = following.get(at, first)
        if run:
            runs.append(np.array(run))
    return runs
