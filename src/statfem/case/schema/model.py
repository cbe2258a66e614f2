"""The keys that describe a model: a built-in material, or another solver."""

import re
import shlex
from pathlib import PurePath
from typing import Any, Self

from pydantic import Field, model_validator

from statfem.case.schema.base import Number, Positive, Section, either
from statfem.case.schema.parameters import ParameterValue
from statfem.case.schema.structure import MaterialName

Words: Any = either(text=str, list=list[either(text=str, number=int | Number)])  # type: ignore[misc]
Paths: Any = either(text=str, list=list[str])

_KEYS = {
    "material": set[str](),
    "command": {"template", "files", "output", "stress_output", "timeout", "finite_strain", "linear"},
    "function": {"files", "timeout", "finite_strain", "linear"},
    "table": {"stress_table", "finite_strain", "linear"},
}


class ModelSpec(Section):
    """One candidate for how the structure behaves: one of `material`, `command`, `function` and `table`."""

    material: MaterialName | None = None
    """A built-in material law."""
    parameters: dict[str, ParameterValue] = Field(default_factory=dict)
    """Parameters that differ for this model."""
    command: Words | None = None
    """A program with its arguments, run without a shell for each sample. **This runs code.**"""
    template: Paths | None = None
    """Its input files. `{{name}}` stands for a parameter's value, there and in `command`."""
    files: Paths | None = None
    """Further files that each sample's folder needs, copied as they are."""
    output: str | None = None
    """The file that the command writes: a table of displacements, or CalculiX's `.dat`."""
    stress_output: str | None = None
    """A table of stresses that it writes."""
    function: str | None = None
    """A Python function, as `module:function`. **This runs code.**"""
    timeout: Positive | None = None
    """Seconds that one sample may take. Default: 3,600."""
    table: str | None = None
    """Samples and their displacements, computed elsewhere."""
    stress_table: str | None = None
    """Their stresses."""
    finite_strain: bool | None = None
    """Whether the other solver works at finite strain, so that strain sensors are read accordingly. Default: no."""
    linear: bool | None = None
    """Whether its solution is proportional to the load, as load factors need. Default: no."""

    @model_validator(mode="after")
    def _keys_suit_kind(self) -> Self:
        self.exactly_one(*_KEYS)
        if foreign := self.given(*sorted(set().union(*_KEYS.values()) - _KEYS[self.kind])):
            raise ValueError(f"`{foreign[0]}` does not go with `{self.kind}`. Remove it.")
        if self.command is not None and (not self.words or not self.output):
            raise ValueError("A `command` needs a program to run, and `output`: the file that it writes.")
        for name in filter(None, (self.output, self.stress_output)):
            if PurePath(name).is_absolute() or ".." in PurePath(name).parts:
                raise ValueError(f"'{name}' must lie inside the sample's folder. Give a plain file name.")
        if self.function is not None and not re.fullmatch(r"\w+(\.\w+)*:\w+", self.function):
            raise ValueError("Write `function` as module:function, such as solver:solve for solver.py.")
        return self

    @property
    def kind(self) -> str:
        return self.given(*_KEYS)[0]

    @property
    def words(self) -> list[str]:
        return (
            shlex.split(self.command) if isinstance(self.command, str) else [str(each) for each in self.command or ()]
        )

    @property
    def seconds(self) -> float:
        return self.timeout or 3600.0
