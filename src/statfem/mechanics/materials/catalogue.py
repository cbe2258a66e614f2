"""The table of materials. The case file's schema reads their parameters from here."""

from collections.abc import Mapping
from functools import partial

import numpy as np

from statfem.arrays import Array
from statfem.mechanics.materials import isotropic
from statfem.mechanics.materials.material import Material, MaterialParameter

_MODULUS = MaterialParameter(
    "E", "Young's modulus", 0, np.inf, "Correct it; if it is uncertain, use `lognormal`.", stiffness=True
)
_POISSON = MaterialParameter(
    "nu",
    "Poisson's ratio",
    -1,
    0.5,
    "Incompressible materials are not supported: use at most 0.49, and `uniform` if it is uncertain.",
    in_bars=0.0,
)


def _lame(values: Mapping[str, Array]) -> tuple[Array, Array]:
    mu = values["E"] / (2 + 2 * values["nu"])
    return mu * values["nu"] / (0.5 - values["nu"]), mu


_isotropic = partial(Material, (_MODULUS, _POISSON), _lame, 2)

MATERIALS = {
    "linear_elastic": _isotropic(isotropic.linear_stress, isotropic.linear_increment, finite_strain=False),
    "st_venant_kirchhoff": _isotropic(isotropic.kirchhoff_stress, isotropic.kirchhoff_increment, finite_strain=True),
    "neo_hookean": _isotropic(isotropic.neo_hookean_stress, isotropic.neo_hookean_increment, finite_strain=True),
}
MATERIAL_PARAMETERS = {each.name: each for material in MATERIALS.values() for each in material.parameters}
