"""What the modes of a prior stand for."""

import json
from collections.abc import Mapping
from dataclasses import asdict, dataclass
from math import comb

import numpy as np

from statfem.arrays import Array
from statfem.prior.parameters import Distribution, Lognormal, Normal, Uniform

_KINDS = {each.__name__.lower(): each for each in (Normal, Lognormal, Uniform)}


@dataclass(frozen=True)
class Expansion:
    """The germ holds a variable for each of `distributions`, and then those of the random fields, `variables` in all.

    With chaos, the leading modes are its polynomials up to `degree`, and the first of those are the variables
    themselves. For Monte Carlo the degree is zero.
    """

    distributions: Mapping[str, Distribution]
    variables: int
    degree: int

    @property
    def terms(self) -> int:
        return comb(self.variables + self.degree, self.degree) - 1

    @property
    def has_field(self) -> bool:
        return self.variables > len(self.distributions)

    @property
    def field_modes(self) -> Array:
        return np.arange(len(self.distributions), self.variables if self.degree else 0)

    @property
    def uniform(self) -> Array:
        flags = [isinstance(each, Uniform) for each in self.distributions.values()]
        return np.array(flags + [False] * (self.variables - len(flags)), dtype=bool)

    def to_json(self) -> str:
        named = {name: [type(each).__name__.lower(), asdict(each)] for name, each in self.distributions.items()}
        return json.dumps({"distributions": named, "variables": self.variables, "degree": self.degree})

    @staticmethod
    def from_json(text: str) -> "Expansion":
        content = json.loads(text)
        named = {name: _KINDS[kind](**keys) for name, (kind, keys) in content["distributions"].items()}
        return Expansion(named, content["variables"], content["degree"])
