"""From a stored truth to a table of synthetic readings."""

from pathlib import Path

from statfem.case.case import Case
from statfem.case.members import member_named
from statfem.case.synthesis import write_synthetic
from statfem.fields.readout import Readout
from statfem.files import netcdf


def synthesize(case: Case, dataset: str, truth: Path, output: Path) -> None:
    solution = netcdf.read(truth, "solution")
    finite_strain = bool(solution.attributes["finite_strain"])
    write_synthetic(
        case, member_named(case, dataset), Readout(case.mesh).joined(solution.arrays), finite_strain, output
    )
