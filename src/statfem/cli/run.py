"""statfem run"""

from pathlib import Path

from statfem.case.case import Case, read_case
from statfem.case.members import members_of
from statfem.cli.workflow import snakemake
from statfem.workflow.flags import only_looks


def run(case: Path, out: Path, cores: str | None, extra: list[str]) -> int:
    loaded = read_case(case)
    status = snakemake(loaded, out, cores, extra)
    if not status and not only_looks(extra):
        _summarise(loaded, out / loaded.name)
    return status


def _summarise(case: Case, folder: Path) -> None:
    from statfem.posterior.tables import read_summaries
    from statfem.report.findings import dataset_findings

    for name in members_of(case):
        paths = [folder / "fits" / name / model / "posterior.nc" for model in case.spec.models]
        if all(path.exists() for path in paths):
            findings = dataset_findings(read_summaries(paths))
            print(f"{name}:")
            for line in (
                *(text for _, text in findings.statements),
                *(f"{heading}: {text}" for heading, text in findings.warnings),
            ):
                print(f"  {line}")
    report = folder / "report.html"
    print(f"The results are in {folder}" + (f". Open {report}" if report.exists() else ""))
