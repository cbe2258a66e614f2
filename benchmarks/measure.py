"""Run each benchmark in a process of its own with one thread, and write results/benchmarks/NAME.csv."""

import os
import platform
import subprocess
import sys
from pathlib import Path

import beside_release
import cluster_costs
import estimates
import growth
import inverse
import large_part
import pages
import reconstruction
import solves
import tables
import updates
import whole_runs
from common import OUTPUT, Result

from statfem.files.tables import columns_of, write_csv

BENCHMARKS = {
    each.__name__: each
    for each in (
        solves.plate_solves,
        solves.solids,
        inverse.inverse_2d,
        inverse.inverse_3d,
        large_part.large_part,
        pages.large_sheet,
        beside_release.tutorial,
        beside_release.paper,
        updates.update,
        updates.monitor,
        tables.logger,
        reconstruction.reconstruction,
        whole_runs.workflow,
        whole_runs.two_cores,
        whole_runs.strip,
        growth.samples,
        growth.dofs,
        growth.shells,
        growth.readings,
        growth.channels,
        estimates.estimates,
        cluster_costs.cluster_costs,
    )
}


def run_here(name: str) -> None:
    results: list[Result] = []
    for result in BENCHMARKS[name]():
        results.append(result)
        print(f"{name}: {result}", flush=True)
    write_csv(OUTPUT / f"{name}.csv", columns_of([each.row() for each in results]))


def processor() -> str:
    info = Path("/proc/cpuinfo")
    lines = info.read_text().splitlines() if info.exists() else []
    return next((line.split(":")[1].strip() for line in lines if line.startswith("model name")), platform.processor())


def main(names: list[str]) -> int:
    if names[:1] == ["--here"]:
        run_here(names[1])
        return 0
    if set(names) - set(BENCHMARKS):
        print(f"usage: benchmarks/run [NAME...], with names from: {', '.join(BENCHMARKS)}", file=sys.stderr)
        return 2
    print(f"{processor()}, {os.cpu_count()} cores, Python {platform.python_version()}", flush=True)
    environment = os.environ | dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
    runs = [subprocess.run([sys.executable, __file__, "--here", name], env=environment) for name in names or BENCHMARKS]
    return int(any(run.returncode for run in runs))


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
