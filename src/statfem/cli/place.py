"""statfem place"""

import sys
from pathlib import Path
from typing import Any

from pydantic import create_model

from statfem.case.case import Case, read_case
from statfem.case.document import parse_yaml, validate
from statfem.case.placing import existing_sensors, place_sensors
from statfem.case.schema import base
from statfem.cli.workflow import snakemake
from statfem.errors import blame
from statfem.files.tables import print_csv, write_csv
from statfem.mesh.select import Place, nodes_at
from statfem.placement.proposal import Request
from statfem.prior.prior import read_prior
from statfem.report.figures.placement import placement_figure
from statfem.report.figures.style import save
from statfem.workflow.plan import Plan
from statfem.workflow.results import ResultsFolder


def place(case: Path, out: Path, cores: str | None, model: str | None, existing: str | None, **options: Any) -> int:
    loaded = read_case(case)
    model = loaded.model_named(model)
    options |= {key: _region(loaded, key, options[key]) for key in ("within", "region")}
    request = Request(**options)
    with blame("--existing"):
        present = existing_sensors(loaded, existing) if existing else None
    for note in present.notes if present else ():
        print(f"note: {note}", file=sys.stderr)
    # Sensors are placed before there are readings, so the datasets' files need not exist yet.
    stored = f"{loaded.name}/priors/{model}.nc"
    if status := snakemake(loaded, out, cores, [stored, "--quiet=all"], priors_only=True):
        return status
    proposal = place_sensors(loaded, read_prior(out / stored, loaded.mesh), request, present)
    folder = out / loaded.name
    results = ResultsFolder(Plan(loaded), out)
    with results.writing(results.result("placement.csv")):
        write_csv(folder / "placement.csv", proposal.table)
        save(placement_figure(loaded.mesh, loaded.units, proposal), folder / "placement.png")
    print_csv(proposal.table, sys.stdout)
    unit = f" {loaded.units.of({'displacement': 'length'}.get(request.target, request.target))}".rstrip()
    for warning in proposal.warnings:
        print(f"warning: {warning}", file=sys.stderr)
    print(
        f"With a noise of {proposal.noise_std:.3g}, the uncertainty of the {request.target} falls from "
        f"{proposal.uncertainty[0]:.3g} to {proposal.uncertainty[-1]:.3g}{unit}. The median random layout reaches "
        f"{proposal.at_random[-1]:.3g}. See {folder / 'placement.png'}",
        file=sys.stderr,
    )
    return 0


def _region(case: Case, flag: str, text: str | None) -> Place | None:
    """The name of a set, or coordinates as a case file writes them."""
    if text is None:
        return None
    with blame(f"--{flag}"):
        region: Any = text
        if text.lstrip().startswith("{"):
            section = create_model("Region", __base__=base.Section, at=(base.Place, ...))
            region = validate(section, {"at": parse_yaml(text)[0]}).model_dump()["at"]
        nodes_at(case.mesh, region)
    return region
