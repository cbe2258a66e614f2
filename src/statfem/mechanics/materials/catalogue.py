"""The table of materials. The case file's schema reads their parameters from here."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from statfem.arrays import Array
from statfem.mechanics.materials import anisotropic, isotropic, rubber, stiffness
from statfem.mechanics.materials.material import Constants, Material, MaterialParameter, Properties


def _modulus(name: str, title: str, in_sheets: str | None = None) -> MaterialParameter:
    remedy = "Correct it; if it is uncertain, use `lognormal`."
    return MaterialParameter(name, title, 0, np.inf, remedy, stiffness=True, in_sheets=in_sheets)


_POISSON = MaterialParameter(
    "nu", "Poisson's ratio", -1, 0.5, "For rubber use 0.4999, and `uniform` if it is uncertain.", in_bars=0.0
)
_ISOTROPIC = (_modulus("E", "Young's modulus"), _POISSON)
_ORTHOTROPIC = (
    _modulus("E1", "The modulus along the first axis"),
    _modulus("E2", "The modulus along the second axis"),
    _modulus("E3", "The modulus along the third axis", "E2"),
    MaterialParameter("nu12", "The contraction along 2 under a stress along 1"),
    MaterialParameter("nu13", "The contraction along 3 under a stress along 1", in_sheets=0.0),
    MaterialParameter("nu23", "The contraction along 3 under a stress along 2", in_sheets=0.0),
    _modulus("G12", "The shear modulus in the plane of 1 and 2"),
    _modulus("G13", "The shear modulus in the plane of 1 and 3", "G12"),
    _modulus("G23", "The shear modulus in the plane of 2 and 3", "G12"),
)
_ANISOTROPIC = tuple(
    _modulus(f"C{i}{j}", f"The stiffness C{i}{j}")
    if i == j
    else MaterialParameter(f"C{i}{j}", f"The stiffness C{i}{j}", default=0.0)
    for i in range(1, 7)
    for j in range(i, 7)
)
_FIRST, _BULK = _modulus("C10", "The coefficient C10"), _modulus("K", "The bulk modulus")
_MOONEY = (replace(_FIRST, low=-np.inf), MaterialParameter("C01", "The coefficient C01", stiffness=True), _BULK)
_YEOH = (
    _FIRST,
    *(MaterialParameter(name, f"The coefficient {name}", default=0.0) for name in ("C20", "C30")),
    _BULK,
    *(MaterialParameter(name, f"The coefficient {name}", default=0.0) for name in ("K2", "K3")),
)


def _lame(values: Properties, axes: Array | None) -> tuple[Array, Array]:
    mu = values["E"] / (2 + 2 * values["nu"])
    return mu * values["nu"] / (0.5 - values["nu"]), mu


def _isotropic(stress: Callable, increment: Callable, finite_strain: bool) -> Material:
    return Material(
        _ISOTROPIC,
        _lame,
        2,
        lambda values: values["E"],
        stress,
        increment,
        finite_strain,
        poisson=lambda values: values["nu"],
        volumetric=lambda lame: (np.maximum(lame[0] - lame[1], 0), 0 * lame[1]),
    )


def _anisotropic(parameters: tuple[MaterialParameter, ...], matrix: Callable, definite: Callable) -> Material:
    return Material(
        parameters,
        partial(stiffness.constants_of, matrix),
        21,
        partial(stiffness.mean_modulus, matrix),
        anisotropic.anisotropic_stress,
        anisotropic.anisotropic_increment,
        finite_strain=False,
        sound=partial(stiffness.is_definite, definite),
    )


def _shear(values: Properties) -> Array:
    return 2 * (values["C10"] + values.get("C01", 0))


def _polynomial(values: Properties, axes: Array | None) -> tuple[Array, ...]:
    zero = np.zeros(values["K"].shape)
    return tuple(values.get(name, zero) for name in ("C10", "C20", "C30", "C01", "K", "K2", "K3"))


def _bulk(c: Constants) -> Constants:
    return (*(0 * each for each in c[:4]), np.maximum(c[4] - 10 / 3 * (c[0] + c[3]), 0), *c[5:])


def _rubber(parameters: tuple[MaterialParameter, ...]) -> Material:
    return Material(
        parameters,
        _polynomial,
        7,
        lambda values: 9 / (3 / _shear(values) + 1 / values["K"]),
        rubber.rubber_stress,
        rubber.rubber_increment,
        finite_strain=True,
        poisson=lambda values: (3 * values["K"] - 2 * _shear(values)) / (6 * values["K"] + 2 * _shear(values)),
        volumetric=_bulk,
        sound=lambda values: _shear(values) > 0,
    )


MATERIALS = {
    "linear_elastic": _isotropic(isotropic.linear_stress, isotropic.linear_increment, finite_strain=False),
    "st_venant_kirchhoff": _isotropic(isotropic.kirchhoff_stress, isotropic.kirchhoff_increment, finite_strain=True),
    "neo_hookean": replace(
        _isotropic(isotropic.neo_hookean_stress, isotropic.neo_hookean_increment, finite_strain=True),
        thinning=(isotropic.neo_hookean_sheet, isotropic.neo_hookean_thinning),
    ),
    "orthotropic": _anisotropic(_ORTHOTROPIC, stiffness.orthotropic, stiffness.orthotropic_compliance),
    "anisotropic": _anisotropic(_ANISOTROPIC, stiffness.anisotropic, stiffness.anisotropic),
    "mooney_rivlin": _rubber(_MOONEY),
    "yeoh": _rubber(_YEOH),
}
MATERIAL_PARAMETERS = {each.name: each for material in MATERIALS.values() for each in material.parameters}
