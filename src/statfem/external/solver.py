"""A forward model that runs a program once for each sample, in a folder of its own."""

import hashlib
import shutil
import subprocess
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import psutil

from statfem.arrays import Array
from statfem.errors import InputError, SolveError
from statfem.external.program import Command, Function
from statfem.external.tables import Fields
from statfem.fields.outputs import Outputs, model_outputs
from statfem.files.fingerprint import FileWatch
from statfem.mesh.mesh import Mesh

_LOG = "solver.log"


@dataclass(frozen=True, eq=False)
class ProgramSolver:
    """Each finished sample is kept in `folder`, under a name made from `key` and its parameters, so that a
    second attempt runs only the rest. `key` must change with anything else that changes a solution."""

    mesh: Mesh
    program: Command | Function
    timeout: float
    folder: Path
    key: str
    inputs: FileWatch
    takes_guess: bool = False

    @property
    def outputs(self) -> Outputs:
        return model_outputs(self.mesh)

    def solve(self, values: Mapping[str, Array], count: int, guess: Array | None = None) -> Fields:
        samples = []
        for index in range(count):
            try:
                samples.append(self._sample({name: np.asarray(each[index]) for name, each in values.items()}))
            except SolveError as error:
                raise SolveError(str(error), index) from None
            if samples[index].keys() != samples[0].keys():
                raise SolveError("only some samples have stresses. Write them for all in one way, or for none.", index)
        fields = {name: np.array([sample[name] for sample in samples]) for name in samples[0]}
        return with_modulus(fields, values, self.mesh)

    def _sample(self, values: Mapping[str, Array]) -> Fields:
        digest = hashlib.sha256(b"".join([self.key.encode(), *(value.tobytes() for value in values.values())]))
        folder = self.folder / digest.hexdigest()[:12]
        kept = folder.with_suffix(".npz")
        if not kept.exists():
            shutil.rmtree(folder, ignore_errors=True)
            folder.mkdir(parents=True)
            try:
                _run(self.program.prepare(folder, self.mesh, values), folder, self.timeout)
                fields: dict[str, Any] = self.program.collect(folder, self.mesh)
            except InputError as error:
                raise SolveError(f"{error} {_ending(folder / _LOG)}") from None
            self.inputs.check()
            np.savez(folder / "fields.npz", **fields)
            (folder / "fields.npz").replace(kept)
            shutil.rmtree(folder)
        with np.load(kept) as stored:
            return dict(stored)


def with_modulus(fields: Fields, values: Mapping[str, Array], mesh: Mesh) -> Fields:
    """A parameter `E` is Young's modulus everywhere."""
    if "E" not in values or not (values["E"] > 0).all():
        return fields
    return fields | {"log_E": np.log(values["E"]).reshape(len(values["E"]), -1) + np.zeros(mesh.cell_count)}


def _run(words: list[str], folder: Path, timeout: float) -> None:
    """No shell sees the words. The program stays in our process group, so whatever stops the job stops it too."""
    with (folder / _LOG).open("wb") as log:
        try:
            process = psutil.Popen(words, cwd=folder, stdin=subprocess.DEVNULL, stdout=log, stderr=subprocess.STDOUT)
        except OSError as error:
            raise InputError(f"'{words[0]}' cannot be started ({error.strerror}). Check `command`.") from None
    try:
        status = process.wait(timeout)
    except psutil.TimeoutExpired:
        raise InputError(f"It was stopped at its time limit of {timeout:g} s. Raise `timeout`.") from None
    finally:
        with suppress(psutil.NoSuchProcess):
            for each in [process, *process.children(recursive=True)]:
                with suppress(psutil.NoSuchProcess):
                    each.kill()
    if status:
        raise InputError(f"It ended with status {int(status)}.")
    # CalculiX can end with status 0 after an error, and leave the results of a part of the load.
    if b"*ERROR" in (folder / _LOG).read_bytes():
        raise InputError("It reported an *ERROR.")


def _ending(log: Path) -> str:
    lines = [line.strip() for line in log.read_text(errors="replace").splitlines() if line.strip()]
    shown = next((line for line in lines if "*ERROR" in line), lines[-1] if lines else "")
    says = f", which says: {shown:.300}" if shown else "."
    return f"Finished samples are kept for the next run. The log is {log.absolute()}{says}"
