"""Propose sensors for a case."""

from pathlib import Path

from statfem.case.case import Case
from statfem.case.datasets import read_sensors
from statfem.case.inspection import checked_readings
from statfem.case.members import members_of, method_of
from statfem.errors import InputError, choices
from statfem.placement.proposal import Proposal, Request, propose
from statfem.prior.prior import Prior
from statfem.sensors.readings import Readings


def existing_sensors(case: Case, name: str) -> Readings:
    """Those of a dataset, or of a table of sensors."""
    members = members_of(case)
    if name in members:
        return checked_readings(case, members[name], {})
    if not Path(name).is_file():
        raise InputError(f"'{name}' is neither a table of sensors nor a dataset. {choices(name, members)}")
    return read_sensors(Path(name), case.mesh, case.spec.units.length)


def place_sensors(case: Case, prior: Prior, request: Request, existing: Readings | None) -> Proposal:
    with case.at():
        return propose(prior, method_of(case.spec.inference, False, case.spec.seed), request, existing)
