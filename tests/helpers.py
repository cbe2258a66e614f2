"""Structures and commands that several tests share."""

import os
import re
import shutil
import subprocess
import sys
from contextlib import suppress
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
import yaml

import statfem
from statfem.mesh.cells import CELLS

ROOT = Path(__file__).parents[1]
SOLID_CELLS = [name for name, cell in CELLS.items() if cell.dimension]
ANALYSIS = {1: "bar", 2: "plane_strain", 3: "solid"}
SYMMETRY = [{"at": "left", "ux": 0}, {"at": "bottom", "uy": 0}]
STEEL = {"E": {"lognormal": {"mean": 200, "std": 20}}, "nu": 0.25}
ISOTROPIC = ["linear_elastic", "st_venant_kirchhoff", "neo_hookean"]


def outside_file(name):
    """A file that belongs to others, and so is not in this repository."""
    path = Path(os.environ.get("STATFEM_TEST_FILES", ROOT.parent / "shared")) / name
    if not path.exists():
        pytest.skip(f"{name} belongs to others and is not here; STATFEM_TEST_FILES names its folder")
    return path


def unit_mesh(cell, divisions=2):
    dimension = CELLS[cell].dimension
    size = {"length": 1} if dimension == 1 else {"size": [1] * dimension}
    return statfem.generate_mesh(("bar", "rectangle", "box")[dimension - 1], divisions=divisions, cell=cell, **size)


def distorted(mesh, curved=True, amount=0.06):
    """The unit cube with its inside moved smoothly; quadratic cells become curved unless told not to."""
    bubble = np.prod(np.sin(np.pi * mesh.points), axis=1, keepdims=True)
    points = mesh.points + amount * bubble * np.cos(3 * mesh.points[:, ::-1] + np.arange(mesh.dimension))
    for block in () if curved else mesh.blocks:
        cell = block.cell
        points[block.nodes] = cell.linear.values(cell.nodes) @ points[block.nodes[:, : cell.corner_count]]
    return replace(mesh, points=points)


def plate_model(material="linear_elastic", mesh=None, traction=100, **keys):
    mesh = mesh or statfem.generate_mesh("plate_with_hole", length=4, radius=0.4, divisions=[8, 6])
    keys = {
        "analysis": "plane_strain",
        "supports": SYMMETRY,
        "loads": [{"at": "right", "traction": [traction, 0]}],
    } | keys
    return statfem.build_model(mesh, material=material, **keys)


def bar_model():
    mesh = statfem.generate_mesh("bar", length=100, divisions=49)
    return statfem.build_model(
        mesh, analysis="bar", area=20, supports=SYMMETRY[:1], loads=[{"at": "right", "force": [800]}]
    )


@cache
def plate_prior(material="linear_elastic", field=False):
    extra = {"field": {"relative_std": 0.15, "length": 1.5, "terms": 12}} if field else {}
    return statfem.build_prior(
        plate_model(material), STEEL | {"E": STEEL["E"] | extra}, **({"degree": 1} if field else {})
    )


def node_at(mesh, *point):
    distance = np.linalg.norm(mesh.points - point, axis=1)
    assert distance.min() < 1e-9
    return distance.argmin()


SMALL_CASE = {
    "units": {"length": "mm", "force": "N"},
    "mesh": {"shape": "rectangle", "size": [4, 1], "divisions": [4, 2]},
    "analysis": "plane_stress",
    "thickness": 2,
    "parameters": STEEL,
    "supports": SYMMETRY,
    "loads": [{"at": "right", "traction": [1, 0]}],
    "models": {"steel": {"material": "linear_elastic"}},
    "datasets": {"test": {"readings": "test.csv", "noise_std": 1e-4}},
}
SMALL_READINGS = "x,y,ux,uy\n1,1,0.0055,-0.00138\n2,0.5,0.011,-0.00069\n3,1,0.0165,-0.00137\n4,0,0.022,0\n"


def write_case(folder, name="case", **changes):
    """The small case, with some keys replaced, or removed if they are None."""
    folder.mkdir(parents=True, exist_ok=True)
    if not (folder / "test.csv").exists():
        (folder / "test.csv").write_text(SMALL_READINGS)
    content = {key: value for key, value in (SMALL_CASE | changes).items() if value is not None}
    path = folder / f"{name}.yaml"
    path.write_text(yaml.safe_dump(content, sort_keys=False, allow_unicode=True), encoding="utf-8")
    return path


def command(*arguments, fails=False, **options):
    """Run `statfem`. It must end as expected, and never with a traceback."""
    result = subprocess.run(
        [sys.executable, "-m", "statfem", *map(str, arguments)], capture_output=True, text=True, **options
    )
    output = result.stdout + result.stderr
    assert "Traceback" not in output, output
    assert (result.returncode != 0) == fails, output
    return result


def jobs_in(output):
    """How many jobs of each rule a run plans, without the targets that only collect files."""
    table = re.search(r"Job stats:\n(.*?)\ntotal", output, re.DOTALL)
    rows = re.findall(r"^(\w+) +(\d+)$", table[1], re.MULTILINE) if table else []
    return {
        rule: int(count)
        for rule, count in rows
        if rule not in ("all", "default", "fits", "priors", "tables", "figures")
    }


def assert_same_results(first, second):
    """Every stored array and table of two folders of results."""
    names = [
        sorted(path.relative_to(folder) for path in folder.rglob("*") if path.is_file() and path.suffix != ".previous")
        for folder in (first, second)
    ]
    assert names[0] == names[1], set(names[0]) ^ set(names[1])
    assert any(name.name == "posterior.nc" for name in names[0])
    for name in names[0]:
        if name.suffix == ".nc":
            xr.testing.assert_identical(xr.load_dataset(first / name), xr.load_dataset(second / name))
        elif name.suffix != ".log":
            assert (first / name).read_bytes() == (second / name).read_bytes(), name


def committed_copy(folder):
    """The working tree as a git repository of its own."""
    listed = subprocess.run(
        ["git", "ls-files", "-z", "-co", "--exclude-standard"], cwd=ROOT, capture_output=True, text=True, check=True
    )
    for name in filter(lambda name: (ROOT / name).is_file(), listed.stdout.split("\0")):
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        shutil.copy2(ROOT / name, folder / name)
    git = ["git", "-c", "user.name=test", "-c", "user.email=test@example.invalid"]
    for step in (["init", "--initial-branch=main"], ["add", "."], ["commit", "--message=copy"]):
        subprocess.run([*git, *step], cwd=folder, capture_output=True, check=True)
    return folder


def with_caches(clone):
    """Give a copy of the working tree the compiled code of this one. It is valid while the sources keep their times."""
    for cache_folder in (ROOT / "src").rglob("__pycache__"):
        with suppress(shutil.Error):  # another test's process may be replacing a file
            shutil.copytree(cache_folder, clone / cache_folder.relative_to(ROOT))
    return clone


def damage(content, random):
    """Cut the bytes short, or drop, repeat or overwrite a few."""
    start, length = random.integers(len(content)), random.integers(1, 12)
    middle = [b"", content[start : start + length] * 2, random.bytes(length), b"-9", b"1e99", b"\n", b"nan", b","][
        random.integers(8)
    ]
    return content[:start] + (b"" if random.random() < 0.15 else middle + content[start + length :])
