"""A validated case, with its mesh."""

import re
from collections.abc import Mapping, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

from statfem.case.document import Keys, locate, parse_yaml, validate
from statfem.case.meshing import mesh_of, points_of
from statfem.case.schema.case import CaseFile
from statfem.errors import InputError, blame, choices
from statfem.files.record import Origin
from statfem.formats.meshes.read import mesh_files
from statfem.mesh.mesh import Mesh
from statfem.text import decode, read_bytes
from statfem.units import Units

RESERVED_NAMES = ("paper", "validation")  # folders of the results that belong to no case


@dataclass(frozen=True, eq=False)
class Case:
    """A case from Python has no `path`, and brings its own mesh."""

    spec: CaseFile
    path: Path | None = None
    lines: dict[Keys, int] = field(default_factory=dict)
    own_mesh: Mesh | None = None

    @property
    def name(self) -> str:
        return self.path.stem if self.path else "case"

    @property
    def units(self) -> Units:
        return Units(self.spec.units.length or "", self.spec.units.force or "")

    def file(self, name: str) -> Path:
        return (self.path.parent if self.path else Path()) / name

    def files(self, names: str | list[str] | None) -> list[Path]:
        return [self.file(name) for name in ([names] if isinstance(names, str) else names or [])]

    def at(self, *keys: str | int) -> AbstractContextManager[None]:
        """Errors in the block name this file, line and key."""
        return blame(": ".join(filter(None, [str(self.path or ""), locate(keys, self.lines)])))

    def origin(self, settings: Mapping[str, Any], **names: str) -> Origin:
        return Origin(self.name, names, self.units, settings, self.spec.seed)

    def model_named(self, name: str | None) -> str:
        """That model, or the first."""
        if name is not None and name not in self.spec.models:
            raise InputError(f"There is no model '{name}'. {choices(name, self.spec.models)}")
        return name or next(iter(self.spec.models))

    def true_model(self, dataset: str) -> str:
        """The model behind a dataset's synthetic readings."""
        synthetic = self.spec.datasets[dataset].synthetic
        with self.at("datasets", dataset, "synthetic", "model"):
            return self.model_named(synthetic.model if synthetic else None)

    @cached_property
    def mesh_files(self) -> list[Path]:
        return mesh_files(self.file(self.spec.mesh.file)) if self.spec.mesh.file else []

    @property
    def table_files(self) -> list[Path]:
        """Those that stand for entries of the structure."""
        spec = self.spec
        entries: list[Any] = [*spec.supports, *spec.springs, *spec.equations, *spec.loads]
        names = [each.table for each in entries if each.table]
        return self.files([*names, *([spec.points] if isinstance(spec.points, str) else [])])

    @cached_property
    def points(self) -> Mapping[str, Sequence[float]]:
        return points_of(self)

    @cached_property
    def mesh(self) -> Mesh:
        return mesh_of(self)


def read_case(path: str | Path) -> Case:
    path = Path(path)
    with blame(path):
        if re.search(r"[{}<>\\\x00-\x1f]|^\.", path.stem) or path.stem in RESERVED_NAMES:
            raise InputError(
                "The file's name becomes a folder of the results. It must not start with a dot, hold { } < > or "
                f"backslashes, or be {' or '.join(RESERVED_NAMES)}. Rename the file."
            )
        content, lines = parse_yaml(decode(read_bytes(path)))
        return Case(validate(CaseFile, content, lines), path, lines)
