"""The part of a posterior file that helps to judge it and act on it: checks, peaks, limits and series."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from statfem.arrays import AXES, Array
from statfem.errors import InputError
from statfem.inference.peaks import Peak, displacement_peak, stress_peak
from statfem.inference.posterior import Posterior
from statfem.inference.series import follow
from statfem.mesh.select import describe, nodes_at
from statfem.sensors.readings import Readings
from statfem.study.case import Case
from statfem.study.store import Record
from statfem.study.table_files import columns_of


def limited_nodes(case: Case) -> list[Array]:
    """The nodes of each limit."""
    mesh, found = case.mesh, []
    for index, limit in enumerate(case.spec.limits):
        with case.at("limits", index):
            if limit.quantity[0] == "u" and limit.quantity[1] not in AXES[: mesh.dimension]:
                raise InputError(f"A {mesh.dimension}D model has no `{limit.quantity}`. Remove it.")
            found.append(np.arange(len(mesh.points)) if limit.at is None else nodes_at(mesh, limit.at))
    return found


def add_checks(record: Record, posterior: Posterior) -> None:
    checks, left_out = posterior.checks, posterior._left_out
    record.add("channel_flag", ("channel",), checks.flags)
    record.add("left_out_mean", ("channel",), left_out.mean)
    record.add("left_out_std", ("channel",), left_out.std)
    _add_table(record, "check", columns_of([{"quantity": name} | row for name, row in checks.scores.items()]))


def add_peaks(record: Record, posterior: Posterior, case: Case) -> None:
    """The overall peaks, then each limit. One on stress has no figures if the model gives no stress."""
    everywhere, has_stress = np.arange(len(case.mesh.points)), "stress" in posterior.prior.fields
    wanted = [(name, "", np.nan, everywhere) for name in ("displacement", *["von_mises"] * has_stress)]
    for limit, nodes in zip(case.spec.limits, limited_nodes(case), strict=True):
        wanted.append((limit.quantity, describe(limit.at) if limit.at else "", getattr(limit, limit.quantity), nodes))
    peaks: dict[tuple[str, str], Peak] = {}  # several limits may share one
    rows = []
    for quantity, region, bound, nodes in wanted:
        row: dict[str, Any] = {"quantity": quantity, "region": region, "source": "the model gives no stress"}
        numbers = np.full(4 + case.mesh.dimension, np.nan)
        if quantity != "von_mises" or has_stress:
            peak = peaks[quantity, region] = peaks.get((quantity, region)) or _peak(posterior, quantity, nodes)
            exceeded = np.mean(peak.draws > bound) if np.isfinite(bound) else np.nan
            numbers = np.r_[np.quantile(peak.draws, [0.5, 0.025, 0.975]), exceeded, peak.position]
            row["source"] = peak.source
        names = ("limit", "value", "lower", "upper", "probability", *AXES)
        rows.append(row | dict(zip(names, [bound, *numbers], strict=False)))
    _add_table(record, "peak", columns_of(rows))


def _peak(posterior: Posterior, quantity: str, nodes: Array) -> Peak:
    if quantity == "von_mises":
        return stress_peak(posterior, nodes)
    return displacement_peak(posterior, nodes, None if quantity == "displacement" else quantity)


def add_series(record: Record, posterior: Posterior, readings: Readings) -> None:
    baseline = np.arange(len(readings.labels)) < len(posterior.readings.labels)
    _add_table(record, "stage", {"label": readings.labels, "baseline": baseline} | follow(posterior, readings))


def _add_table(record: Record, name: str, columns: Mapping[str, Sequence[Any] | Array]) -> None:
    for column, values in columns.items():
        record.add(f"{name}_{column}", (name,), values)
