"""What the posteriors of one dataset say, in plain words."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from statfem.arrays import AXES
from statfem.files.record import Record
from statfem.posterior.compare import strength
from statfem.posterior.tables import comparison_rows, estimates, held_out_scores
from statfem.report.wording import QUANTITIES, interval, number, percent, place

Statement = tuple[str, str]  # a topic and a text
_PLAUSIBLE = 0.05  # the probability from which another model's view of a limit is given too


@dataclass(frozen=True)
class Findings:
    """The statements are those of the preferred `model`."""

    model: str
    statements: list[Statement]
    warnings: list[str]


def dataset_findings(records: Sequence[Record]) -> Findings:
    """`records` holds a posterior for each model."""
    best = max(records, key=lambda record: float(record["log_evidence"]))
    statements = [
        *_series(best),
        *_preference(records),
        *_peaks(best),
        *_rival_limits(records, best),
        *_stiffness(best),
        *_trust(best),
    ]
    ranked = [best, *(each for each in records if each is not best)]
    warnings = [
        f"Model {each.attributes['model']}: {text}" if len(records) > 1 else text
        for each in ranked
        for text in each.texts("warnings")
    ]
    if "stage_flag" in best and best["stage_flag"].any():
        warnings.insert(
            0, "The readings have changed. Inspect the structure and the sensors, and check the load factors."
        )
    if any(row["source"] == "cell averages" and row["limit"] > 0 for row in best.rows("peak")):
        warnings.insert(
            0,
            "A limit on stress is checked against averages over cells, so its probability is too low where stress "
            "varies within a cell, as in bending. Refine the mesh there.",
        )
    return Findings(best.attributes["model"], statements, warnings)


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


def _peaks(record: Record) -> Iterator[Statement]:
    units = record.units
    if (record["load_factor"] != 1).any():
        yield "Load", "The peaks and maps are for the model's load, a load factor of one."
    for row in record.rows("peak"):
        name = QUANTITIES.get(row["quantity"], f"|{row['quantity']}|")
        unit = units.stress if row["quantity"] == "von_mises" else units.length
        if np.isnan(row["value"]):
            yield "Limit", f"The limit on {name} cannot be checked, because {row['source']}."
            continue
        where = f" in {row['region']}" if row["region"] else ""
        peak = f"The peak {name}{where} is {interval(row, unit)}, at {place(row, units.length)}."
        if row["source"] == "cell averages":
            peak += " That is an average over a cell, so a steep peak is higher."
        if row["quantity"] == "von_mises" and row["upper"] - row["lower"] < 0.01 * row["value"]:
            peak += " So narrow an interval takes the case's loads, geometry and mesh as exact."
        if np.isnan(row["limit"]):
            yield "Stress" if row["quantity"] == "von_mises" else "Displacement", peak
        else:
            limit = f"{row['limit']:g} {unit}".strip()
            chance = f"The probability that {name}{where} exceeds {limit} is {percent(row['probability'])}."
            yield "Limit", f"{chance} {peak}" if where or row["quantity"] not in QUANTITIES else chance


def _rival_limits(records: Sequence[Record], best: Record) -> Iterator[Statement]:
    for record, row in zip(records, comparison_rows(records), strict=True):
        chances = [percent(each["probability"]) for each in record.rows("peak") if each["limit"] > 0]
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
        text += f" Stages without any value: {empty:,}." if empty else ""
        yield "Series", f"{text} The other findings are for the first {record['stage_baseline'].sum()} stages."


def _size(record: Record, quantity: str, value: float) -> str:
    scale, unit = record.units.shown(quantity)
    return f"{number(scale * value, 2)} {unit}".strip()


def _trust(record: Record) -> Iterator[Statement]:
    for row in record.rows("check"):
        error, before = (_size(record, row["quantity"], row[key]) for key in ("error", "prior_error"))
        yield (
            "Check",
            f"Each {row['quantity']} sensor, left out of the fit, is predicted to {error}, against "
            f"{before} for the prior alone, and {row['coverage']:.0%} of the readings "
            f"lie in their 95% interval. Mechanics explains {percent(row['mechanics_share'])} of the signal, "
            f"discrepancy {percent(row['discrepancy_share'])}"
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
