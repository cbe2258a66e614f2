"""A known table, written in random ordinary forms, comes back as it was or is refused."""

import numpy as np
import pytest

import statfem

MESH = statfem.generate_mesh("rectangle", size=[5000, 100], divisions=2)
NAMES = ["G1", "Gauge 2", "D (left)", "lvdt_in", "S(3)", "#4", "Maß 5", "top, mid", "w_m", "P[6]", "mid span 7", "108"]
UNITS = {"mm": 1.0, "µm": 1e-3, "um": 1e-3, "cm": 10.0, "in": 25.4}
TITLES = ["Test 3, x direction", "Operator: A. N. Other", "# exported 2024-01-01 08:00", "", "Rate;10;Hz", "Run\t7"]
REMARKS = ["# reloaded, slowly", "// 1 2 3", "% see notes; page 4", ""]
TRIALS = 150


class Form:
    """One way to write a table."""

    def __init__(self, random):
        self.random = random
        self.separator = self.pick([",", ";", "\t", "|", " ", ", ", "  "])
        self.decimal = self.pick([".", ".", ","])
        self.quote_all = random.random() < 0.2
        self.unit_style = self.pick(["{} [{}]", "{} ({})", "{} / {}", "row", "row", "none"])
        self.number_style = self.pick([".4f", ".4f", ".3f", "g", ".6e", "+.5f"])

    def pick(self, options):
        return options[self.random.integers(len(options))]

    def some(self, options, most):
        return [self.pick(options) for _ in range(self.random.integers(most + 1))]

    def unit(self):
        return "mm" if self.unit_style == "none" else self.pick(list(UNITS))

    def header(self, name, unit):
        return self.unit_style.format(name, unit) if unit and "{" in self.unit_style else name

    def number(self, value):
        return format(value, self.number_style).replace(".", self.decimal)

    def line(self, cells):
        mark = self.separator.strip(" ") or " "
        return self.separator.join(
            f'"{c}"' if self.quote_all or mark in c or (mark == " " and not c) else c for c in cells
        )

    def write(self, path, names, units, rows):
        lines = [self.line(row) for row in rows]
        for remark in self.some(REMARKS, 2):
            lines.insert(self.random.integers(len(lines) + 1), remark)
        below = [self.line([unit or "" for unit in units])] if self.unit_style == "row" else []
        header = self.line([self.header(name, unit) for name, unit in zip(names, units, strict=True)])
        text = self.pick(["\n", "\r\n", "\r"]).join(
            [*self.some(TITLES, 3), header, *below, *lines, *self.some([""], 2)]
        )
        path.write_bytes(text.encode(self.pick(["utf-8", "utf-8-sig", "cp1252", "utf-16"])))


def known_values(random, shape):
    return (random.normal(size=shape) * 10.0 ** random.integers(-1, 3)).round(2)


def logger_trial(form, folder):
    random = form.random
    names = random.choice(NAMES, random.integers(1, 5), replace=False).tolist()
    units, values = [form.unit() for _ in names], known_values(random, (random.integers(1, 7), len(names)))
    time = form.pick([lambda n: form.number(n / 2), lambda n: f"2024-01-01 08:00:0{n}", lambda n: f"step {n}"])
    rows = [[time(n), *map(form.number, row), "top flange"] for n, row in enumerate(values)]
    rows += [[label, *map(form.number, values.mean(axis=0)), ""] for label in form.some(["Mean", "Std dev"], 2)]
    order = [0, *(1 + random.permutation(len(names) + 1))[: len(names) + 1]]
    headers, stated = [form.pick(["time", "Elapsed time"]), *names, "place of note"], ["s", *units, None]
    form.write(
        folder / "data.txt",
        *([each[i] for i in order] for each in (headers, stated)),
        [[r[i] for i in order] for r in rows],
    )
    whole = random.random() < 0.3
    sensors = [form.header(name, unit) if whole else name for name, unit in zip(names, units, strict=True)]
    listed = "".join(f'"{name}",uy,{number},1\n' for number, name in enumerate(sensors))
    (folder / "sensors.csv").write_text("sensor,kind,x,y\n" + listed, encoding="utf-8")
    readings = statfem.read_readings(folder / "data.txt", MESH, length_unit="mm", sensors=folder / "sensors.csv")
    return readings.values, values * [UNITS[unit] for unit in units]


def plain_trial(form, folder):
    random = form.random
    names = random.choice(NAMES, random.integers(1, 7), replace=False).tolist()
    unit, count = form.unit(), len(names)
    values = np.column_stack([random.integers(1, 400, (count, 2)) / 4, known_values(random, count)])
    rows = [[name, *map(form.number, row), "top flange"] for name, row in zip(names, values, strict=True)]
    headers, stated = ["sensor", "x", "y", "uy", "place of note"], [None, "mm", "mm", unit, None]
    order = random.permutation(5)
    form.write(
        folder / "data.txt",
        *([each[i] for i in order] for each in (headers, stated)),
        [[r[i] for i in order] for r in rows],
    )
    readings = statfem.read_readings(folder / "data.txt", MESH, length_unit="mm")
    assert readings.channels.sensor.tolist() == names
    return np.column_stack([readings.channels.position, readings.values[0]]), values * [1, 1, UNITS[unit]]


@pytest.mark.parametrize("trial", [logger_trial, plain_trial])
def test_a_table_comes_back_or_is_refused(tmp_path, trial):
    refusals = []
    for seed in range(TRIALS):
        try:
            found, known = trial(Form(np.random.default_rng(seed)), tmp_path)
        except statfem.InputError as error:
            refusals.append(f"{seed}: {error}")
        else:
            np.testing.assert_allclose(found, known, rtol=1e-12, err_msg=f"Seed {seed}")
    needless = [each for each in refusals if "Set `decimal`" not in each]  # 1,250 does have two readings
    assert len(refusals) <= 0.08 * TRIALS and len(needless) <= 0.01 * TRIALS, "\n".join(refusals)
