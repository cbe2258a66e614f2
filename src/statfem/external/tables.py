"""Read solutions that another program wrote."""

from collections.abc import Iterable, Mapping
from pathlib import Path

import numpy as np

from statfem.arrays import Array
from statfem.errors import InputError, blame
from statfem.external.matching import COLUMNS, displacement_of
from statfem.external.stresses import calculix_stresses, table_stresses
from statfem.formats.calculix_results import is_calculix, read_dat
from statfem.formats.tables.options import VERBATIM
from statfem.formats.tables.read import read_table
from statfem.formats.tables.spelling import split_unit
from statfem.mesh.mesh import Mesh
from statfem.sensors.channels import first_seen
from statfem.sensors.tabular.columns import Converter
from statfem.text import read_bytes
from statfem.units import Units

Fields = dict[str, Array]


def read_solution(mesh: Mesh, units: Units, output: Path, stress_output: Path | None = None) -> Fields:
    """One sample's `displacement`, and its stresses if there are any."""
    with blame(output.name):
        text = read_bytes(output).decode("latin-1").replace("\r", "")
        nodes, points = read_dat(text) if is_calculix(text) else (_read(output, units), None)
        fields = {"displacement": displacement_of(mesh, nodes)}
        if points is not None and stress_output is None:
            fields |= calculix_stresses(mesh, points)
    if stress_output is not None:
        with blame(stress_output.name):
            fields |= table_stresses(mesh, _read(stress_output, units))
    return fields


def read_samples(
    mesh: Mesh, units: Units, table: Path, stress_table: Path | None, parameters: Iterable[str]
) -> tuple[Fields, Fields]:
    """The fields (sample, ...) of tables with a `sample` column, and those of the parameters that have a column."""
    with blame(table):
        samples, displacements = _by_sample(_read(table, units, ["sample", *parameters])), []
        values: dict[str, list[float]] = {name: [] for name in parameters if name in next(iter(samples.values()))}
        for label, columns in samples.items():
            with blame(f"Sample {label}"):
                displacements.append(displacement_of(mesh, columns))
                for name, found in values.items():
                    if len(distinct := np.unique(columns[name][np.isfinite(columns[name])])) != 1:
                        raise InputError(f"'{name}' has {len(distinct)} values. Give one for each sample.")
                    found.append(distinct[0])
        if len(samples) < 2:
            raise InputError("One sample says nothing about the uncertainty. Add more.")
    fields = {"displacement": np.array(displacements)}
    if stress_table is not None:
        with blame(stress_table):
            rows, stresses = _by_sample(_read(stress_table, units, ["sample"])), []
            if odd := sorted(set(rows) ^ set(samples)):
                raise InputError(f"Sample {odd[0]} is in only one of the two tables. Give both the same samples.")
            for label in samples:
                with blame(f"Sample {label}"):
                    stresses.append(table_stresses(mesh, rows[label]))
                    if stresses[-1].keys() != stresses[0].keys():
                        raise InputError("Some samples are by node and others by cell. Give all in one way.")
        fields |= {name: np.array([each[name] for each in stresses]) for name in stresses[0]}
    return fields, {name: np.array(found) for name, found in values.items()}


def _by_sample(columns: Mapping[str, Array]) -> dict[str, Fields]:
    if "sample" not in columns or (columns["sample"] == "").any():
        raise InputError("Every row needs a `sample`. Add that column, or fill it in.")
    first, number = first_seen(columns["sample"])
    groups = np.split(np.argsort(number, kind="stable"), np.cumsum(np.bincount(number))[:-1])
    return {
        str(label): {name: values[rows] for name, values in columns.items()}
        for label, rows in zip(columns["sample"][first], groups, strict=True)
    }


def _read(path: Path, units: Units, further: Iterable[str] = ()) -> Fields:
    """Lengths are converted if their header states a unit. Stresses must be in the model's."""
    names = [*COLUMNS, *further]
    wanted = {name.casefold() for name in names}
    table = read_table(
        path, lambda headers: sum(split_unit(each)[0].casefold() in wanted for each in headers), VERBATIM
    )
    found = {name: index for name in names if (index := table.find(name)) is not None}
    columns = {"sample": table.text(found.pop("sample"))} if "sample" in found else {}
    parsed = table.numbers(list(found.values()))
    for name, index in found.items():
        columns[name], unit = parsed[index], table.units[index]
        with blame(f"Column '{table.headers[index]}'"):
            if name in COLUMNS and name[0] in "xyzu":
                columns[name] = parsed[index] * Converter(units.length or None, None).factor(unit, "displacement")
            elif name in COLUMNS and name[0] == "s" and unit not in (None, units.stress):
                raise InputError(f"Stresses must be in the model's unit, {units.stress or 'with none stated'}.")
    return columns
