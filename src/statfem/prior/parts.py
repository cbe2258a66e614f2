"""The files of a prior that is gathered in several jobs: its samples' weights, and its fields on each part."""

import json
import tempfile
from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np

from statfem.arrays import Array, release
from statfem.fields.outputs import Outputs
from statfem.files import netcdf
from statfem.files.gaussians import outputs_of, outputs_text
from statfem.files.record import Origin, Record
from statfem.gaussian.field import Gaussian
from statfem.prior.prior import Moments


def weights_record(moments: Moments, origin: Origin) -> Record:
    assert moments.weights is not None
    record = Record.new("weights", origin)
    record.add("weights", ("row", "sample"), moments.weights)
    record.attributes |= {"quality": json.dumps(moments.quality), "degree": moments.degree}
    return record


def part_record(fields: Mapping[str, Gaussian], outputs: Outputs, origin: Origin) -> Record:
    record = Record.new("part", origin)
    record.attributes["outputs"] = outputs_text(outputs, fields)
    for name, field in fields.items():
        axes = tuple(f"{name}_axis{axis}" for axis in range(field.mean.ndim))
        record.add(f"{name}_mean", axes, field.mean)
        if field.varies:
            record.add(f"{name}_factor", ("mode", *axes), field.factor)
    return record


def joined_moments(weights: Path, parts: Sequence[Path]) -> Moments:
    """The modes are joined in temporary files beside the parts, so that they need not fit in memory."""
    weighed, fields = netcdf.read(weights, "weights"), dict[str, Gaussian]()
    records = [netcdf.read(path, "part", skip=("_factor",)) for path in parts]
    rank, outputs, starts = len(weighed["weights"]) - 1, outputs_of(records[0]), dict[str, int]()
    means = {name: np.concatenate([each[f"{name}_mean"] for each in records]) for name in outputs}
    for path in parts:
        record = netcdf.read(path, "part", mapped=True)
        for name, mean in means.items():
            start = starts.get(name, 0)
            starts[name] = start + len(record[f"{name}_mean"])
            if (modes := record.arrays.get(f"{name}_factor")) is not None:
                if name not in fields:
                    fields[name] = Gaussian(mean, _on_disk(weights.parent, (rank, *mean.shape)))
                fields[name].factor[:, start : starts[name]] = modes
                release(modes)
                release(fields[name].factor)
    still = {name: Gaussian(mean, np.broadcast_to(0.0, (rank, *mean.shape))) for name, mean in means.items()}
    return Moments(
        still | fields, outputs, json.loads(weighed.attributes["quality"]), int(weighed.attributes["degree"])
    )


def _on_disk(folder: Path, shape: tuple[int, ...]) -> Array:
    with tempfile.TemporaryFile(dir=folder) as file:
        return np.asarray(np.memmap(file, float, "w+", shape=shape))
