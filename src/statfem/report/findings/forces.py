"""What a posterior's section forces say, in plain words."""

from collections.abc import Iterator

import numpy as np

from statfem.files.record import Record
from statfem.mesh.members import BEAM, FINE, TRUSS
from statfem.posterior.causes.diagnosis import NAMED
from statfem.posterior.wording import named, point
from statfem.report.forces import NAMES, SectionForce, line_forces
from statfem.report.wording import bounds, with_unit


def force_statements(record: Record) -> Iterator[tuple[str, str]]:
    """Where the moments are largest, or the axial force if nothing bends."""
    forces = line_forces(record)
    for force in [each for each in forces if each.name[0] == "M"] or [each for each in forces if each.name == "N"]:
        parts = [
            f"{word} {_extreme(record, force, sign)}"
            for sign, word in ((1, "highest"), (-1, "lowest"))
            if (sign * force.mean).max() > 0.1 * force.reach
        ]
        if parts:
            yield "Section force", f"The {NAMES[force.name]} {force.name} is {', and '.join(parts)}."
    if caveat := load_caveat(record):
        yield "Section force", caveat


def _extreme(record: Record, force: SectionForce, sign: int) -> str:
    """It names the smallest set that holds the line, since several lines meet at a joint."""
    mesh, at = record.mesh(), np.unravel_index((sign * force.mean).argmax(), force.mean.shape)
    nodes = np.vstack([block.nodes for block in mesh.blocks if block.form in (TRUSS, BEAM)])[at[0]]
    station = 0 if np.ptp(force.mean[at[0]]) < 1e-6 * force.reach else FINE[at[1]]
    where = point(np.array([1 - station, 1 + station]) / 2 @ mesh.points[nodes], record.units.length)
    sets = [(len(each), name) for name, each in mesh.node_sets.items() if np.isin(nodes, each).all()]
    member = [f"in `{name}` " for size, name in sorted(sets) if size < len(mesh.points)][:1]
    row = bounds({"value": force.mean[at], "lower": force.lower[at], "upper": force.upper[at]})
    value, upper = with_unit(row["value"], force.unit), with_unit(row["upper"], force.unit)
    return f"{''.join(member)}at {where}, with {value} (95% interval {row['lower']} to {upper})"


def load_caveat(record: Record) -> str:
    """The error of a load's place is of first order: a moment at the place that the case gives."""
    moved = [
        row for row in record.rows("cause") if "from its place" in row["description"] and row["probability"] > NAMED
    ]
    if not moved or not any(each.name[0] == "M" for each in line_forces(record)):
        return ""
    return (
        "A load that acts beside its place is taken as a moment there. So the bending moment may jump at "
        f"{named('load', moved[0]['at'])}, and is not reliable between the two places. Correct the load in the case."
    )
