"""The report in a real browser, used as a reader would, with names that try to be markup and formulas."""

import hashlib
import re
import shutil
from contextlib import contextmanager

import numpy as np
import pandas as pd
import pytest
from helpers import command, write_case
from playwright.sync_api import sync_playwright
from structures import BAR, CLAMP, IY, E
from test_maps import cantilever

import statfem
from statfem.report.page.viewer import Shown, viewer_data
from statfem.report.scene import Scene

MARKUP, FORMULA = "</script><img src=x onerror=alert(1)><b>%{x}", "=1+1"
QUIETLY = "--disable-quic --no-first-run --disable-background-networking --disable-component-update --disable-sync"


@pytest.fixture(scope="module")
def browser():
    chromium = shutil.which("chromium") or shutil.which("chromium-browser") or pytest.skip("needs Chromium")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(
            executable_path=chromium, args=[*QUIETLY.split(), "--enable-unsafe-swiftshader"]
        )


class Reader:
    def __init__(self, page):
        self.page = page

    def settle(self):
        self.page.wait_for_selector("#viewer-plot[aria-busy=false]")
        # After each drawing, Plotly holds its camera for half a second, and then eases it to where it was sent.
        camera = "document.getElementById('viewer-plot')._fullLayout.scene._scene.camera"
        self.page.wait_for_function(f"() => {camera}.view.lastT() < performance.now()")
        self.page.wait_for_timeout(100)
        self.page.evaluate("new Promise(done => requestAnimationFrame(() => requestAnimationFrame(done)))")

    def choose(self, name, label):
        self.page.select_option(f"#viewer-{name}", label=label)
        self.settle()

    def pixel(self, trace, index):
        """Where a point of a trace is on the screen."""
        self.page.locator("#viewer-plot").evaluate("plot => plot.scrollIntoView()")
        self.settle()
        return self.page.evaluate(
            """([trace, index]) => {
                const plot = document.getElementById("viewer-plot"), box = plot.getBoundingClientRect();
                const scene = plot._fullLayout.scene._scene, { model, view, projection } = scene.glplot.cameraParams;
                let at = [..."xyz"].map((axis, i) => plot.data.at(trace)[axis][index] * scene.dataScale[i]).concat(1);
                for (const matrix of [model, view, projection])
                    at = at.map((_, row) => at.reduce((sum, each, column) => sum + matrix[4 * column + row] * each, 0));
                return [box.x + box.width * (1 + at[0] / at[3]) / 2, box.y + box.height * (1 - at[1] / at[3]) / 2];
            }""",
            [trace, index],
        )

    def point(self, at, expected):
        self.page.mouse.move(at[0] + 1, at[1] + 1)
        self.page.mouse.move(*at)
        return self.page.locator("#viewer-readout", has_text=expected).inner_text()

    def picture(self):
        self.page.mouse.move(0, 0)
        self.settle()
        return self.page.locator("#viewer-plot").screenshot()


@contextmanager
def opened(browser, report, folder, width=1100):
    """It is alone in its folder, and must ask for nothing else and raise no error."""
    folder.mkdir()
    page, faults = browser.new_page(viewport={"width": width, "height": 900}), []
    page.set_default_timeout(60_000)
    page.on("console", lambda message: message.type == "error" and faults.append(message.text))
    page.on("request", lambda request: request.url.endswith("report.html") or faults.append(request.url))
    for event in ("pageerror", "dialog"):
        page.on(event, lambda fault: faults.append(fault))
    page.goto((folder / shutil.copy(report, folder)).as_uri())
    reader = Reader(page)
    reader.settle()
    yield reader
    page.close()
    assert faults == []


def numbers(text):
    return [float(each.replace(",", "")) for each in re.findall(r"(?<![\w.])-?\d[\d,]*(?:\.\d+)?(?![\d%])", text)]


@pytest.mark.slow
def test_the_page_of_a_sheet(browser, tmp_path):
    x = np.linspace(0.5, 4, 12)
    table = pd.DataFrame({"sensor": [*range(10), FORMULA, MARKUP], "x": x, "y": 1, "ux": x / 190})
    table.ux += np.random.default_rng(0).normal(0, 1e-4, 12)
    table.loc[11, "ux"] *= -1
    table.to_csv(tmp_path / "test.csv", index=False)
    soft = {"material": "linear_elastic", "parameters": {"E": 150}}
    case = write_case(
        tmp_path,
        name="&lt;b&gt; $x$",
        title=MARKUP,
        models={"steel": {"material": "linear_elastic"}, "soft": soft},
        inference={"robust": True},
        limits=[{"von_mises": 0.9}, {"ux": 0.03, "at": "right"}],
    )
    command("run", case, "--out", tmp_path / "out", "--cores", 2, "reports", "tables")
    results = tmp_path / "out" / case.stem
    sensors = pd.read_csv(results / "tables/sensors.csv", keep_default_na=False)
    assert f"'{FORMULA}" in set(sensors.sensor)
    assert sensors[sensors.flag != ""][["sensor", "role", "flag"]].values[0].tolist() == [
        MARKUP,
        "left out",
        "wrong sign",
    ]

    for width in (360, 1100):
        with opened(browser, results / "report.html", tmp_path / str(width), width) as reader:
            page = reader.page
            page.evaluate("document.querySelectorAll('details').forEach(each => each.open = true)")
            assert page.evaluate("document.documentElement.scrollWidth - document.documentElement.clientWidth") == 0
            assert page.evaluate("[...document.images].map(each => each.naturalWidth > 0)") == [True] * 9
            assert page.evaluate("[...document.links].every(each => document.querySelector(each.hash))")
            assert reader.point(reader.pixel(2, 11), "Sensor").startswith(f"Sensor {MARKUP}, ux: mean reading -0.02")
            text = page.inner_text("body")

    in_order = [
        MARKUP,
        f"{MARKUP} ux (wrong sign)",
        "prefer the model steel",
        "Exceeded Von Mises stress at most 0.9 MPa",
        "von Mises stress exceeds 0.9 MPa is over 99.9%",
        "|ux| in 'right' exceeds 0.03 mm is under 0.1%",
        "How far this can be trusted",
        "Likely errors of the model",
        "The peak displacement is 0.021",
        "The thickness is 2 mm",
        "E: lognormal, 200 ± 20 MPa",
        "'left', 3 nodes\tux: 0 mm",
        "traction: (1; 0) MPa",
        *(f"{path.name}\t{hashlib.sha256(path.read_bytes()).hexdigest()}" for path in (case, tmp_path / "test.csv")),
    ]
    rest = text
    for words in in_order:
        _, found, rest = rest.partition(words)
        assert found, words
    reaction = re.search(r"left\tfx\t\S+ N\t(\S+) to (\S+) N", text)
    assert float(reaction[1]) < -2 < float(reaction[2])
    # The stress is 1 everywhere. Any error of the model raises it somewhere.
    peak = re.search(r"peak von Mises stress is (([\d.]+) MPa .*? mm)", text)
    assert 1 <= float(peak[2]) < 1.1
    modulus = re.search(r"E is ([\d.]+) MPa \(95% interval (.*?)\)", text)
    assert 180 < float(modulus[1]) < 200 and f"\t{modulus[1]} MPa\t{modulus[2]}\tyes" in text

    with opened(browser, results / "report.html", tmp_path / "used") as reader:
        page = reader.page
        assert page.inner_text("#viewer-readout") == f"Peak: {peak[1]}"
        assert page.inner_text("#viewer-ticks").endswith(f"{peak[2]} MPa")
        posterior = statfem.read_posterior(results / "fits/test/steel/posterior.nc")
        vertex = posterior.surface.skin.nearest([2, 0.5])
        expected = posterior.predict([[2, 0.5]], stress=True)
        said = numbers(reader.point(reader.pixel(0, vertex), "Von Mises stress at"))
        assert said == pytest.approx(
            [2, 0.5, *(expected[f"von_mises{end}"][0] for end in ("", "_lower", "_upper"))], rel=6e-3
        )
        reader.choose("field", "Displacement uy")
        said = numbers(reader.point(reader.pixel(0, vertex), "Displacement uy at"))[2:]
        std = expected["uy_std"][0]
        assert said == pytest.approx(expected["uy"][0] + std * np.array([0, -1.96, 1.96]), abs=0.2 * std)

        pictures = [reader.picture()]
        for step in (
            lambda: reader.choose("statistic", "Standard deviation"),
            lambda: page.fill("#viewer-deform", "4"),
            lambda: page.uncheck("#viewer-sensors"),
            lambda: page.click("#viewer-in"),
            lambda: reader.choose("view", "Dataset test, model soft"),
        ):
            step()
            pictures.append(reader.picture())
        assert len(set(pictures)) == len(pictures)
        assert page.inner_text("#viewer-factor") in ("×30", "×40")

        page.emulate_media(media="print")
        assert not page.is_visible("#viewer") and page.locator("img:visible").count() == 7  # of both models
        assert 3 < len(re.findall(rb"/Type\s*/Page\b", page.pdf(format="A4"))) < 14


@pytest.mark.slow
def test_a_solid_with_a_shell_and_a_beam_turns(browser, tmp_path):
    """Three cantilevers, without readings. The beam's stress at its middle is F L / 2 W."""
    box = statfem.generate_mesh("box", size=[400, 60, 60], divisions=[4, 1, 1], cell="hexahedron")
    plate = np.array([[x, 0, z] for x in (0, 200, 400) for z in (150, 250)])
    points = np.vstack([box.points, plate, [[0, 0, 350], [400, 0, 350]]])
    first = len(box.points)
    quads, line = first + np.array([[0, 2, 3, 1], [2, 4, 5, 3]]), [[first + 6, first + 7]]
    rows = ["*NODE", *(f"{number}, {x}, {y}, {z}" for number, (x, y, z) in enumerate(points, 1))]
    numbered = iter(range(1, 99))
    for kind, name, cells in (("C3D8", "block", box.blocks[0].nodes), ("S4", "plate", quads), ("B31", "rod", line)):
        rows += [f"*ELEMENT, TYPE={kind}, ELSET={name}"]
        rows += [", ".join(map(str, [next(numbered), *np.add(each, 1)])) for each in cells]
    (tmp_path / "mesh.inp").write_text("\n".join(rows) + "\n")
    case = write_case(
        tmp_path,
        mesh={"file": "mesh.inp"},
        analysis="solid",
        parameters={"E": {"lognormal": {"mean": E, "std": 0.1 * E}}, "nu": 0.3},
        sections=[{"at": "plate", "shell": {"thickness": 5}}, {"at": "rod", "beam": BAR}],
        supports=[{"at": {"x": 0, "z": [0, 60]}, "ux": 0, "uy": 0, "uz": 0}, {"at": {"x": 0, "z": [100, 400]}} | CLAMP],
        loads=[{"at": {"x": 400, "z": z}, "force": [0, 0, -500]} for z in (60, 250, 350)],
        **dict.fromkeys(("thickness", "datasets")),
    )
    command("run", case, "--out", tmp_path / "out", "--cores", 2, "reports")
    with opened(browser, tmp_path / "out/case/report.html", tmp_path / "alone") as reader:
        page = reader.page
        assert "rectangle, height: 50 mm, width: 20 mm" in page.inner_text("body")
        assert numbers(reader.point(reader.pixel(2, 6), "(200")) == pytest.approx(
            [200, 0, 350, 500 * 200 * 25 / IY], rel=0.01
        )
        before, start = reader.picture(), reader.pixel(2, 6)
        page.mouse.move(*start)
        page.mouse.down()
        page.mouse.move(start[0] + 40, start[1] + 10, steps=4)
        page.mouse.up()
        turned = reader.picture()
        page.mouse.move(*start)
        page.mouse.wheel(0, -200)
        page.wait_for_timeout(300)
        assert len({before, turned, reader.picture()}) == 3
        moved = reader.pixel(2, 0)
        page.fill("#viewer-deform", "1")  # which keeps the view
        reader.settle()
        assert reader.pixel(2, 0) == pytest.approx(moved, abs=3)
        page.fill("#viewer-deform", "0")
        page.click("#viewer-reset")
        reader.settle()
        assert reader.pixel(2, 6) == pytest.approx(start, abs=1)


def test_results_beyond_the_budget_are_named_and_shared_arrays_held_once():
    shown = [Shown(str(each), Scene.of(cantilever(each).record())) for each in (1.0, 3.0)]
    one, both = viewer_data(shown, budget=0), viewer_data(shown)
    assert ([each["title"] for each in one["views"]], one["left_out"], both["left_out"]) == (["1.0"], ["3.0"], [])
    assert one["arrays"] == both["arrays"][: len(one["arrays"])] != both["arrays"]
    assert both["views"][0]["arrays"]["points"] == both["views"][1]["arrays"]["points"]
