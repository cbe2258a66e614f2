"""Find where a camera's frame lies in the model, from a rough start.

The measured field must look like one of the prior's, and its points must lie on the mesh. What neither decides stays
near the start.
"""

from dataclasses import replace

import numpy as np

from statfem.arrays import AXES, Array, format_point, rms
from statfem.case.schema.data import FrameSpec
from statfem.errors import InputError
from statfem.inference.linear_gaussian import Whitener, regress
from statfem.mesh.geometry import rigid_modes
from statfem.mesh.members import in_space
from statfem.prior.prior import Prior
from statfem.sensors.operator import Operator
from statfem.sensors.readings import Readings
from statfem.sensors.tabular.layout import Frame

ROUGH = 0.1  # of the mesh's diameter, and in radians: how far off the start may be
_FEWEST, _MOST_SENSORS, _MOST_MODES = 50, 800, 30
_EDGE, _STEP = 1e-3, 1e-3  # of the diameter: how far off the mesh a point may lie; the step of the derivatives
_ROUNDS = 3


def fitted_frame(spec: FrameSpec, readings: Readings, prior: Prior, rigid_motion: bool) -> tuple[FrameSpec, str]:
    """With a note that says what was found."""
    from scipy.optimize import least_squares  # slow to import
    from scipy.spatial.transform import Rotation

    mesh, size = prior.mesh, prior.mesh.dimension
    values = readings.values[np.nan_to_num(readings.values).std(axis=1).argmax()]
    usable, sensor = (readings.channels.kind == "displacement") & np.isfinite(values), readings.channels.sensor_number
    if size == 1 or len(sensors := np.unique(sensor[usable])) < _FEWEST:
        raise InputError(
            f"`frame.fit` needs the displacement at {_FEWEST} points or more, in 2D or 3D. Give the frame itself."
        )
    rows = np.flatnonzero(usable & np.isin(sensor, np.random.default_rng(0).permutation(sensors)[:_MOST_SENSORS]))
    channels, values = readings.channels[rows], values[rows]
    center = channels.position.mean(axis=0)
    # A state's mean may have any size. The prior's leading modes say how else the field may differ.
    modes = prior.readout.matrix[np.argsort(-np.sum(prior.readout.matrix**2, axis=1))[:_MOST_MODES]]
    shapes = np.vstack([*(10 * each.readout.mean.ravel() for each in prior.states or [prior]), modes]).T

    def turn(moves: Array) -> Array:
        return Rotation.from_rotvec(np.r_[np.zeros(3), moves[size:]][-3:]).as_matrix()

    def misfit(moves: Array, noise: float) -> tuple[Array, Array]:
        """`moves` holds a shift over the diameter, and a turn about the sensors' centre."""
        matrix = turn(moves)[:size, :size]
        position = (channels.position - center) @ matrix.T + center + mesh.diameter * moves[:size]
        moved = replace(channels, position=position, direction=channels.direction @ matrix.T)
        operator = Operator(mesh, moved, 3 * ROUGH * mesh.diameter)
        motions = np.einsum(
            "mca,ca->cm", rigid_modes(position / mesh.diameter, center / mesh.diameter), moved.direction
        )
        design = np.hstack([operator.matrix @ shapes, 100 * rms(values) * rigid_motion * motions])
        left = regress(Whitener.of([np.full(len(rows), noise**2)]), design, values[:, None]).residual[:, 0]
        return left, np.minimum(operator.distance / mesh.diameter, 3 * ROUGH) / _EDGE

    def residuals(moves: Array, noise: float) -> Array:
        return np.concatenate([*misfit(moves, noise), moves / ROUGH])

    def slopes(moves: Array, noise: float) -> Array:
        steps = _STEP * np.eye(len(moves))
        return np.column_stack([residuals(moves + each, noise) - residuals(moves - each, noise) for each in steps]) / (
            2 * _STEP
        )

    moves, noise = np.zeros(size * (size + 1) // 2), 0.01 * float(values.std())
    for _ in range(_ROUNDS):
        noise *= max(1.5 * float(np.median(np.abs(misfit(moves, noise)[0]))), 1e-3)
        found = least_squares(
            residuals, moves, slopes, loss="soft_l1", xtol=1e-3, ftol=1e-4, max_nfev=15, args=(noise,)
        )
        moves = found.x
    std = np.sqrt(np.linalg.inv(found.jac.T @ found.jac).diagonal())
    angles = spec.rotate.items() if isinstance(spec.rotate, dict) else [("z", spec.rotate)]
    degrees = Rotation.from_matrix(turn(moves) @ Frame(rotate=list(angles)).matrix).as_euler("xyz", degrees=True)
    before = in_space(np.array(spec.offset or [0.0]))
    offset = turn(moves) @ (before - in_space(center)) + in_space(center + mesh.diameter * moves[:size])
    rotate = (
        dict(zip(AXES, degrees.tolist(), strict=True))
        if size == 3 or isinstance(spec.rotate, dict)
        else float(degrees[2])
    )
    shown = f"{degrees[2]:.4g}" if size == 2 else format_point(degrees.round(3))
    note = (
        f"The frame is fitted: the offset is {format_point(offset[:size])}, to within "
        f"{2 * std[:size].max() * mesh.diameter:.2g}, and the rotation {shown}°, to within "
        f"{2 * np.degrees(std[size:].max()):.2g}°. The intervals take it as exact."
    )
    return spec.model_copy(
        update={"rotate": rotate, "offset": offset[: max(size, len(spec.offset or ()))].tolist(), "fit": False}
    ), note
