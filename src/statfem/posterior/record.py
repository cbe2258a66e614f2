"""What a posterior's file holds."""

import json
from dataclasses import asdict
from typing import TYPE_CHECKING

import numpy as np

from statfem.arrays import chunks
from statfem.fields.outputs import RESULTS
from statfem.files.record import Record
from statfem.files.singularities import add_singularities
from statfem.files.tables import columns_of
from statfem.mesh.geometry import RIGID_MOTIONS

if TYPE_CHECKING:
    from statfem.posterior.posterior import Posterior

_HEAT_MAP_SIZE = 200


def posterior_record(posterior: "Posterior") -> Record:
    record, fitted = Record.new("posterior", posterior.origin), posterior.fitted
    record.add_mesh(posterior.mesh)
    for add in (_add_predictor, _add_fields, _add_ensemble, _add_estimates, _add_channels, _add_balance, _add_history):
        add(record, posterior)
    posterior.surface.add_to(record)
    if max(posterior.prior.dofs.size, len(posterior.readings.used)) <= _HEAT_MAP_SIZE:
        record.add("displacement_covariance", ("dof", "other_dof"), fitted.update.joint(None)[1])
        record.add("response_covariance", ("used_channel", "other_used_channel"), fitted.response_covariance())
    record.add_table("check", columns_of([{"quantity": name} | row for name, row in posterior.checks.scores.items()]))
    record.add_table("peak", columns_of([each.row() for each in posterior.peaks]))
    record.add_table("stage", posterior.series or {})
    record.add_table("cause", columns_of(posterior.model_errors))
    record.add_table("share", columns_of(posterior.variance_shares))
    record.add_table(
        "doubt",
        {"grade": [each.grade for each in posterior.doubts], "withholds": [each.withholds for each in posterior.doubts]}
        if posterior.doubts
        else {},
    )
    record.attributes |= {
        "relinearisations": posterior.relinearisations,
        "finite_strain": int(posterior.traits.finite_strain),
    }
    record.attributes["model_error"] = _model_error(posterior)
    record.attributes |= {"notes": json.dumps(posterior.stages.notes), "warnings": json.dumps(posterior.warnings)}
    record.attributes["displacement_meaning"] = "rho * u + delta: the structure, without the measuring frame's motion"
    return record


def _add_history(record: Record, posterior: "Posterior") -> None:
    if (history := posterior.history) is not None:
        history.envelope.add_to(record)
        history.in_time.add_to(record)
        record.add_table("change", columns_of([history.change] if history.change else []))
        record.add_table("influence", history.influence_lines)
        record.attributes["shown_reading"] = history.shown
    elif posterior.highest_load[0] != 1:
        record.attributes |= dict(zip(("highest_load_factor", "highest_reading"), posterior.highest_load, strict=True))


def _model_error(posterior: "Posterior") -> str:
    """What the intervals allow for."""
    experiment = posterior.fitted.experiment
    if experiment.joint.errors:
        return "sources and mesh" if experiment.joint.has_mesh_error else "sources"
    return "discrepancy" if experiment.has_discrepancy else "none"


def _add_predictor(record: Record, posterior: "Posterior") -> None:
    predictor, length = posterior.predictor, record.units.length
    pairs = predictor.mesh.node_pairs
    output, variance = posterior.prior.outputs["displacement"], predictor.pair_covariance[pairs[:, 0] == pairs[:, 1]]
    record.add_output(output, predictor.mean, "_mean")
    record.add_output(output, np.sqrt(np.maximum(variance, 0)), "_std")
    record.add("discrepancy_mean", ("node", "component"), predictor.mean - posterior.fitted.mechanical, length)
    record.add("pair_nodes", ("pair", "end"), pairs.astype(np.int32))
    record.add("pair_covariance", ("pair", "component"), predictor.pair_covariance)
    record.add("reading_variance", (), predictor.reading_variance)
    if len(predictor.frame_mean):
        record.add("motion", ("motion",), RIGID_MOTIONS[predictor.mesh.dimension])
        record.add("frame_mean", ("motion",), predictor.frame_mean)
        record.add("frame_covariance", ("motion", "other_motion"), predictor.frame_covariance)
        record.add("displacement_frame_covariance", ("node", "component", "motion"), predictor.with_frame)


def _add_fields(record: Record, posterior: "Posterior") -> None:
    """The mean of each output, but for those that have summaries of their own."""
    prior, modes = posterior.prior, posterior.fitted.update.modes
    for name in prior.fields:
        output = prior.outputs[name]
        if name in RESULTS and (resultant := posterior.resultant(name)) is not None:
            for key, values in asdict(resultant.summary).items():
                record.add_output(output, values, f"_{key}")
        if name == "displacement" or output.scale != "size" or output.follows:
            continue
        record.add_output(output, posterior.mean_of(name), "_mean")
        if output.keeps_std:
            field = posterior.fitted.field(name)
            parts = [field[part].given(modes).std for part in chunks(len(field.mean), field.chunk)]
            record.add_output(output, np.concatenate(parts), "_std")
    summaries = {"von_mises": posterior.von_mises} if "stress" in prior.fields else {}
    summaries |= {"E": posterior.modulus} if "log_E" in prior.fields else {}
    for name, summary in summaries.items():
        for key, values in asdict(summary).items():
            record.add(f"{name}_{key}", ("cell",), values, record.units.stress)


def _add_ensemble(record: Record, posterior: "Posterior") -> None:
    ensemble = posterior.compact
    add_singularities(record, ensemble.singularities)
    record.add("part", ("cell",), ensemble.recovery.parts)
    record.add("ensemble_draws", ("draw", "ensemble_mode"), ensemble.draws.astype(np.float32))
    for name, field in ensemble.fields.items():
        dimensions = (f"ensemble_{name}_place", f"ensemble_{name}_component")
        record.add(f"ensemble_{name}_mean", dimensions, field.mean)
        record.add(
            f"ensemble_{name}_factor", ("ensemble_mode", *dimensions), field.factor.astype(np.float32, copy=False)
        )


def _add_balance(record: Record, posterior: "Posterior") -> None:
    prior, units = posterior.prior, record.units
    means = {name: record[f"{name}_mean"] for name in prior.fields if f"{name}_mean" in record}
    # Another solver's material and loads are not known, nor are those of a bare file.
    if prior.mechanics is None or (balance := prior.mechanics.balance(record["displacement_mean"], means)) is None:
        record.add("equilibrium_residual", (), np.nan)
        return
    record.add("pushforward_stress", ("cell", "stress_component"), balance.pushforward_stress, units.stress)
    record.add("pushforward_imbalance", ("node", "component"), balance.pushforward_imbalance, units.force)
    record.add("pushforward_residual", (), balance.pushforward_residual)
    record.add("joint_residual", (), balance.joint_residual)
    joint = posterior.fitted.method.joint
    record.add("equilibrium_residual", (), balance.joint_residual if joint else balance.pushforward_residual)


def _add_estimates(record: Record, posterior: "Posterior") -> None:
    groups = {
        "hyperparameter": posterior.hyperparameters,
        "scale": posterior.scales,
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
    computation = posterior.fitted.computation
    record.attributes |= {"computation": computation.name, "basis_size": computation.basis_size}
    record.add("converged", (), posterior.converged)
    for name, value in posterior.fitted.fit.accuracy.items():
        record.add(name, (), value)


def _add_channels(record: Record, posterior: "Posterior") -> None:
    readings, length = posterior.readings, record.units.length
    channels, before = readings.channels, posterior.fitted.prior_response
    flagged = posterior.checks.flags != ""
    excluded = np.zeros(len(flagged), dtype=bool) if readings.excluded is None else readings.excluded
    by_channel = {
        "channel_sensor": channels.sensor,
        "channel_component": channels.component,
        "channel_quantity": readings.quantity,
        "channel_role": np.select([readings.used, flagged, excluded], ["used", "left out", "excluded"], "held out"),
        "channel_noise_std": posterior.noise_std,
        "reading_mean": readings.mean,
        "reading_count": readings.counts,
        "response_mean": posterior.response.mean,
        "response_std": posterior.response.std,
        "expected_reading_std": posterior.fitted.mean_reading_std,
        "prior_response_mean": before.mean,
        "prior_response_std": before.std,
        "channel_flag": posterior.checks.flags,
        "left_out_mean": posterior.fitted.left_out.mean,
        "left_out_std": posterior.fitted.left_out.std,
    }
    for name, values in by_channel.items():
        record.add(name, ("channel",), values)
    record.add("channel_position", ("channel", "axis"), channels.position, length)
    record.add("channel_direction", ("channel", "axis"), channels.direction)
    record.add("reading", ("reading",), readings.labels)
    record.add("load_factor", ("reading",), readings.factors)
    record.add("readings", ("reading", "channel"), readings.values)
    if (dropped := readings.dropped) is not None:
        record.add("outside_sensor", ("outside_channel",), dropped.sensor)
        record.add("outside_component", ("outside_channel",), dropped.component)
        record.add("outside_position", ("outside_channel", "axis"), dropped.position, length)
