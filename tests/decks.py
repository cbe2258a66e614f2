"""Write, import and solve decks, and read what CalculiX gives for them."""

import gzip
import re
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest

import statfem
from statfem.case.case import read_case
from statfem.case.from_deck.importing import CASE, import_deck
from statfem.case.models.build import build_problem
from statfem.mesh.members import in_space
from statfem.mesh.select import faces_at, nodes_at

CCX = shutil.which("ccx")
needs_ccx = pytest.mark.skipif(CCX is None, reason="CalculiX's ccx is not installed")


def solved(deck, folder, approximate=False):
    """The displacement by node number, and the imported deck."""
    imported = import_deck(deck, approximate)
    folder.mkdir(parents=True)
    for name, text in imported.files.items():
        (folder / name).write_text(text, encoding="utf-8")
    case = read_case(folder / CASE)
    displacement = build_problem(case, "deck").nominal()["displacement"]
    displacement = np.pad(displacement, ((0, 0), (0, 3 - case.mesh.dimension)))
    own = ~np.isin(case.mesh.node_ids, case.mesh.added_ids)
    return dict(zip(case.mesh.node_ids[own].tolist(), displacement[own], strict=True)), imported


def text_of(path):
    content = Path(path).read_bytes()
    return (gzip.decompress(content) if path.suffix == ".gz" else content).decode("latin-1")


def printed(text):
    """The displacements of a .dat file at its last time, by node number."""
    blocks = re.findall(r"displacements \(vx,vy,vz\) for set \S+ and time +(\S+)\n\n((?: +\d+ .*\n)+)", text)
    rows = [line.split() for time, block in blocks if time == blocks[-1][0] for line in block.splitlines()]
    return {int(row[0]): np.array([float(re.sub(r"(?<=\d)(?=[-+])", "e", x)) for x in row[1:4]]) for row in rows}


def filed(text):
    """The last displacements of a .frd file, by node number."""
    blocks = re.findall(r"^ -4  DISP .*?\n(.*?)^ -3", text, re.DOTALL | re.MULTILINE)
    rows = [line for block in blocks[-1:] for line in block.splitlines() if line.startswith(" -1")]
    return {int(row[3:13]): np.array([float(row[13 + 12 * k : 25 + 12 * k]) for k in range(3)]) for row in rows}


def by_calculix(text, folder):
    """Run the deck, with a last request for the displacement of every node in the global axes."""
    first, last = re.search(r"(?im)^\*STEP", text).start(), [*re.finditer(r"(?im)^\*END ?STEP", text)][-1].start()
    blocks = re.findall(r"(?ims)^\*NODE *(?:,[^\n]*)?\n(.*?)^\*(?!\*)", text.replace("\n*", "\n*X\n*"))
    nodes = "".join(f"{number}\n" for block in blocks for number in re.findall(r"(?m)^ *(\d+)", block))
    request = "*NODE PRINT, NSET=EVERYNODE, GLOBAL=YES, FREQUENCY=1\nU\n"
    steps = re.sub(r"(?im)^\*NODE ?PRINT.*\n[^*]*", "", text[first:last])
    folder.mkdir(parents=True)
    (folder / "job.inp").write_text(f"{text[:first]}*NSET, NSET=EVERYNODE\n{nodes}{steps}{request}{text[last:]}")
    run = subprocess.run([CCX, "job"], cwd=folder, capture_output=True, text=True, errors="replace", timeout=120)
    assert "*ERROR" not in run.stdout, run.stdout[-1500:]
    return printed((folder / "job.dat").read_text())


def difference(ours, theirs):
    """The largest, over the largest displacement."""
    common = sorted(ours.keys() & theirs.keys())
    first, second = np.array([ours[node] for node in common]), np.array([theirs[node] for node in common])
    return np.linalg.norm(first - second, axis=1).max() / np.linalg.norm(second, axis=1).max()


STEEL = "*MATERIAL, NAME=STEEL\n*ELASTIC\n200000, 0.25\n*DENSITY\n2e-3\n*EXPANSION\n1e-5\n"
SOLID = "*SOLID SECTION, ELSET=ALL, MATERIAL=STEEL\n"
_CELLS = {"C3D4": "tetra", "C3D6": "wedge", "C3D8": "hexahedron", "C3D10": "tetra10", "C3D20": "hexahedron20"}
_SHEETS = {"3": "triangle", "4": "quad", "6": "triangle6", "8": "quad8"}


def grid(kind, size, divisions):
    """A box or rectangle: its nodes by number, and its text. Each side is a node set, and of solids a surface too."""
    cell = _CELLS[kind.rstrip("RIH")] if len(size) == 3 else _SHEETS[kind.rstrip("R")[-1]]
    mesh = statfem.generate_mesh(("rectangle", "box")[len(size) - 2], size=size, divisions=divisions, cell=cell)
    lines = [
        "*NODE, NSET=ALL",
        *(f"{k}, {', '.join(f'{x:.12g}' for x in row)}" for k, row in enumerate(mesh.points, 1)),
    ]
    lines.append(f"*ELEMENT, TYPE={kind}, ELSET=ALL")
    for number, row in enumerate((mesh.blocks[0].nodes + 1).tolist(), 1):
        lines.append(",\n".join(", ".join(map(str, part)) for part in ([number, *row[:15]], row[15:]) if part))
    for name in mesh.set_names:
        lines += [f"*NSET, NSET={name}", *map(str, nodes_at(mesh, name) + 1)]
        if not kind.startswith("S"):
            lines += [f"*SURFACE, NAME={name}_face", *(f"{c + 1}, S{s + 1}" for c, s in faces_at(mesh, name))]
    return dict(enumerate(in_space(mesh.points), 1)), "\n".join([*lines, ""])


def line_of(kind, count, length=100):
    """Beams along x, from the node 1 to the set TIP."""
    order = 2 if kind[2] == "2" else 1
    last = count * order + 1
    nodes = "".join(f"{k + 1}, {length * k / (last - 1):.12g}, 0, 0\n" for k in range(last))
    rows = "".join(f"{k + 1}, {', '.join(str(k * order + j + 1) for j in range(order + 1))}\n" for k in range(count))
    return f"*NODE\n{nodes}*ELEMENT, TYPE={kind}, ELSET=ALL\n{rows}*NSET, NSET=TIP\n{last}\n"


def step(*content, options=""):
    return "\n".join([f"*STEP{options}", "*STATIC", *content, "*END STEP", ""])
