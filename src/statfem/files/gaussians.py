"""Gaussian fields in a record, with the outputs that describe them."""

import json
from collections.abc import Container, Mapping
from dataclasses import asdict

import numpy as np

from statfem.fields.outputs import Output, Outputs, model_outputs
from statfem.files.record import Record
from statfem.gaussian.field import Gaussian


def add_gaussians(record: Record, fields: Mapping[str, Gaussian], outputs: Outputs) -> None:
    """A field that does not vary gets no factor."""
    record.attributes["outputs"] = outputs_text(outputs, fields)
    for name, field in fields.items():
        record.add_output(outputs[name], field.mean, "_mean")
        if name == "displacement" or field.varies:
            record.add_output(outputs[name], field.factor, "_factor")


def outputs_text(outputs: Outputs, names: Container[str]) -> str:
    return json.dumps([asdict(each) for name, each in outputs.items() if name in names])


def outputs_of(record: Record) -> Outputs:
    """A file that declares none holds those of a solid."""
    if "outputs" not in record.attributes:
        return {name: each for name, each in model_outputs(record.mesh()).items() if f"{name}_mean" in record}
    return {
        each["name"]: Output(**each | {key: tuple(each.get(key, ())) for key in ("dimensions", "labels", "rows")})
        for each in json.loads(record.attributes["outputs"])
    }


def gaussians_of(record: Record) -> dict[str, Gaussian]:
    modes, fields = len(record["displacement_factor"]), {}
    for name in outputs_of(record):
        mean = record[f"{name}_mean"]
        fields[name] = Gaussian(mean, record.arrays.get(f"{name}_factor", np.broadcast_to(0.0, (modes, *mean.shape))))
    return fields
