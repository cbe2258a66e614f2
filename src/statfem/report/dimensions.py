"""The unit of each number of a case, and of each parameter that stands for one."""

import re
from collections.abc import Iterator, Mapping
from typing import Any

from statfem.files.record import Record
from statfem.units import Units

# F, L and S stand for the units of force, length and stress.
_KEYS = {
    "{L}": "ux uy uz thickness height width web flange diameter wall top offset through origin behind tolerance length",
    "{L}²": "area Ay Az",
    "{L}⁴": "Iy Iz J",
    "rad": "rx ry rz",
    "°": "angle",
    "{F}": "force bearing",
    "{F} {L}": "moment",
    "{F}/{L}": "k kx ky kz line_load",
    "{F} {L}/rad": "krx kry krz",
    "{F}/{L}³": "body_force",
    "{F} s²/{L}⁴": "density",
    "rad/s": "speed",
    "{S}": "traction pressure",
    "degrees": "temperature",
    "per degree": "expansion",
}
_FORMS = {key: form for form, keys in _KEYS.items() for key in keys.split()}
_MODULUS = re.compile(r"E\d?|G\d\d|C\d\d|K\d?")
_ENTRIES = ("regions", "sections", "supports", "springs", "loads")
DISTRIBUTIONS = ("value", "normal", "lognormal", "uniform")


def unit_of(key: str, units: Units) -> str:
    """Empty for a pure number, and where the case states no units."""
    form = "{S}" if _MODULUS.fullmatch(key) else _FORMS.get(key, "")
    known = {"F": units.force, "L": units.length, "S": units.stress}
    return form.format(**known) if all(known[each] for each in re.findall(r"\{(.)}", form)) else ""


def parameter_units(settings: Mapping[str, Any], units: Units) -> dict[str, str]:
    """By the name of each parameter of a model's slice of a case. One that stands for unlike things has none."""
    model, found = settings.get("model", {}), dict[str, set[str]]()
    for entries in _ENTRIES:
        for name, unit in _uses(settings.get(entries, []), entries, entries, units):
            found.setdefault(name, set()).add(unit)
    named = settings.get("parameters", {}) | model.get("parameters", {})
    of_material = {name: unit_of(name, units) for name in named if _MODULUS.fullmatch(name)}
    stated = {name: each["unit"] for name, each in named.items() if isinstance(each, Mapping) and "unit" in each}
    return of_material | {name: each.pop() if len(each) == 1 else "" for name, each in found.items()} | stated


def _uses(value: Any, path: str, key: str, units: Units) -> Iterator[tuple[str, str]]:
    """Each parameter's name, with the unit of the key that it fills. One defined in place is named after its path."""
    if isinstance(value, str):
        if key in _FORMS or _MODULUS.fullmatch(key):
            yield value, unit_of(key, units)
    elif isinstance(value, list):
        for index, each in enumerate(value):
            yield from _uses(each, f"{path}[{index}]", key, units)
    elif isinstance(value, Mapping) and any(each in value for each in DISTRIBUTIONS):
        unit = value.get("unit", unit_of(key, units))
        yield from ((path, unit), (f"{path}[0]", unit))  # a single value counts as a list of one
    elif isinstance(value, Mapping):
        for own, each in value.items():
            yield from _uses(each, f"{path}.{own}", own, units)


def estimate_unit(record: Record, name: str, group: str) -> tuple[float, str]:
    """The factor and the unit in which a hyperparameter, a scale or a frame's motion is shown."""
    units = record.units
    if group == "frame":
        return 1.0, "rad" if name.startswith("r") else units.length
    if name.startswith("length_") or name in ("sigma_delta", "sigma_camera"):
        return 1.0, units.length
    if match := re.fullmatch(r"(?:sigma_d|noise_std)(?:_(\w+))?", name):
        return units.shown(match[1] or record.rows("check")[0]["quantity"])
    return 1.0, ""
