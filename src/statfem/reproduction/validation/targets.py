"""What each study must show, beside what it measured."""

from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from statfem.files.tables import columns_of, write_csv
from statfem.reproduction.validation.catalogue import STUDIES

Check = tuple[str, float, float, float]  # the quantity, its value, and the lowest and highest that will do
Bounds = dict[str, tuple[float, float]]  # the lowest and highest, by score
_ANY = np.inf


def _means(table: Any) -> Any:
    return table.groupby("variant", sort=False).mean()


def _curved_bar(table: Any) -> Iterator[Check]:
    for variant, row in _means(table).iterrows():
        ours = variant == "persistent"
        yield f"{variant}: RMS error in mm", row.error, -_ANY, 0.08 if ours else _ANY
        yield f"{variant}: coverage", row.coverage, 0.9 if ours else -_ANY, 0.99 if ours else _ANY


def _damaged_plate(table: Any) -> Iterator[Check]:
    means, ours = _means(table), table[table.variant == "persistent"]
    for variant, row in means.iterrows():
        yield f"{variant}: relative displacement error", row.error, -_ANY, _ANY
    yield "displacement error over the published method's", means.error.persistent / means.error.published, -_ANY, 0.2
    yield (
        "displacement error over that without mechanics",
        means.error.persistent / means.error["no mechanics"],
        -_ANY,
        0.2,
    )
    yield "published: displacement coverage", means.coverage.published, -_ANY, _ANY
    yield "displacement coverage", means.coverage.persistent, 0.9, _ANY
    yield "stress coverage", means.stress_coverage.persistent, 0.9, _ANY
    yield "relative stress error", means.stress_error.persistent, -_ANY, _ANY
    yield "stress error over push-forward's", means.stress_error.persistent / means.stress_error.published, -_ANY, 0.6
    yield "share with the softest cell within 0.3", (ours.distance <= 0.3).mean(), 0.8, _ANY
    yield "largest equilibrium residual", ours.residual.max(), -_ANY, 1e-8


def _calibration(table: Any) -> Iterator[Check]:
    for variant, row in _means(table).iterrows():
        for level in (50, 80, 95):
            yield (
                f"{variant}: coverage of the {level}% interval",
                row[f"coverage_{level}"],
                (level - 4) / 100,
                (level + 4) / 100,
            )


def _wrong_model(table: Any) -> Iterator[Check]:
    for variant, row in _means(table).iterrows():
        yield f"{variant}: coverage", row.coverage, 0.9, _ANY


def _materials(table: Any) -> Iterator[Check]:
    for variant, row in _means(table[table.variant.str.startswith("large")]).iterrows():
        yield f"{variant}: share chosen rightly", row.correct, 0.95, _ANY
    yield (
        "small strain: highest probability given to any material",
        table[table.variant.str.startswith("small")].largest.max(),
        -_ANY,
        0.5,
    )


def _units(table: Any) -> Iterator[Check]:
    yield "largest relative difference", table.difference.max(), -_ANY, 1e-6


def _strip(table: Any) -> Iterator[Check]:
    limits = {"10 points": (0.46, 0.9, 0.99), "20 points on the left": (1.35, 0.85, _ANY)}
    for variant, row in table.groupby("variant", sort=False).median().iterrows():
        yield f"{variant}: error in µm", row.error, -_ANY, limits.get(variant, [_ANY])[0]
        if variant in limits:
            yield f"{variant}: coverage", row.coverage, limits[variant][1], limits[variant][2]


def _strip_outliers(table: Any) -> Iterator[Check]:
    medians = table.groupby("variant").median()
    yield "200 points: error in µm", medians.error["200 points"], -_ANY, _ANY
    yield "200 points, robust: error in µm", medians.error["200 points, robust"], -_ANY, 0.45
    yield "200 points, robust: coverage", medians.coverage["200 points, robust"], 0.9, 0.99
    yield "all points: those more than 5 µm off", medians.far_off["all points"], -_ANY, _ANY
    yield "all points: share of those flagged", medians.found["all points"], 0.9, _ANY
    yield "all points: share of the interior flagged", medians.false_flags["all points"], -_ANY, _ANY


def _bad_gauge(table: Any) -> Iterator[Check]:
    for variant, row in _means(table).iterrows():
        if variant != "clean":
            yield f"{variant}: share of seeds in which it is flagged", row.found, 0.95, _ANY
            yield f"{variant}: share in which that reason is given", row.named, -_ANY, _ANY
        yield f"{variant}: share of good channels flagged", row.false_flags, -_ANY, 0.01 if variant == "clean" else _ANY


def _placement(table: Any) -> Iterator[Check]:
    medians = table.groupby("variant").median()
    gain = 1 - medians.loc["placed"] / medians.loc["random"]
    yield "fall in the standard deviation, with the prior alone", gain["std"], 0.3, _ANY
    yield "fall in the standard deviation, with the default method", gain.default_std, 0.3, _ANY
    yield "fall in the error, with the default method", gain.rms_error, -_ANY, _ANY


def _monitoring(table: Any) -> Iterator[Check]:
    yield "longest delay of the flag, in stages", table.delay.max(), -_ANY, 2
    yield "share of undamaged series with a flag", table.alarm.mean(), -_ANY, 0.05


def _wrong_structure(aims: dict[str, Bounds], table: Any) -> Iterator[Check]:
    """Every score is shown, with or without a target."""
    means = _means(table)
    means["width_ratio"] = means.stress_width / means.trusting_width
    for variant, row in means.iterrows():
        for score, quantity in _SCORES.items():
            if np.isfinite(row[score]):
                yield f"{variant}: {quantity}", row[score], *aims[variant].get(score, (-_ANY, _ANY))


def _wide_priors(table: Any) -> Iterator[Check]:
    for variant, row in table.groupby("variant", sort=False).max().iterrows():
        for name in ("parameter", "peak"):
            yield f"{variant}: a {name}'s largest gap to the exact interval, in widths", row[f"{name}_gap"], -_ANY, 0.1


def _severe_damage(table: Any) -> Iterator[Check]:
    factor = np.maximum(table.softest, 1 / table.softest)
    yield "factor between the softest modulus and the true one", factor.mean(), -_ANY, 1.5
    yield "coverage of the modulus in the damaged zone", table.modulus_coverage.mean(), 0.85, _ANY
    yield "relative half-width of the modulus there", table.modulus_width.mean(), -_ANY, _ANY


def _diagnosed(error: float, width: float) -> Bounds:
    return {
        "stress_coverage": _MOSTLY,
        "stress_error": (-_ANY, error),
        "stress_width": (-_ANY, width),
        "first": _MOSTLY,
    }


_SCORES = {
    "stress_error": "relative stress error",
    "stress_coverage": "stress coverage",
    "stress_width": "relative half-width of the stress",
    "width_ratio": "that half-width over the one with full trust in the model",
    "error": "relative displacement error",
    "coverage": "displacement coverage",
    "width": "relative half-width of the displacement",
    "peak_inside": "share with the true peak inside its interval",
    "peak_width": "relative half-width of the peak",
    "first": "share with the true source first",
    "blamed": "share with a source named or a sensor flagged",
    "flagged": "share with a sensor flagged",
    "warned": "share with a warning",
}
_MOSTLY = (0.9, _ANY)
_SOUND: Bounds = {"stress_coverage": _MOSTLY, "width_ratio": (-_ANY, 1.3), "blamed": (-_ANY, 0.05)}
_COVERED: Bounds = {"stress_coverage": _MOSTLY, "coverage": _MOSTLY}
_BEAM = {
    "as modelled": _SOUND,
    "linear cells": {"stress_coverage": _MOSTLY},
    "yielding clamp": _diagnosed(0.03, 0.104),
    "settled end": _diagnosed(0.03, 0.13),
    "shifted load": _diagnosed(0.1, 0.182),
    "crack": _diagnosed(_ANY, 0.507),
}
_HOLED_PLATE = {
    "as modelled": _SOUND,
    "linear cells": {"peak_inside": _MOSTLY},
    "skewed load": _diagnosed(0.03, 0.078),
    "orthotropic": {"stress_coverage": _MOSTLY},
}
_BLOCK = dict.fromkeys(("as modelled", "settled prop", "shifted load", "soft pocket"), _COVERED)
_RUBBER_PLATE = dict.fromkeys(("as modelled", "yielding support", "skewed load", "soft spot"), _COVERED)


def _three_forces(table: Any) -> Iterator[Check]:
    for variant, row in _means(table).iterrows():
        yield f"{variant}: the loads' relative error", row.error, -_ANY, _ANY
        yield f"{variant}: that over least squares with the exact model", row.over_least_squares, -_ANY, 1.2
        yield f"{variant}: the loads' coverage", row.coverage, 0.9, 0.99
        yield f"{variant}: their relative half-width", row.width, -_ANY, _ANY
        yield f"{variant}: the hot spot's coverage", row.stress_coverage, 0.9, 0.99
        yield f"{variant}: its relative half-width", row.stress_width, -_ANY, _ANY
        yield f"{variant}: share with the peak inside", row.peak_inside, 0.9, _ANY
        yield f"{variant}: share with a warning", row.blamed, -_ANY, _ANY


def _truck(table: Any) -> Iterator[Check]:
    for variant, row in _means(table).iterrows():
        yield f"{variant}: the weight's relative error", row.error, -_ANY, 0.03
        yield f"{variant}: the largest such error", table.error[table.variant == variant].max(), -_ANY, 0.03
        yield f"{variant}: its coverage", row.coverage, 0.9, _ANY
        yield f"{variant}: its relative half-width", row.width, -_ANY, _ANY
        yield f"{variant}: share with a warning", row.blamed, -_ANY, _ANY
    yield "the position's coverage", table.position_coverage.mean(), 0.9, _ANY


def _year(table: Any) -> Iterator[Check]:
    damaged = table[table.variant == "damaged"]
    yield "sound series that are flagged", table.alarm[table.variant == "sound"].sum(), -_ANY, 1
    yield "least hours from the damage to the flag", damaged.delay.min(), 0, _ANY
    yield "most hours from the damage to the flag", damaged.delay.max(), -_ANY, 48
    yield "the least damage's largest signal over the noise", damaged.signal.min(), -_ANY, _ANY
    yield "share whose named place is within 2 m", (damaged.place_error <= 2).mean(), -_ANY, _ANY


CHECKS: dict[str, Callable[[Any], Iterator[Check]]] = {
    "curved_bar": _curved_bar,
    "damaged_plate": _damaged_plate,
    "calibration": _calibration,
    "wrong_model": _wrong_model,
    "materials": _materials,
    "units": _units,
    "strip": _strip,
    "strip_outliers": _strip_outliers,
    "bad_gauge": _bad_gauge,
    "placement": _placement,
    "monitoring": _monitoring,
    "beam": partial(_wrong_structure, _BEAM),
    "holed_plate": partial(_wrong_structure, _HOLED_PLATE),
    "block": partial(_wrong_structure, _BLOCK),
    "rubber_plate": partial(_wrong_structure, _RUBBER_PLATE),
    "wide_priors": _wide_priors,
    "severe_damage": _severe_damage,
    "three_forces": _three_forces,
    "truck": _truck,
    "year": _year,
}


def summarise_studies(studies: list[Path], output: Path) -> None:
    tables, rows = {path.stem: pd.read_csv(path) for path in studies}, list[dict[str, Any]]()
    for study in STUDIES:
        if study not in tables:
            rows.append({"study": study, "quantity": "not run: its measurements, or CalculiX, are not present"})
        for quantity, value, low, high in CHECKS[study](tables[study]) if study in tables else ():
            bounds = {"at_least": low if np.isfinite(low) else None, "at_most": high if np.isfinite(high) else None}
            met = "" if set(bounds.values()) == {None} else "yes" if low <= value <= high else "no"
            rows.append({"study": study, "quantity": quantity, "measured": float(f"{value:.4g}"), **bounds, "met": met})
    write_csv(output, columns_of(rows))
