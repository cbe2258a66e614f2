"""Synthetic readings from the paper's generating model."""

from collections.abc import Sequence

import numpy as np
from scipy.spatial.distance import cdist

from statfem.arrays import AXES, Array
from statfem.errors import InputError
from statfem.gaussian.field import factor_of
from statfem.gaussian.kernels import squared_exponential
from statfem.sensors.channels import Channels
from statfem.sensors.kinds import mismatch_groups, quantities

_MOST_WITH_MISMATCH = 10_000


def point_channels(points: Array, components: Sequence[str] | None = None) -> Channels:
    """Components such as `ux` and `exy` at every point; by default the displacement."""
    count, dimension = points.shape
    components = components or [f"u{axis}" for axis in AXES[:dimension]]
    for name in components:
        if not (set(AXES) - set(name[1:]) if name[0] == "r" else set(name[1:])) <= set(AXES[:dimension]):
            raise InputError(f"A {dimension}D model has no '{name}'. Remove it.")
    first, second = (np.eye(3)[[AXES.index(name[end]) for name in components], :dimension] for end in (1, -1))
    for index in (index for index, name in enumerate(components) if name[0] == "r"):
        first[index], second[index] = np.roll(np.eye(3), -AXES.index(components[index][1]), axis=0)[1:, :dimension]
    return Channels(
        np.repeat(np.arange(1, count + 1).astype(str), len(components)),
        np.tile(components, count),
        np.tile([{"u": "displacement", "e": "strain", "r": "inclinometer"}[name[0]] for name in components], count),
        np.repeat(points, len(components), axis=0),
        np.tile(first, (count, 1)),
        np.tile(second, (count, 1)),
        np.full((count * len(components), dimension), np.nan),
        np.full(count * len(components), ""),
        np.zeros(count * len(components)),
    )


def draw_readings(
    channels: Channels,
    signal: Array,
    count: int,
    noise_std: Array | float,
    random: np.random.Generator,
    sigma_d: float = 0.0,
    length_d: float = 1.0,
) -> Array:
    """signal + d + e, with d and e drawn anew for each reading: (reading, channel)."""
    values = signal + noise_std * random.standard_normal((count, len(channels)))
    if sigma_d and (len(channels) > _MOST_WITH_MISMATCH or len(set(quantities(channels))) > 1):
        raise InputError(f"`sigma_d` needs at most {_MOST_WITH_MISMATCH:,} channels, all of one quantity. Remove it.")
    for group in mismatch_groups(channels) if sigma_d else ():
        points = channels[group.members].middle
        correlation = squared_exponential(cdist(points, points) / length_d) * (group.directions @ group.directions.T)
        values[:, group.members] += sigma_d * random.standard_normal((count, len(points))) @ factor_of(correlation)
    return values


def plain_table(channels: Channels, values: Array, noise_std: Array | None = None) -> dict[str, Array]:
    """The columns of the plain readings table."""
    sensor, dimension = channels.sensor_number, channels.position.shape[1]
    first = np.unique(sensor, return_index=True)[1]
    fixed = {axis: channels.position[first, index] for index, axis in enumerate(AXES[:dimension])}
    columns = np.where(channels.kind == "gauge", "strain", channels.component)
    directed = np.isin(columns, ["strain", "displacement"])
    if directed.any():
        fixed |= {
            f"d{axis}": np.where(directed, channels.direction[:, i], np.nan)[first]
            for i, axis in enumerate(AXES[:dimension])
        }
    if (channels.kind == "extensometer").any():
        fixed |= {f"{axis}2": channels.end[first, index] for index, axis in enumerate(AXES[:dimension])}
    if noise_std is not None:
        fixed["noise_std"] = noise_std[first]
    table = {
        "sensor": np.tile(channels.sensor[first], len(values)),
        "reading": np.repeat(np.arange(1, len(values) + 1), len(first)),
    }
    table |= {name: np.tile(column, len(values)) for name, column in fixed.items()}
    for name in dict.fromkeys(columns):
        column = np.full((len(values), len(first)), np.nan)
        column[:, sensor[columns == name]] = values[:, columns == name]
        table[str(name)] = column.ravel()
    return table
