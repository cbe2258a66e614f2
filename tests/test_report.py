"""The report in a real browser, with names that try to be markup and formulas."""

import html
import json
import os
import re
import shutil
import subprocess

import numpy as np
import pandas as pd
import pytest
from helpers import command, write_case

from statfem.report.wording import interval, number, percent

MARKUP, FORMULA = "<img src=x onerror=alert(1)>", "=1+1"
# The page allows no script of its own, so one around it does the measuring.
PROBE = """<iframe src="report.html" style="width: {width}px; border: 0" onload="
    const page = this.contentDocument;
    page.querySelectorAll('details').forEach(each => each.open = true);
    document.body.textContent = JSON.stringify({{
        overflow: page.documentElement.scrollWidth - page.documentElement.clientWidth,
        images: [...page.images].map(each => [each.src.slice(0, 15), each.naturalWidth > 0]),
        headings: [...page.querySelectorAll('h2')].map(each => each.id),
        links: [...page.links].map(each => each.hash && !!page.querySelector(each.hash)),
        text: page.body.innerText,
    }})"></iframe>"""


def test_numbers_keep_the_digits_that_matter():
    assert [number(each) for each in (66149.0, 0.00123456, 0.0, -2.5e-7, np.nan)] == [
        "66,100",
        "0.00123",
        "0",
        "-2.50e-07",
        "–",
    ]
    assert (
        interval({"value": 1.23456, "lower": 1.2331, "upper": 1.2362}, "mm")
        == "1.2346 mm (95% interval 1.2331 to 1.2362)"
    )
    assert [percent(each) for each in (0, 0.004, 0.5, 1)] == ["under 0.1%", "0.4%", "50%", "over 99.9%"]


@pytest.mark.slow
def test_the_page_in_chromium(tmp_path):
    chromium = shutil.which("chromium") or shutil.which("chromium-browser") or pytest.skip("needs Chromium")
    x = np.linspace(0.5, 4, 12)
    table = pd.DataFrame({"sensor": [*range(10), FORMULA, MARKUP], "x": x, "y": 1, "ux": x / 190})
    table.ux += np.random.default_rng(0).normal(0, 1e-4, 12)
    table.loc[11, "ux"] *= -1
    table.to_csv(tmp_path / "test.csv", index=False)
    case = write_case(
        tmp_path,
        name="&lt;b&gt; $x$",
        models={
            "steel": {"material": "linear_elastic"},
            "soft": {"material": "linear_elastic", "parameters": {"E": 150}},
        },
        inference={"robust": True},
        limits=[{"von_mises": 0.9}, {"ux": 0.03, "at": "right"}],
    )
    command("run", case, "--out", tmp_path / "out", "--cores", 2, "reports", "tables")
    sensors = pd.read_csv(tmp_path / "out" / case.stem / "tables/sensors.csv", keep_default_na=False)
    assert f"'{FORMULA}" in set(sensors.sensor)
    assert sensors[sensors.flag != ""][["sensor", "role", "flag"]].values[0].tolist() == [
        MARKUP,
        "left out",
        "wrong sign",
    ]

    alone = tmp_path / "alone"
    alone.mkdir()
    shutil.copy(tmp_path / "out" / case.stem / "report.html", alone)
    flags = "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking"
    flags += " --disable-component-update --disable-sync --allow-file-access-from-files --dump-dom"
    flags += " --no-sandbox" * (os.geteuid() == 0)
    for width in (1280, 360):
        (alone / "probe.html").write_text(PROBE.format(width=width))
        browser = [
            chromium,
            *flags.split(),
            f"--user-data-dir={tmp_path / str(width)}",
            (alone / "probe.html").as_uri(),
        ]
        dom = subprocess.run(browser, capture_output=True, text=True, check=True, timeout=120).stdout
        seen = json.loads(html.unescape(re.search(r"<body>(\{.*\})", dom, re.DOTALL)[1]))
        assert seen["overflow"] == 0
        assert seen["images"] == [["data:image/png;", True]] * 9
        assert seen["headings"] == ["findings", "setup", "maps", "forces", "readings", "checks", "settings"]
        assert all(seen["links"])
        findings = seen["text"].split("The mesh has")[0]
        for words in (
            case.stem,
            "prefer the model steel",
            "The peak displacement is 0.021",
            "von Mises stress exceeds 0.9 MPa is over 99.9%",
            "|ux| in 'right' exceeds 0.03 mm is under 0.1%",
            f"{MARKUP} ux (wrong sign)",
        ):
            assert words in findings
        reaction = re.search(r"left\tfx\t(\S+)\t(\S+)\t(\S+)\tN", seen["text"])
        assert float(reaction[2]) < -2 < float(reaction[3])
        # The stress is 1 everywhere. Any error of the model raises it somewhere.
        assert 1 <= float(re.search(r"peak von Mises stress is ([\d.]+) MPa", findings)[1]) < 1.1
        assert 180 < float(re.search(r"E is ([\d.]+) MPa", findings)[1]) < 200
