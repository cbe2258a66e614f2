"""The tables of one posterior."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from statfem.files.figures import force_figures
from statfem.files.record import Record
from statfem.posterior.checks.doubt import SERIOUS
from statfem.posterior.tables import comparison_rows, doubts_of, estimates
from statfem.posterior.wording import point
from statfem.prior.expansion import Expansion
from statfem.report.dimensions import estimate_unit, parameter_units
from statfem.report.findings.forces import load_caveat
from statfem.report.forces import reaction_rows, undrawn_forces
from statfem.report.page.tables import Table
from statfem.report.scene import Scene
from statfem.report.wording import QUANTITIES, ends, measured, percent, prior_interval, with_unit

_SHARES = ("mechanics", "discrepancy", "frame", "unexplained")


@dataclass(frozen=True, eq=False)
class Fit:
    record: Record
    prior: Record

    @property
    def dataset(self) -> str:
        return str(self.record.attributes["dataset"])

    @property
    def model(self) -> str:
        return str(self.record.attributes["model"])

    @property
    def title(self) -> str:
        return f"Dataset {self.dataset}, model {self.model}"

    @cached_property
    def scene(self) -> Scene:
        return Scene.of(self.record)

    @property
    def alarm(self) -> str:
        """It stands before everything that a serious warning affects."""
        serious = [each for each in doubts_of(self.record) if each.grade == SERIOUS]
        if not serious:
            return ""
        only_stress = all(each.withholds == "stress" for each in serious)
        return f"Do not rely on {'the stress and the forces' if only_stress else 'these results'}. {serious[0].text}"

    @property
    def load(self) -> str:
        """That of the maps."""
        surface = self.scene.surface
        if surface.load_factor != 1:
            return f"The maps are for the largest load factor, {surface.load_factor:.4g}."
        return f"The maps are for reading {surface.reading}." if surface.reading else ""

    @property
    def parameters(self) -> Table:
        """Each prior beside its posterior."""
        stored = self.prior.attributes.get("expansion")
        priors = Expansion.from_json(stored).distributions if stored else {}
        units, rows = parameter_units(self.record.settings, self.record.units), []
        for row in (each for each in estimates(self.record) if each["group"] == "parameter"):
            name, unit = row["name"], units.get(row["name"], "")
            before = _spread(prior_interval(priors[name]), unit) if name in priors else ["–", "–"]
            rows.append([name, *before, *_spread(row, unit), "yes" if row["status"] == "fitted" else "little"])
        return Table(["Parameter", "Prior median", "95% interval", "Posterior median", "95% interval", "Learnt"], rows)

    @property
    def hyperparameters(self) -> Table:
        rows = []
        for row in estimates(self.record):
            if row["group"] != "parameter" and row["status"] != "unused" and row["upper"] != 0:
                scale, unit = estimate_unit(self.record, row["name"], row["group"])
                shown = {key: scale * row[key] for key in ("value", "lower", "upper")}
                rows.append([row["name"], row["group"], row["status"], *_spread(shown, unit)])
        return Table(["Name", "Kind", "Status", "Value", "95% interval"], rows, 3)

    @property
    def sensors(self) -> Table:
        """Those in use come first."""
        record = self.record
        order = np.argsort(np.isin(record["channel_role"], ["held out", "excluded"]), kind="stable")
        headers = ["Sensor", "Reads", "Position", "Role", self.reading_title.capitalize(), "Noise"]
        return Table.of_first(headers, (self._sensor(each) for each in order), len(order), 4)

    @property
    def reading_title(self) -> str:
        """What a channel's one value is."""
        if "history_reading" in self.record:
            return "pooled value"
        return "mean reading" + " per unit load factor" * bool((self.record["load_factor"] != 1).any())

    def _sensor(self, row: int) -> list[str]:
        record = self.record
        reads, direction = str(record["channel_component"][row]), record["channel_direction"][row]
        if not reads.endswith(("x", "y", "z")) and direction.any():
            reads += f" along {point(direction.round(3), '')}"
        return [
            str(record["channel_sensor"][row]),
            reads,
            point(record["channel_position"][row], record.units.length),
            str(record["channel_role"][row]),
            self.reading("reading_mean", row),
            self.reading("channel_noise_std", row, 2),
        ]

    def reading(self, name: str, row: int, digits: int = 4) -> str:
        record = self.record
        return measured(record.units, record["channel_quantity"][row], record[name][row], digits)

    @property
    def flags(self) -> Table:
        """The worst first."""
        record = self.record
        rows = np.flatnonzero(record["channel_flag"] != "")
        scores = np.abs(record["reading_mean"] - record["left_out_mean"])[rows] / record["left_out_std"][rows]
        texts = [record[f"channel_{name}"] for name in ("sensor", "component", "flag", "role")]
        listed = (
            [*(str(each[row]) for each in texts), self.reading("reading_mean", row), self.reading("left_out_mean", row)]
            for row in rows[np.argsort(-scores)]
        )
        return Table.of_first(
            ["Sensor", "Reads", "Reason", "Role", self.reading_title.capitalize(), "Expected"], listed, len(rows), 4
        )

    @property
    def checks(self) -> Table:
        rows = [
            [
                row["quantity"],
                *(f"{row[key]:,.0f}" for key in ("channels", "flagged")),
                *(
                    text
                    for of in ("", "prior_")
                    for text in (
                        measured(self.record.units, row["quantity"], row[f"{of}error"]),
                        f"{row[f'{of}coverage']:.0%}",
                    )
                ),
            ]
            for row in self.record.rows("check")
        ]
        return Table(
            ["Quantity", "Channels", "Flagged", "Error", "Coverage", "Prior's error", "Prior's coverage"], rows
        )

    @property
    def signal(self) -> Table:
        rows = [
            [row["quantity"], *(percent(row[f"{each}_share"]) if row[f"{each}_share"] else "none" for each in _SHARES)]
            for row in self.record.rows("check")
        ]
        return Table(["Quantity", "Mechanics", "Model's error", "Frame motion", "Noise"], rows)

    @property
    def causes(self) -> Table:
        """Bad readings give a bad diagnosis, which is left out."""
        causes = [] if any(each.withholds == "all" for each in doubts_of(self.record)) else self.record.rows("cause")
        rows = (
            [_source(row), row["description"] if row["probability"] >= 0.01 else "", percent(row["probability"])]
            for row in causes
        )
        return Table.of_first(["Source", "If so", "Probability"], rows, len(causes), 2)

    @property
    def shares(self) -> Table:
        rows = [
            [_owing(row), _source(row), percent(row["before"]), percent(row["after"])]
            for row in self.record.rows("share")
            if max(row["before"], row["after"]) > 0.05
        ]
        return Table.of_first(["Of", "Source", "Before", "After"], rows, len(rows), 2)

    @cached_property
    def reactions(self) -> Table:
        found, further = reaction_rows(self.record)
        rows = [
            [
                row["support"],
                row["component"],
                with_unit(row["value"], row["unit"]),
                with_unit(f"{row['lower']} to {row['upper']}", row["unit"]),
            ]
            for row in found
        ]
        return Table(["Support", "Component", "Value", "95% interval"], rows, 2, further)

    @property
    def force_figures(self) -> list[str]:
        has_forces = "beam_force_mean" in self.record or "shell_force_mean" in self.record
        return force_figures(self.record.texts("cell_forms")) if has_forces else []

    @property
    def force_notes(self) -> Iterator[str]:
        record = self.record
        if "shown_reading" in record.attributes:
            yield f"The forces are for reading {record.attributes['shown_reading']}."
        elif (record["load_factor"] != 1).any():
            yield "The forces are for the model's load, a load factor of one."
        if not record.attributes.get("model_error", "").startswith("sources"):
            yield "Their intervals take the case's supports, loads, material law and mesh as exact."
        yield from filter(None, [load_caveat(record)])
        if undrawn := undrawn_forces(record):
            yield f"Not drawn, since they are small or cannot be told from zero: {', '.join(undrawn)}."


def comparison_table(records: Sequence[Record]) -> Table:
    rows = [
        [row["dataset"], row["model"], f"{row['log_evidence']:,.1f}", percent(row["probability"])]
        for row in comparison_rows(records)
    ]
    return Table(["Dataset", "Model", "Log evidence", "Probability"], rows, 2)


def _spread(row: dict[str, Any], unit: str) -> list[str]:
    value, lower, upper = ends(row)
    return [with_unit(value, unit), with_unit(f"{lower} to {upper}", unit) if lower != upper else "–"]


def _source(row: dict[str, Any]) -> str:
    return str(row["source"].replace("_", " ") + (f" `{row['at']}`" if row["at"] else ""))


def _owing(share: dict[str, Any]) -> str:
    return f"{QUANTITIES.get(share['quantity'], share['quantity'])} {share['region']}".strip()
