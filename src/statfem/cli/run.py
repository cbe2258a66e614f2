"""statfem run"""

import json
import signal
import subprocess
import sys
from pathlib import Path

from statfem.study import store
from statfem.study.bundle import bundle_root
from statfem.study.case import Case, load_case
from statfem.study.members import members_of
from statfem.study.output import atomic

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
    """Snakemake works inside `out`, so its state stays with the results and no pattern holds the user's path."""
    loaded, root = load_case(case), bundle_root()
    config = out.absolute() / ".snakemake" / "statfem" / f"{loaded.name}.json"
    with atomic(config) as partial:
        partial.write_text(json.dumps({"cases": [str(case.absolute())], "results": "."}), encoding="utf-8")
    command = [sys.executable, "-m", "snakemake", "--configfile", str(config), "--directory", str(out.absolute())]
    command += [
        "--snakefile",
        str(root / "workflow" / "Snakefile"),
        "--workflow-profile",
        str(root / "profiles" / "default"),
    ]
    command += [f"--cores={cores or 'all'}", *extra]
    with subprocess.Popen(command) as process:
        # Snakemake gets the terminal's interrupt itself, and stops its jobs in good order.
        signal.signal(signal.SIGINT, signal.SIG_IGN)
        signal.signal(signal.SIGTERM, lambda *_: process.send_signal(signal.SIGINT))
    if process.returncode:
        print(f"error: The run stopped; the cause is above. Logs are in {out / loaded.name / 'logs'}.", file=sys.stderr)
    elif not _NO_RESULTS & set(extra):
        _summarise(loaded, out / loaded.name)
    return process.returncode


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
