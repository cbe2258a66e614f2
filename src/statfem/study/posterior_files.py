"""The posterior file."""

from dataclasses import asdict
from pathlib import Path

import numpy as np

from statfem.arrays import Array, chunks
from statfem.inference.posterior import Posterior
from statfem.inference.prediction import Predictor
from statfem.mesh.geometry import RIGID_MOTIONS
from statfem.study import store
from statfem.study.prior_files import add_field
from statfem.study.store import Record

_HEAT_MAP_SIZE = 200


def add_posterior(record: Record, posterior: Posterior, qualifies: Array) -> None:
    """`qualifies` tells channels that are held out from those that the case excludes."""
    record.add_mesh(posterior.prior.mesh)
    _add_predictor(record, posterior)
    _add_fields(record, posterior)
    _add_estimates(record, posterior)
    _add_channels(record, posterior, qualifies)
    if max(posterior.prior.mesh.points.size, len(posterior.readings.used)) <= _HEAT_MAP_SIZE:
        displacement, response = posterior._dense_covariances()
        record.add("displacement_covariance", ("dof", "other_dof"), displacement)
        record.add("response_covariance", ("used_channel", "other_used_channel"), response)


def _add_predictor(record: Record, posterior: Posterior) -> None:
    predictor, length = posterior._predictor, record.units.length
    pairs = predictor.mesh.node_pairs
    add_field(record, "displacement", predictor.mean, "_mean")
    add_field(
        record, "displacement", np.sqrt(np.maximum(predictor.pair_covariance[pairs[:, 0] == pairs[:, 1]], 0)), "_std"
    )
    record.add("discrepancy_mean", ("node", "component"), predictor.mean - posterior._update.mechanical, length)
    record.add("pair_nodes", ("pair", "end"), pairs.astype(np.int32))
    record.add("pair_covariance", ("pair", "component"), predictor.pair_covariance)
    record.add("reading_variance", (), predictor.reading_variance)
    if len(predictor.frame_mean):
        record.add("motion", ("motion",), RIGID_MOTIONS[predictor.mesh.dimension])
        record.add("frame_mean", ("motion",), predictor.frame_mean)
        record.add("frame_covariance", ("motion", "other_motion"), predictor.frame_covariance)
        record.add("displacement_frame_covariance", ("node", "component", "motion"), predictor.with_frame)


def read_predictor(path: Path) -> tuple[Predictor, Record]:
    record = store.read(path, "posterior")
    mean = record["displacement_mean"]
    predictor = Predictor(
        record.mesh(),
        mean,
        record["pair_covariance"],
        record.arrays.get("frame_mean", np.zeros(0)),
        record.arrays.get("frame_covariance", np.zeros((0, 0))),
        record.arrays.get("displacement_frame_covariance", np.zeros((*mean.shape, 0))),
        float(record["reading_variance"]),
    )
    return predictor, record


def _add_fields(record: Record, posterior: Posterior) -> None:
    fields, unit, modes = posterior.prior.fields, record.units.stress, posterior._update.modes
    if "stress" in fields:
        stress = fields["stress"]
        std = [
            np.linalg.norm(np.tensordot(modes.factor, stress.factor[:, part], 1), axis=0)
            for part in chunks(len(stress.mean), 4096)
        ]
        add_field(record, "stress", stress.at(modes.mean), "_mean")
        add_field(record, "stress", np.concatenate(std), "_std")
        for key, values in asdict(posterior.von_mises).items():
            record.add(f"von_mises_{key}", ("cell",), values, unit)
    if "log_E" in fields:
        for key, values in asdict(posterior.modulus).items():
            record.add(f"E_{key}", ("cell",), values, unit)
    if "point_stress" in fields:
        add_field(record, "point_stress", fields["point_stress"].at(modes.mean), "_mean")
    if "load" in fields:
        add_field(record, "load", fields["load"].at(modes.mean), "_mean")


def _add_estimates(record: Record, posterior: Posterior) -> None:
    groups = {
        "hyperparameter": posterior.hyperparameters,
        "parameter": posterior.parameters,
        "frame": posterior.frame_motion,
    }
    rows = [(name, group, each) for group, table in groups.items() for name, each in table.items()]
    record.add("estimate", ("estimate",), [name for name, _, _ in rows])
    record.add("estimate_group", ("estimate",), [group for _, group, _ in rows])
    for key in ("value", "lower", "upper", "status"):
        record.add(f"estimate_{key}", ("estimate",), [getattr(each, key) for _, _, each in rows])
    for name, each in posterior.hyperparameters.items():
        record.add(name, (), each.value)
    record.add("log_evidence", (), posterior.log_evidence)
    record.add("rmse", (), posterior.rmse)
    basis = posterior._likelihood.observation.basis
    record.attributes |= {"computation": "reduced" if basis else "exact", "basis_size": basis}
    record.add("converged", (), posterior.converged)
    for name, value in posterior._fit.accuracy.items():
        record.add(name, (), value)


def _add_channels(record: Record, posterior: Posterior, qualifies: Array) -> None:
    readings, length = posterior.readings, record.units.length
    channels, before = readings.channels, posterior._prior_response
    flagged = posterior.checks.flags != ""
    by_channel = {
        "channel_sensor": channels.sensor,
        "channel_component": channels.component,
        "channel_quantity": readings.quantity,
        "channel_role": np.select([readings.used, flagged, qualifies], ["used", "left out", "held out"], "excluded"),
        "channel_noise_std": posterior.noise_std,
        "reading_mean": readings.mean,
        "reading_count": readings.counts,
        "response_mean": posterior.response.mean,
        "response_std": posterior.response.std,
        "expected_reading_std": posterior._mean_reading_std,
        "prior_response_mean": before.mean,
        "prior_response_std": before.std,
    }
    for name, values in by_channel.items():
        record.add(name, ("channel",), values)
    record.add("channel_position", ("channel", "axis"), channels.position, length)
    record.add("channel_direction", ("channel", "axis"), channels.direction)
    record.add("reading", ("reading",), readings.labels)
    record.add("load_factor", ("reading",), readings.loads)
    record.add("readings", ("reading", "channel"), readings.values)
    if (dropped := readings.dropped) is not None:
        record.add("outside_sensor", ("outside_channel",), dropped.sensor)
        record.add("outside_component", ("outside_channel",), dropped.component)
        record.add("outside_position", ("outside_channel", "axis"), dropped.position, length)
