"""The words of the findings: numbers, units, verdicts and their order."""

import json
import re
from copy import deepcopy
from functools import cache

import numpy as np
import pytest
from helpers import STEEL, SYMMETRY
from structures import BAR, frame, problem_of

import statfem
from statfem.case.slices import structure_settings
from statfem.posterior.wording import point
from statfem.report.dimensions import parameter_units
from statfem.report.findings.dataset import dataset_findings
from statfem.report.findings.text import finding_lines
from statfem.report.wording import interval, number, percent
from statfem.text import printable

UNITS = {"length": "mm", "force": "N"}
SOME = {"lognormal": {"mean": 50, "std": 1}}


def test_numbers_keep_the_digits_that_matter():
    values = (66149.0, 0.00123456, 0.0, -2.5e-7, np.nan)
    assert [number(each) for each in values] == ["66,100", "0.00123", "0", "-2.50e-07", "–"]
    row = {"value": 1.23456, "lower": 1.2331, "upper": 1.2362}
    assert interval(row, "mm") == "1.2346 mm (95% interval 1.2331 to 1.2362 mm)"
    assert [percent(each) for each in (0, 0.004, 0.5, 1)] == ["under 0.1%", "0.4%", "50%", "over 99.9%"]
    assert printable("Maß \x1b[2J\n") == r"Maß \x1b[2J\n"


def test_each_parameter_has_the_unit_of_what_it_stands_for():
    keys = {
        "units": {"length": "m", "force": "kN"},
        "parameters": STEEL | dict.fromkeys(("wind", "soil", "both"), SOME) | {"heat": SOME | {"unit": "K"}},
        "supports": [{"at": "A", "ux": 0, "uy": SOME, "krz": "soil"}, {"at": "B", "kx": "both"}],
        "loads": [{"at": "B", "force": ["wind", SOME]}, {"at": "B", "moment": SOME}, {"body_force": [0, "both"]}],
        "regions": [{"E": SOME}],
    }
    keys["loads"].append({"temperature": "heat", "expansion": SOME})
    keys["parameters"].pop("E")
    problem = problem_of(
        **frame({"A": [0, 0], "B": [900, 0]}, {"beam": ["A", "B"]}, [{"beam": BAR | {"height": SOME}}], **keys)
    )
    units = parameter_units(structure_settings(problem.case, "m"), problem.case.units)
    assert {name: units[name] for name in problem.scalars.random} == {
        "wind": "kN",
        "soil": "kN m/rad",
        "both": "",
        "heat": "K",
        "regions[0].E": "kPa",
        "sections[0].beam.height": "m",
        "supports[0].uy": "m",
        "loads[0].force[1]": "kN",
        "loads[1].moment[0]": "kN m",
        "loads[3].expansion": "per degree",
    }


@cache
def record_of(scale=1.0):
    """The stress is 1 MPa, times `scale` in the readings."""
    mesh = {"shape": "rectangle", "size": [4, 1], "divisions": [4, 2]}
    keys = {"supports": SYMMETRY, "loads": [{"at": "right", "traction": ["pull", 0]}], "units": UNITS}
    parameters = STEEL | {"pull": {"normal": {"mean": 1, "std": 0.1}}}
    prior = problem_of(mesh, analysis="plane_stress", thickness=2, parameters=parameters, **keys).compute_prior()
    x = np.linspace(0.5, 4, 8)
    readings = statfem.make_readings(prior.mesh, {"x": x, "y": 1, "ux": scale * x / 200}, noise_std=1e-4)
    record = statfem.infer(prior, readings, limits=[{"von_mises": each} for each in (0.5, 1.05, 1.4, 50)]).record()
    record.attributes["dataset"] = "test"
    return record


def words(*records):
    return [each.word for each in dataset_findings(records).verdicts]


def test_a_verdict_follows_the_interval():
    assert words(record_of()) == ["Exceeded", "In doubt", "Holds, on assumptions", "Holds"]
    findings = dataset_findings([record_of()])
    assert findings.trust.grade == "sound"
    assert re.search(r"pull is [\d.]+ MPa \(95% interval [\d.]+ to [\d.]+ MPa\)", str(findings.statements))


def test_a_plausible_model_that_disagrees_puts_a_verdict_in_doubt():
    rival = deepcopy(record_of())
    rival.attributes["model"] = "other"
    rival["peak_probability"][-1] = 0.9
    for odds, last in ((1, "In doubt"), (10, "Holds")):
        rival.add("log_evidence", (), record_of()["log_evidence"] - odds)
        assert words(rival, record_of()) == ["Exceeded", "In doubt", "Holds, on assumptions", last]


def test_no_limit_holds_once_the_structure_has_changed():
    record = deepcopy(record_of())
    record.add_table("stage", {"flag": [0, 1], "label": ["a", "b"], "p_value": [0.5, 0.0], "baseline": [1, 0]})
    assert words(record) == ["Exceeded", "In doubt", "In doubt", "In doubt"]
    assert dataset_findings([record]).trust.grade == "serious"


@pytest.mark.parametrize("scale", [1000, -1000])
def test_a_warning_comes_before_the_verdicts_that_it_overturns(scale):
    findings = dataset_findings([record_of(scale)])
    lines = list(finding_lines(findings))
    assert lines[0].startswith("serious warning") and set(words(record_of(scale))) == {"No verdict"}
    assert not any("warning:" in each for each in lines[len(findings.doubts) :])
    assert findings.trust.summary.startswith("Do not rely on these results")


def test_a_rejected_models_warning_does_not_alarm():
    rejected = deepcopy(record_of(1000))
    rejected.attributes["model"] = "other"
    findings = dataset_findings([rejected, record_of()])
    assert {heading for heading, _ in findings.warnings} == {"minor warning"} and findings.trust.grade == "sound"
    assert findings.doubts[0].text.startswith("Model other, which the readings reject: ")


def test_a_plausible_models_serious_warning_counts_against_trust():
    rival = deepcopy(record_of(1000))
    rival.attributes["model"] = "other"
    rival.add("log_evidence", (), record_of()["log_evidence"] - 0.5)
    assert dataset_findings([rival, record_of()]).trust.grade == "serious"


def test_simulated_readings_are_called_that():
    record = deepcopy(record_of())
    record.attributes["settings"] = json.dumps(record.settings | {"dataset": {"synthetic": {}}})
    findings = dataset_findings([record])
    assert "simulated" in findings.doubts[0].text and findings.trust.grade == "caution"


def test_a_softer_material_is_no_soft_spot():
    record = deepcopy(record_of())
    record["part"][:4] = 1
    for key in ("mean", "lower", "upper"):
        record[f"E_{key}"][:4] /= 3
    assert "lowest" not in str(dataset_findings([record]).statements)
    record["E_mean"][-1] = record["E_upper"][-1] = 150
    assert "clearly below the median of 200 MPa in its part" in str(dataset_findings([record]).statements)


def test_a_position_far_from_the_origin_keeps_its_digits():
    assert point(np.array([512_345.25, 5_412_000.0, 312.5]), "m") == "(512345.25, 5412000, 312.5) m"
