"""From a case's values to the parameters of one model."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from statfem.case.case import Case
from statfem.case.document import Keys, spell
from statfem.case.models.loading import Switches
from statfem.case.schema.parameters import Parameter, RandomField
from statfem.errors import InputError, choices
from statfem.mechanics.materials.catalogue import MATERIALS
from statfem.mechanics.materials.material import Material, MaterialParameter
from statfem.mechanics.values import Value
from statfem.prior.parameters import Distribution, Lognormal, Normal, ParameterSpace, Uniform

_REACH = np.array([-4.0, 4.0])  # standard deviations that samples reach
_POSITIVE = "Correct it; if it is uncertain, use `lognormal`."
STIFFNESS = MaterialParameter("k", "A spring's stiffness", -1e-300, remedy=_POSITIVE)
DIMENSION = MaterialParameter("size", "A section's dimension", 0, remedy=_POSITIVE)


class Parameters:
    """Collects the parameters that values name or define in place, and the material properties that each stands for."""

    def __init__(self, case: Case, model: str) -> None:
        self._case, own = case, case.spec.models[model].parameters
        material = case.spec.models[model].material
        self.switched = Switches(case, material is not None and MATERIALS[material].finite_strain)
        self._specs: dict[str, Any] = {**case.spec.parameters, **own}
        self._keys: dict[str, Keys] = {
            name: ("models", model, "parameters", name) if name in own else ("parameters", name) for name in self._specs
        }
        self._roles: dict[str, set[MaterialParameter | None]] = {name: set() for name in self._specs}

    def __contains__(self, name: str) -> bool:
        return name in self._specs

    def resolve(self, value: Any, keys: Keys, role: MaterialParameter | None = None) -> Value:
        """A number, or a parameter's name. One that is defined in place is named after its keys."""
        if isinstance(value, str):
            if value not in self._specs:
                raise InputError(
                    f"'{value}' is neither a number nor a name under `parameters`. {choices(value, self._specs)}"
                )
            name = value
        elif isinstance(value, Parameter) or role not in (None, STIFFNESS, DIMENSION):
            name = spell(keys)
            self._specs[name], self._keys[name], self._roles[name] = value, keys, set()
        else:
            if role is not None:
                _check_range(float(value), role)
            return float(value)
        self._roles[name].add(role)
        return name

    def factor(self, value: Any, keys: Keys) -> Value:
        """Of a table."""
        return 1.0 if value is None else self.resolve(value, (*keys, "factor"))

    def finish(self, materials: Sequence[Material] = ()) -> tuple[ParameterSpace, dict[str, RandomField]]:
        """Another solver gets every parameter. Built-in `materials` leave those that they do not use to such
        solvers, and to the materials of other models."""
        constants, random, fields = {}, {}, {}
        shared = any(model.material is None for model in self._case.spec.models.values())
        rivals = (MATERIALS[each.material] for each in self._case.spec.models.values() if each.material)
        of_rivals = {each.name for law in rivals for each in law.parameters}
        of_rivals |= {
            getattr(each, key)
            for each in self._case.spec.regions
            for key in each.given(*of_rivals)
            if isinstance(getattr(each, key), str)
        }
        for name, spec in self._specs.items():
            roles = self._roles[name]
            with self._case.at(*self._keys[name]):
                if materials and not roles:
                    if (shared or name in of_rivals) and self._keys[name][0] == "parameters":
                        continue
                    raise InputError(
                        "Nothing uses this parameter. Name it in a region, support or load, or remove it. "
                        f"The material's are {_names(materials)}."
                    )
                value = _distribution(spec) if isinstance(spec, Parameter) else float(spec)
                for role in sorted(filter(None, roles), key=lambda each: each.name):
                    _check_range(value, role)
                if isinstance(spec, Parameter) and spec.field is not None:
                    if not all(role and role.stiffness for role in roles):
                        raise InputError("Only a modulus can have a `field`. Remove it.")
                    fields[name] = spec.field
            if isinstance(value, float):
                constants[name] = value
            else:
                random[name] = value
        return ParameterSpace(constants, random), fields


def _names(materials: Sequence[Material]) -> str:
    *first, last = dict.fromkeys(f"`{each.name}`" for law in materials for each in law.parameters)
    return f"{', '.join(first)} and {last}"


def _distribution(spec: Parameter) -> Distribution | float:
    if spec.lognormal is not None:
        return Lognormal(spec.lognormal.mean, spec.lognormal.std, spec.lognormal.truncation)
    if spec.normal is not None:
        return Normal(spec.normal.mean, spec.normal.std)
    return Uniform(spec.uniform.low, spec.uniform.high) if spec.uniform is not None else float(spec.value or 0)


def _check_range(value: Distribution | float, role: MaterialParameter) -> None:
    ends = np.full(2, value) if isinstance(value, float) else value.value(_REACH)
    if not role.admits(ends).all():
        stated = f"is {value:g}" if isinstance(value, float) else f"reaches from {ends[0]:.4g} to {ends[1]:.4g}"
        raise InputError(f"{role.requirement}, but it {stated}. {role.remedy}")
