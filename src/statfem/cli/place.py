"""statfem place"""

import sys
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import create_model

from statfem.arrays import AXES
from statfem.cli.workflow import snakemake
from statfem.errors import InputError, blame, choices
from statfem.figures.placement import placement_figure
from statfem.figures.style import save
from statfem.mesh.select import Place, nodes_at
from statfem.sensors.readings import Readings
from statfem.study.case import Case, load_case
from statfem.study.datasets import read_sensors
from statfem.study.document import parse_yaml, validate
from statfem.study.inspection import inspect_case
from statfem.study.members import members_of, method_of
from statfem.study.placing import Request, propose
from statfem.study.prior_files import read_prior
from statfem.study.schema import base
from statfem.study.table_files import print_csv, write_csv


def place(case: Path, out: Path, cores: str | None, model: str | None, existing: str | None, **options: Any) -> int:
    loaded = load_case(case)
    model = loaded.model_named(model)
    options |= {key: _region(loaded, key, options[key]) for key in ("within", "region")}
    request = Request(**options)
    if request.noise_std is not None and not 0 < request.noise_std < np.inf:
        raise InputError("--noise must be positive.")
    if request.components and request.kind == "gauge":
        raise InputError("--components belongs to displacement sensors. A gauge's direction is chosen for you.")
    present = _existing(loaded, existing) if existing else None
    # Sensors are placed before there are readings, so the datasets' files need not exist yet.
    stored = f"{loaded.name}/priors/{model}.nc"
    if status := snakemake(loaded, out, cores, [stored, "--quiet=all"], priors_only=True):
        return status
    method = method_of(loaded.spec.inference, False, loaded.spec.seed)
    with blame(case):
        proposal = propose(read_prior(out / stored, loaded.mesh), method, request, present)

    table: dict[str, Any] = {"sensor": [f"new{number}" for number in range(1, request.count + 1)]}
    table |= dict(zip(AXES, proposal.positions.T, strict=False))
    if proposal.directions is not None:
        table |= {f"d{axis}": values for axis, values in zip(AXES, proposal.directions.round(12).T + 0.0, strict=False)}
    components = request.components or [f"u{axis}" for axis in AXES[: loaded.mesh.dimension]]
    table["kind"] = ["strain" if request.kind == "gauge" else " ".join(components)] * request.count
    table |= {"uncertainty": proposal.uncertainty[1:], "uncertainty_at_random": proposal.at_random[1:]}
    folder = out / loaded.name
    write_csv(folder / "placement.csv", table)
    save(placement_figure(loaded.mesh, loaded.units, proposal), folder / "placement.png")
    print_csv(table, sys.stdout)
    unit = f" {loaded.units.stress if request.target == 'stress' else loaded.units.length}".rstrip()
    if proposal.uncertainty[-1] > 0.99 * proposal.uncertainty[0]:
        print(
            "warning: These sensors add almost nothing. Check the unit of --noise, or try another --kind.",
            file=sys.stderr,
        )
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


def _existing(case: Case, name: str) -> Readings:
    members = members_of(case)
    if name in members:
        alone = case.spec.model_copy(update={"datasets": {members[name].dataset: members[name].spec}})
        (readings,) = inspect_case(replace(case, spec=alone, own_mesh=case.mesh)).readings.values()
        return readings
    if not Path(name).is_file():
        raise InputError(f"--existing: '{name}' is neither a table of sensors nor a dataset. {choices(name, members)}")
    return read_sensors(Path(name), case.mesh, case.spec.units.length)
