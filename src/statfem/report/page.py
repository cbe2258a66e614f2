"""The stage that writes report.html."""

import json
import platform
from base64 import b64encode
from collections import defaultdict
from collections.abc import Callable
from importlib.metadata import version
from pathlib import Path
from typing import Any

import jinja2
import numpy as np
import yaml

from statfem.files import netcdf
from statfem.files.atomic import atomic
from statfem.files.figures import force_figures
from statfem.files.record import BULKY_ERRORS, Record
from statfem.posterior.tables import comparison_rows, doubts_of, estimates, read_summaries
from statfem.prior.prior import quality_of
from statfem.report import wording
from statfem.report.findings import dataset_findings
from statfem.report.force_findings import load_caveat
from statfem.report.forces import reaction_rows, undrawn_forces

_MOST_FLAGS = 30


def write_report(setup: Path, priors: list[Path], posteriors: list[Path], output: Path) -> None:
    """The other figures are in the folder of `setup`."""

    def picture(*parts: str) -> str:
        return "data:image/png;base64," + b64encode(setup.parent.joinpath(*parts).read_bytes()).decode()

    models = [netcdf.read(path, "prior", skip=("_factor", "_mean", "_std", *BULKY_ERRORS)) for path in priors]
    datasets: dict[str, list[Record]] = defaultdict(list)
    for record in read_summaries(posteriors):
        datasets[record.attributes["dataset"]].append(record)
    environment = jinja2.Environment(autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True)
    environment.filters |= {"number": wording.number, "percent": wording.percent, "settings": _settings}
    described = {
        name: _dataset(records, lambda *parts: setup.parent.joinpath(*parts).exists())
        for name, records in datasets.items()
    }
    page = environment.from_string(Path(__file__).with_name("page.html").read_text(encoding="utf-8")).render(
        first=models[0],
        priors=[{"record": each, "quality": quality_of(each)} for each in models],
        datasets=described,
        has_forces=any(fit["reactions"] or fit["force_figures"] for each in described.values() for fit in each["fits"]),
        picture=picture,
        versions={"Python": platform.python_version()} | {name: version(name) for name in ("numpy", "scipy", "numba")},
    )
    with atomic(output) as partial:
        partial.write_text(page, encoding="utf-8")


def _dataset(records: list[Record], drawn: Callable[..., bool]) -> dict[str, Any]:
    findings, first = dataset_findings(records), records[0]
    fits = [_fit(each) for each in sorted(records, key=lambda record: record.attributes["model"] != findings.model)]
    used = np.isin(first["channel_role"], ["used", "left out"])
    return {
        "findings": findings,
        "fits": fits,
        "comparison": comparison_rows(records),
        "sensors": len(set(first["channel_sensor"][used])),
        "readings": len(first[next(name for name in ("history_reading", "stage_label", "reading") if name in first)]),
        "has_history": "history_reading" in first and drawn(first.attributes["dataset"], findings.model, "history.png"),
        "notes": first.texts("notes"),
    }


def _fit(record: Record) -> dict[str, Any]:
    reactions, further = reaction_rows(record)
    has_forces = "beam_force_mean" in record or "shell_force_mean" in record
    return {
        "record": record,
        "model": record.attributes["model"],
        "estimates": estimates(record),
        "flags": _flags(record),
        "reactions": reactions,
        "further_reactions": further,
        "force_figures": force_figures(record.texts("cell_forms")) if has_forces else [],
        "undrawn": undrawn_forces(record),
        "load_caveat": load_caveat(record),
        "doubted": any(each.withholds for each in doubts_of(record)),
    }


def _flags(record: Record) -> list[dict[str, Any]]:
    """The worst of the flagged channels."""
    rows = np.flatnonzero(record["channel_flag"] != "")
    scores = np.abs(record["reading_mean"] - record["left_out_mean"])[rows] / record["left_out_std"][rows]
    names = ("channel_sensor", "channel_component", "channel_flag", "channel_role", "reading_mean", "left_out_mean")
    return [{name: record[name][row].item() for name in names} for row in rows[np.argsort(-scores)[:_MOST_FLAGS]]]


def _settings(record: Record) -> str:
    settings = json.loads(record.attributes["settings"])
    return yaml.safe_dump(settings, sort_keys=False, default_flow_style=None, allow_unicode=True, width=90)
