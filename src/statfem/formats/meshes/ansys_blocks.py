"""The elements and components of an Ansys archive, through mapdl-archive.

Its reader is compiled, and a damaged file can crash it. So it runs in a process of its own.
"""

import pickle
import re
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from statfem.arrays import Array
from statfem.errors import InputError


@dataclass(frozen=True)
class Blocks:
    records: Array  # of all elements in a row: ten attributes, and then the nodes
    sizes: Array  # (element,): the length of each record
    node_components: dict[str, Array]
    element_components: dict[str, Array]
    constants: dict[int, float]  # the first real constant of each set


def read_blocks(text: str) -> Blocks:
    with TemporaryDirectory() as folder:
        source, target = Path(folder) / "mesh.cdb", Path(folder) / "blocks.pickle"
        # The reader skips a component's command in small letters.
        source.write_bytes(re.sub(r"(?im)^ *cmblock.*", lambda line: line[0].upper().lstrip(), text + "\n").encode())
        run = subprocess.run([sys.executable, "-P", "-m", __name__, source, target], capture_output=True, check=False)
        if run.returncode:
            cause = run.stderr.decode(errors="replace").strip().rpartition("\n")[2] or "the reader crashed"
            raise InputError(f"The blocks do not follow Ansys's format ({cause:.120}). Write the mesh with CDWRITE.")
        return Blocks(**pickle.loads(target.read_bytes()))


def _convert(source: str, target: str) -> None:
    from mapdl_archive import Archive

    archive = Archive(source, parse_vtk=False)
    constants = zip(archive.rlblock_num, archive.rlblock, strict=True)
    fields = {
        "records": np.concatenate(archive.elem).astype(np.int64),
        "sizes": np.array([len(each) for each in archive.elem]),
        "node_components": archive.node_components,
        "element_components": archive.element_components,
        "constants": {int(number): values[0] for number, values in constants if len(values)},
    }
    Path(target).write_bytes(pickle.dumps(fields))


if __name__ == "__main__":
    _convert(*sys.argv[1:])
