"""Whether the samples of a structure are combinations of a few solutions."""

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np

from statfem.arrays import Array
from statfem.mechanics.structure import Structure
from statfem.mechanics.values import Coefficients, Values, names_in


@dataclass(frozen=True, eq=False)
class Linearity:
    """The stiffness is s K, with s the `modulus` if that is uncertain. So u = Σ cⱼ uⱼ, where c holds the `forces` over
    s, and the prescribed `motions` and thermal strains. The stress is s Σ cⱼ σⱼ."""

    modulus: str | None
    forces: Coefficients
    motions: Coefficients

    @staticmethod
    def of(structure: Structure, uncertain: Collection[str]) -> "Linearity | None":
        """A pin's pressure moves with the direction of its force, which is not linear."""
        turning = {name for bearing in structure.bearings for each in bearing.force for name in names_in(each)}
        stiffening = structure.stiffening & set(uncertain)
        if structure.traits.finite_strain or turning & set(uncertain) or len(stiffening) > 1:
            return None
        modulus = next(iter(stiffening), None)
        if modulus is not None and not _scales(structure, modulus):
            return None
        constraints = structure.constraints
        moving = [each.value for each in structure.heating] + [each.value for each in constraints.supports]
        moving += [each.value for each in constraints.relations]
        forces, motions = (
            [each for each in own if each != 0] for own in ([each.value for each in structure.loads], moving)
        )
        return Linearity(modulus, Coefficients(forces), Coefficients(motions))

    def __call__(self, values: Values, count: int) -> tuple[Array, Array]:
        """c (sample, term) and s (sample,)."""
        scale = np.ones(count) if self.modulus is None else values[self.modulus]
        return np.vstack([self.forces.table(values, count) / scale, self.motions.table(values, count)]).T, scale


def _scales(structure: Structure, name: str) -> bool:
    """Whether all stiffness is in proportion to this parameter."""
    others = [each for section in structure.sections for each in section.size.values()]
    others += [region.properties.get("nu", name) for region in structure.regions]
    whole = all(region.properties.get("E") == name for region in structure.regions)
    return whole and not structure.springs and not any(name in names_in(each) for each in others)
