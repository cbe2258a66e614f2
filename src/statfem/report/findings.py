"""What the posteriors of one dataset say, in plain words."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from statfem.arrays import AXES
from statfem.files.record import Record
from statfem.inference.hyperparameters import CAMERA
from statfem.posterior.causes.diagnosis import NAMED
from statfem.posterior.checks.doubt import CAUTION, GRADES, SERIOUS, Doubt
from statfem.posterior.compare import strength
from statfem.posterior.history.tables import InTime
from statfem.posterior.peaks import CELL_AVERAGES, SINGULARITY
from statfem.posterior.tables import comparison_rows, doubts_of, estimates, held_out_scores
from statfem.posterior.wording import named
from statfem.report.force_findings import force_statements
from statfem.report.wording import QUANTITIES, interval, number, percent, place

Statement = tuple[str, str]  # a topic and a text
_PLAUSIBLE = 0.05  # the probability from which another model's view of a limit is given too
_BANDS = (NAMED, 1), (0.2, NAMED)  # of the probability of a cause that is likely, and of one that is possible
_OWNERS = {
    "stiffness": "local changes of stiffness",
    "material": "the material law",
    "stray_load": "loads that the case lacks",
    "field": "the modulus's field",
}
_CHANGED = "The readings have changed. Inspect the structure and the sensors, and check the load factors."
_AVERAGES = (
    "A limit on stress is checked against averages over cells, so its probability is too low where stress varies "
    "within a cell, as in bending. Refine the mesh there."
)


@dataclass(frozen=True)
class Findings:
    """The statements are those of the preferred `model`."""

    model: str
    statements: list[Statement]
    doubts: list[Doubt]

    @property
    def warnings(self) -> list[tuple[str, str]]:
        """A heading such as `serious warning`, and a text."""
        return [("warning" if each.grade == CAUTION else f"{each.grade} warning", each.text) for each in self.doubts]


def dataset_findings(records: Sequence[Record]) -> Findings:
    """`records` holds a posterior for each model."""
    best = max(records, key=lambda record: float(record["log_evidence"]))
    statements = [
        *_series(best),
        *_preference(records),
        *_causes(best),
        *_peaks(best),
        *_rival_limits(records, best),
        *force_statements(best),
        *_stiffness(best),
        *_camera(best),
        *_trust(best),
    ]
    ranked = [best, *(each for each in records if each is not best)]
    doubts = [
        doubt._replace(text=f"Model {each.attributes['model']}: {doubt.text}") if len(records) > 1 else doubt
        for each in ranked
        for doubt in doubts_of(each)
    ]
    if any(row["source"] == CELL_AVERAGES and row["probability"] >= 0 for row in best.rows("peak")):
        doubts.insert(0, Doubt(_AVERAGES))
    if "stage_flag" in best and best["stage_flag"].any() and "change_reading" not in best:
        doubts.insert(0, Doubt(_CHANGED, SERIOUS))
    return Findings(best.attributes["model"], statements, sorted(doubts, key=lambda each: GRADES.index(each.grade)))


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


def _causes(record: Record) -> Iterator[Statement]:
    """Bad readings give a bad diagnosis, which is left out."""
    causes = [] if any(each.withholds == "all" for each in doubts_of(record)) else record.rows("cause")
    likely, possible = ([row for row in causes if low < row["probability"] <= high] for low, high in _BANDS)
    for row in likely:
        text = f"Most likely ({percent(row['probability'])}), {row['description']}. The intervals allow for it."
        yield "Model error", text
    if possible:
        options = "; or that ".join(f"{row['description']} ({percent(row['probability'])})" for row in possible)
        yield "Model error", f"It may {'also ' if likely else ''}be that {options}."
    elif causes and not likely:
        yield "Model error", "The readings show no error of the model. The intervals allow for small ones."
    if steps := int(record.attributes.get("relinearisations", 0)):
        yield "Method", f"The stiffness is far from its prior, so the model was linearised anew, {steps} times."


def _camera(record: Record) -> Iterator[Statement]:
    rows = {row["name"]: row for row in estimates(record)}
    noise = record["channel_noise_std"][record["channel_quantity"] == "displacement"]
    if "sigma_camera" in rows and rows["sigma_camera"]["lower"] > np.median(noise) / 2:
        size, length = (f"{number(rows[name]['value'], 2)} {record.units.length}".strip() for name in CAMERA)
        yield "Noise", f"{size} of the displacements' noise is correlated over {length}. It is no deformation."


def _peaks(record: Record) -> Iterator[Statement]:
    units, said = record.units, set()
    yield from _loads(record)
    for row in record.rows("peak"):
        name = QUANTITIES.get(row["quantity"], f"|{row['quantity']}|")
        unit = units.stress if row["quantity"] == "von_mises" else units.length
        if np.isnan(row["value"]):
            yield "Limit", f"The limit on {name} cannot be checked, because {row['source']}."
            continue
        where, key = f" in {row['region']}" if row["region"] else "", (row["quantity"], row["region"])
        peak = f"The peak {name}{where} is {interval(row, unit)}, at {place(row, units.length)}"
        peak += f", in reading {row['reading']}." if row.get("reading") else "."
        peak = "" if key in said else peak + _remarks(record, row)
        said.add(key)
        if np.isnan(row["limit"]):
            yield "Stress" if row["quantity"] == "von_mises" else "Displacement", peak
            continue
        limit = f"{row['limit']:g} {unit}".strip()
        verdict = f"The probability that {name}{where} exceeds {limit} is {percent(row['probability'])}."
        if np.isnan(row["probability"]):
            reason = row["status"].removeprefix("withheld: ")
            reason = "See the serious warning." if reason in record.texts("warnings") else reason
            verdict = f"Whether {name}{where} exceeds {limit} cannot be said. {reason}"
        rests = row.get("unchecked") and f"That rests on what the sensors cannot check. {row['unchecked']}"
        yield "Limit", " ".join(filter(None, [verdict, rests, peak]))


def _loads(record: Record) -> Iterator[Statement]:
    if (history := InTime.from_record(record)) is None:
        if "highest_load_factor" in record.attributes:
            highest = record.attributes["highest_load_factor"]
            yield (
                "Load",
                f"The peaks are for the highest load factor, {highest:.4g}. The maps are for the model's load, a "
                "factor of one.",
            )
        elif (record["load_factor"] != 1).any():
            yield "Load", "The peaks and maps are for the model's load, a load factor of one."
        return
    if len(history.labels) > 1:
        shown = record.attributes["shown_reading"]
        yield (
            "Load",
            f"The peaks and limits cover all {len(history.labels):,} readings. The maps and forces are for reading "
            f"{shown}.",
        )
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


def _remarks(record: Record, row: dict[str, Any]) -> str:
    """On a peak."""
    remarks, shares = (
        [""],
        [
            each
            for each in record.rows("share")
            if (each["quantity"], each["region"]) == (row["quantity"], row["region"])
        ],
    )
    if row["source"] == CELL_AVERAGES:
        remarks.append("That is an average over a cell, so a steep peak is higher.")
    if row["source"] == SINGULARITY:
        remarks.append(f"That depends on the mesh, since the stress is unbounded at {row['singularities']}.")
    elif row.get("singularities"):
        remarks.append(f"It leaves out singularities, where the model's stress is unbounded: {row['singularities']}.")
    if row["quantity"] == "von_mises" and not record.attributes.get("model_error", "").startswith("sources"):
        remarks.append("The interval takes the case's supports, loads, material law and mesh as exact.")
    if shares:
        owed = [
            f"{_owner(each)} ({each['after']:.0%})" for each in shares[:2] if each["after"] > 0.1 or each is shares[0]
        ]
        remarks.append(f"Its variance is owed most to {' and '.join(owed)}.")
    return " ".join(remarks)


def _owner(share: dict[str, Any]) -> str:
    if share["source"] in ("support", "load"):
        return named(share["source"], share["at"])
    return f"`{share['at']}`" if share["at"] else _OWNERS.get(share["source"], f"the {share['source']}")


def _rival_limits(records: Sequence[Record], best: Record) -> Iterator[Statement]:
    for record, row in zip(records, comparison_rows(records), strict=True):
        probabilities = [each["probability"] for each in record.rows("peak") if each["limit"] > 0]
        chances = ["no verdict" if np.isnan(each) else percent(each) for each in probabilities]
        if chances and record is not best and row["probability"] > _PLAUSIBLE:
            yield (
                "Limit",
                f"The model {row['model']} is plausible too. For the same limits it gives: {', '.join(chances)}.",
            )


def _stiffness(record: Record) -> Iterator[Statement]:
    unit = record.units.stress
    for row in estimates(record):
        if row["group"] == "parameter":
            modulus = row["name"] == "E" or row["name"].endswith(".E")
            text = f"{row['name']} is {interval(row, unit if modulus else '')}."
            if row["status"] == "not identified":
                text += " The readings say little about it, so that is mostly the prior."
            yield "Stiffness" if modulus else "Parameter", text
        elif row["name"] == "rho" and row["status"] != "fixed":
            yield "Scale", f"The model's displacement is scaled by ρ = {interval(row)}. Stress and stiffness are not."
    if "E_mean" in record and np.ptp(record["E_mean"]) > 1e-6 * record["E_mean"].max():
        cell, usual = record["E_mean"].argmin(), float(np.median(record["E_mean"]))
        softest = {"value": record["E_mean"][cell], "lower": record["E_lower"][cell], "upper": record["E_upper"][cell]}
        where = place(dict(zip(AXES, record["cell_center"][cell], strict=False)), record.units.length)
        verdict = "clearly below" if softest["upper"] < usual else "not clearly below"
        text = (
            f"Young's modulus is lowest at {where}: {interval(softest, unit)}, {verdict} the median of {number(usual)}."
        )
        yield "Stiffness", text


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


def _size(record: Record, quantity: str, value: float) -> str:
    scale, unit = record.units.shown(quantity)
    return f"{number(scale * value, 2)} {unit}".strip()


def _trust(record: Record) -> Iterator[Statement]:
    for row in record.rows("check"):
        error, before = (_size(record, row["quantity"], row[key]) for key in ("error", "prior_error"))
        inferred = "history_loads" in record and np.ptp(record["history_loads"], axis=0).any()  # so the prior had help
        against = "" if inferred else f"against {before} for the prior alone, "
        yield (
            "Check",
            f"Each {row['quantity']} sensor, left out of the fit, is predicted to {error}, "
            f"{against}and {row['coverage']:.0%} of the readings "
            f"lie in their 95% interval. Mechanics explains {percent(row['mechanics_share'])} of the signal, "
            f"the model's error {percent(row['discrepancy_share'])}"
            + (f", frame motion {percent(row['frame_share'])}" if row["frame_share"] > 0 else "")
            + ", and the rest is noise.",
        )
    scores = held_out_scores(record)
    if np.isfinite(scores["held_out_error"]):
        quantity = record["channel_quantity"][record["channel_role"] == "held out"][0]
        yield (
            "Check",
            f"The held-out sensors are predicted to {_size(record, quantity, scores['held_out_error'])}, against "
            f"{_size(record, quantity, scores['held_out_prior_error'])} for the prior without any fit, and "
            f"{scores['held_out_coverage']:.0%} lie "
            "in their 95% interval.",
        )
