"""Follow a structure through a series of stages."""

from collections import defaultdict

import numpy as np

from statfem.arrays import Array
from statfem.errors import InputError
from statfem.fields.stress import StressLayout
from statfem.gaussian.field import Gaussian
from statfem.inference.conditioned import Conditioned
from statfem.monitoring.monitor import FALSE_ALARM, Monitor
from statfem.sensors.readings import Readings


def baseline_of(readings: Readings, series: bool, size: int | None) -> Readings:
    """The readings that give the posterior: all, or the first stages of a series."""
    count, loaded = len(readings.values), np.flatnonzero(readings.loaded)
    if count and not len(loaded):
        raise InputError("Every load factor is zero. Give readings with the load applied.")
    if not series:
        return readings
    size = size or int(loaded[min(max(len(loaded) // 2, 1), 10) - 1]) + 1
    if size >= count:
        raise InputError(f"A series needs more stages than the {size} of its `baseline`, but there are {count}.")
    if size <= loaded[0]:
        raise InputError(f"The first {loaded[0]} stages carry almost no load. Raise `baseline` beyond them.")
    return readings.first(size)


def follow(baseline: Conditioned, readings: Readings) -> dict[str, Array]:
    """Columns by stage. `readings` holds all stages, and `baseline` was fitted to the first few.

    The flag compares a stage with those before it. Its peaks come from the prior and that stage alone, so that
    they follow a change.
    """
    fresh = running = Monitor.of(baseline)
    false_alarm, known = FALSE_ALARM * min(100 / len(readings.values), 1), len(baseline.readings.values)
    prior, columns = baseline.prior, defaultdict(list)
    stress = _stress(baseline) if "stress" in prior.fields else None
    for stage, (values, load) in enumerate(zip(readings.values, readings.factors, strict=True)):
        running, alone = (
            running.update(values, load, false_alarm if stage >= known else 0.0),
            fresh.accept(values, load),
        )
        row = {"load_factor": load, "misfit": running.misfit, "p_value": running.p_value, "flag": running.flagged}
        mean, std = alone.displacement
        size = np.linalg.norm(mean, axis=1)
        node = size.argmax()
        row["peak_displacement"] = abs(load) * size[node]
        row["peak_displacement_std"] = abs(load) * np.linalg.norm(std[node] * mean[node]) / (size[node] or 1)
        if stress is not None:
            peak, spread = _peak_stress(stress, alone, StressLayout.of(prior.mesh))
            row |= {"peak_von_mises": abs(load) * peak, "peak_von_mises_std": abs(load) * spread}
        if not np.isfinite(values[readings.used]).any():
            row |= {name: np.nan for name in row if name.startswith(("peak", "p_value"))}
        for name, value in row.items():
            columns[name].append(value)
    return {name: np.array(column) for name, column in columns.items()}


def _stress(baseline: Conditioned) -> Gaussian:
    """Outside the zones of singularities."""
    name, places, _ = baseline.experiment.joint.bounded_stress(np.arange(len(baseline.prior.mesh.points)))
    return baseline.standardised(baseline.field(name)[places])


def _peak_stress(stress: Gaussian, state: Monitor, layout: StressLayout) -> tuple[float, float]:
    """Of the cell with the highest mean, with a standard deviation to first order."""
    mean = stress.at(state.center[: len(stress.factor)])
    sizes = layout.von_mises(mean)
    cell = sizes.argmax()
    steps = 1e-3 * state.spread(stress.factor[:, cell])
    return float(sizes[cell]), float(np.linalg.norm(layout.von_mises(mean[cell] + steps) - sizes[cell]) / 1e-3)
