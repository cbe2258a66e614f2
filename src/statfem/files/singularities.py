"""Singularities in a record."""

from collections.abc import Sequence

import numpy as np

from statfem.fields.singularities import Singularity
from statfem.files.record import Record


def add_singularities(record: Record, singularities: Sequence[Singularity]) -> None:
    if singularities:
        columns = {name: [getattr(each, name) for each in singularities] for name in ("kind", "at")}
        for name in ("nodes", "zone"):
            members = [getattr(each, name) for each in singularities]
            columns[f"{name}_size"] = [len(each) for each in members]
            record.add(f"singular_{name}", (f"singular_{name}_member",), np.concatenate(members).astype(np.int32))
        record.add_table("singularity", columns)


def singularities_of(record: Record) -> list[Singularity]:
    if not (table := record.columns("singularity")):
        return []
    nodes, zones = (
        np.split(record[f"singular_{name}"].astype(np.int64), table[f"{name}_size"].cumsum()[:-1])
        for name in ("nodes", "zone")
    )
    return [Singularity(*each) for each in zip(table["kind"].tolist(), table["at"].tolist(), nodes, zones, strict=True)]
