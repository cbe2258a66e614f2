"""What the posteriors of one dataset say, in plain words."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from statfem.arrays import AXES
from statfem.files.record import Record
from statfem.inference.hyperparameters import CAMERA
from statfem.posterior.causes.diagnosis import NAMED
from statfem.posterior.checks.doubt import CAUTION, GRADES, MINOR, SERIOUS, Doubt
from statfem.posterior.compare import strength
from statfem.posterior.history.tables import InTime
from statfem.posterior.peaks import CELL_AVERAGES
from statfem.posterior.tables import comparison_rows, doubts_of, estimates
from statfem.report.dimensions import parameter_units
from statfem.report.findings.forces import force_statements
from statfem.report.findings.peaks import Verdict, peak_statements, verdicts_of
from statfem.report.findings.trust import Trust, trust_in
from statfem.report.wording import interval, number, percent, place, with_unit

Statement = tuple[str, str]  # a topic and a text
_PLAUSIBLE = 0.05  # the probability from which another model's view of a limit is given too
_BANDS = (NAMED, 1), (0.2, NAMED)  # of the probability of a cause that is likely, and of one that is possible
_CHANGED = "The readings have changed. Inspect the structure and the sensors, and check the load factors."
_SIMULATED = "These readings are simulated from the case itself. They say nothing about a real structure."
_AVERAGES = (
    "A limit on stress is checked against averages over cells, so its probability is too low where stress varies "
    "within a cell, as in bending. Refine the mesh there."
)


@dataclass(frozen=True)
class Findings:
    """Of the preferred `model`, in the order in which they are told. The `basis` says what the verdicts are for."""

    model: str
    doubts: list[Doubt]
    basis: list[Statement]
    verdicts: list[Verdict]
    trust: Trust
    errors: list[str]
    statements: list[Statement]

    @property
    def warnings(self) -> list[tuple[str, str]]:
        """A heading such as `serious warning`, and a text."""
        return [("warning" if each.grade == CAUTION else f"{each.grade} warning", each.text) for each in self.doubts]


def dataset_findings(records: Sequence[Record]) -> Findings:
    """`records` holds a posterior for each model."""
    best = max(records, key=lambda record: float(record["log_evidence"]))
    ranked = [best, *(each for each in records if each is not best)]
    rows = comparison_rows(ranked)
    rivals = [each for each, row in zip(ranked[1:], rows[1:], strict=True) if row["probability"] > _PLAUSIBLE]
    own = _own_doubts(best)
    changed = "stage_flag" in best and bool(best["stage_flag"].any())
    of_models = [
        doubt if len(records) == 1 else _of_model(doubt, each, each is best or any(each is other for other in rivals))
        for each in ranked
        for doubt in doubts_of(each)
    ]
    return Findings(
        best.attributes["model"],
        sorted([*own, *of_models], key=lambda each: GRADES.index(each.grade)),
        [*_series(best), *_preference(records), *_loads(best)],
        list(verdicts_of(best, rivals, changed)),
        trust_in(best, [*own, *of_models]),
        list(_causes(best)),
        [*peak_statements(best), *force_statements(best), *_stiffness(best), *_factors(best), *_method(best)],
    )


def _of_model(doubt: Doubt, record: Record, plausible: bool) -> Doubt:
    """What is wrong with a model that the readings reject does not touch the findings."""
    if plausible:
        return doubt._replace(text=f"Model {record.attributes['model']}: {doubt.text}")
    return Doubt(f"Model {record.attributes['model']}, which the readings reject: {doubt.text}", MINOR)


def _own_doubts(record: Record) -> list[Doubt]:
    """Those that the file does not list."""
    averaged = any(row["source"] == CELL_AVERAGES and row["probability"] >= 0 for row in record.rows("peak"))
    changed = "stage_flag" in record and record["stage_flag"].any() and "change_reading" not in record
    simulated = "synthetic" in record.settings.get("dataset", {})
    found = {Doubt(_CHANGED, SERIOUS): changed, Doubt(_SIMULATED): simulated, Doubt(_AVERAGES): averaged}
    return [doubt for doubt, holds in found.items() if holds]


def _preference(records: Sequence[Record]) -> Iterator[Statement]:
    if len(records) > 1:
        first, second, *_ = rows = sorted(comparison_rows(records), key=lambda row: -row["log_evidence"])
        close = ", ".join(
            f"{row['model']} ({percent(row['probability'])})" for row in rows if row["probability"] > _PLAUSIBLE
        )
        grade, odds = strength(first["log_bayes_factor"]), percent(first["probability"])
        text = (
            f"The readings cannot tell these models apart: {close}."
            if grade == "inconclusive"
            else f"The readings prefer the model {first['model']}, with a probability of {odds}. The evidence against "
            f"{second['model']} is {grade} (log Bayes factor {number(first['log_bayes_factor'])})."
        )
        yield "Model", f"{text} What follows is for {first['model']}."


def _causes(record: Record) -> Iterator[str]:
    """Bad readings give a bad diagnosis, which is left out."""
    if any(each.withholds == "all" for each in doubts_of(record)):
        yield "They cannot be told until the serious warning is dealt with."
        return
    causes = record.rows("cause")
    likely, possible = ([row for row in causes if low < row["probability"] <= high] for low, high in _BANDS)
    for row in likely:
        yield f"Most likely ({percent(row['probability'])}), {row['description']}. The intervals allow for it."
    if possible:
        options = "; or that ".join(f"{row['description']} ({percent(row['probability'])})" for row in possible)
        yield f"It may {'also ' if likely else ''}be that {options}."
    elif not causes:
        yield "This fit does not look for them."
    elif not likely:
        yield "The readings show no error of the model. The intervals allow for small ones."


def _method(record: Record) -> Iterator[Statement]:
    if steps := int(record.attributes.get("relinearisations", 0)):
        yield "Method", f"The stiffness is far from its prior, so the model was linearised anew, {steps} times."
    rows = {row["name"]: row for row in estimates(record)}
    noise = record["channel_noise_std"][record["channel_quantity"] == "displacement"]
    if "sigma_camera" in rows and rows["sigma_camera"]["lower"] > np.median(noise) / 2:
        size, length = (f"{number(rows[name]['value'], 2)} {record.units.length}".strip() for name in CAMERA)
        yield "Noise", f"{size} of the displacements' noise is correlated over {length}. It is no deformation."


def _loads(record: Record) -> Iterator[Statement]:
    attributes = record.attributes
    if "history_reading" in record:
        if (count := len(record["history_reading"])) > 1:
            shown = f"The maps and forces are for reading {attributes['shown_reading']}."
            yield "Load", f"The peaks and limits cover all {count:,} readings. {shown}"
    elif "highest_load_factor" in attributes:
        highest = f"the largest load factor, {attributes['highest_load_factor']:.4g}"
        yield "Load", f"The peaks and maps are for {highest}. The forces are for the model's load, a factor of one."
    elif (record["load_factor"] != 1).any():
        yield "Load", "The peaks and maps are for the model's load, a load factor of one."


def _factors(record: Record) -> Iterator[Statement]:
    if (history := InTime.from_record(record)) is None:
        return
    for name, (value, lower, upper) in zip(history.cases, np.moveaxis(history.loads, -1, 0), strict=True):
        if (lower < upper).any() and not name.endswith(" position"):
            row = int(np.abs(value).argmax())
            text = interval({"value": value[row], "lower": lower[row], "upper": upper[row]})
            yield (
                "Load",
                f"The factor of `{name}` is {text}."
                if len(value) == 1
                else f"The factor of `{name}` is largest in reading {history.labels[row]}: {text}.",
            )


def _stiffness(record: Record) -> Iterator[Statement]:
    unit, units = record.units.stress, parameter_units(record.settings, record.units)
    for row in estimates(record):
        if row["group"] == "parameter":
            modulus = row["name"] == "E" or row["name"].endswith(".E")
            text = f"{row['name']} is {interval(row, units.get(row['name'], ''))}."
            if row["status"] == "not identified":
                text += " The readings say little about it, so that is mostly the prior."
            yield "Stiffness" if modulus else "Parameter", text
        elif row["name"] == "rho" and row["status"] != "fixed":
            yield "Scale", f"The model's displacement is scaled by ρ = {interval(row)}. Stress and stiffness are not."
    if "E_mean" not in record:
        return
    # Within each part, since another material is no loss of stiffness.
    moduli, parts = record["E_mean"], record.arrays.get("part", np.zeros(len(record["E_mean"]), dtype=int))
    medians = np.array([np.median(moduli[parts == each]) for each in range(parts.max() + 1)])[parts]
    if (moduli < (1 - 1e-6) * medians).any():
        cell = (moduli / medians).argmin()
        usual = float(medians[cell])
        softest = {"value": record["E_mean"][cell], "lower": record["E_lower"][cell], "upper": record["E_upper"][cell]}
        where = place(dict(zip(AXES, record["cell_center"][cell], strict=False)), record.units.length)
        verdict = "clearly below" if softest["upper"] < usual else "not clearly below"
        median = f"the median of {with_unit(number(usual), unit)}" + " in its part" * bool(parts.any())
        yield "Stiffness", f"Young's modulus is lowest at {where}: {interval(softest, unit)}, {verdict} {median}."


def _series(record: Record) -> Iterator[Statement]:
    if "stage_flag" in record:
        flagged, count = np.flatnonzero(record["stage_flag"]), len(record["stage_flag"])
        empty = int(np.isnan(record["stage_p_value"]).sum())
        text = f"All {count - empty:,} stages agree with the structure's earlier state."
        if len(flagged):
            text = (
                f"The readings stop agreeing with the structure's earlier state at stage {flagged[0] + 1} of {count:,} "
                f'("{record["stage_label"][flagged[0]]}"). From there on, {len(flagged):,} of '
                f"{count - flagged[0]:,} stages are flagged."
            )
        text += "".join(f" Since then, {row['description']}." for row in record.rows("change"))
        text += f" Stages without any value: {empty:,}." if empty else ""
        rest = "The structure is fitted to" if "shown_reading" in record.attributes else "The other findings are for"
        yield "Series", f"{text} {rest} the first {record['stage_baseline'].sum():,} stages."
