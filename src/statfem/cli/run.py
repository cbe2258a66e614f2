"""statfem run"""

from pathlib import Path

from statfem.cli.workflow import snakemake
from statfem.study import store
from statfem.study.case import Case, load_case
from statfem.study.members import members_of

_NO_RESULTS = {
    "-n",
    "--dry-run",
    "--dryrun",
    "--dag",
    "--rulegraph",
    "--summary",
    "--list",
    "--lint",
    "--unlock",
    "--report",
}


def run(case: Path, out: Path, cores: str | None, extra: list[str]) -> int:
    loaded = load_case(case)
    status = snakemake(loaded, out, cores, extra)
    if not status and not _NO_RESULTS & {word.split("=")[0] for word in extra}:
        _summarise(loaded, out / loaded.name)
    return status


def _summarise(case: Case, folder: Path) -> None:
    from statfem.study.summary import comparison_rows

    paths = [folder / "fits" / name / model / "posterior.nc" for name in members_of(case) for model in case.spec.models]
    records = [
        store.read(path, "posterior", skip=("covariance", "point_stress_mean")) for path in paths if path.exists()
    ]
    for record, row in zip(records, comparison_rows(records), strict=True):
        line = f"{row['dataset']}, {row['model']}: log evidence {row['log_evidence']:.1f}"
        print(line + f", probability {row['probability']:.3f}" * (len(case.spec.models) > 1))
        if row["held_out_error"] == row["held_out_error"]:
            print(
                f"  held-out sensors: error {row['held_out_error']:.3g}, against {row['held_out_prior_error']:.3g} "
                f"for the "
                f"prior alone; {row['held_out_coverage']:.0%} lie in their 95% interval"
            )
        for warning in record.texts("warnings"):
            print(f"  warning: {warning}")
    print(f"The results are in {folder}")
