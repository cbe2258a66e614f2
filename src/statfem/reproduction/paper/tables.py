"""Tables 1 to 4, and each published number beside ours."""

import csv
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from statfem.arrays import Array
from statfem.files.record import Record
from statfem.files.tables import columns_of, write_csv
from statfem.posterior.tables import estimates
from statfem.reproduction.paper.sources import MODELS, REPEATS, SENSORS, linear, load
from statfem.reproduction.paper.typeset import write_typeset

_NAMES = ("rho", "sigma_d", "length_d")

# The numbers as the paper prints them. They are only ever set beside ours.
_TABLE_1 = {
    ("rho", 11): (0.811901, 0.767034, 0.731313),
    ("rho", 33): (0.760251, 0.748731, 0.691733),
    ("sigma_d", 11): (0.673814, 0.700081, 0.797473),
    ("sigma_d", 33): (0.695891, 0.755548, 0.895953),
    ("length_d", 11): (1.514279, 1.554831, 1.741418),
    ("length_d", 33): (1.413163, 1.544271, 1.958134),
}
_TABLE_2 = {"rho": (0.8455, 1.5013), "sigma_d": (0.2405, 0.2007), "length_d": (2.0867, 1.9972)}
_TABLE_3 = {"rmse": (0.3558, 0.2922)}
_TABLE_4 = {"rho": (0.999821, 1.0), "sigma_d": (0.999951, 0.000001), "length_d": (0.999886, 2.0)}
_BAYES_FACTOR = 1.075
_DECIMALS = {"table1": 6, "table2": 4, "table3": 4, "table4": 6}  # as the paper rounds them


@dataclass(frozen=True)
class _Results:
    fits: dict[tuple[str, str], Record]
    seeds: dict[tuple[str, str, str], list[float]]

    def value(self, dataset: str, model: str, name: str) -> float:
        return float(self.fits[dataset, model][name])

    def status(self, dataset: str, model: str, name: str) -> str:
        return next((row["status"] for row in estimates(self.fits[dataset, model]) if row["name"] == name), "")

    def true(self, dataset: str, model: str, name: str) -> float:
        return float(self.fits[dataset, model].settings["dataset"]["synthetic"][name])

    def log_bayes_factor(self) -> tuple[float, Array, int]:
        """Of SV over LE: ours, that of each seed, and the count of readings times sensors."""
        record = self.fits["mismatch", "sv"]
        ours = self.value("mismatch", "sv", "log_evidence") - self.value("mismatch", "le", "log_evidence")
        seeds = np.subtract(self.seeds["mismatch", "sv", "log_evidence"], self.seeds["mismatch", "le", "log_evidence"])
        return ours, seeds, len(record["reading"]) * len(set(record["channel_sensor"]))


def write_paper_tables(posteriors: list[Path], seeds: list[Path], output: Path) -> None:
    """Writes all tables into the folder of `output`."""
    results = _Results(
        {(each.attributes["dataset"], each.attributes["model"]): each for each in load(posteriors)}, defaultdict(list)
    )
    for path in seeds:
        with path.open(encoding="utf-8") as stream:
            for row in csv.DictReader(stream):
                for name in (*_NAMES, "rmse", "log_evidence"):
                    results.seeds[row["dataset"], row["model"], name].append(float(row[name]))
    tables = {
        "table1": _table_1(results),
        "table2": _plate_table(results, "mismatch"),
        "table3": _table_3(results),
        "table4": _plate_table(results, "noise_only"),
        "reproduction": list(_reproduction(results)),
    }
    for name, rows in tables.items():
        write_csv(output.with_name(f"{name}.csv"), columns_of(rows))
    for name, decimals in _DECIMALS.items():
        write_typeset(output.with_name(name), tables[name], decimals)


def _vague(results: _Results, fits: dict[str, tuple[str, str]], name: str) -> str:
    return " ".join(label for label, key in fits.items() if results.status(*key, name) == "not identified")


def _table_1(results: _Results) -> list[dict[str, Any]]:
    rows = []
    for name in _NAMES:
        for sensors in SENSORS:
            fits = {f"readings_{repeats}": (linear(sensors, repeats), "le") for repeats in REPEATS}
            row = {"hyperparameter": name, "sensors": sensors, "predefined": results.true(*fits["readings_1"], name)}
            rows.append(
                row
                | {label: results.value(*key, name) for label, key in fits.items()}
                | {"not_identified": _vague(results, fits, name)}
            )
    return rows


def _plate_table(results: _Results, dataset: str) -> list[dict[str, Any]]:
    fits = {model: (dataset, model) for model in MODELS}
    return [
        {"hyperparameter": name, "predefined": results.true(dataset, "sv", name)}
        | {model: results.value(dataset, model, name) for model in MODELS}
        | {"not_identified": _vague(results, fits, name)}
        for name in _NAMES
    ]


def _table_3(results: _Results) -> list[dict[str, Any]]:
    factor, _, observations = results.log_bayes_factor()
    rows: list[dict[str, Any]] = [
        {"quantity": name} | {model: results.value("mismatch", model, name) for model in MODELS}
        for name in ("rmse", "log_evidence")
    ]
    rows.append({"quantity": "log_bayes_factor", "le": -factor, "sv": factor})
    rows.append(
        {
            "quantity": "bayes_factor_per_observation",
            "le": np.exp(-factor / observations),
            "sv": np.exp(factor / observations),
        }
    )
    return rows


def _reproduction(results: _Results) -> Iterator[dict[str, Any]]:
    def row(
        table: str, dataset: str, model: str, name: str, published: float, ours: float, seeds: Any, status: str = ""
    ) -> dict[str, Any]:
        entry = {
            "table": table,
            "dataset": dataset,
            "model": model,
            "quantity": name,
            "published": published,
            "ours": ours,
        }
        low, high = (float(np.min(seeds)), float(np.max(seeds))) if len(seeds) else (None, None)
        inside = "" if low is None or high is None else "yes" if low <= published <= high else "no"
        return entry | {
            "ours_low": low,
            "ours_high": high,
            "seeds": len(seeds),
            "published_in_range": inside,
            "status": status,
        }

    def fitted(table: str, dataset: str, model: str, name: str, published: float) -> dict[str, Any]:
        key = (dataset, model, name)
        return row(table, *key, published, results.value(*key), results.seeds.get(key, []), results.status(*key))

    for (name, sensors), numbers in _TABLE_1.items():
        for repeats, published in zip(REPEATS, numbers, strict=True):
            yield fitted("1", linear(sensors, repeats), "le", name, published)
    for table, dataset, printed in (
        ("2", "mismatch", _TABLE_2),
        ("3", "mismatch", _TABLE_3),
        ("4", "noise_only", _TABLE_4),
    ):
        for name, pair in printed.items():
            for model, published in zip(MODELS, pair, strict=True):
                yield fitted(table, dataset, model, name, published)
    factor, seeds, count = results.log_bayes_factor()
    yield row(
        "text",
        "mismatch",
        "sv",
        "bayes_factor_per_observation",
        _BAYES_FACTOR,
        np.exp(factor / count),
        np.exp(seeds / count),
    )
