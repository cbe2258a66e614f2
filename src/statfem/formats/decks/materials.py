"""The materials of a deck, with their constants under the names that a case uses."""

from dataclasses import dataclass, field

from statfem.errors import InputError
from statfem.formats.decks.job import Job, option, rows
from statfem.formats.decks.keywords import refusal
from statfem.formats.meshes.abaqus_deck import Keyword, name_key, numbers

_ANISOTROPIC = " ".join(f"C{row}{column}" for column in range(1, 7) for row in range(1, column + 1))
_ELASTIC = {
    ("ISO", "ISOTROPIC"): ("linear_elastic", "E nu"),
    ("ENGINEERINGCONSTANTS",): ("orthotropic", "E1 E2 E3 nu12 nu13 nu23 G12 G13 G23"),
    ("LAMINA",): ("orthotropic", "E1 E2 nu12 G12 G13 G23"),
    ("ORTHO", "ORTHOTROPIC"): ("anisotropic", "C11 C12 C22 C13 C23 C33 C44 C55 C66"),
    ("ANISO", "ANISOTROPIC"): ("anisotropic", _ANISOTROPIC),
}
_BULK = ("K", "K2", "K3")  # the deck has 2 over each
_PER_LINE = 8


@dataclass(eq=False)
class DeckMaterial:
    """`where` is the place of its law."""

    name: str
    where: str
    law: str = ""
    constants: dict[str, float] = field(default_factory=dict)
    density: float | None = None
    expansion: float = 0.0

    @property
    def is_isotropic(self) -> bool:
        return self.law not in ("orthotropic", "anisotropic")

    @property
    def is_rubber(self) -> bool:
        return "K" in self.constants


def materials_of(job: Job) -> dict[str, DeckMaterial]:
    materials, given = dict[str, DeckMaterial](), set[str]()
    for keyword in job.keywords:
        if keyword.name == "MATERIAL":
            if name_key(name := keyword.required("NAME")) in materials:
                raise InputError(f"{keyword.where}: There is a material '{name}' already. Rename one.")
            material = materials[name_key(name)] = DeckMaterial(name, keyword.where)
            given = set()
        elif keyword.name in ("ELASTIC", "HYPERELASTIC", "DENSITY", "EXPANSION"):
            if not materials or (kind := keyword.name.removeprefix("HYPER")) in given:
                raise InputError(f"{keyword.where}: Each *MATERIAL takes this once. Add a *MATERIAL, or remove this.")
            given.add(kind)
            if kind == "ELASTIC":
                material.where = keyword.where
                material.law, material.constants = _elastic(keyword) if kind == keyword.name else _rubber(job, keyword)
            else:
                setattr(material, kind.lower(), _constants(keyword, 1)[0])
    return materials


def _constants(keyword: Keyword, count: int) -> list[float]:
    """A record is the constants and a temperature, eight to a line. Those of all temperatures must be alike."""
    lines, values = count // _PER_LINE + 1, list[float]()
    for where, cells in rows(keyword, _PER_LINE):
        values += numbers(cells, where)
    if not values or len(keyword.lines) % lines:
        raise InputError(f"{keyword.where}: Expected {count} constants, eight to a line. Correct the data.")
    records = [values[start : start + lines * _PER_LINE] for start in range(0, len(values), lines * _PER_LINE)]
    if any(any(record[count + 1 :]) for record in records):
        raise InputError(f"{keyword.where}: Expected {count} constants and a temperature. Check the type.")
    if any(record[:count] != records[0][:count] for record in records):
        raise refusal(keyword.where, "Constants that vary with the temperature are not supported. Keep those of one")
    return records[0][:count]


def _elastic(keyword: Keyword) -> tuple[str, dict[str, float]]:
    kind = name_key(keyword.options.get("TYPE", "ISO"))
    for spellings, (law, names) in _ELASTIC.items():
        if kind in spellings:
            return law, dict(zip(names.split(), _constants(keyword, len(names.split())), strict=True))
    raise refusal(keyword.where, f"TYPE={kind:.40} is not supported. Use ISO, ORTHO, ANISO or ENGINEERING CONSTANTS")


def _rubber(job: Job, keyword: Keyword) -> tuple[str, dict[str, float]]:
    forms = [each for each in keyword.options if each != "N"] or ["POLYNOMIAL"]
    order = {"YEOH": 3, "NEOHOOKE": 1, "MOONEY-RIVLIN": 1}.get(forms[0], int(option(keyword, "N", 1)))
    if len(forms) > 1 or (forms[0] == "POLYNOMIAL" and order > 1):
        raise refusal(keyword.where, "This form is not supported. Use NEO HOOKE, MOONEY-RIVLIN or YEOH")
    law = "mooney_rivlin" if forms[0] in ("POLYNOMIAL", "MOONEY-RIVLIN") else "yeoh"
    names = [*(("C10", "C01") if law == "mooney_rivlin" else ("C10", "C20", "C30")[:order]), *_BULK[:order]]
    constants = dict(zip(names, _constants(keyword, len(names)), strict=True))
    for index, name in enumerate(_BULK[:order], 1):
        # For a zero, Abaqus leaves a higher term out, and CalculiX takes a value of its own.
        if constants[name] < 1e-10 and (index == 1 or not job.is_abaqus or constants[name] < 0):
            raise refusal(keyword.where, f"D{index} is zero or nearly so, which the solvers read differently. Give it")
        constants[name] = constants[name] and 2 / constants[name]
    return law, constants
