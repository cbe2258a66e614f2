"""The stage that writes report.html."""

import hashlib
import io
import json
import platform
from base64 import b64encode
from collections import Counter
from dataclasses import dataclass
from importlib.metadata import version
from importlib.resources import files
from pathlib import Path

import jinja2
import numpy as np
import yaml
from markupsafe import Markup

from statfem.case.case import Case
from statfem.files import netcdf
from statfem.files.atomic import atomic
from statfem.files.record import BULKY_ERRORS, Record
from statfem.posterior.checks.doubt import MINOR
from statfem.posterior.surface import prior_surface
from statfem.posterior.tables import read_summaries
from statfem.prior.prior import open_prior, quality_of
from statfem.prior.quality import quality_warnings
from statfem.report.figures.fields import stress_figure
from statfem.report.findings.dataset import Findings, dataset_findings
from statfem.report.findings.peaks import WORDS
from statfem.report.page.fits import Fit, comparison_table
from statfem.report.page.setup import file_table, mesh_sentence, model_table, structure_tables
from statfem.report.page.tables import Table
from statfem.report.page.viewer import Shown, viewer_data
from statfem.report.scene import Scene
from statfem.report.wording import counted, number, percent

_TEMPLATES = Path(__file__).with_name("templates")


@dataclass(frozen=True)
class Dataset:
    """The fit of the preferred model comes first."""

    name: str
    findings: Findings
    fits: list[Fit]

    @staticmethod
    def of(name: str, records: list[Record], priors: dict[str, Record]) -> "Dataset":
        findings = dataset_findings(records)
        fits = [Fit(each, priors[each.attributes["model"]]) for each in records]
        return Dataset(name, findings, sorted(fits, key=lambda each: each.model != findings.model))

    @property
    def size(self) -> str:
        record = self.fits[0].record
        used = np.isin(record["channel_role"], ["used", "left out"])
        readings = record[next(name for name in ("history_reading", "stage_label", "reading") if name in record)]
        return f"{counted(len(readings), 'reading')} of {counted(len(set(record['channel_sensor'][used])), 'sensor')}"


def write_report(case: Case, setup: Path, priors: list[Path], posteriors: list[Path], output: Path) -> None:
    """The other figures are in the folder of `setup`."""
    stored = [netcdf.read(path, "prior", skip=("_factor", "_mean", "_std", *BULKY_ERRORS)) for path in priors]
    models, records = {each.attributes["model"]: each for each in stored}, read_summaries(posteriors)
    datasets = [
        Dataset.of(name, [each for each in records if each.attributes["dataset"] == name], models)
        for name in dict.fromkeys(each.attributes["dataset"] for each in records)
    ]
    # Without readings, the priors are all that there is to show.
    scenes = {} if datasets else {name: _scene(case, path) for name, path in zip(models, priors, strict=True)}
    fits = [*(each.fits[0] for each in datasets), *(fit for each in datasets for fit in each.fits[1:])]
    shown = [Shown(fit.title, fit.scene, fit.alarm, fit.load, fit) for fit in fits]
    shown += [Shown(f"The prior of model {name}", scene) for name, scene in scenes.items()]
    scripts = [
        each.read_text(encoding="utf-8")
        for each in (files("plotly") / "package_data/plotly.min.js", _TEMPLATES / "viewer.js")
    ]

    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(_TEMPLATES), autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True
    )
    environment.filters["settings"] = _settings
    environment.globals |= {
        "picture": lambda *parts: _embedded(setup.parent.joinpath(*parts).read_bytes()),
        "is_drawn": lambda *parts: setup.parent.joinpath(*parts).exists(),
        "datasets": datasets,
    }
    page = environment.get_template("page.html").render(
        case=case,
        priors=models,
        tally=_tally(datasets),
        prior_warnings=[*case.mesh.warnings, *(each for own in stored for each in quality_warnings(quality_of(own)))],
        prior_stresses={name: _stress_picture(each) for name, each in scenes.items() if "von_mises" in each.names},
        mesh=mesh_sentence(case),
        models=model_table(case, {name: each.settings for name, each in models.items()}),
        structure=structure_tables(case),
        files=file_table(case),
        comparison=comparison_table(records) if len(models) > 1 else None,
        solves=_solves(models),
        has_forces=any(fit.reactions or fit.force_figures for fit in fits),
        viewer=viewer_data(shown),
        scripts=list(map(Markup, scripts)),
        script_hashes=[b64encode(hashlib.sha256(each.encode()).digest()).decode() for each in scripts],
        versions={"Python": platform.python_version()} | {name: version(name) for name in ("numpy", "scipy", "numba")},
    )
    with atomic(output) as partial:
        partial.write_text(page, encoding="utf-8")


def _scene(case: Case, path: Path) -> Scene:
    return Scene(case.mesh, prior_surface(open_prior(path, case.mesh)), case.units)


def _stress_picture(scene: Scene) -> str:
    stress_figure(scene).savefig(image := io.BytesIO(), format="png")
    return _embedded(image.getvalue())


def _embedded(png: bytes) -> str:
    return "data:image/png;base64," + b64encode(png).decode()


def _tally(datasets: list[Dataset]) -> str:
    """Of several datasets, so that the worst is not missed below the first."""
    words = Counter(verdict.word for each in datasets for verdict in each.findings.verdicts)
    warned = sum(any(doubt.grade != MINOR for doubt in each.findings.doubts) for each in datasets)
    text = f"Of the {len(datasets):,} datasets, {warned or 'none'} {'has' if warned < 2 else 'have'} warnings."
    parts = [f"{words[word]:,} × {word.lower()}" for word in WORDS if words[word]]
    return f"{text} Their verdicts: {'; '.join(parts)}." if parts else text


def _solves(priors: dict[str, Record]) -> Table:
    rows = []
    for name, record in priors.items():
        quality = quality_of(record)
        rows.append([
            name,
            record.attributes.get("solved_by", "sampling"),
            f"{quality.get('solves', quality['samples']):,.0f}",
            number(quality.get("largest_residual", np.nan), 2),
            percent(quality.get("leave_one_out_error", np.nan)),
        ])  # fmt: skip
    return Table(["Model", "Prior from", "Solves", "Largest relative residual", "Leave-one-out error"], rows, 2)


def _settings(record: Record) -> str:
    settings = json.loads(record.attributes["settings"])
    return yaml.safe_dump(settings, sort_keys=False, default_flow_style=None, allow_unicode=True, width=90)
