"""The case in numbers, so that a reader can check it."""

import hashlib
import os
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from statfem.arrays import AXES, coordinate
from statfem.case.case import Case
from statfem.case.inspection import input_files
from statfem.case.models.build import build_problem
from statfem.errors import InputError
from statfem.mesh.select import describe, nodes_at
from statfem.report.dimensions import DISTRIBUTIONS, parameter_units, unit_of
from statfem.report.page.tables import Table
from statfem.report.wording import counted, with_unit
from statfem.units import Units

_ENTRIES = ("regions", "sections", "supports", "springs", "couplings", "ties", "equations", "loads")
_PLACES = ("at", "to", "point", "rigid", "distributing")
_EVERYWHERE = {"regions": "all cells", "sections": "all members"}


def mesh_sentence(case: Case) -> str:
    mesh, spec = case.mesh, case.spec
    kinds = [f"{len(each):,} {each.form if each.is_member else each.cell.name}" for each in mesh.blocks]
    spans = zip(AXES, mesh.points.min(axis=0), mesh.points.max(axis=0), strict=False)
    extent = ", ".join(
        f"{axis} from {coordinate(low, 6)} to {with_unit(coordinate(high, 6), case.units.length)}"
        for axis, low, high in spans
    )
    text = f"The mesh has {len(mesh.points):,} nodes and {' and '.join(kinds)} cells, with {extent}. "
    text += f"The analysis is {spec.analysis.replace('_', ' ')}."
    key = {1: "area", 2: "thickness"}.get(mesh.dimension) if mesh.solid.blocks else None
    if key is None or not any(each.material for each in spec.models.values()):
        return text
    given = np.atleast_1d(
        getattr(spec, key) or (1.0 if mesh.thickness is None else np.nan_to_num(mesh.thickness, nan=1))
    )
    sizes = " to ".join(dict.fromkeys(_number(each) for each in (given.min(), given.max())))
    otherwise = ", unless a region says otherwise" * any(getattr(each, key) for each in spec.regions)
    return f"{text} The {key} is {with_unit(sizes, unit_of(key, case.units))}{otherwise}."


def model_table(case: Case, settings: Mapping[str, Mapping[str, Any]]) -> Table:
    """`settings` holds each model's slice of the case."""
    rows = []
    for name, spec in case.spec.models.items():
        own, units = settings[name], parameter_units(settings[name], case.units)
        parameters = own.get("parameters", {}) | own["model"].get("parameters", {})
        values = [f"{key}: {_value(each, units.get(key, ''), case.units)}" for key, each in parameters.items()]
        law = (
            spec.material.replace("_", " ")
            if spec.material
            else f"{spec.kind}: {spec.function or spec.table or ' '.join(spec.words)}"
        )
        rows.append([name, law, "\n".join(values)])
    return Table(["Model", "Material law or solver", "Parameters"], rows, 3)


def structure_tables(case: Case) -> dict[str, Table]:
    """By heading. Another solver has its own structure."""
    if not any(each.material for each in case.spec.models.values()):
        return {}
    content = case.spec.model_dump(mode="json", include=set(_ENTRIES), exclude_none=True)
    tables = {
        "Points": Table.of_first(
            ["Name", "Position"],
            ([name, _value(list(at), case.units.length, case.units)] for name, at in case.points.items()),
            len(case.points),
            2,
        )
    }
    for kind in _ENTRIES:
        rows = ([_place(case, kind, each), ", ".join(_keys(each, case.units))] for each in content[kind])
        tables[kind.capitalize()] = Table.of_first(["Where", "What"], rows, len(content[kind]), 2)
    return {heading: table for heading, table in tables.items() if table}


def file_table(case: Case) -> Table:
    assert case.path is not None
    rows = []
    for path in dict.fromkeys(
        [case.path, *input_files(case, (build_problem(case, each) for each in case.spec.models))]
    ):
        with path.open("rb") as file:
            digest = hashlib.file_digest(file, "sha256").hexdigest()
        rows.append([os.path.relpath(path, case.path.parent), digest, f"{path.stat().st_size:,} bytes"])
    return Table(["File", "SHA-256", "Size"], rows, 2)


def _place(case: Case, kind: str, entry: dict[str, Any]) -> str:
    if "between" in entry:
        return " and ".join(map(describe, entry["between"]))
    if "at" not in entry:
        elsewhere = any(key in entry for key in ("table", "vehicle", "point", "terms"))
        return "" if elsewhere else _EVERYWHERE.get(kind, "everywhere")
    try:
        return f"{describe(entry['at'])}, {counted(len(nodes_at(case.mesh, entry['at'])), 'node')}"
    except InputError:  # a point outside the mesh, or a range that holds only the centres of cells
        return describe(entry["at"])


def _keys(entry: Mapping[str, Any], units: Units, skipped: Sequence[str] = ("at", "between")) -> Iterator[str]:
    for key, value in entry.items():
        if key not in skipped and value != []:
            text = describe(value) if key in _PLACES else _value(value, unit_of(key, units), units)
            yield f"{key.replace('_', ' ')}: {text}"


def _value(value: Any, unit: str, units: Units) -> str:
    if isinstance(value, str):
        return value
    if isinstance(value, list):
        plain = not any(isinstance(each, dict | list) for each in value)
        parts = [_value(each, "" if plain else unit, units) for each in value]
        return with_unit(f"({'; '.join(parts)})", unit) if plain else "; ".join(f"({each})" for each in parts)
    if isinstance(value, dict) and any(key in value for key in DISTRIBUTIONS):
        return _distribution(value, unit, units)
    if isinstance(value, dict):
        return ", ".join(_keys(value, units, ()))
    return with_unit(_number(value), unit)


def _distribution(spec: Mapping[str, Any], unit: str, units: Units) -> str:
    kind = next(each for each in DISTRIBUTIONS if each in spec)
    own, unit = spec[kind], spec.get("unit", unit)
    if kind == "uniform":
        text = f"uniform from {_number(own['low'])} to {with_unit(_number(own['high']), unit)}"
    elif kind == "value":
        text = with_unit(_number(own), unit)
    else:
        text = f"{kind}, {_number(own['mean'])} ± {with_unit(_number(own['std']), unit)}"
    if field := spec.get("field"):
        length = with_unit(_number(field["length"]), units.length)
        text += f", times a random field of ±{100 * field['relative_std']:.3g}% over {length} ({field['kernel']})"
    return text


def _number(value: float) -> str:
    """As the case gives it."""
    return f"{value:,.10g}"
