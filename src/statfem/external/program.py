"""What is run for one sample: a command with its input files, or a Python function."""

import json
import re
import shutil
import sys
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from statfem.arrays import AXES, Array
from statfem.errors import InputError, blame, choices
from statfem.external.matching import displacement_of
from statfem.external.stresses import table_stresses
from statfem.external.tables import Fields, read_solution
from statfem.mesh.mesh import Mesh
from statfem.text import decode, read_bytes
from statfem.units import Units

_PLACEHOLDER = re.compile(r"\{\{\s*(.*?)\s*\}\}")


@dataclass(frozen=True)
class Command:
    """`templates` and `files` go into each sample's folder under their own names, the templates filled in."""

    words: Sequence[str]
    templates: Sequence[Path]
    files: Sequence[Path]
    output: str
    stress_output: str | None
    units: Units

    @property
    def sources(self) -> list[Path]:
        return [*self.templates, *self.files]

    def check(self, parameters: Iterable[str]) -> None:
        known, names = list(parameters), [path.name for path in self.sources]
        for path in self.sources:
            with blame(path):
                content = read_bytes(path)
                if names.count(path.name) > 1 or path.name in (self.output, self.stress_output):
                    raise InputError("Another input or the output has this name, and they share a folder. Rename one.")
                for number, line in enumerate(decode(content).split("\n") if path in self.templates else (), 1):
                    _check_placeholders(line, known, f"line {number}")
        _check_placeholders(" ".join(self.words), known, "command")
        if Path(self.words[0]).name not in names and not shutil.which(self.words[0]):
            raise InputError(f"The program '{self.words[0]}' is not found. Install it, or list it under `files`.")

    def prepare(self, folder: Path, mesh: Mesh, values: Mapping[str, Array]) -> list[str]:
        """Write the inputs, and give the command's words."""

        def number(match: re.Match[str]) -> str:
            # Thirteen digits fit the 20 characters that CalculiX and Abaqus read.
            value = values[match[1]]
            if value.ndim == 0:
                return f"{value:.12e}"
            return "\n".join(f"{cell}, {each:.12e}" for cell, each in zip(mesh.cell_ids, value, strict=True))

        _write_parameters(folder, values)
        for path in self.files:
            shutil.copy(path, folder)
        for path in self.templates:
            (folder / path.name).write_text(_PLACEHOLDER.sub(number, decode(read_bytes(path))), encoding="utf-8")
            shutil.copymode(path, folder / path.name)
        program, *arguments = (_PLACEHOLDER.sub(number, word) for word in self.words)
        copied = Path(program).name in [path.name for path in self.sources]
        return [str(folder.absolute() / Path(program).name) if copied else program, *arguments]

    def collect(self, folder: Path, mesh: Mesh) -> Fields:
        for name in filter(None, (self.output, self.stress_output)):
            if not (folder / name).is_file():
                raise InputError(f"It wrote no file '{name}'. Check `output`.")
        stresses = folder / self.stress_output if self.stress_output else None
        return read_solution(mesh, self.units, folder / self.output, stresses)


@dataclass(frozen=True)
class Function:
    """`name` is `module:function`. The module is looked for in `folder` first."""

    name: str
    folder: Path
    files: Sequence[Path]

    @property
    def sources(self) -> list[Path]:
        stem = self.folder.joinpath(*self.name.split(":")[0].split("."))
        return [*(path for path in (stem.with_suffix(".py"), stem / "__init__.py") if path.is_file()), *self.files]

    def check(self, parameters: Iterable[str]) -> None:
        """Without importing the module, so that checking a case runs none of its code."""
        from importlib.machinery import PathFinder
        from importlib.util import find_spec

        package = re.split(r"[.:]", self.name)[0]
        if not (PathFinder.find_spec(package, [str(self.folder)]) or find_spec(package)):
            raise InputError(f"There is no module '{package}'. Put {package}.py beside the case file, or install it.")
        for path in self.files:
            with blame(path):
                read_bytes(path)

    def prepare(self, folder: Path, mesh: Mesh, values: Mapping[str, Array]) -> list[str]:
        _write_parameters(folder, values)
        nodes: dict[str, Any] = {"node": mesh.node_ids} | dict(zip(AXES, mesh.points.T, strict=False))
        np.savez(folder / "nodes.npz", **nodes)
        for path in self.files:
            shutil.copy(path, folder)
        return [sys.executable, "-P", str(Path(__file__).with_name("call.py")), str(self.folder.absolute()), self.name]

    def collect(self, folder: Path, mesh: Mesh) -> Fields:
        with np.load(folder / "displacement.npz") as columns:
            fields = {"displacement": displacement_of(mesh, dict(columns))}
        if (folder / "stress.npz").exists():
            with np.load(folder / "stress.npz") as columns:
                fields |= table_stresses(mesh, dict(columns))
        return fields


def _check_placeholders(text: str, known: list[str], place: str) -> None:
    for name in _PLACEHOLDER.findall(text):
        if name not in known:
            raise InputError(f"{place}: There is no parameter '{name}'. {choices(name, known)}")


def _write_parameters(folder: Path, values: Mapping[str, Array]) -> None:
    content = json.dumps({name: value.tolist() for name, value in values.items()})
    (folder / "parameters.json").write_text(content, encoding="utf-8")
