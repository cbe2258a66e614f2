"""The tables of a case, from its stored posteriors."""

from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from statfem.arrays import AXES, Array, rms
from statfem.files import netcdf
from statfem.files.record import Record
from statfem.files.tables import columns_of
from statfem.gaussian.field import Z95
from statfem.posterior.checks.doubt import Doubt
from statfem.posterior.compare import model_probabilities

ENSEMBLE_MODES = (
    "stress_factor",
    "displacement_factor",
    "gradient_factor",
)  # endings of the arrays that only a new peak needs
_BULKY = (
    "covariance",
    "point_stress_mean",
    "nodal_stress_mean",
    "gradient_mean",
    "states_weights",
    "state_factor",
    *ENSEMBLE_MODES,
)


def read_summaries(posteriors: Iterable[Path]) -> list[Record]:
    """Without their largest arrays."""
    return [netcdf.read(path, "posterior", skip=_BULKY) for path in posteriors]


def _names(record: Record) -> dict[str, str]:
    return {"dataset": record.attributes["dataset"], "model": record.attributes["model"]}


def estimates(record: Record) -> list[dict[str, Any]]:
    return [
        {"name": name, **row} for name, row in zip(record["estimate"].tolist(), record.rows("estimate"), strict=True)
    ]


def doubts_of(record: Record) -> list[Doubt]:
    """A file need not grade its warnings."""
    texts = record.texts("warnings")
    return [Doubt(text, **row) for text, row in zip(texts, record.rows("doubt") or [{}] * len(texts), strict=True)]


def stacked(records: Sequence[Record], table: str) -> dict[str, list[Any]]:
    return columns_of([_names(each) | row for each in records for row in each.rows(table)])


def joined(parts: Sequence[tuple[Record, dict[str, Array]]]) -> dict[str, Array]:
    """The same for tables in columns."""
    named = [
        {key: np.full(len(next(iter(table.values()))), name) for key, name in _names(each).items()} | table
        for each, table in parts
    ]
    if len(named) == 1:
        return named[0]
    return {
        column: np.concatenate([each.get(column, np.full(len(each["model"]), np.nan)) for each in named])
        for column in dict.fromkeys(column for each in named for column in each)
    }


def hyperparameter_table(records: Sequence[Record]) -> dict[str, list[Any]]:
    return columns_of(
        [_names(each) | row | {"converged": bool(each["converged"])} for each in records for row in estimates(each)]
    )


def comparison_rows(records: Sequence[Record]) -> list[dict[str, Any]]:
    """The Bayes factor of a model is against the best other model of its dataset.

    Where residuals are correlated, the differences in log evidence are divided by the correlation factor.
    """
    rows = []
    for record in records:
        model, dataset = record.attributes["model"], record.attributes["dataset"]
        rivals = [each for each in records if each.attributes["dataset"] == dataset]
        dependence = float(min(each["check_correlation_factor"].max() for each in rivals))
        evidence = {each.attributes["model"]: float(each["log_evidence"]) / dependence for each in rivals}
        factor = evidence[model] - max((value for name, value in evidence.items() if name != model), default=np.nan)
        used = record["channel_role"] == "used"
        observations = len(set(record["channel_sensor"][used])) * len(record["reading"])
        row = _names(record) | {
            "method": record.attributes["method"],
            "log_evidence": float(record["log_evidence"]),
            "probability": model_probabilities(evidence)[model],
            "log_bayes_factor": factor,
            "bayes_factor_per_observation": float(np.exp(np.minimum(factor / observations, 700))),
            "rmse": float(record["rmse"]),
            "equilibrium_residual": float(record["equilibrium_residual"]),
        }
        rows.append(row | held_out_scores(record))
    return rows


def held_out_scores(record: Record) -> dict[str, float]:
    """For the held-out channels of the first quantity among them."""
    held = (record["channel_role"] == "held out") & (record["reading_count"] > 0)
    if not held.any():
        return dict.fromkeys(("held_out_error", "held_out_prior_error", "held_out_coverage"), np.nan)
    held &= record["channel_quantity"] == record["channel_quantity"][held][0]
    error = (record["reading_mean"] - record["response_mean"])[held]
    return {
        "held_out_error": rms(error),
        "held_out_prior_error": rms((record["reading_mean"] - record["prior_response_mean"])[held]),
        "held_out_coverage": float(np.mean(np.abs(error) <= Z95 * record["expected_reading_std"][held])),
    }


_CHANNEL_COLUMNS = {
    "role": "channel_role",
    "flag": "channel_flag",
    "readings": "reading_count",
    "measured": "reading_mean",
    "predicted": "response_mean",
    "predicted_std": "response_std",
    "without_sensor": "left_out_mean",
    "without_sensor_std": "left_out_std",
    "noise_std": "channel_noise_std",
    "prior": "prior_response_mean",
    "prior_std": "prior_response_std",
}


def sensor_table(records: Sequence[Record]) -> dict[str, Array]:
    """A row for each channel and model, with those outside the mesh."""
    parts = []
    for record in records:
        parts.append(_identity(record, "channel") | {column: record[name] for column, name in _CHANNEL_COLUMNS.items()})
        if "outside_sensor" in record:
            count = len(record["outside_sensor"])
            blanks = {"U": "", "f": np.nan, "i": 0}
            values = {
                column: np.full(count, blanks[record[name].dtype.kind]) for column, name in _CHANNEL_COLUMNS.items()
            }
            parts.append(_identity(record, "outside") | values | {"role": np.full(count, "outside")})
    return {column: np.concatenate([part[column] for part in parts]) for column in parts[0]}


def _identity(record: Record, prefix: str) -> dict[str, Array]:
    sensors = record[f"{prefix}_sensor"]
    columns = {key: np.full(len(sensors), name) for key, name in _names(record).items()}
    columns |= {"sensor": sensors, "component": record[f"{prefix}_component"]}
    return columns | dict(zip(AXES, record[f"{prefix}_position"].T, strict=False))
