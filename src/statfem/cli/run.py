"""statfem run"""

import shutil
import sys
import textwrap
from pathlib import Path

from statfem.case.case import Case, read_case
from statfem.case.members import members_of
from statfem.cli.workflow import snakemake
from statfem.text import printable
from statfem.workflow.flags import only_looks

_WIDEST = 120


def run(case: Path, out: Path, cores: str | None, verbose: bool, extra: list[str]) -> int:
    loaded = read_case(case)
    status = snakemake(loaded, out, cores, extra, verbose=verbose)
    if not status and not only_looks(extra):
        _summarise(loaded, out / loaded.name)
    return status


def _summarise(case: Case, folder: Path) -> None:
    from statfem.posterior.tables import read_summaries
    from statfem.report.findings.dataset import dataset_findings
    from statfem.report.findings.text import finding_lines

    for name in members_of(case):
        paths = [folder / "fits" / name / model / "posterior.nc" for model in case.spec.models]
        if all(path.exists() for path in paths):
            print(f"{name}:")
            for line in finding_lines(dataset_findings(read_summaries(paths))):
                print(_wrapped(f"  {printable(line)}"))
    report = folder / "report.html"
    print(f"The results are in {folder}" + (f". Open {report}" if report.exists() else ""))


def _wrapped(line: str) -> str:
    """Only for a terminal, so that a search in a log finds whole sentences."""
    if not sys.stdout.isatty():
        return line
    width = min(shutil.get_terminal_size().columns - 1, _WIDEST)
    return textwrap.fill(line, width, subsequent_indent=" " * 4, break_on_hyphens=False)
