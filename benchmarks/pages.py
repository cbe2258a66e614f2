"""The size of a report, and how long its interactive view takes in Chromium without a graphics card."""

import shutil
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd
import yaml
from common import Result, watched
from playwright.sync_api import sync_playwright

FLAGS = "--enable-unsafe-swiftshader --disable-quic --disable-background-networking --disable-component-update"


def page_costs(report: Path) -> Iterator[Result]:
    yield Result("The report", report.stat().st_size / 1e6, unit="MB", target="under 25")
    if (chromium := shutil.which("chromium") or shutil.which("chromium-browser")) is None:
        return
    with sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=chromium, args=FLAGS.split()).new_page()
        steps = {
            "Opening it, until the view is drawn": lambda: page.goto(report.as_uri(), timeout=0),
            "Switching to another field": lambda: page.select_option("#viewer-field", index=1, timeout=0),
        }
        for title, step in steps.items():
            start = time.perf_counter()
            step()
            page.wait_for_selector("#viewer-plot[aria-busy=false]", timeout=600_000)
            yield Result(title, time.perf_counter() - start, target="seconds")


def large_sheet() -> Iterator[Result]:
    """300,000 DOFs in 2D, where every node is in sight."""
    case = {
        "units": {"length": "mm", "force": "N"},
        "mesh": {"shape": "rectangle", "size": [600, 250], "divisions": [300, 125], "cell": "triangle6"},
        "analysis": "plane_stress",
        "thickness": 10,
        "parameters": {"E": {"lognormal": {"mean": 200_000, "std": 10_000}}, "nu": 0.3},
        "supports": [{"at": "left", "ux": 0, "uy": 0}],
        "loads": [{"at": "right", "traction": [100, 0]}],
        "models": {"steel": {"material": "linear_elastic"}},
        "datasets": {"test": {"readings": "gauges.csv", "noise_std": 5e-6}},
    }
    with tempfile.TemporaryDirectory() as name:
        pd.DataFrame({"x": np.linspace(300, 550, 6), "y": 125, "exx": 5e-4}).to_csv(
            Path(name, "gauges.csv"), index=False
        )
        Path(name, "case.yaml").write_text(yaml.safe_dump(case))
        command = [sys.executable, "-m", "statfem", "run", Path(name, "case.yaml"), "--out", name, "--cores", 2]
        yield Result("From case to report", watched(command)[0])
        yield from page_costs(Path(name, "case/report.html"))
