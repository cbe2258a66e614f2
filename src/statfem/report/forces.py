"""The section forces and reactions of a stored posterior, as far as they are worth showing."""

from itertools import compress
from typing import Any, NamedTuple

import numpy as np

from statfem.arrays import Array
from statfem.files.record import Record
from statfem.mesh.members import FINE, STATIONS, TO_FINE
from statfem.report.wording import bounds, number

NAMES = {
    "N": "axial force",
    "Vy": "shear force",
    "Vz": "shear force",
    "T": "torque",
    "My": "bending moment",
    "Mz": "bending moment",
}
_SHEARS = {"Vy": "Mz", "Vz": "My"}  # with the moments whose slopes they are
_SHAPES = {"beam_force": (-1, len(STATIONS)), "shell_force": (-1,)}
_NEGLIGIBLE, _ROUND_OFF = 0.01, 1e-7
_MOST_REACTIONS = 60


class SectionForce(NamedTuple):
    """One component. The arrays are (line, place along `FINE`) or (shell,)."""

    name: str
    unit: str
    mean: Array
    std: Array
    lower: Array
    upper: Array

    @property
    def reach(self) -> float:
        """The largest size within its intervals."""
        return float(np.abs([self.lower, self.upper]).max())


def line_forces(record: Record) -> list[SectionForce]:
    """Those to draw, the main ones first. A shear force goes with its moment, even beside a far larger axial force."""
    forces = {each.name: each for each in _components(record, "beam_force")}
    kept = _notable(list(forces.values()))
    kept = kept - set(_SHEARS) | {shear for shear, moment in _SHEARS.items() if moment in kept}
    return [forces[name] for name in ("My", "Vz", "N", "T", "Mz", "Vy") if name in kept and name in forces]


def shell_forces(record: Record) -> list[SectionForce]:
    """Those to draw."""
    forces = _components(record, "shell_force")
    kept = _notable(forces)
    return [each for each in forces if each.name in kept]


def undrawn_forces(record: Record) -> list[str]:
    """The others, each with a bound on all its intervals."""
    drawn = {each.name for each in (*line_forces(record), *shell_forces(record))}
    return [
        f"{each.name} (within ±{number(each.reach)} {each.unit}".strip() + ")"
        for output in _SHAPES
        for each in _components(record, output)
        if each.name not in drawn
    ]


def _components(record: Record, output: str) -> list[SectionForce]:
    """Without those that are zero up to round-off."""
    if f"{output}_lower" not in record:
        return []
    arrays = [record[f"{output}_{key}"] for key in SectionForce._fields[2:]]
    forces = [
        SectionForce(
            name, record.units.of_component(name), *(each[:, axis].reshape(_SHAPES[output]) for each in arrays)
        )
        for axis, name in enumerate(record[record.dimensions[f"{output}_mean"][1]].tolist())
    ]
    forces = list(map(_refined, forces)) if output == "beam_force" else forces
    sizes = np.array([each.reach for each in forces])
    return list(compress(forces, beyond_round_off(record, [each.name for each in forces], sizes)))


def _refined(force: SectionForce) -> SectionForce:
    """The mean is exact between the stations. The width of its interval is taken as linear there."""
    straight = np.array([np.interp(FINE, STATIONS, each) for each in np.eye(len(STATIONS))])
    mean = force.mean @ TO_FINE.T
    lower, upper = (mean + (each - force.mean) @ straight for each in (force.lower, force.upper))
    return force._replace(mean=mean, std=force.std @ straight, lower=lower, upper=upper)


def _notable(forces: list[SectionForce]) -> set[str]:
    """Those that somewhere clearly exceed a small share of the largest of their kind. If none does, all."""
    names = set()
    for force in forces:
        alike = (each for each in forces if _is_moment(each.name) == _is_moment(force.name))
        if max(force.lower.max(), -force.upper.min()) > _NEGLIGIBLE * max(np.abs(each.mean).max() for each in alike):
            names.add(force.name)
    return names or {each.name for each in forces}


def beyond_round_off(record: Record, components: list[str], sizes: Array) -> Array:
    """Which of these forces and moments (..., component) are."""
    comparable = sizes / _levers(record, components)
    return comparable > _ROUND_OFF * comparable.max()


def _levers(record: Record, components: list[str]) -> Array:
    """What makes each comparable to a force."""
    return np.where(list(map(_is_moment, components)), np.linalg.norm(np.ptp(record["position"], axis=0)), 1)


def _is_moment(component: str) -> bool:
    return component[0] in "mMT"


def reaction_rows(record: Record) -> tuple[list[dict[str, Any]], int]:
    """The rows of the report's table, and how many smaller ones it has no room for. A component that is zero up to
    round-off has none."""
    if "reaction_lower" not in record:
        return [], 0
    mean, lower, upper = (record[f"reaction_{key}"] for key in ("mean", "lower", "upper"))
    names = record["resultant"].tolist()
    size = np.maximum(np.abs(lower), np.abs(upper))
    count = int(beyond_round_off(record, names, size).sum())
    shown = np.sort(np.argsort(-size / _levers(record, names), axis=None)[: min(count, _MOST_REACTIONS)])
    rows = [
        {"support": str(record["support"][row]), "component": names[column]}
        | bounds({"value": mean[row, column], "lower": lower[row, column], "upper": upper[row, column]})
        | {"unit": record.units.of_component(names[column])}
        for row, column in zip(*np.unravel_index(shown, size.shape), strict=True)
    ]
    return rows, count - len(rows)
